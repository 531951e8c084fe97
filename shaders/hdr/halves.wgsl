// Reads pixels that are two words of half floats each.

const HALF_SIGN = 0x8000;

// A block that overhangs the image repeats its edge.
fn words_at(offset: vec2<i32>) -> vec2<i32> {
    let inside = min(offset, here.last);
    let at = 2 * (here.origin + inside.y * here.stride + inside.x);
    return vec2(pixels[at], pixels[at + 1]);
}

fn halves_of(words: vec2<i32>) -> vec4<i32> {
    return (words.xxyy >> vec4(0u, 16u, 0u, 16u)) & vec4(0xffff);
}

// The bits of the magnitudes, with NaN as 0 and infinity as the largest number.
fn finite(halves: vec4<i32>) -> vec4<i32> {
    let magnitude = halves & vec4(0x7fff);
    return select(min(magnitude, vec4(0x7bff)), vec4(0), magnitude > vec4(0x7c00));
}

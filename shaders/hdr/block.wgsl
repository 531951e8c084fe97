// A block's texels on its grid, which the first 16 words of the column hold. The twin of src/codec/hdr/block.rs.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

// The value at the grid's origin, and the gains from values to the grid.
var<private> low: vec3<i32>;
var<private> scale: i32;
var<private> gain: vec3<i32>;

fn largest_of(v: vec3<i32>) -> i32 {
    return max(v.x, max(v.y, v.z));
}

// Each towards zero, for positive divisors.
fn div3(dividend: vec3<i32>, divisor: vec3<i32>) -> vec3<i32> {
    return vec3(div(dividend.x, divisor.x), div(dividend.y, divisor.y), div(dividend.z, divisor.z));
}

fn log2_of(number: i32) -> i32 {
    return firstLeadingBit(max(number, 1));
}

fn value_of(words: vec2<i32>) -> vec3<i32> {
    let halves = halves_of(words);
    let magnitude = finite(halves).rgb;
    let is_negative = halves.rgb >= vec3(HALF_SIGN);
    if params.is_signed != 0 {
        let value = magnitude + ((magnitude * 33826 + 1014752) >> vec3(20u));
        return select(value, -value, is_negative);
    }
    return select(2 * magnitude + ((magnitude * 2114 + 49700) >> vec3(15u)), vec3(0), is_negative);
}

fn to_grid(value: vec3<i32>) -> vec3<i32> {
    return ((value - low) * gain + UNIT_GAIN / 2) >> vec3(12u);
}

fn to_value(point: vec3<i32>) -> vec3<i32> {
    let range = select(vec2(0, 0xffff), vec2(-0x7fff, 0x7fff), params.is_signed != 0);
    return clamp(low + div3(point * UNIT_GAIN + (gain >> vec3(1u)), gain), vec3(range.x), vec3(range.y));
}

fn texel(i: i32) -> vec3<i32> {
    return (vec3(column(i)) >> vec3(0u, 10u, 20u)) & vec3(GRID);
}

// Pixel `i`, or the one held before it if that is empty and is to be filled.
fn pixel_or(i: i32, held: vec2<i32>) -> vec2<i32> {
    let words = words_at(vec2(i & 3, i >> 2u));
    return select(words, held, params.fills_empty != 0 && (words.x | words.y) == 0);
}

fn load_block() {
    var held = vec2(0);
    for (var i = 0; i < 16 * params.fills_empty; i++) {
        held = pixel_or(i, held);
    }
    low = vec3(0xffff);
    var high = vec3(-0xffff);
    for (var i = 0; i < 16; i++) {
        held = pixel_or(i, held);
        low = min(low, value_of(held));
        high = max(high, value_of(held));
    }
    // The same relative error shows less in a dim channel than in a bright one beside it.
    let peak = max(high, -low) << vec3(u32(params.is_signed));
    let loss = ((largest_of(peak) - peak) * WEIGHT_A_STOP) >> vec3(11u);
    let weights = max(FULL_WEIGHT - loss, vec3(LEAST_WEIGHT));
    scale = div(GRID * UNIT_GAIN, max(largest_of(((high - low) * weights + 63) >> vec3(6u)), NARROWEST));
    gain = (scale * weights) >> vec3(6u);
    for (var i = 0; i < 16; i++) {
        held = pixel_or(i, held);
        let point = to_grid(value_of(held));
        set_column(i, point.r | (point.g << 10u) | (point.b << 20u));
    }
}

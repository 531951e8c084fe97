// Each mode's bits, and what their searches share. pack.rs explains the spare bits.

// The index of a transparent texel.
const HOLE = 2;

// The best encoding so far, and its error as a palette counts it.
var<private> best_words: vec2<i32>;
var<private> least: i32 = UNUSABLE;

fn offer(error: i32, words: vec2<i32>) {
    if error < least {
        least = error;
        best_words = words;
    }
}

// A colour of 4 or 5 bits a channel, in 8.
fn widen(stored: vec3<i32>, bits: i32) -> vec3<i32> {
    return (stored * select(33, 68, bits == 4)) >> vec3(2u);
}

fn clamp_to(color: vec3<i32>, most: i32) -> vec3<i32> {
    return clamp(color, vec3(0), vec3(most));
}

// A step that polishing tries: of a base colour, and of the table or distance.
fn step_at(number: i32) -> vec4<i32> {
    return vec4(table2(ETC_STEPS_AT, 2 * number), table2(ETC_STEPS_AT, 2 * number + 1));
}

// Exchanges the bits of `mask` with those `shift` above them.
fn exchange(bits: i32, shift: u32, mask: i32) -> i32 {
    let change = (bits ^ (bits >> shift)) & mask;
    return bits ^ change ^ (change << shift);
}

// From two bits a texel to the format's order: every high bit, and then every low one.
fn index_word(indices: i32) -> i32 {
    let nibbles = exchange(exchange(indices, 1u, 0x22222222), 2u, 0x0c0c0c0c);
    return exchange(exchange(nibbles, 4u, 0x00f000f0), 8u, 0x0000ff00);
}

// Red in the highest byte, then green and blue.
fn bytes(color: vec3<i32>) -> i32 {
    return (color.r << 24u) | (color.g << 16u) | (color.b << 8u);
}

// Bit 1 marks the differential mode or, in the format with one bit of alpha, an opaque block.
fn opaque_bit() -> i32 {
    return select(0, 2, holes == 0);
}

// The individual mode has bases of 4 bits, and the differential mode of 5.
fn pack_halves(first: vec3<i32>, second: vec3<i32>, bits: i32, ramps: vec2<i32>, flip: bool) -> i32 {
    let differential = bytes(first * 8 + ((second - first) & vec3(7))) | opaque_bit();
    return select(differential, bytes(first * 16 + second), bits == 4) | (ramps.x << 5u) | (ramps.y << 2u) | i32(flip);
}

// A byte that overflows as a base and a delta, and holds these four bits.
fn overflowing(bits: i32) -> i32 {
    let base = bits >> 2u;
    let delta = bits & 3;
    return (base << 3u) | delta | select(0x04, 0xe0, base + delta > 3);
}

// A byte that does not overflow, and holds these seven bits.
fn in_range(bits: i32) -> i32 {
    return bits | ((bits & 4) << 5u);
}

fn pack_t(lone: vec3<i32>, ramp: vec3<i32>, distance: i32) -> i32 {
    return (overflowing(lone.r) << 24u) | (lone.g << 20u) | (lone.b << 16u)
        | (ramp.r << 12u) | (ramp.g << 8u) | (ramp.b << 4u)
        | ((distance >> 1u) << 2u) | opaque_bit() | (distance & 1);
}

// The order of the two colours is the distance's lowest bit, so they may change places, and the
// indices with them.
fn pack_h(first: vec3<i32>, second: vec3<i32>, distance: i32, indices: i32) -> vec2<i32> {
    let swap = i32(bytes(first) >= bytes(second)) != (distance & 1);
    let a = select(first, second, swap);
    let b = select(second, first, swap);
    let high = (in_range((a.r << 3u) | (a.g >> 1u)) << 24u) | (overflowing(((a.g & 1) << 3u) | (a.b >> 1u)) << 16u)
        | ((a.b & 1) << 15u) | (b.r << 11u) | (b.g << 7u) | (b.b << 3u) | (distance & 4) | 2 | ((distance >> 1u) & 1);
    return vec2(high, index_word(indices ^ select(0, ~0x55555555, swap)));
}

// The colour at the first texel, four texels right, and four down.
fn pack_planar(o: vec3<i32>, h: vec3<i32>, v: vec3<i32>) -> vec2<i32> {
    let high = (in_range((o.r << 1u) | (o.g >> 6u)) << 24u) | (in_range(((o.g & 63) << 1u) | (o.b >> 5u)) << 16u)
        | (overflowing((o.b >> 1u) & 15) << 8u) | ((o.b & 1) << 7u) | ((h.r >> 1u) << 2u) | 2 | (h.r & 1);
    return vec2(high, (h.g << 25u) | (h.b << 19u) | (v.r << 13u) | (v.g << 6u) | v.b);
}

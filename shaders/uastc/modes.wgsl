// The tables of modes and patterns, and what the column holds.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

// Sixteen words each: the source's texels; a candidate's texels as they decode; the best one's; and
// each texel's indices, a byte for each plane.
const SOURCE = 0;
const DECODED = 16;
const BEST_DECODED = 32;
const INDICES = 48;

struct Mode {
    code: i32,
    code_bits: i32,
    division: i32,
    variant_bits: i32,
    channels: i32,
    range: i32,
    weight_bits: i32,
    short_hints: i32,
    subsets: i32,
    hint_bits: i32,
    // The base of an endpoint's leading digit, which is 1 if it has none, and its plain bits.
    base: i32,
    plain: i32,
}

fn mode_at(number: i32) -> Mode {
    let at = MODES_AT + 12 * number;
    return Mode(
        tables[at], tables[at + 1], tables[at + 2], tables[at + 3], tables[at + 4], tables[at + 5],
        tables[at + 6], tables[at + 7], tables[at + 8], tables[at + 9], tables[at + 10], tables[at + 11],
    );
}

fn table2(at: i32, index: i32) -> vec2<i32> {
    return vec2(tables[at + 2 * index], tables[at + 2 * index + 1]);
}

fn texel(i: i32) -> vec4<i32> {
    return unpack_color(column(SOURCE + i));
}

// A texel's weight, of 64.
fn weight_of(index: i32, mode: Mode) -> i32 {
    let weight = (index * tables[WEIGHT_SCALES_AT + mode.weight_bits]) >> 4u;
    return weight + (weight >> 5u);
}

fn moments_of(mask: i32, channels: vec4<i32>) -> Moments {
    var moments = Moments();
    for (var i = 0; i < 16; i++) {
        moments = with_texel(moments, texel(i) * channels, has(mask, 1 << u32(i)));
    }
    return moments;
}

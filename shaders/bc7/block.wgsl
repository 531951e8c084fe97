// A block's texels, and the tables of kinds, shapes and slots.

@group(0) @binding(5) var<storage, read> tables: array<i32>;

// Rows of packed texels. They are chosen among rather than indexed, which keeps them in registers.
var<private> row0: vec4<i32>;
var<private> row1: vec4<i32>;
var<private> row2: vec4<i32>;
var<private> row3: vec4<i32>;

fn load_row(first: i32) -> vec4<i32> {
    return vec4(pixels[first], pixels[first + 1], pixels[first + 2], pixels[first + 3]);
}

fn load_texels(block: i32) {
    let first = first_pixel(block);
    let stride = 4 * params.columns;
    row0 = load_row(first);
    row1 = load_row(first + stride);
    row2 = load_row(first + 2 * stride);
    row3 = load_row(first + 3 * stride);
}

fn texel(i: i32) -> vec4<i32> {
    let row = select(select(row0, row1, has(i, 4)), select(row2, row3, has(i, 4)), has(i, 8));
    let pair = select(row.xy, row.zw, has(i, 2));
    return unpack_color(select(pair.x, pair.y, has(i, 1)));
}

// The slots that hold a kind's candidates.
fn slots_of(kind: i32) -> vec2<i32> {
    return vec2(tables[SLOTS_AT + kind], tables[SLOTS_AT + kind + 1]);
}

// Each subset's texels.
fn subset_masks(subsets: i32, shape: i32) -> vec3<i32> {
    let others = tables[MASKS_AT + (subsets - 1) * 64 + shape];
    let second = others & 0xffff;
    let third = shr_unsigned(others, 16u);
    return vec3(0xffff ^ second ^ third, second, third);
}

fn moments_of(mask: i32, channels: vec4<i32>) -> Moments {
    var moments = Moments();
    for (var i = 0; i < 16; i++) {
        moments = with_texel(moments, texel(i) * channels, has(mask, 1 << u32(i)));
    }
    return moments;
}

// The expected error of a kind, for texels that spread so about their lines.
fn estimate(kind: i32, spread: Spread) -> i32 {
    return spread.y + ((spread.x * INDEX_LOSS[kind]) >> 10u) + ENDPOINT_NOISE[kind];
}

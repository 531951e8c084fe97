// A block's texels, and the tables of kinds, shapes and slots.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

// Rows of packed texels. They are chosen among rather than indexed, which keeps them in registers.
var<private> row0: vec4<i32>;
var<private> row1: vec4<i32>;
var<private> row2: vec4<i32>;
var<private> row3: vec4<i32>;

fn load_row(y: i32) -> vec4<i32> {
    return vec4(pixel_at(vec2(0, y)), pixel_at(vec2(1, y)), pixel_at(vec2(2, y)), pixel_at(vec2(3, y)));
}

// Loads the block for the kernel's `stage`.
fn run(block: i32) {
    locate(block);
    row0 = load_row(0);
    row1 = load_row(1);
    row2 = load_row(2);
    row3 = load_row(3);
    stage(block);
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

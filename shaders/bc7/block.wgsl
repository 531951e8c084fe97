// A block's texels, and the tables of kinds, shapes and slots.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

// The AND and the OR of the block's packed texels.
var<private> in_every_texel: i32 = -1;
var<private> in_some_texel: i32;

// Loads the block's texels for the kernel's `stage`. They go in the column, since each lane visits
// the texels of its own subset, and choosing among sixteen registers would take fifteen selects.
fn run(block: i32) {
    locate(block);
    for (var i = 0; i < 16; i++) {
        let pixel = pixel_at(vec2(i & 3, i >> 2u));
        set_column(i, pixel);
        in_every_texel &= pixel;
        in_some_texel |= pixel;
    }
    stage(block);
}

fn texel(i: i32) -> vec4<i32> {
    return unpack_color(column(i));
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

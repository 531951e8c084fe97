// One block size's tables, which src/codec/astc/tables.rs describes.

@group(0) @binding(5) var<storage, read> tables: array<i32>;

fn texel_count() -> i32 {
    return params.block_width * params.block_height;
}

fn mask_words() -> i32 {
    return (texel_count() + 31) >> 5u;
}

fn mode_at(number: i32) -> i32 {
    return tables[KINDS_AT + 4 * params.kind] + number * MODE_WORDS;
}

fn pattern_at(subsets: i32, number: i32) -> i32 {
    return tables[KINDS_AT + 4 * subsets + 2] + number * (1 + 4 * mask_words());
}

fn four_words(at: i32) -> vec4<i32> {
    return vec4(tables[at], tables[at + 1], tables[at + 2], tables[at + 3]);
}

// A field of the symbolic block.
fn symbol(number: i32) -> i32 {
    return KEYS + params.slots + number;
}

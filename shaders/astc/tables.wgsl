// One block size's tables, which src/codec/astc/tables.rs describes.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

const TEXELS = BLOCK_WIDTH * BLOCK_HEIGHT;
// The words in a mask that has a bit for each texel.
const MASK_WORDS = (TEXELS + 31) / 32;

fn mode_at(number: i32) -> i32 {
    return tables[KINDS_AT + 4 * params.kind] + number * MODE_WORDS;
}

fn pattern_at(subsets: i32, number: i32) -> i32 {
    return tables[KINDS_AT + 4 * subsets + 2] + number * (1 + 4 * MASK_WORDS);
}

fn four_words(at: i32) -> vec4<i32> {
    return vec4(tables[at], tables[at + 1], tables[at + 2], tables[at + 3]);
}

// The number of the state's field that holds a field of the symbolic block.
fn symbol(number: i32) -> i32 {
    return KEYS + params.slots + number;
}

// A layout's expected error, for texels that spread so about their lines.
fn expected(spread: Spread) -> i32 {
    return spread.y + (((spread.x >> 4u) * params.loss) >> 6u);
}

// The slots that the step fills.
fn entered_slots() -> vec2<i32> {
    return vec2(params.first_slot, params.end_slot);
}

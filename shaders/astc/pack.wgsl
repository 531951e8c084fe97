// In: a symbolic block. Out: its 128 bits.

// A run of values in the symbolic block that are stored as one integer sequence.
struct Sequence {
    block: i32,
    range: i32,
    count: i32,
    // For colours, how many each subset has and which of its bytes they are; for weights, zero.
    per_subset: i32,
    order: u32,
}

// Byte `index` of the symbolic block's fields from `first`.
fn symbol_byte(block: i32, first: i32, index: i32) -> i32 {
    return (field(block, symbol(first + (index >> 2u))) >> u32(8 * (index & 3))) & 255;
}

// A value's number within its range.
fn code_at(sequence: Sequence, i: i32) -> i32 {
    if sequence.per_subset == 0 {
        return tables[WEIGHT_CODES_AT + 65 * sequence.range + symbol_byte(sequence.block, WEIGHTS, i)];
    }
    let place = place_of(i, sequence.per_subset);
    let byte = symbol_byte(sequence.block, COLORS + 2 * place.y, i32(sequence.order >> u32(4 * place.x)) & 7);
    return tables[COLORS_AT + 256 * sequence.range + byte] >> 16u;
}

// Each code is some plain bits and a digit. The digits of a group are packed into one number,
// whose bits are dealt out among the group's plain bits.
fn put_sequence(bits: ptr<function, Bits>, sequence: Sequence) {
    let base = tables[RANGES_AT + 3 * sequence.range];
    let plain = u32(tables[RANGES_AT + 3 * sequence.range + 1]);
    let plain_mask = (1 << plain) - 1;
    // A group's plain bits fit one word.
    let group = select(select(4, 5, base == 3), 3, base == 5);
    // How many bits of the packed number follow each value, four bits for each.
    let shares = select(select(0u, 0x12122u, base == 3), 0x223u, base == 5);
    for (var first = 0; first < sequence.count; first += group) {
        let len = min(group, sequence.count - first);
        var digits = 0;
        var plains = 0;
        for (var i = len - 1; i >= 0; i--) {
            let code = code_at(sequence, first + i);
            digits = digits * base + (code >> plain);
            plains = (plains << plain) | (code & plain_mask);
        }
        var number = tables[select(TRITS_AT, QUINTS_AT, base == 5) + digits];
        for (var i = 0; i < len; i++) {
            let share = (shares >> u32(4 * i)) & 15u;
            put(bits, (plains & plain_mask) | ((number & ((1 << share) - 1)) << plain), plain + share);
            plains >>= plain;
            number >>= share;
        }
    }
}

fn run(block: i32) {
    let mode = field(block, symbol(MODE));
    if mode == 0 {
        return;
    }
    let header = field(block, symbol(HEADER));
    let endpoint_mode = header_field(header, HEADER_ENDPOINT_MODE);
    let kind = header_field(header, HEADER_KIND);
    let division = header_field(header, HEADER_DIVISION);

    let count = (tables[mode + MODE_WIDTH] * tables[mode + MODE_HEIGHT]) << u32(kind == DUAL);
    var reversed = Bits();
    put_sequence(&reversed, Sequence(block, tables[mode + MODE_RANGE], count, 0, 0u));
    put(&reversed, select(0, ((division & 1) << 1u) | (division >> 1u), kind == DUAL), 2u);

    var bits = Bits();
    put(&bits, tables[mode + MODE_BITS] | (max(kind - 1, 0) << 11u), 13u);
    if kind > 1 {
        put(&bits, tables[pattern_at(kind, division)], 12u);
    }
    put(&bits, endpoint_mode, 4u);
    let values = 2 * ((endpoint_mode >> 2u) + 1);
    var orders = VALUE_ORDERS;
    let range = header_field(header, HEADER_COLOR_RANGE);
    put_sequence(&bits, Sequence(block, range, values * max(kind, 1), values, orders[endpoint_mode >> 1u]));
    locate(block);
    set_words(bits.words | reverseBits(reversed.words).wzyx);
}

// `span` is the field's lowest bit and its width.
fn header_field(header: i32, span: vec2<u32>) -> i32 {
    return (header >> span.x) & ((1 << span.y) - 1);
}

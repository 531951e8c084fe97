// Packs a symbolic block into its 128 bits.

var<private> codes: array<i32, 64>;

// Appends the first `count` codes as an integer sequence.
fn put_sequence(bits: ptr<function, Bits>, range: i32, count: i32) {
    let base = tables[RANGES_AT + 3 * range];
    let plain = u32(tables[RANGES_AT + 3 * range + 1]);
    let group = select(5, 3, base == 5);
    // How many bits of the group's packed digits follow each value, four bits for each.
    let shares = select(select(0u, 0x12122u, base == 3), 0x223u, base == 5);
    for (var first = 0; first < count; first += group) {
        let len = min(group, count - first);
        var digits = 0;
        for (var i = len - 1; i >= 0; i--) {
            digits = digits * base + (codes[first + i] >> plain);
        }
        var number = tables[select(TRITS_AT, QUINTS_AT, base == 5) + digits];
        for (var i = 0; i < len; i++) {
            let share = (shares >> u32(4 * i)) & 15u;
            put(bits, (codes[first + i] & ((1 << plain) - 1)) | ((number & ((1 << share) - 1)) << plain), plain + share);
            number >>= share;
        }
    }
}

// Byte `index` of the symbolic block's fields from `first`.
fn symbol_byte(block: i32, first: i32, index: i32) -> i32 {
    return (field(block, symbol(first + (index >> 2u))) >> u32(8 * (index & 3))) & 255;
}

fn stage(block: i32) {
    // Every stage binds the same buffers.
    _ = &pixels;
    let mode = field(block, symbol(MODE));
    if mode == 0 {
        return;
    }
    let header = field(block, symbol(HEADER));
    let endpoint_mode = header & 15;
    let color_range = (header >> 4u) & 31;
    let kind = (header >> 9u) & 7;
    let division = header >> 12u;

    let range = tables[mode + MODE_RANGE];
    let count = (tables[mode + MODE_WIDTH] * tables[mode + MODE_HEIGHT]) << u32(kind == DUAL);
    for (var i = 0; i < count; i++) {
        codes[i] = tables[WEIGHT_CODES_AT + 65 * range + symbol_byte(block, WEIGHTS, i)];
    }
    var reversed = Bits();
    put_sequence(&reversed, range, count);
    put(&reversed, select(0, ((division & 1) << 1u) | (division >> 1u), kind == DUAL), 2u);

    var bits = Bits();
    put(&bits, tables[mode + MODE_BITS] | (max(kind - 1, 0) << 11u), 13u);
    if kind > 1 {
        put(&bits, tables[pattern_at(kind, division)], 12u);
    }
    put(&bits, endpoint_mode, 4u);
    let values = 2 * ((endpoint_mode >> 2u) + 1);
    var orders = VALUE_ORDERS;
    for (var i = 0; i < values * max(kind, 1); i++) {
        let place = place_of(i, values);
        let byte = symbol_byte(block, COLORS + 2 * place.y, i32(orders[endpoint_mode >> 1u] >> u32(4 * place.x)) & 7);
        codes[i] = tables[COLORS_AT + 256 * color_range + byte] >> 16u;
    }
    put_sequence(&bits, color_range, values * max(kind, 1));
    set_words(block, bits.words | reverseBits(reversed.words).wzyx);
}

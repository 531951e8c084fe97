// Writes a block's fields, from the last to the first.

// A candidate's fields, but for its indices, which are in the column.
struct Symbols {
    variant: i32,
    // Each subset's endpoints, packed.
    starts: vec3<i32>,
    ends: vec3<i32>,
    // A bit for the first texel of each subset.
    anchors: i32,
}

// Moves the block up by `bits`, which is under 32, and puts `value` below it.
fn push(words: vec4<i32>, value: i32, bits: i32) -> vec4<i32> {
    let carried = bitcast<vec3<i32>>((bitcast<vec3<u32>>(words.xyz) >> vec3(1u)) >> vec3(u32(31 - bits)));
    return (words << vec4(u32(bits))) | vec4(value, carried);
}

// The code of an endpoint value. They go by subset, then by channel, then by end.
fn code_of(number: i32, mode: Mode, symbols: Symbols) -> i32 {
    let place = place_of(number >> 1u, mode.channels);
    let subsets = select(symbols.starts, symbols.ends, has(number, 1));
    let packed = select(select(subsets.x, subsets.y, place.y == 1), subsets.z, place.y == 2);
    let value = (packed >> u32(place.x * select(8, 24, mode.channels == 2))) & 255;
    return tables[NEAREST_AT + 256 * mode.range + value] >> 8u;
}

// The hints are left as zeros.
fn pack_block(mode: Mode, symbols: Symbols) -> vec4<i32> {
    var words = vec4(0);
    for (var i = 15; i >= 0; i--) {
        let bits = mode.weight_bits - ((symbols.anchors >> u32(i)) & 1);
        let both = column(INDICES + i);
        words = push(words, (both & 255) | ((both >> 8u) << u32(bits)), select(bits, 2 * bits, mode.division == PLANES));
    }
    let count = 2 * mode.channels * mode.subsets;
    for (var number = count - 1; number >= 0; number--) {
        words = push(words, code_of(number, mode, symbols) & ((1 << u32(mode.plain)) - 1), mode.plain);
    }
    let group = select(3, 5, mode.base == 3);
    var packed = 0;
    for (var number = count - 1; number >= 0; number--) {
        packed = packed * mode.base + (code_of(number, mode, symbols) >> u32(mode.plain));
        if place_of(number, group).x == 0 {
            words = push(words, packed, tables[GROUP_BITS_AT + 6 * mode.base + min(group, count - number)]);
            packed = 0;
        }
    }
    words = push(words, symbols.variant & ((1 << u32(mode.variant_bits)) - 1), mode.variant_bits);
    return push(words, mode.code, mode.code_bits + mode.hint_bits);
}

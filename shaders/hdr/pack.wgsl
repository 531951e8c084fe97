// Lays a BC6H encoding out in its 128 bits. The twin of src/codec/hdr/pack.rs.

struct Encoding {
    mode: i32,
    // The partition's number and its shape. Both are 0 with one region.
    number: i32,
    shape: i32,
    codes: Ends,
}

fn without_bit(bits: i32, place: u32) -> i32 {
    return (bits & ((1i << place) - 1)) | ((bits >> (place + 1u)) << place);
}

// The values go into the column, over the partitions' keys, as the mode's runs name them by number.
fn set_stored(end: i32, code: vec3<i32>) {
    set_column(16 + 3 * end, code.r);
    set_column(17 + 3 * end, code.g);
    set_column(18 + 3 * end, code.b);
}

fn pack(encoding: Encoding, indices: vec2<i32>) {
    let codes = encoding.codes;
    let base = select(codes.first.start, vec3(0), difference_bits(encoding.mode).x == WHOLE);
    set_stored(0, codes.first.start);
    set_stored(1, codes.first.end - base);
    set_stored(2, codes.second.start - base);
    set_stored(3, codes.second.end - base);
    var words = vec4(encoding.mode >> 24u, 0, 0, 0);
    let starts = RUN_STARTS_AT + (encoding.mode & 15);
    for (var number = tables[starts]; number < tables[starts + 1]; number++) {
        let entry = tables[RUNS_AT + number];
        let bits = (column(16 + (entry & 15)) >> u32((entry >> 4u) & 15)) & ((1i << u32((entry >> 8u) & 31)) - 1);
        words |= select(vec4(0), vec4(bits << u32((entry >> 16u) & 31)), vec4(entry >> 21u) == vec4(0, 1, 2, 3));
    }

    if encoding.shape == 0 {
        words |= vec4(0, 0, (indices.x & ~15) | ((indices.x & 7) << 1u), indices.y);
    } else {
        let is_early = has(encoding.shape, 1 << 18u);
        let first = without_bit(select(indices.x, without_bit(indices.x, 8u), is_early), 2u);
        let second = select(indices.y, without_bit(indices.y, 2u), has(encoding.shape, 1 << 24u));
        words |= vec4(0, 0, (encoding.number << 13u) | (first << 18u), (first >> 14u) | (second << select(9u, 8u, is_early)));
    }
    encoded[here.output] = words.x;
    encoded[here.output + 1] = words.y;
    encoded[here.output + 2] = words.z;
    encoded[here.output + 3] = words.w;
}

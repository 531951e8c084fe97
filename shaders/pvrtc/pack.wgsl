// In: the endpoints and the modulation. Out: the blocks' 64-bit words, in Morton order.

@group(0) @binding(3) var<storage, read> endpoints: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read> modulation: array<vec2<i32>>;
@group(0) @binding(6) var<storage, read_write> words: array<vec2<i32>>;

// Moves bit n to bit 2n, for the low 16 bits.
fn spread(value: i32) -> i32 {
    var bits = (value | (value << 8u)) & 0x00ff00ff;
    bits = (bits | (bits << 4u)) & 0x0f0f0f0f;
    bits = (bits | (bits << 2u)) & 0x33333333;
    return (bits | (bits << 1u)) & 0x55555555;
}

fn word_index(place: vec2<i32>) -> i32 {
    let side = min(region.columns, region.rows);
    let square = (place.x | place.y) & -side;
    return square * side + ((spread(place.x & (side - 1)) << 1u) | spread(place.y & (side - 1)));
}

// An endpoint as 555 or 3444. Endpoint A then loses its lowest bit to the mode.
fn pack_endpoint(endpoint: i32) -> i32 {
    let c = unpack_color(endpoint);
    let opaque = (c.r << 10u) | (c.g << 5u) | c.b | 0x8000;
    let translucent = ((c.a >> 2u) << 12u) | ((c.r >> 1u) << 8u) | ((c.g >> 1u) << 4u) | (c.b >> 1u);
    return select(translucent, opaque, c.a == OPAQUE_ALPHA);
}

fn pack_modulation2(codes: i32, flags: i32) -> i32 {
    let mode = flags & MODE;
    let gaps = spread(shr_unsigned(flags, GAP_SHIFT));
    // Even rows start with a stored texel, odd rows with a gap.
    let gap_bits = 0x55aa55aa;
    let direct = (codes & ~gap_bits) | ((gaps | (gaps << 1u)) & gap_bits);
    let axis = select(0, 1 << VERTICAL_BIT, mode == VERTICAL);
    let one_axis = (codes & ~(1 << VERTICAL_BIT)) | (1 << ONE_AXIS_BIT) | axis;
    let checker = select(one_axis, codes & ~(1 << ONE_AXIS_BIT), mode == BOTH_AXES);
    return select(checker, direct, mode == DIRECT);
}

fn run(index: i32) {
    let place = block_at(index);
    let pair = endpoints[block_index(place)];
    let codes = modulation[block_index(place)].x;
    let flags = modulation[block_index(place)].y;
    words[region.first_block + word_index(place)] = vec2(
        select(codes, pack_modulation2(codes, flags), BLOCK_WIDTH == 8),
        (pack_endpoint(pair.x) & ~1) | i32(has(flags, MODE)) | (pack_endpoint(pair.y) << 16u),
    );
}

// Packs a fitted block into its 128 bits.

struct Kind {
    mode: u32,
    subsets: u32,
    variant_bits: u32,
    color_bits: u32,
    alpha_bits: u32,
    p_bits: u32,
    index_bits: u32,
    alpha_index_bits: u32,
}

fn kind_at(number: i32) -> Kind {
    let at = KINDS_AT + 8 * number;
    return Kind(
        u32(tables[at]), u32(tables[at + 1]), u32(tables[at + 2]), u32(tables[at + 3]),
        u32(tables[at + 4]), u32(tables[at + 5]), u32(tables[at + 6]), u32(tables[at + 7]),
    );
}

// Writes the mode, the variant, the endpoints and their p-bits. `starts` and `ends` hold each
// subset's packed endpoints.
fn pack_header(kind: Kind, variant: i32, starts: vec3<i32>, ends: vec3<i32>) -> Bits {
    var bits = Bits();
    put(&bits, 1 << kind.mode, kind.mode + 1u);
    put(&bits, variant, kind.variant_bits);
    put(&bits, i32(kind.mode == 4u && kind.index_bits == 3u), u32(kind.mode == 4u));
    let p_len = u32(kind.p_bits != NO_P_BITS);
    let used = vec3<i32>(vec3(0u, 1u, 2u) < vec3(kind.subsets));
    for (var c = 0u; c < 3u + u32(kind.alpha_bits != 0u); c++) {
        let len = select(kind.color_bits, kind.alpha_bits, c == 3u) - p_len;
        let shift = vec3(8u * c + 8u - len);
        let mask = vec3((1 << len) - 1);
        let pairs = (((starts >> shift) & mask) | (((ends >> shift) & mask) << vec3(len))) * used;
        // Three subsets have at most five bits an endpoint, so a channel fits one word.
        put(&bits, pairs.x | (pairs.y << (2u * len)) | (pairs.z << ((4u * len) & 31u)), 2u * len * kind.subsets);
    }
    let shift = vec3(8u - kind.color_bits);
    let own = u32(kind.p_bits == OWN_P_BITS);
    let p = (((starts >> shift) & vec3(1)) | (((ends >> shift) & vec3(1)) << vec3(own))) * used * i32(p_len);
    put(&bits, p.x | (p.y << kind.p_bits) | (p.z << (2u * kind.p_bits)), kind.p_bits * kind.subsets);
    return bits;
}

// Writes oriented indices, which are four bits each in `indices`.
fn pack_indices(bits: ptr<function, Bits>, indices: vec2<i32>, anchors: i32, index_bits: u32) {
    var halves = vec2(0);
    for (var i = 7; i >= 0; i--) {
        let short = vec2<u32>((vec2(anchors, anchors >> 8u) >> vec2(u32(i))) & vec2(1));
        halves = (halves << (index_bits - short)) | ((indices >> vec2(u32(4 * i))) & vec2(15));
    }
    put(bits, halves.x, 8u * index_bits - u32(countOneBits(anchors & 0xff)));
    put(bits, halves.y, 8u * index_bits - u32(countOneBits(anchors & 0xff00)));
}

// Mode 5 holds any solid colour exactly.
fn pack_solid(color: vec4<i32>) -> vec4<i32> {
    let missed = (color - ((color >> vec4(1u)) << vec4(1u)) - (color >> vec4(7u))) * vec4(1, 1, 1, 0);
    var bits = pack_header(kind_at(5), 0, vec3(pack_color(color)), vec3(pack_color(color + 2 * missed)));
    put(&bits, 0x2aaaaaab, 31u);
    return bits.words;
}

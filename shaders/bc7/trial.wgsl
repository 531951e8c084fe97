// In: a block's texels and one candidate. Out: the candidate's true error in its slot, and its
// encoding if that is the best so far.

// Swaps alpha with the channel whose place in a packed colour is `shift`.
fn rotate(packed: i32, shift: u32) -> i32 {
    let change = ((packed >> shift) ^ (packed >> 24u)) & 255;
    return packed ^ (change << shift) ^ (change << 24u);
}

// Moves each of the low eight bits to its own four.
fn nibbles(mask: vec2<i32>) -> vec2<i32> {
    var bits = (mask | (mask << vec2(12u))) & vec2(0x000f000f);
    bits = (bits | (bits << vec2(6u))) & vec2(0x03030303);
    return (bits | (bits << vec2(3u))) & vec2(0x11111111);
}

// Swaps the endpoints if the anchor has its top index bit set, since that bit is not stored.
fn orient(fitted: Fit, mask: i32, anchors: i32, index_bits: u32) -> Fit {
    let anchor = firstTrailingBit(mask & anchors);
    let index = select(fitted.indices.x, fitted.indices.y, anchor >= 8) >> u32(4 * (anchor & 7));
    let swap = has(index, 1 << (index_bits - 1u));
    let flipped = fitted.indices ^ (nibbles(vec2(mask & 255, mask >> 8u)) * ((1 << index_bits) - 1));
    return Fit(select(fitted.ends, fitted.ends.yx, swap), select(fitted.indices, flipped, swap), fitted.error);
}

fn try_slot(block: i32, slot: i32) {
    let kind = kind_at(tables[SLOT_KINDS_AT + slot]);
    let subsets = i32(kind.subsets);
    let variant = field(block, KEYS + slot) & VARIANT;
    let masks = subset_masks(subsets, variant);
    let anchors = tables[ANCHORS_AT + (subsets - 1) * 64 + variant];
    let importance = unpack_color(params.weights);
    var part = Part(kind.color_bits, kind.p_bits, kind.index_bits, vec4(1, 1, 1, 0), -1, importance);
    let two_parts = kind.alpha_index_bits != 0u;
    if two_parts {
        let shift = u32(((variant + 3) & 3) << 3u);
        for (var i = 0; i < 16; i++) {
            set_column(i, rotate(column(i), shift));
        }
        part.importance = unpack_color(rotate(pack_color(importance), shift));
    } else if kind.alpha_bits != 0u {
        // The p-bit reaches alpha, and must not turn 255 into 254 or 0 into 1.
        let opaque = (in_every_texel >> 24u) == -1;
        let clear = (in_some_texel >> 24u) == 0;
        part.channels = vec4(1);
        part.banned_p = select(select(-1, 1, clear), 0, opaque);
    }

    var starts = vec3(0);
    var ends = vec3(0);
    var color_indices = vec2(0);
    var alpha_indices = vec2(0);
    var error = 0;
    for (var piece = 0; piece < subsets + i32(two_parts); piece++) {
        let is_alpha = piece == subsets;
        if is_alpha {
            part = Part(kind.alpha_bits, part.p_bits, kind.alpha_index_bits, vec4(0, 0, 0, 1), -1, part.importance);
        }
        let here = vec3<i32>(vec3(0, 1, 2) == vec3(select(piece, 0, is_alpha)));
        let mask = dot(masks, here);
        let fitted = orient(fit(mask, part), mask, anchors, part.index_bits);
        starts |= here * fitted.ends.x;
        ends |= here * fitted.ends.y;
        color_indices |= select(fitted.indices, vec2(0), is_alpha);
        alpha_indices = fitted.indices;
        error += fitted.error;
    }

    var bits = pack_header(kind, variant, starts, ends);
    // The narrower indices come first.
    let alpha_first = two_parts && kind.index_bits > kind.alpha_index_bits;
    for (var turn = 0; turn < 1 + i32(two_parts); turn++) {
        let is_alpha = (turn == 0) == alpha_first;
        let index_bits = select(kind.index_bits, kind.alpha_index_bits, is_alpha);
        pack_indices(&bits, select(color_indices, alpha_indices, is_alpha), anchors, index_bits);
    }
    submit(block, slot, variant, error, bits.words);
}

fn trial(block: i32) {
    try_slot(block, params.slot);
}

// Tries whichever candidate has the least estimate. A solid block has none.
fn trial_of_lead(block: i32) {
    let lead = field(block, LEAD);
    if lead != NONE {
        try_slot(block, lead & VARIANT);
    }
}

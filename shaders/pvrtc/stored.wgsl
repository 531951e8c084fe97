// The stored texels of 2bpp blocks, and what gaps take from them.

// Which of its block's 16 stored texels, or of its 16 gaps, a texel is.
fn slot_of(offset: vec2<i32>) -> u32 {
    return u32((offset.y & 3) * 4 + ((offset.x & 7) >> 1u));
}

// The weight of a stored texel, at an offset from a block's corner.
fn stored(place: vec2<i32>, offset: vec2<i32>) -> i32 {
    let codes = modulation[block_index(neighbour(place, offset))].x;
    return weight_of((codes >> (2u * slot_of(offset))) & 3, 0);
}

// The quarters that a gap takes from each horizontal and from each vertical neighbour.
fn shares(mode: i32) -> vec2<i32> {
    let across = select(select(1, 0, mode == VERTICAL), 2, mode == HORIZONTAL);
    return select(vec2(across, 2 - across), vec2(0), mode == DIRECT);
}

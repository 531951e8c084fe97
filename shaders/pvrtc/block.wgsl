// Where blocks are. `endpoints` holds each block's A and B, and `modulation` its codes and flags,
// in raster order; src/codec/pvrtc/block.rs describes them.

// The block that an invocation works on, within the band.
fn block_at(index: i32) -> vec2<i32> {
    return place_of(index, params.columns) + vec2(0, params.band_top);
}

// The same within one phase of the 2x2 colouring.
fn phase_block_at(index: i32) -> vec2<i32> {
    let phase = vec2(params.phase & 1, params.phase >> 1u);
    return place_of(index, params.columns / 2) * 2 + phase + vec2(0, params.band_top);
}

// Coordinates wrap.
fn block_index(place: vec2<i32>) -> i32 {
    return (place.y & (params.rows - 1)) * params.columns + (place.x & (params.columns - 1));
}

// The top left texel of a block.
fn corner(place: vec2<i32>) -> vec2<i32> {
    return place * vec2(params.block_width, 4);
}

// The index of a texel in a plane that holds the band and `margin` more rows above and below.
fn plane_index(texel: vec2<i32>, margin: i32) -> i32 {
    let width = params.columns * params.block_width;
    return (texel.y - params.band_top * 4 + margin) * width + (texel.x & (width - 1));
}

// The inverse of `plane_index`.
fn plane_texel(index: i32, margin: i32) -> vec2<i32> {
    return place_of(index, params.columns * params.block_width) + vec2(0, params.band_top * 4 - margin);
}

// The block that holds the texel at this offset from a block's corner.
fn neighbour(place: vec2<i32>, offset: vec2<i32>) -> vec2<i32> {
    return place + (offset >> vec2(width_log(), 2u));
}

fn width_log() -> u32 {
    return select(2u, 3u, params.block_width == 8);
}

// An endpoint's bilinear weight along one axis, `offset` texels into its block.
fn influence(offset: i32, block_size: i32) -> i32 {
    return block_size - abs(offset - (block_size >> 1u));
}

// The weight of a code, in eighths. `punch` is 1 in punch-through mode and otherwise 0.
fn weight_of(code: i32, punch: i32) -> i32 {
    return (select(0x8530, 0x8440, punch != 0) >> u32(code << 2u)) & 15;
}

// The code of a weight, in either mode.
fn code_of(weight: i32) -> i32 {
    return (weight * 3 + 3) >> 3u;
}

// Where blocks are. `endpoints` holds each block's A and B, and `modulation` its codes and flags,
// image after image in raster order; src/codec/pvrtc/block.rs describes them.

const WIDTH_LOG = firstLeadingBit(u32(BLOCK_WIDTH));

// The band that this invocation works in.
var<private> region: Region;

// As `place_of`, for a width that is a power of two.
fn place_in(index: i32, width: i32) -> vec2<i32> {
    return vec2(index & (width - 1), index >> firstTrailingBit(u32(width)));
}

// Finds the band of a dispatch's block, and gives the block's place in its image.
fn block_at(index: i32) -> vec2<i32> {
    region = region_of(index);
    return place_in(index - region.first, region.columns) + vec2(0, region.band_top);
}

// The same within one phase of the 2x2 colouring, which has a quarter of the blocks.
fn phase_block_at(index: i32) -> vec2<i32> {
    region = region_of(4 * index);
    let phase = vec2(params.phase & 1, params.phase >> 1u);
    return place_in(index - (region.first >> 2u), region.columns >> 1u) * 2 + phase + vec2(0, region.band_top);
}

// Coordinates wrap.
fn block_index(place: vec2<i32>) -> i32 {
    return region.first_block + (place.y & (region.rows - 1)) * region.columns + (place.x & (region.columns - 1));
}

// The top left texel of a block.
fn corner(place: vec2<i32>) -> vec2<i32> {
    return place * vec2(BLOCK_WIDTH, 4);
}

// The block that holds the texel at this offset from a block's corner.
fn neighbour(place: vec2<i32>, offset: vec2<i32>) -> vec2<i32> {
    return place + (offset >> vec2(WIDTH_LOG, 2u));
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

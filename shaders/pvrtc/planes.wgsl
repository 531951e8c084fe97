// The planes of the published method, which have a value for each texel of a band and of MARGIN
// more rows above and below it.

fn plane_index(texel: vec2<i32>) -> i32 {
    let width = region.columns * BLOCK_WIDTH;
    return region.plane + (texel.y - region.band_top * 4 + MARGIN) * width + (texel.x & (width - 1));
}

// Finds the band of an index into a plane, and gives the texel's place in its image.
fn plane_texel(index: i32) -> vec2<i32> {
    region = region_of(index);
    return place_in(index - region.plane, region.columns * BLOCK_WIDTH) + vec2(0, region.band_top * 4 - MARGIN);
}

// Whether a texel is in the band, or at most `margin` rows outside it.
fn is_near_band(texel: vec2<i32>, margin: i32) -> bool {
    let y = texel.y - region.band_top * 4;
    return y >= -margin && y < region.band_rows * 4 + margin;
}

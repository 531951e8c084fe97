// Finds a block's pixels and its output, in a batch of images.

@group(0) @binding(2) var<storage, read> pixels: array<i32>;
@group(0) @binding(3) var<storage, read_write> encoded: array<i32>;

// Where a block is in the batch's buffers.
struct Location {
    // Its top left pixel, and the distance from one row of pixels to the next.
    origin: i32,
    stride: i32,
    // The image's last column and row, counted from that pixel.
    last: vec2<i32>,
    // Its first word in `encoded`.
    output: i32,
}

var<private> here: Location;

fn locate(block: i32) {
    let region = region_of(block);
    let place = place_of(block - region.first, region.columns);
    let corner = place * vec2(BLOCK_WIDTH, BLOCK_HEIGHT);
    here = Location(
        region.origin + corner.y * region.stride + corner.x,
        region.stride,
        vec2(region.width, region.height) - 1 - corner,
        region.output + place.y * region.output_stride + place.x * BLOCK_WORDS,
    );
}

// A block that overhangs the image repeats its edge.
fn pixel_at(offset: vec2<i32>) -> i32 {
    let inside = min(offset, here.last);
    return pixels[here.origin + inside.y * here.stride + inside.x];
}

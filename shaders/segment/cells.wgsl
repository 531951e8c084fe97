// The grid that an image's superpixels start from: `region.columns` by `region.rows` cells. Planes
// of cells and of pixels hold image after image in raster order. A pixel's label is the number of a
// cell within its image.

// The image that this invocation works in.
var<private> region: Region;

// Finds the image of a dispatch's cell, and gives the cell's number there.
fn enter_cell(index: i32) -> i32 {
    region = region_of(index);
    return index - region.first_cell;
}

// The same for a pixel.
fn enter_pixel(index: i32) -> i32 {
    region = region_of(div(index, STEP * STEP));
    return index - region.first_cell * STEP * STEP;
}

// Where a pixel of the image is in a plane.
fn pixel_index(pixel: vec2<i32>) -> i32 {
    return region.first_cell * STEP * STEP + pixel.y * grid_width() + pixel.x;
}

fn grid_width() -> i32 {
    return region.columns * STEP;
}

// The first row of cells within one of `row` and in its strip, and the row after the last.
fn rows_around(row: i32) -> vec2<i32> {
    let first = row - row % (STRIP / STEP);
    return vec2(max(row - 1, first), min(min(row + 2, first + STRIP / STEP), region.rows));
}

// The pixels that may belong to a cell: left, top, right and bottom, the last two exclusive.
fn window_of(cell: vec2<i32>) -> vec4<i32> {
    let rows = rows_around(cell.y);
    return vec4(max(cell.x - 1, 0), rows.x, min(cell.x + 2, region.columns), rows.y) * STEP;
}

// A pixel in half pixels from the corner of the cell above and left of `cell`.
fn place_from(pixel: vec2<i32>, cell: vec2<i32>) -> vec2<i32> {
    return 2 * (pixel - (cell - 1) * STEP);
}

fn unpack_place(bits: i32) -> vec2<i32> {
    return vec2(bits & 0xffff, bits >> 16u);
}

fn unlikeness(a: i32, b: i32) -> i32 {
    let unlike = unpack_color(a) - unpack_color(b);
    return dot(unlike, unlike);
}

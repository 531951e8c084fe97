// SLIC's assignment. In: the CIELAB pixels and the centres. Out: each pixel's label, which is the
// nearest centre of the 3x3 cells around it.

@group(0) @binding(2) var<storage, read> lab: array<i32>;
@group(0) @binding(3) var<storage, read> centres: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> labels: array<i32>;

fn run(index: i32) {
    let number = enter_pixel(index);
    let pixel = place_of(number, grid_width());
    let cells = window_of(pixel / STEP) / STEP;
    let color = lab[index];
    var least = I32_MAX;
    var label = 0;
    for (var y = cells.y; y < cells.w; y++) {
        for (var x = cells.x; x < cells.z; x++) {
            let other = y * region.columns + x;
            let centre = centres[region.first_cell + other];
            let apart = place_from(pixel, vec2(x, y)) - unpack_place(centre.y);
            let distance = unlikeness(color, centre.x) + dot(apart, apart);
            label = select(label, other, distance < least);
            least = min(least, distance);
        }
    }
    labels[index] = label;
}

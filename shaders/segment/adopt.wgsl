// In: labels, of which some mark orphans, which are pixels cut off from their superpixel. Out: the
// same, but an orphan takes the label of the neighbour nearest in colour that is no orphan.

@group(0) @binding(2) var<storage, read> lab: array<i32>;
@group(0) @binding(3) var<storage, read> labels: array<i32>;
@group(0) @binding(4) var<storage, read_write> adopted: array<i32>;

fn run(index: i32) {
    var label = labels[index];
    if has(label, i32(ORPHAN)) {
        let number = enter_pixel(index);
        let width = grid_width();
        let pixel = place_of(number, width);
        let below = (pixel.y + 1) % STRIP > 0 && pixel.y + 1 < region.rows * STEP;
        let inside = vec4(pixel.y % STRIP > 0, pixel.x > 0, pixel.x + 1 < width, below);
        let neighbours = select(vec4(index), index + vec4(-width, -1, 1, width), inside);
        var least = I32_MAX;
        for (var i = 0; i < 4; i++) {
            let distance = unlikeness(lab[index], lab[neighbours[i]]);
            if !has(labels[neighbours[i]], i32(ORPHAN)) && distance < least {
                least = distance;
                label = labels[neighbours[i]];
            }
        }
    }
    adopted[index] = label;
}

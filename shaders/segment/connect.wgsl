// Floods each superpixel from its most central pixel, and marks what it misses as orphans.

@group(0) @binding(1) var<storage, read> labels: array<i32>;
@group(0) @binding(2) var<storage, read> centres: array<vec2<i32>>;
@group(0) @binding(3) var<storage, read_write> marked: array<i32>;

fn run(index: i32) {
    let cell = place_of(index, params.columns);
    let window = window_of(cell);
    let origin = (cell - 1) * STEP;
    let centre = unpack_place(centres[index].y);

    // A bit a pixel, with an empty row above and below.
    var members = array<i32, 3 * STEP + 2>();
    var body = array<i32, 3 * STEP + 2>();
    var central = I32_MAX;
    for (var y = window.y; y < window.w; y++) {
        for (var x = window.x; x < window.z; x++) {
            if labels[y * grid_width() + x] == index {
                let offset = vec2(x, y) - origin;
                let apart = 2 * offset - centre;
                members[offset.y + 1] |= 1 << u32(offset.x);
                central = min(central, (dot(apart, apart) << 8u) | (offset.y << 4u) | offset.x);
            }
        }
    }
    if central == I32_MAX {
        return;
    }
    body[((central >> 4u) & 15) + 1] = 1 << u32(central & 15);
    var growing = true;
    while growing {
        growing = false;
        for (var y = 1; y <= 3 * STEP; y++) {
            let grown = (body[y] | (body[y] << 1u) | (body[y] >> 1u) | body[y - 1] | body[y + 1]) & members[y];
            growing = growing || grown != body[y];
            body[y] = grown;
        }
    }
    for (var y = 0; y < 3 * STEP; y++) {
        for (var left = members[y + 1]; left != 0; left &= left - 1) {
            let x = firstTrailingBit(left);
            let pixel = (origin.y + y) * grid_width() + origin.x + x;
            marked[pixel] = select(i32(ORPHAN) | pixel, index, has(body[y + 1], 1 << u32(x)));
        }
    }
}

// In: the labels and the centres. Out: the labels, but the pixels that a flood from their
// superpixel's most central one does not reach are marked as orphans.

@group(0) @binding(2) var<storage, read> labels: array<i32>;
@group(0) @binding(3) var<storage, read> centres: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> marked: array<i32>;

fn run(index: i32) {
    let label = enter_cell(index);
    let cell = place_of(label, region.columns);
    let window = window_of(cell);
    let origin = (cell - 1) * STEP;
    let centre = unpack_place(centres[index].y);

    // A word of the column for each row of the window, with an empty row above and below. Its low
    // half has a bit for each member of the superpixel, and its high half for each that is flooded.
    for (var y = 0; y < COLUMN_WORDS; y++) {
        set_column(y, 0);
    }
    var central = I32_MAX;
    for (var y = window.y; y < window.w; y++) {
        for (var x = window.x; x < window.z; x++) {
            if labels[pixel_index(vec2(x, y))] == label {
                let offset = vec2(x, y) - origin;
                let apart = 2 * offset - centre;
                set_column(offset.y + 1, column(offset.y + 1) | (1 << u32(offset.x)));
                central = min(central, (dot(apart, apart) << 8u) | (offset.y << 4u) | offset.x);
            }
        }
    }
    if central == I32_MAX {
        return;
    }
    let seed_row = ((central >> 4u) & 15) + 1;
    set_column(seed_row, column(seed_row) | (0x10000 << u32(central & 15)));
    // Every round but the last floods at least one of the window's pixels.
    var growing = true;
    for (var round = 0; round < 9 * STEP * STEP && growing; round++) {
        growing = false;
        for (var y = 1; y <= 3 * STEP; y++) {
            let members = column(y) & 0xffff;
            let body = column(y) >> 16u;
            let grown = (body | (body << 1u) | (body >> 1u) | ((column(y - 1) | column(y + 1)) >> 16u)) & members;
            growing = growing || grown != body;
            set_column(y, members | (grown << 16u));
        }
    }
    for (var y = 0; y < 3 * STEP; y++) {
        let row = column(y + 1);
        for (var left = row & 0xffff; left != 0; left &= left - 1) {
            let x = firstTrailingBit(left);
            let pixel = origin + vec2(x, y);
            let orphan = i32(ORPHAN) | (pixel.y * grid_width() + pixel.x);
            marked[pixel_index(pixel)] = select(orphan, label, has(row, 0x10000 << u32(x)));
        }
    }
}

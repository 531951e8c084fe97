// SLIC's update: each centre moves to the mean colour and place of its pixels. A centre that has
// none, as in round 0, goes to the middle of its cell.

@group(0) @binding(1) var<storage, read> lab: array<i32>;
@group(0) @binding(2) var<storage, read> labels: array<i32>;
@group(0) @binding(3) var<storage, read_write> centres: array<vec2<i32>>;

fn run(index: i32) {
    let cell = place_of(index, params.columns);
    let window = window_of(cell);
    var colors = vec4(0);
    var places = vec2(0);
    var count = 0;
    for (var y = window.y; y < window.w && params.round > 0; y++) {
        for (var x = window.x; x < window.z; x++) {
            if labels[y * grid_width() + x] == index {
                colors += unpack_color(lab[y * grid_width() + x]);
                places += place_from(vec2(x, y), cell);
                count++;
            }
        }
    }
    if count == 0 {
        let middle = cell * STEP + STEP / 2;
        colors = unpack_color(lab[middle.y * grid_width() + middle.x]);
        places = place_from(middle, cell);
        count = 1;
    }
    let place = (places + (count >> 1u)) / count;
    centres[index] = vec2(pack_color((colors + (count >> 1u)) / count), place.x | (place.y << 16u));
}

// SLIC's update. In: the CIELAB pixels and their labels. Out: each centre, at the mean colour and
// place of its pixels. One that has none, as in round 0, goes to the middle of its cell.

@group(0) @binding(2) var<storage, read> lab: array<i32>;
@group(0) @binding(3) var<storage, read> labels: array<i32>;
@group(0) @binding(4) var<storage, read_write> centres: array<vec2<i32>>;

fn run(index: i32) {
    let label = enter_cell(index);
    let cell = place_of(label, region.columns);
    let window = window_of(cell);
    var colors = vec4(0);
    var places = vec2(0);
    var count = 0;
    for (var y = window.y; y < window.w && params.round > 0; y++) {
        for (var x = window.x; x < window.z; x++) {
            if labels[pixel_index(vec2(x, y))] == label {
                colors += unpack_color(lab[pixel_index(vec2(x, y))]);
                places += place_from(vec2(x, y), cell);
                count++;
            }
        }
    }
    if count == 0 {
        let middle = cell * STEP + STEP / 2;
        colors = unpack_color(lab[pixel_index(middle)]);
        places = place_from(middle, cell);
        count = 1;
    }
    let place = (places + (count >> 1u)) / count;
    centres[index] = vec2(pack_color((colors + (count >> 1u)) / count), place.x | (place.y << 16u));
}

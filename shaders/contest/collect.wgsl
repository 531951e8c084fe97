// Puts each block's four words together, in rows `params.stride` blocks apart.

@group(0) @binding(2) var<storage, read_write> encoded: array<vec4<i32>>;

fn run(block: i32) {
    let place = place_of(block, params.columns);
    encoded[place.y * params.stride + place.x] = vec4(field(block, 0), field(block, 1), field(block, 2), field(block, 3));
}

// Puts each block's four words together.

@group(0) @binding(2) var<storage, read_write> encoded: array<vec4<i32>>;

fn run(block: i32) {
    encoded[block] = vec4(field(block, 0), field(block, 1), field(block, 2), field(block, 3));
}

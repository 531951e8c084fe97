// Searches the vantage-point tree for the three shapes nearest to each block's superpixels.

@group(0) @binding(1) var<storage, read> labels: array<i32>;
@group(0) @binding(2) var<storage, read> nodes: array<vec4<i32>>;
@group(0) @binding(3) var<storage, read_write> nearest: array<i32>;

fn run(index: i32) {
    let texels = params.block_width * params.block_height;
    let words = (texels + 31) >> 5u;
    let corner = place_of(index, params.block_columns) * vec2(params.block_width, params.block_height);
    read_pattern(corner, texels, params.subsets);

    // Ranges still to search: first node, length, and the least distance that they can hold.
    var stack = array<vec3<i32>, ID_BITS + 2>();
    stack[0] = vec3(0, params.nodes, 0);
    var depth = 1;
    var keys = vec3(I32_MAX);
    while depth > 0 {
        depth--;
        let range = stack[depth];
        if range.y == 0 || range.z > keys.z >> ID_BITS {
            continue;
        }
        let vantage = nodes[range.x * (words + 1)];
        let distance = distance_to(range.x * (words + 1) + 1, words, texels);
        let key = (distance << ID_BITS) | vantage.x;
        keys = min(keys, max(vec3(key), vec3(0, keys.xy)));
        let inside = vec2(range.x + 1, (range.y - 1) >> 1u);
        let outside = vec2(inside.x + inside.y, range.y - 1 - inside.y);
        let within = distance < vantage.y;
        stack[depth] = vec3(select(inside, outside, within), abs(distance - vantage.y));
        stack[depth + 1] = vec3(select(outside, inside, within), 0);
        depth += 2;
    }
    let ids = keys & vec3((1 << ID_BITS) - 1);
    nearest[params.output + index] = ids.x | (ids.y << ID_BITS) | (ids.z << (2u * ID_BITS));
}

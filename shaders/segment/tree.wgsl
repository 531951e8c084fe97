// In: the superpixels' labels, and a vantage-point tree of shapes. Out: for each block, the three
// shapes nearest to its superpixels, in one word.

@group(0) @binding(2) var<storage, read> labels: array<i32>;
@group(0) @binding(3) var<storage, read> nodes: array<vec4<i32>>;
@group(0) @binding(4) var<storage, read_write> nearest: array<i32>;

// A part of the tree that is still to be searched, and the least distance that it can hold.
struct Subtree {
    first: i32,
    len: i32,
    nearest: i32,
}

// The search keeps its stack in the column.
fn push(depth: i32, subtree: Subtree) {
    set_column(3 * depth, subtree.first);
    set_column(3 * depth + 1, subtree.len);
    set_column(3 * depth + 2, subtree.nearest);
}

fn run(index: i32) {
    region = region_of(index);
    let corner = place_of(index - region.first, region.block_columns) * vec2(BLOCK_WIDTH, BLOCK_HEIGHT);
    read_pattern(corner, params.subsets);

    push(0, Subtree(0, params.nodes, 0));
    var depth = 1;
    var keys = vec3(I32_MAX);
    // Each node is visited at most once, and pushes two subtrees.
    for (var turn = 0; turn <= 2 * params.nodes && depth > 0; turn++) {
        depth--;
        let subtree = Subtree(column(3 * depth), column(3 * depth + 1), column(3 * depth + 2));
        if subtree.len == 0 || subtree.nearest > keys.z >> ID_BITS {
            continue;
        }
        let vantage = nodes[subtree.first * (MASK_WORDS + 1)];
        let distance = distance_to(subtree.first * (MASK_WORDS + 1) + 1);
        let key = (distance << ID_BITS) | vantage.x;
        keys = min(keys, max(vec3(key), vec3(0, keys.xy)));
        let inside = vec2(subtree.first + 1, (subtree.len - 1) >> 1u);
        let outside = vec2(inside.x + inside.y, subtree.len - 1 - inside.y);
        let within = distance < vantage.y;
        let far = select(inside, outside, within);
        let near = select(outside, inside, within);
        push(depth, Subtree(far.x, far.y, abs(distance - vantage.y)));
        push(depth + 1, Subtree(near.x, near.y, 0));
        depth += 2;
    }
    let ids = keys & vec3((1 << ID_BITS) - 1);
    nearest[params.output + index] = ids.x | (ids.y << ID_BITS) | (ids.z << (2u * ID_BITS));
}

// A block's division into subsets, and SegTC's distance from it to a shape.

// For each 32 texels, a mask of each subset.
var<private> query: array<vec4<i32>, MAX_WORDS>;

fn label_at(corner: vec2<i32>, texel: i32) -> i32 {
    let pixel = min(corner + place_of(texel, params.block_width), vec2(params.columns, params.rows) * STEP - 1);
    return labels[pixel.y * grid_width() + pixel.x];
}

// The `most` commonest labels become subsets, in order of first appearance.
fn read_pattern(corner: vec2<i32>, texels: i32, most: i32) {
    var distinct = array<i32, MAX_LABELS>();
    var counts = array<i32, MAX_LABELS>();
    var len = 0;
    for (var texel = 0; texel < texels; texel++) {
        let label = label_at(corner, texel);
        var index = 0;
        while index < len && distinct[index] != label {
            index++;
        }
        if index < MAX_LABELS {
            len = max(len, index + 1);
            distinct[index] = label;
            counts[index] += 1;
        }
    }
    var chosen = vec4(-1);
    var subset = 0;
    for (var index = 0; index < len; index++) {
        var outranking = 0;
        for (var other = 0; other < len; other++) {
            outranking += i32(counts[other] * 32 + index > counts[index] * 32 + other);
        }
        if outranking < most {
            chosen = select(chosen, vec4(distinct[index]), vec4(0, 1, 2, 3) == vec4(subset));
            subset++;
        }
    }
    for (var texel = 0; texel < texels; texel++) {
        query[texel >> 5u] |= vec4<i32>(chosen == vec4(label_at(corner, texel))) << vec4(u32(texel & 31));
    }
}

// The shape's masks are `words` entries of `nodes` from `first`.
fn distance_to(first: i32, words: i32, texels: i32) -> i32 {
    var overlaps = Overlaps();
    for (var word = 0; word < words; word++) {
        overlaps = with_masks(overlaps, query[word], nodes[first + word]);
    }
    let in_order = overlaps.a.x + overlaps.b.y + overlaps.c.z + overlaps.d.w;
    return texels - select(in_order, best_overlap(overlaps), params.exact != 0);
}

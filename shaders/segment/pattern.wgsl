// A block's division into subsets, and SegTC's distance from it to a shape.

const TEXELS = BLOCK_WIDTH * BLOCK_HEIGHT;
const MASK_WORDS = (TEXELS + 31) / 32;

// For each 32 texels, a mask of each subset.
var<private> query: array<vec4<i32>, MASK_WORDS>;

fn label_at(corner: vec2<i32>, texel: i32) -> i32 {
    let pixel = min(corner + place_of(texel, BLOCK_WIDTH), vec2(region.columns, region.rows) * STEP - 1);
    return labels[pixel_index(pixel)];
}

// The `most` commonest labels become subsets, in order of first appearance. The column holds each
// distinct label, and after it the label's count.
fn read_pattern(corner: vec2<i32>, most: i32) {
    var len = 0;
    for (var texel = 0; texel < TEXELS; texel++) {
        let label = label_at(corner, texel);
        var index = 0;
        for (; index < len && column(2 * index) != label; index++) {}
        if index < MAX_LABELS {
            set_column(2 * index, label);
            set_column(2 * index + 1, select(0, column(2 * index + 1), index < len) + 1);
            len = max(len, index + 1);
        }
    }
    var chosen = vec4(-1);
    var subset = 0;
    for (var index = 0; index < len; index++) {
        let count = column(2 * index + 1);
        var outranking = 0;
        for (var other = 0; other < len; other++) {
            outranking += i32(column(2 * other + 1) * 32 + index > count * 32 + other);
        }
        if outranking < most {
            chosen = select(chosen, vec4(column(2 * index)), vec4(0, 1, 2, 3) == vec4(subset));
            subset++;
        }
    }
    for (var word = 0; word < MASK_WORDS; word++) {
        var masks = vec4(0);
        for (var texel = 32 * word; texel < min(32 * word + 32, TEXELS); texel++) {
            masks |= vec4<i32>(chosen == vec4(label_at(corner, texel))) << vec4(u32(texel & 31));
        }
        query[word] = masks;
    }
}

// The shape's masks are in `nodes` from `first`.
fn distance_to(first: i32) -> i32 {
    var overlaps = Overlaps();
    for (var word = 0; word < MASK_WORDS; word++) {
        overlaps = with_masks(overlaps, query[word], nodes[first + word]);
    }
    let in_order = overlaps.a.x + overlaps.b.y + overlaps.c.z + overlaps.d.w;
    return TEXELS - select(in_order, best_overlap(overlaps), params.exact != 0);
}

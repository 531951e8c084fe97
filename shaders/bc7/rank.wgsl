// In: a block's texels. Out: the shapes of SUBSETS subsets whose covariances predict the least
// error, as keys in the slots of the modes that use them.

const FINE_KIND = 3 - SUBSETS;
const COARSE_KIND = 5 - SUBSETS;

fn subset_spread(moments: Moments) -> Spread {
    return spread_of(covariance_of(moments), div(65536, moments.count));
}

fn shape_spread(shape: i32, whole: Moments) -> Spread {
    let masks = subset_masks(SUBSETS, shape);
    var first = whole;
    var spread = Spread();
    for (var subset = 1; subset < SUBSETS; subset++) {
        var moments = Moments();
        for (var left = select(masks.y, masks.z, subset == 2); left != 0; left &= left - 1) {
            moments = with_texel(moments, texel(firstTrailingBit(left)), true);
        }
        first = minus(first, moments);
        spread += subset_spread(moments);
    }
    return spread + subset_spread(first);
}

// The shapes that best match the texels' clusters, as a PROPOSED field.
fn nearest_to_clusters(whole: Moments) -> i32 {
    let masks = cluster_masks(cluster(16, whole, SUBSETS, params.cluster_rounds), 0, 16);
    var nearest = vec3(NONE);
    for (var shape = 0; shape < 64; shape++) {
        var matched: i32;
        if SUBSETS == 2 {
            let wrong = countOneBits(masks.y ^ subset_masks(2, shape).y);
            matched = max(wrong, 16 - wrong);
        } else {
            matched = best_overlap(with_masks(Overlaps(), masks, vec4(subset_masks(SUBSETS, shape), 0)));
        }
        nearest = min(nearest, max(vec3(key_of(16 - matched, shape)), vec3(0, nearest.xy)));
    }
    return dot(nearest & vec3(VARIANT), vec3(1, 1 << 10, 1 << 20));
}

fn rank(block: i32) {
    let whole = moments_of(0xffff, vec4(1));
    let opaque = whole.sums.a == 16 * 255;
    if SUBSETS == 3 && !opaque {
        return;
    }
    var proposed = field(block, PROPOSED + SUBSETS - 2);
    if params.source == FROM_CLUSTERS {
        proposed = nearest_to_clusters(whole);
    }
    var fine = NO_KEYS;
    var coarse = NO_KEYS;
    for (var i = 0; i < select(params.proposals, 64, params.source == FROM_ALL); i++) {
        let shape = select(proposal(proposed, i & 3), i, params.source == FROM_ALL);
        let spread = shape_spread(shape, whole);
        // Mode 0 has only the first 16 shapes.
        fine = with_key(fine, select(key_of(estimate(FINE_KIND, spread), shape), NONE, SUBSETS == 3 && shape >= 16));
        coarse = with_key(coarse, key_of(estimate(COARSE_KIND, spread), shape));
    }
    if opaque {
        enter(block, slots_of(FINE_KIND), fine, 0);
        enter(block, slots_of(COARSE_KIND), coarse, 0);
    } else {
        enter(block, slots_of(7), coarse, ENDPOINT_NOISE[7] - ENDPOINT_NOISE[3]);
    }
}

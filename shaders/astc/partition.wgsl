// In: a block's texels. Out: the patterns of SUBSETS subsets whose covariances predict the least
// error, as keys in their slots. The patterns are dealt into `params.proposals` buckets, and the one
// in each that best matches the texels' clusters is scored. With no buckets, those nearest to the
// superpixels are.
//
// Every texel is read once for each bucket, so the column holds them.

// For each 32 texels, a mask of each cluster.
var<private> clusters: array<vec4<i32>, MASK_WORDS>;

fn texel(i: i32) -> vec4<i32> {
    return unpack_color(column(i));
}

fn best_match(bucket: i32) -> i32 {
    let used = vec4<i32>(vec4(0, 1, 2, 3) < vec4(SUBSETS));
    var best = 0;
    for (var pattern = bucket; pattern < tables[KINDS_AT + 4 * SUBSETS + 3]; pattern += params.proposals) {
        var overlaps = Overlaps();
        for (var word = 0; word < MASK_WORDS; word++) {
            // The masks of unused subsets are empty. Saying so lets the compiler drop them.
            overlaps = with_masks(overlaps, clusters[word] * used, four_words(pattern_at(SUBSETS, pattern) + 1 + 4 * word) * used);
        }
        best = max(best, (best_overlap(overlaps) << 10u) | (VARIANT - pattern));
    }
    return (best & VARIANT) ^ VARIANT;
}

fn subset_spread(moments: Moments) -> Spread {
    return spread_of(covariance_of(moments), div(65536, moments.count));
}

fn pattern_spread(pattern: i32, whole: Moments) -> Spread {
    var second = Moments();
    var third = Moments();
    var fourth = Moments();
    for (var word = 0; word < MASK_WORDS; word++) {
        let masks = four_words(pattern_at(SUBSETS, pattern) + 1 + 4 * word);
        for (var i = 32 * word; i < min(32 * word + 32, TEXELS); i++) {
            let color = texel(i);
            let bit = 1 << u32(i & 31);
            second = with_texel(second, color, has(masks.y, bit));
            third = with_texel(third, color, SUBSETS > 2 && has(masks.z, bit));
            fourth = with_texel(fourth, color, SUBSETS > 3 && has(masks.w, bit));
        }
    }
    var spread = subset_spread(second);
    if SUBSETS > 2 {
        spread += subset_spread(third);
    }
    if SUBSETS > 3 {
        spread += subset_spread(fourth);
    }
    return spread + subset_spread(minus(minus(minus(whole, second), third), fourth));
}

fn run(block: i32) {
    locate(block);
    var whole = Moments();
    for (var i = 0; i < TEXELS; i++) {
        let pixel = pixel_at(place_of(i, BLOCK_WIDTH));
        set_column(i, pixel);
        whole = with_texel(whole, unpack_color(pixel), true);
    }
    if params.proposals > 0 {
        let centres = cluster(TEXELS, whole, SUBSETS, params.cluster_rounds);
        for (var word = 0; word < MASK_WORDS; word++) {
            clusters[word] = cluster_masks(centres, 32 * word, min(32 * word + 32, TEXELS));
        }
    }
    var ranking = NO_KEYS;
    for (var i = 0; i < select(3, params.proposals, params.proposals > 0); i++) {
        var pattern: i32;
        if params.proposals > 0 {
            pattern = best_match(i);
        } else {
            pattern = proposal(field(block, PROPOSED + SUBSETS - 2), i & 3);
        }
        ranking = with_key(ranking, key_of(expected(pattern_spread(pattern, whole)), pattern));
    }
    enter(block, entered_slots(), ranking, 0);
}

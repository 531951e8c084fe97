// Ranks patterns by the error that their covariances predict: the best match to the texels'
// clusters from each of `params.proposals` heaps, or with none, those nearest to the superpixels.

// For each 32 texels, a mask of each cluster.
var<private> clusters: array<vec4<i32>, 5>;

fn best_match(heap: i32) -> i32 {
    var best = 0;
    for (var pattern = heap; pattern < tables[KINDS_AT + 4 * params.kind + 3]; pattern += params.proposals) {
        var overlaps = Overlaps();
        for (var word = 0; word < mask_words(); word++) {
            overlaps = with_masks(overlaps, clusters[word], four_words(pattern_at(params.kind, pattern) + 1 + 4 * word));
        }
        best = max(best, (best_overlap(overlaps) << 10u) | (VARIANT - pattern));
    }
    return (best & VARIANT) ^ VARIANT;
}

fn stage(block: i32) {
    load_texels(block);
    if params.proposals > 0 {
        let centres = cluster(texel_count(), whole, params.kind, params.cluster_rounds);
        for (var word = 0; word < mask_words(); word++) {
            clusters[word] = cluster_masks(centres, 32 * word, min(32 * word + 32, texel_count()));
        }
    }
    var ranking = NO_KEYS;
    for (var i = 0; i < select(3, params.proposals, params.proposals > 0); i++) {
        var pattern = proposal(field(block, PROPOSED + params.kind - 2), i & 3);
        if params.proposals > 0 {
            pattern = best_match(i);
        }
        divide(pattern);
        var spread = Spread();
        for (var subset = 0; subset < params.kind; subset++) {
            let moments = subset_moments[subset];
            spread += spread_of(covariance_of(moments), div(65536, moments.count));
        }
        ranking = with_key(ranking, key_of(expected(spread), pattern));
    }
    enter(block, entered_slots(), ranking, 0);
}

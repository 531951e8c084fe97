// In: a block's texels. Out: the exact encoding of a solid block; for any other, the estimated
// error of each mode that has one subset, as keys in its slots.

fn analyse(block: i32) {
    let covariance = covariance_of(moments_of(0xffff, vec4(1)));
    let solid = trace_of(covariance) == 0;
    set_field(block, ERROR, select(NONE, 0, solid));
    set_field(block, LEAD, NONE);
    clear_keys(block);
    if solid {
        set_words(pack_solid(texel(0)));
        return;
    }
    enter(block, slots_of(6), with_key(NO_KEYS, key_of(estimate(6, spread_of(covariance, 4096)), 0)), 0);

    // Rotation 0 gives alpha the indices of its own; 1 to 3 give them to red, green or blue.
    var mode4 = NO_KEYS;
    var mode5 = NO_KEYS;
    var mode4_selected = NO_KEYS;
    for (var rotation = 0; rotation < params.rotations; rotation++) {
        let channel = (rotation + 3) & 3;
        let spread = spread_of(without(covariance, channel), 4096);
        let alone = covariance.diagonal[channel] >> 4u;
        mode4 = with_key(mode4, key_of(estimate(4, spread) + ((alone * ALPHA_INDEX_LOSS[4]) >> 10u), rotation));
        mode5 = with_key(mode5, key_of(estimate(5, spread) + ((alone * ALPHA_INDEX_LOSS[5]) >> 10u), rotation));
        mode4_selected = with_key(mode4_selected, key_of(estimate(8, spread) + ((alone * ALPHA_INDEX_LOSS[8]) >> 10u), rotation));
    }
    enter(block, slots_of(4), mode4, 0);
    enter(block, slots_of(5), mode5, 0);
    enter(block, slots_of(8), mode4_selected, 0);
}

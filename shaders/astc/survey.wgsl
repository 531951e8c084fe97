// Writes a solid block as a void extent, and otherwise enters the plain layout and ranks the
// channels that could have a second plane.

fn stage(block: i32) {
    // Every stage binds the same buffers.
    _ = &tables;
    load_texels(block);
    let covariance = covariance_of(whole);
    let solid = trace_of(covariance) == 0;
    set_field(block, ERROR, select(NONE, 0, solid));
    set_field(block, LEAD, NONE);
    clear_keys(block);
    if solid {
        let color = texel(0);
        set_words(block, vec4(VOID, (color.rb | (color.ga << vec2(16u))) * 257));
        return;
    }
    enter(block, params.layout_slot + vec2(0, 1), with_key(NO_KEYS, 0), 0);

    let share = div(65536, texel_count());
    var dual = NO_KEYS;
    for (var channel = 0; channel < 4; channel++) {
        let variance = covariance.diagonal[channel];
        let spread = spread_of(without(covariance, channel), share) + vec2(((variance >> 8u) * (share >> 4u)) >> 4u, 0);
        dual = with_key(dual, select(NONE, key_of(expected(spread), channel), variance > 0));
    }
    enter(block, entered_slots(), dual, 0);
}

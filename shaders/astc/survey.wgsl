// In: a block's texels. Out: a void extent for a solid block. Any other gets a key for the plain
// layout, and keys for the channels that would gain most from a second plane.

fn run(block: i32) {
    locate(block);
    let covariance = covariance_of(moments_of(0));
    let solid = trace_of(covariance) == 0;
    set_field(block, ERROR, select(NONE, 0, solid));
    set_field(block, LEAD, NONE);
    clear_keys(block);
    if solid {
        let color = texel(0);
        set_words(vec4(VOID, (color.rb | (color.ga << vec2(16u))) * 257));
        return;
    }
    enter(block, params.layout_slot + vec2(0, 1), with_key(NO_KEYS, 0), 0);

    let share = div(65536, TEXELS);
    var dual = NO_KEYS;
    for (var channel = 0; channel < 4; channel++) {
        let variance = covariance.diagonal[channel];
        let spread = spread_of(without(covariance, channel), share) + vec2(((variance >> 8u) * (share >> 4u)) >> 4u, 0);
        dual = with_key(dual, select(NONE, key_of(expected(spread), channel), variance > 0));
    }
    enter(block, entered_slots(), dual, 0);
}

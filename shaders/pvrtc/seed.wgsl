// In: the texels. Out: each block's first endpoints, by a weighted dilation over its footprint,
// which is the texels that those endpoints reach.

fn run(index: i32) {
    let place = enter_block(index);
    let width = BLOCK_WIDTH;
    let first = 1 - (width >> 1u);
    // The inset is zero here. As the compiler cannot know that, it does not unroll the loops, which
    // would keep the whole footprint in registers.
    let end = 6 - params.inset;
    var mean = vec4(32);
    for (var dy = -1; dy < end; dy++) {
        var sum = vec4(0);
        for (var dx = first; dx < first + 2 * width - 1; dx++) {
            sum += unpack_color(texel_at(corner(place) + vec2(dx, dy))) * influence(dx, width);
        }
        mean += (sum >> vec4(2u * WIDTH_LOG - 2u)) * influence(dy, 4);
    }
    mean >>= vec4(6u);

    let level = dot(mean, SEED_INTENSITY);
    var low = mean;
    var high = mean;
    var least = 0;
    var most = 0;
    for (var dy = -1; dy < end; dy++) {
        for (var dx = first; dx < first + 2 * width - 1; dx++) {
            let texel = unpack_color(texel_at(corner(place) + vec2(dx, dy)));
            let weight = influence(dx, width) * influence(dy, 4) + (width >> 1u);
            let score = (dot(texel, SEED_INTENSITY) - level) * weight;
            low = select(low, texel, score < least);
            high = select(high, texel, score > most);
            least = min(least, score);
            most = max(most, score);
        }
    }
    low = mean + (((low - mean) * SEED_REACH + 8) >> vec4(4u));
    high = mean + (((high - mean) * SEED_REACH + 8) >> vec4(4u));
    endpoints[block_index(place)] = nearest(low, high, flags_around(place));
}

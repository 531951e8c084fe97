// First endpoints, by a weighted dilation over the block's footprint.

fn run(index: i32) {
    let place = block_at(index);
    let width = params.block_width;
    let first = 1 - (width >> 1u);
    var mean = vec4(32);
    for (var dy = -1; dy < 6; dy++) {
        var sum = vec4(0);
        for (var dx = first; dx < first + 2 * width - 1; dx++) {
            sum += unpack_color(texel_at(corner(place) + vec2(dx, dy))) * influence(dx, width);
        }
        mean += (sum >> vec4(2u * width_log() - 2u)) * influence(dy, 4);
    }
    mean >>= vec4(6u);

    let level = dot(mean, SEED_INTENSITY);
    var low = mean;
    var high = mean;
    var least = 0;
    var most = 0;
    for (var dy = -1; dy < 6; dy++) {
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

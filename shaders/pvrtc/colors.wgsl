// The published method's fourth stage. In: the dilated low and high images. Out: each block's
// endpoints, which are its means of those.

@group(0) @binding(6) var<storage, read> dilated: array<i32>;

fn run(index: i32) {
    let place = enter_block(index);
    var darkest = texel_at(corner(place));
    var brightest = darkest;
    for (var y = 0; y < 4; y++) {
        for (var x = 0; x < BLOCK_WIDTH; x++) {
            let texel = texel_at(corner(place) + vec2(x, y));
            darkest = select(darkest, texel, intensity(texel) < intensity(darkest));
            brightest = select(brightest, texel, intensity(texel) > intensity(brightest));
        }
    }
    var low = vec4(2 * BLOCK_WIDTH);
    var high = low;
    for (var y = 0; y < 4; y++) {
        for (var x = 0; x < BLOCK_WIDTH; x++) {
            let at = 3 * plane_index(corner(place) + vec2(x, y));
            low += unpack_color(select(darkest, dilated[at], has(dilated[at + 2], MINIMUM)));
            high += unpack_color(select(brightest, dilated[at + 1], has(dilated[at + 2], MAXIMUM)));
        }
    }
    let shift = vec4(WIDTH_LOG + 2u);
    endpoints[block_index(place)] = nearest(low >> shift, high >> shift, flags_around(place));
}

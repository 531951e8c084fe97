// Modulation at 4bpp. In: the texels and the endpoints. Out: the best code for each texel, and the
// better of the two modes for each block.

fn modulate(place: vec2<i32>, around: Endpoints, flags: i32) -> vec2<i32> {
    var codes = vec2(0u);
    var errors = vec2(0, select(0, PENALTY / 2, params.search == SEARCH_STANDARD));
    for (var dy = 0; dy < 4; dy++) {
        let row = scan(around, dy);
        for (var dx = 0; dx < 4; dx++) {
            let texel = texel_between(texel_at(corner(place) + vec2(dx, dy)), row, dx);
            let best = vec2(search(texel, 0, flags), search(texel, 1, flags));
            errors += best >> vec2(2u);
            codes = (codes >> vec2(2u)) | (vec2<u32>(best) << vec2(30u));
        }
    }
    let punch = errors.y < errors.x;
    return vec2(bitcast<i32>(select(codes.x, codes.y, punch)), flags | select(0, PUNCH_THROUGH, punch));
}

fn modulate_quickly(place: vec2<i32>, around: Endpoints) -> i32 {
    var codes = 0;
    for (var dy = 0; dy < 4; dy++) {
        let row = scan(around, dy);
        for (var dx = 0; dx < 4; dx++) {
            let texel = texel_between(texel_at(corner(place) + vec2(dx, dy)), row, dx);
            codes = shr_unsigned(codes, 2u) | (code_of(project(texel, 0)) << 30u);
        }
    }
    return codes;
}

fn run(index: i32) {
    let place = enter_block(index);
    if !has_alpha && params.search == SEARCH_ALPHA_ONLY {
        return;
    }
    let around = endpoints_around(place);
    if !has_alpha && params.search == SEARCH_QUICK {
        modulation[block_index(place)].x = modulate_quickly(place, around);
    } else {
        modulation[block_index(place)] = modulate(place, around, flags_at(place) & ~MODE);
    }
}

// One phase of trial moves at 4bpp. In: the texels and the blocks' state. Out: endpoints for a
// quarter of the blocks. A move shifts them, chooses the footprint's modulation again and refits;
// it is kept only if the result decodes with less error.

fn moved(endpoint: i32, span: vec4<i32>, along: i32, lift: i32) -> i32 {
    let color = unpack_color(endpoint) + ((span * along + vec4(2, 2, 2, 0) * lift + 128) >> vec4(8u));
    return pack_color(clamp(color, vec4(0), vec4(31, 31, 31, OPAQUE_ALPHA)));
}

fn run(index: i32) {
    let place = enter_phase_block(index);
    let around = endpoints_around(place);
    let locks = flags_around(place);
    var best = endpoints[block_index(place)];
    var least = I32_MAX;
    var pair = best;
    // Even turns measure a start (the block itself, then each move); odd turns measure its fit.
    for (var turn = 0; turn < 2 * params.moves + 2; turn++) {
        let sums = measure(place, around, pair);
        if (turn == 0 || has(turn, 1)) && sums.error < least {
            least = sums.error;
            best = pair;
        }
        if has(turn, 1) {
            let random = scramble(place, params.salt * 64 + turn);
            let span = unpack_color(best.y) - unpack_color(best.x);
            pair = vec2(moved(best.x, span, random.x, random.z), moved(best.y, span, random.y, random.w));
        } else {
            let model = model_of(sums);
            pair = quantise(model, solve(model, sums, pair, 16), locks);
        }
    }
    endpoints[block_index(place)] = best;
}

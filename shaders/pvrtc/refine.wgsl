// One phase of a refinement pass. In: the texels and the blocks' state. Out: for a quarter of the
// blocks, endpoints moved towards the least-squares fit of the texels that they reach.

fn run(index: i32) {
    let place = enter_phase_block(index);
    let pair = endpoints[block_index(place)];
    let sums = measure(place, endpoints_around(place), pair);
    let model = model_of(sums);
    var goal = solve(model, sums, pair, params.relax);
    let shake = scramble(place, params.salt) * select(0, params.shake, has(flags_at(place), OPAQUE));
    let span = vec4((goal.b - goal.a).rgb, 0);
    goal.a += (span * shake.x) >> vec4(15u);
    goal.b += (span * shake.y) >> vec4(15u);
    endpoints[block_index(place)] = quantise(model, goal, flags_around(place));
}

// A block of one colour. Every offset that a mode can add to a base colour is tried.

fn search_solid(color: vec3<i32>) {
    var best = UNUSABLE;
    var base = color;
    for (var number = 0; number < select(OFFSETS_COUNT, INDIVIDUAL_FROM, params.punch != 0); number++) {
        let bits = select(4, 5, number < T_FROM);
        let most = (1 << u32(bits)) - 1;
        let offset = tables[ETC_OFFSETS_AT + number];
        let below = clamp_to((clamp_to(color - offset, 255) * most) >> vec3(8u), most - 1);
        let short = abs(color - clamp_to(widen(below, bits) + offset, 255));
        let over = abs(color - clamp_to(widen(below + 1, bits) + offset, 255));
        let miss = min(short, over);
        let key = (dot(miss, miss) << 7u) + number;
        base = select(base, below + vec3<i32>(over < short), key < best);
        best = min(best, key);
    }
    let number = best & 127;
    let group = number >> 3u;
    let is_individual = number >= INDIVIDUAL_FROM;
    var index = select(group, group - 6, is_individual);
    var high = pack_halves(base, base, select(5, 4, is_individual), vec2(best & 7), false);
    if number >= T_FROM && !is_individual {
        index = 2 * group - 7;
        high = pack_t(base, base, best & 7);
    }
    offer(((best >> 7u) - dot(color, color)) * 16, vec2(high, index_word(index * 0x55555555)));
}

// The hints with which a transcoder makes ETC1 and EAC blocks without a search.

fn clamp3(color: vec3<i32>) -> vec3<i32> {
    return clamp(color, vec3(0), vec3(255));
}

// A channel at either end of its range is moved inward instead, even by a bias of none.
fn biased(value: vec3<i32>, delta: vec3<i32>, most: i32) -> vec3<i32> {
    let moved = value + delta;
    let inside = select(value - delta, moved, moved == clamp(moved, vec3(0), vec3(most)));
    return select(select(inside, moved - 1, value == vec3(most)), select(delta + 1, vec3(3), delta == vec3(-2)), value == vec3(0));
}

fn texel_of_half(flip: bool, half: i32, i: i32) -> i32 {
    return select((i >> 1u) * 4 + (i & 1) + 2 * half, 8 * half + i, flip);
}

// The least error of a half about a base colour, times eight, plus the table that gives it.
fn best_table(flip: bool, half: i32, base: vec3<i32>) -> i32 {
    var best = I32_MAX;
    for (var table = 0; table < 8; table++) {
        let amounts = table2(AMOUNTS_AT, table);
        let offsets = vec4(amounts, -amounts);
        let red = clamp(base.r + offsets, vec4(0), vec4(255));
        let green = clamp(base.g + offsets, vec4(0), vec4(255));
        let blue = clamp(base.b + offsets, vec4(0), vec4(255));
        let squares = red * red + green * green + blue * blue;
        var error = 0;
        for (var i = 0; i < 8; i++) {
            let t = texel(texel_of_half(flip, half, i)) * -2;
            let errors = red * t.r + green * t.g + blue * t.b + squares;
            error += min(min(errors.x, errors.y), min(errors.z, errors.w));
        }
        best = min(best, error * 8 + table);
    }
    return best;
}

// The flip, the mode, both tables and the bias, in the order that they are stored.
fn etc1_hints(has_bias: bool) -> i32 {
    var least = I32_MAX;
    var best = 0;
    // Every arrangement is tried without a bias, and then the best of them with each other bias.
    for (var turn = 0; turn < 3 + params.biases; turn++) {
        let arrangement = select(best & 3, turn, turn < 4);
        let flip = has(arrangement, 1);
        let is_differential = has(arrangement, 2);
        let most = select(15, 31, is_differential);
        let bias = max(turn - 3, 0);
        var hints = arrangement | select(0, tables[BIASES_AT + bias] << 8u, has_bias);
        var error = 0;
        var first = vec3(0);
        for (var half = 0; half < 2; half++) {
            var sum = vec4(0);
            for (var i = 0; i < 8; i++) {
                sum += unpack_color(column(BEST_DECODED + texel_of_half(flip, half, i)));
            }
            let at = BIAS_DELTAS_AT + 6 * bias + 3 * half;
            var stored = div4(sum * most + 1020, 2040).rgb;
            stored = select(stored, biased(stored, vec3(tables[at], tables[at + 1], tables[at + 2]), most), has_bias);
            stored = select(stored, clamp(stored, first - 4, first + 3), half == 1 && is_differential);
            first = stored;
            let key = best_table(flip, half, (stored * select(68, 33, is_differential)) >> vec3(2u));
            error += key >> 3u;
            hints |= (key & 7) << u32(2 + 3 * half);
        }
        best = select(best, hints, error < least);
        least = min(least, error);
    }
    return best;
}

// The table and multiplier for alpha.
fn eac_hints() -> i32 {
    var low = 255;
    var high = 0;
    for (var i = 0; i < 16; i++) {
        let alpha = shr_unsigned(column(BEST_DECODED + i), 24u);
        low = min(low, alpha);
        high = max(high, alpha);
    }
    // A block of one alpha must have table 13 and a multiplier of 1.
    if low == high {
        return 0x1d;
    }
    var best = I32_MAX;
    for (var row = 0; row < 16; row++) {
        let reach = (vec4(tables[EAC_ROWS_AT + row]) >> vec4(0u, 4u, 8u, 12u)) & vec4(15);
        let width = 2 * reach.w - 1;
        let base = low + div((high - low) * (width + 1) + width, 2 * width);
        for (var more = 0; more < 3; more++) {
            let multiplier = clamp(div(high - low, width) + more, 1, 15);
            let below = max(base - multiplier * reach, vec4(0));
            let above = min(base + multiplier * (reach - 1), vec4(255));
            var error = 0;
            for (var i = 0; i < 16; i++) {
                let misses = min(abs(texel(i).a - below), abs(texel(i).a - above));
                let miss = min(min(misses.x, misses.y), min(misses.z, misses.w));
                error += miss * miss;
            }
            best = min(best, (error << 8u) | (multiplier << 4u) | row);
        }
    }
    return best & 255;
}

// For a solid block: the mode, table, index and base colour of the nearest solid ETC1 block.
fn solid_hints(color: vec3<i32>) -> i32 {
    var least = I32_MAX;
    var best = 0;
    for (var number = 0; number < 64; number++) {
        let most = select(15, 31, has(number, 1));
        let scale = select(68, 33, has(number, 1));
        let amount = dot(table2(SOLID_SIGNS_AT, number >> 4u), table2(AMOUNTS_AT, (number >> 1u) & 7));
        let below = min((clamp3(color - amount) * most) >> vec3(8u), vec3(most - 1));
        let short = abs(color - clamp3(((below * scale) >> vec3(2u)) + amount));
        let over = abs(color - clamp3((((below + 1) * scale) >> vec3(2u)) + amount));
        let error = dot(min(short, over), min(short, over));
        best = select(best, number | dot(below + vec3<i32>(over < short), vec3(1 << 6, 1 << 11, 1 << 16)), error < least);
        least = min(least, error);
    }
    return best;
}

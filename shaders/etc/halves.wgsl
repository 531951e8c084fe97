// The individual and differential modes. halves.rs describes the search.

struct HalfFit {
    // As stored, packed, with the table as its fourth byte.
    base: i32,
    error: i32,
    indices: i32,
}

// Whether one half is above the other.
var<private> flip: bool;

// Where texel `i` of a half is in the block. When flipped, bits 1 and 3 change places.
fn texel_of_half(half: i32, i: i32) -> i32 {
    return exchange(8 * half + i, 2u, select(0, 2, flip));
}

fn sum_of_half(half: i32) -> vec3<i32> {
    var total = vec3(0);
    for (var i = 0; i < 8; i++) {
        total += texel(texel_of_half(half, i));
    }
    return total;
}

// A table's two amounts. In a block with holes, the small one is 0.
fn amounts_of(table: i32) -> vec2<i32> {
    return vec2(select(0, tables[ETC_OFFSETS_AT + table], holes == 0), tables[ETC_OFFSETS_AT + 8 + table]);
}

// Moves a ramp's centre by the mean of what it misses, and gives where it ends and its squared error.
fn place_ramp(first: vec4<i32>, second: vec4<i32>, start: i32, amounts: vec2<i32>) -> vec2<i32> {
    var centre = start;
    var error = 0;
    for (var refit = 0; refit < params.refits; refit++) {
        let a = missed(first - centre, amounts);
        let b = missed(second - centre, amounts);
        let pull = dot(a + b, vec4(1));
        centre += (pull + 4) >> 3u;
        error = dot(a, a) + dot(b, b) - ((pull * pull) >> 3u);
    }
    return vec2(clamp(centre, 0, 765), error);
}

fn missed(offsets: vec4<i32>, amounts: vec2<i32>) -> vec4<i32> {
    let is_large = abs(offsets) > vec4((amounts.x + amounts.y) >> 1u);
    let miss = abs(offsets) - select(vec4(amounts.x), vec4(amounts.y), is_large);
    return select(miss, -miss, offsets < vec4(0));
}

fn four_lumas(half: i32, i: i32) -> vec4<i32> {
    return vec4(
        luma(texel(texel_of_half(half, i))),
        luma(texel(texel_of_half(half, i + 1))),
        luma(texel(texel_of_half(half, i + 2))),
        luma(texel(texel_of_half(half, i + 3))),
    );
}

// Puts the best ramp of each table in the column, from word `16 + 8 * half`, from the least error up.
fn rank_ramps(half: i32) {
    let first = four_lumas(half, 0);
    let second = four_lumas(half, 4);
    let lows = min(first, second);
    let highs = max(first, second);
    let low = min(min(lows.x, lows.y), min(lows.z, lows.w));
    let high = max(max(highs.x, highs.y), max(highs.z, highs.w));
    for (var table = 0; table < 8; table++) {
        let amounts = 3 * amounts_of(table);
        var ramp = I32_MAX;
        for (var start = 0; start < params.starts; start++) {
            let amount = select(amounts.y, amounts.x, start >= 4);
            let middle = vec2((dot(first + second, vec4(1)) + 4) >> 3u, (low + high) >> 1u);
            let pair = select(vec2(low + amount, high - amount), middle, start < 2);
            let placed = place_ramp(first, second, select(pair.x, pair.y, has(start, 1)), amounts);
            ramp = min(ramp, (min(placed.y >> 2u, RAMP_ERROR_CAP) << RAMP_ERROR_SHIFT) | placed.x | (table << 10u));
        }
        for (var word = 16 + 8 * half; word < 16 + 8 * half + table; word++) {
            let held = column(word);
            set_column(word, min(held, ramp));
            ramp = max(held, ramp);
        }
        set_column(16 + 8 * half + table, ramp);
    }
}

// The best base colour of this many bits between two bounds, with its table.
fn fit_half(half: i32, bits: i32, low: vec3<i32>, high: vec3<i32>) -> HalfFit {
    let total = sum_of_half(half);
    let scale = div(((1 << u32(bits)) - 1) << 20u, 24 * 255);
    var best = HalfFit(0, UNUSABLE, 0);
    var before = UNUSABLE;
    for (var turn = 0; turn < params.trials + params.polish * ETC_STEPS; turn++) {
        var wanted: vec4<i32>;
        if turn >= params.trials {
            let step = place_of(turn - params.trials, ETC_STEPS).x;
            if step == 0 {
                if best.error >= before {
                    break;
                }
                before = best.error;
            }
            wanted = unpack_color(best.base) + step_at(step);
        } else {
            let trial = table2(ETC_TRIALS_AT, turn);
            let ramp = column(16 + 8 * half + trial.x);
            // In 24ths, the base is the mean, moved along the grey axis to the ramp's centre.
            let ideal = 3 * total + 8 * (ramp & 1023) - luma(total);
            wanted = vec4((ideal * scale + div((3 + trial.y) << 20u, 6)) >> vec3(20u), (ramp >> 10u) & 7);
        }
        let base = clamp(wanted, vec4(low, 0), vec4(high, 7));
        let wide = widen(base.rgb, bits);
        let amounts = amounts_of(base.a);
        let palette = palette_of(
            clamp_to(wide + amounts.x, 255),
            clamp_to(wide + amounts.y, 255),
            clamp_to(wide - amounts.x, 255),
            clamp_to(wide - amounts.y, 255),
            holes != 0,
        );
        var fit = HalfFit(pack_color(base), 0, 0);
        for (var i = 0; i < 8; i++) {
            let place = texel_of_half(half, i);
            let key = key_of(palette, place);
            fit.error += key >> 2u;
            fit.indices |= (key & 3) << u32(2 * place);
        }
        if fit.error < best.error {
            best = fit;
        }
    }
    return best;
}

fn offer_halves(first: HalfFit, second: HalfFit, bits: i32) {
    let a = unpack_color(first.base);
    let b = unpack_color(second.base);
    let high = pack_halves(a.rgb, b.rgb, bits, vec2(a.a, b.a), flip);
    offer(first.error + second.error, vec2(high, index_word(first.indices | second.indices)));
}

// Whether the halves differ more when one is above the other. Hue counts for more than brightness,
// which the tables can follow.
fn prefers_flip() -> bool {
    let falling = quarter(0) - quarter(10);
    let rising = quarter(2) - quarter(8);
    return 4 * dot(falling, rising) < luma(falling) * luma(rising);
}

fn quarter(first: i32) -> vec3<i32> {
    return texel(first) + texel(first + 1) + texel(first + 4) + texel(first + 5);
}

// The six fits are one loop, so that the search is compiled once: both halves freely, each near the
// other's base, and both in 4 bits.
fn search_flip() {
    var first = HalfFit();
    var second = HalfFit();
    var apart = false;
    for (var turn = 0; turn < 6; turn++) {
        let is_near = turn == 2 || turn == 3;
        let is_individual = turn >= 4;
        if (is_near && !apart) || (is_individual && (params.punch != 0 || !(apart || params.thorough > 1))) {
            continue;
        }
        let half = (turn & 1) ^ i32(is_near);
        if turn < 2 {
            rank_ramps(half);
        }
        var low = vec3(0);
        var high = vec3(select(31, 15, is_individual));
        if is_near {
            // The second base is stored as a difference from the first, from -4 to 3.
            let other = unpack_color(select(second.base, first.base, half == 1)).rgb;
            low = max(other - 3 - half, low);
            high = min(other + 4 - half, high);
        }
        let bits = select(5, 4, is_individual);
        let fit = fit_half(half, bits, low, high);
        var pair = array(first, second);
        if half == 0 {
            pair[0] = fit;
        } else {
            pair[1] = fit;
        }
        if !is_near {
            first = pair[0];
            second = pair[1];
        }
        if turn == 1 {
            let delta = unpack_color(second.base).rgb - unpack_color(first.base).rgb;
            apart = any(delta != clamp(delta, vec3(-4), vec3(3)));
        }
        if is_near || turn == 5 || (turn == 1 && !apart) {
            offer_halves(pair[0], pair[1], bits);
        }
    }
}

fn search_halves() {
    flip = prefers_flip();
    for (var round = 0; round <= min(params.thorough, 1); round++) {
        search_flip();
        flip = !flip;
    }
}

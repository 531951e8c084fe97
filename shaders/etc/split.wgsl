// The T and H modes. split.rs describes the search.

struct SplitFit {
    // As stored.
    first: vec3<i32>,
    second: vec3<i32>,
    distance: i32,
    is_h: bool,
    error: i32,
    indices: i32,
}

var<private> best_split: SplitFit;

fn distance_of(number: i32) -> i32 {
    return tables[ETC_OFFSETS_AT + T_FROM + number];
}

// Measures a fit, keeps it if it is the best so far, and gives its indices.
fn try_split(wanted: SplitFit) -> i32 {
    var fit = wanted;
    // H cannot store an even distance between equal colours.
    fit.distance |= i32(fit.is_h && all(fit.first == fit.second));
    let first = widen(fit.first, 4);
    let second = widen(fit.second, 4);
    let distance = distance_of(fit.distance);
    let lighter = clamp_to(second + distance, 255);
    let measured = assign(palette_of(
        select(first, clamp_to(first + distance, 255), fit.is_h),
        select(lighter, clamp_to(first - distance, 255), fit.is_h),
        select(second, lighter, fit.is_h),
        clamp_to(second - distance, 255),
        holes != 0,
    ));
    // With holes, H's colours could not change places.
    fit.error = select(measured.x, UNUSABLE, fit.is_h && holes != 0);
    fit.indices = measured.y;
    if fit.error < best_split.error {
        best_split = fit;
    }
    return fit.indices;
}

// Solves for the bases and distance that suit these indices.
fn solve_split(indices: i32, is_h: bool) -> SplitFit {
    // For each colour: its texels, and how many more of them are lighter than darker.
    var counts = vec2(count, 0);
    var nets = vec2(0);
    var second_sum = vec3(0);
    var pull = 0;
    var movers = 0;
    for (var i = 0; i < texel_count(); i++) {
        let index = index_at(indices, i);
        let second = i32(index >= select(1, 2, is_h) && !is_hole(i));
        let sign = select((index & 1) * (2 - index), 1 - 2 * (index & 1), is_h);
        counts += vec2(-second, second);
        nets += sign * vec2(1 - second, second);
        second_sum += second * texel(i);
        pull += sign * luma(texel(i));
        movers += sign * sign;
    }
    counts = max(counts, vec2(1));
    let first_sum = sum - second_sum;
    // Regresses brightness on the signs within each colour, in 16ths.
    pull = 16 * pull - div(16 * nets.x * luma(first_sum), counts.x) - div(16 * nets.y * luma(second_sum), counts.y);
    movers = 16 * movers - div(16 * nets.x * nets.x, counts.x) - div(16 * nets.y * nets.y, counts.y);
    var number = 0;
    for (var i = 0; i < 7; i++) {
        number += i32(2 * pull > max(movers, 1) * 3 * (distance_of(i) + distance_of(i + 1)));
    }
    let shifts = nets * distance_of(number);
    let first = clamp_to(div3(2 * (first_sum - shifts.x) + counts.x * 17, counts.x * 34), 15);
    let second = clamp_to(div3(2 * (second_sum - shifts.y) + counts.y * 17, counts.y * 34), 15);
    return SplitFit(first, second, number, is_h, UNUSABLE, 0);
}

// The indices that a split starts from. `second` has a bit for each texel of the second colour. A
// texel is lighter or darker as it lies about its own colour's mean brightness, or in T neither.
fn first_indices(second: i32, is_h: bool) -> i32 {
    let second_count = countOneBits(second);
    var second_sum = 0;
    for (var i = 0; i < texel_count(); i++) {
        second_sum += select(0, luma(texel(i)), has(second, 1 << u32(i)));
    }
    let first_mean = div(luma(sum) - second_sum, max(count - second_count, 1));
    let second_mean = div(second_sum, max(second_count, 1));
    var spread = 0;
    for (var i = 0; i < texel_count(); i++) {
        spread += select(0, abs(luma(texel(i)) - second_mean), has(second, 1 << u32(i)));
    }
    let dead = div(spread * 3, max(second_count, 1) * 4);
    var indices = 0;
    for (var i = 0; i < texel_count(); i++) {
        let is_second = has(second, 1 << u32(i));
        let offset = luma(texel(i)) - select(first_mean, second_mean, is_second);
        let of_t = select(0, select(2, select(1, 3, offset < 0), abs(offset) > dead), is_second);
        indices |= select(of_t, 2 * i32(is_second) + i32(offset < 0), is_h) << u32(2 * i);
    }
    return indices;
}

fn search_splits() {
    best_split.error = UNUSABLE;
    for (var split = 0; split < params.splits; split++) {
        let hue = !has(split, 1);
        let range = project(principal_axis(hue), hue);
        let border = range.x + (((range.y - range.x) * tables[ETC_BORDERS_AT + (split >> 1u)]) >> 4u);
        // H, and T with each side as the lone colour.
        for (var start = 0; start < 3; start++) {
            var second = 0;
            for (var i = 0; i < texel_count(); i++) {
                second |= i32((along(i) > border) != (start == 2) && !is_hole(i)) << u32(i);
            }
            var indices = first_indices(second, start == 0);
            for (var refit = 0; refit < params.refits; refit++) {
                indices = try_split(solve_split(indices, start == 0));
            }
        }
    }
    var before = I32_MAX;
    for (var round = 0; round < params.polish && best_split.error < before; round++) {
        before = best_split.error;
        for (var turn = 0; turn < 2 * ETC_STEPS; turn++) {
            let step = step_at(turn >> 1u);
            var fit = best_split;
            fit.first = clamp_to(fit.first + step.rgb * (1 - (turn & 1)), 15);
            fit.second = clamp_to(fit.second + step.rgb * (turn & 1), 15);
            fit.distance = clamp(fit.distance + step.a, 0, 7);
            try_split(fit);
        }
    }
    let fit = best_split;
    let as_t = vec2(pack_t(fit.first, fit.second, fit.distance), index_word(fit.indices));
    offer(fit.error, select(as_t, pack_h(fit.first, fit.second, fit.distance, fit.indices), fit.is_h));
}

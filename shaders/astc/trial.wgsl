// In: a block's texels and one candidate. Out: the candidate's true error in its slot, and its
// symbolic block if that is the best so far. Weights and endpoints are fitted to each other in turn.

// A pair of packed words for each subset.
struct Pairs {
    first: vec4<i32>,
    second: vec4<i32>,
}

fn with_pair(pairs: Pairs, subset: i32, pair: vec2<i32>) -> Pairs {
    return Pairs(with_component(pairs.first, subset, pair.x), with_component(pairs.second, subset, pair.y));
}

// A texel's weight in each channel.
fn weight_of(grid: Grid, i: i32) -> vec4<i32> {
    var weight = vec4(infill(grid, i, 0));
    if params.kind == DUAL {
        weight = select(weight, vec4(infill(grid, i, 1)), vec4(0, 1, 2, 3) == vec4(lone_channel));
    }
    return (weight + 8) >> vec4(4u);
}

fn residual_of(i: i32, line: Line, weight: vec4<i32>) -> vec4<i32> {
    return texel(i) - line.first - (((line.second - line.first) * weight + 32) >> vec4(6u));
}

fn measure(grid: Grid) -> i32 {
    var error = 0;
    for (var subset = 0; subset < subset_count(); subset++) {
        let line = line_of(ends_of(subset));
        for (var word = 0; word < MASK_WORDS; word++) {
            for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
                let i = 32 * word + firstTrailingBit(left);
                let residual = residual_of(i, line, weight_of(grid, i));
                error += dot(weighted(residual), residual);
            }
        }
    }
    return error;
}

fn div4(dividends: vec4<i32>, divisors: vec4<i32>) -> vec4<i32> {
    return sign(dividends) * vec4<i32>(vec4<u32>(abs(dividends)) / vec4<u32>(divisors));
}

// Regresses a subset's residuals r on its weights w, channel by channel, and gives its endpoints
// corrected by the result, in sixteenths.
fn solve(grid: Grid, subset: i32) -> Line {
    let line = line_of(ends_of(subset));
    var w = vec4(0);
    var r = vec4(0);
    var ww = vec4(0);
    var wr = vec4(0);
    for (var word = 0; word < MASK_WORDS; word++) {
        for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
            let i = 32 * word + firstTrailingBit(left);
            let weight = weight_of(grid, i);
            let residual = residual_of(i, line, weight);
            w += weight;
            r += residual;
            ww += weight * weight;
            wr += weight * residual;
        }
    }
    // The CPU sums residuals in 16 bits.
    r = (r << vec4(16u)) >> vec4(16u);
    let count = count_of(subset);
    let shift = max(firstLeadingBit(vec4<u32>(max(count * ww - w * w, vec4(1)))), vec4(11u)) - 11u;
    let variance = (count * ww - w * w) >> shift;
    let slope = div4(clamp((count * wr - w * r) >> shift, -2 * variance, 2 * variance) * 1024, max(variance, vec4(1)));
    let shifted = clamped(div4(16 * r - ((slope * w) >> vec4(6u)), vec4(count)), -4096, 4096);
    return Line(16 * line.first + shifted, 16 * line.second + shifted + slope);
}

// The colour values of every subset, as the block stores them.
struct Colors {
    values: Pairs,
    // All subsets have offsets, or none has.
    has_offsets: bool,
}

// Makes every subset's endpoints legal, after fitting them to the weights if `refit` says so.
fn quantise_all(grid: Grid, range: i32, family: i32, refit: bool) -> Colors {
    var plain = Pairs();
    var offset = Pairs();
    var offset_ends = Pairs();
    var saved = 0;
    for (var subset = 0; subset < subset_count(); subset++) {
        var goal = in_sixteenths(line_of(ends_of(subset)));
        if refit {
            goal = solve(grid, subset);
        }
        let ways = quantise(range, family, goal);
        set_ends(subset, ways[0].ends);
        plain = with_pair(plain, subset, ways[0].values);
        offset = with_pair(offset, subset, ways[1].values);
        offset_ends = with_pair(offset_ends, subset, ways[1].ends);
        saved += ways[0].cost - ways[1].cost;
    }
    if saved <= 0 {
        return Colors(plain, false);
    }
    firsts = offset_ends.first;
    seconds = offset_ends.second;
    return Colors(offset, true);
}

fn header_of(family: i32, colors: Colors, range: i32, division: i32) -> i32 {
    let endpoint_mode = select(6 * family, 8 + i32(colors.has_offsets), family == FULL) + select(4, 0, is_opaque);
    return (endpoint_mode << HEADER_ENDPOINT_MODE.x) | (range << HEADER_COLOR_RANGE.x)
        | (params.kind << HEADER_KIND.x) | (division << HEADER_DIVISION.x);
}

fn store(block: i32, mode: i32, header: i32, colors: Pairs, grid: Grid) {
    set_field(block, symbol(MODE), mode);
    set_field(block, symbol(HEADER), header);
    for (var subset = 0; subset < subset_count(); subset++) {
        set_field(block, symbol(COLORS + 2 * subset), colors.first[subset]);
        set_field(block, symbol(COLORS + 2 * subset + 1), colors.second[subset]);
    }
    for (var word = 0; 4 * word < grid.size.x * grid.size.y * plane_count(); word++) {
        set_field(block, symbol(WEIGHTS + word), column(word));
    }
}

// Whether a turn's endpoints are quantised. The seed and the moves only choose weights to refit to.
fn is_legal(turn: i32) -> bool {
    return (turn > 0 || params.refits == 0) && !has(max(turn - params.refits, 0), 1);
}

fn run(block: i32) {
    let division = field(block, KEYS + params.layout_slot) & VARIANT;
    let variant = field(block, KEYS + params.slot) & VARIANT;
    let family = place_of(variant, 3).x;
    let mode = mode_at(place_of(variant, 3).y);
    locate(block);
    divide(division);
    seed();
    let grid = grid_of(mode);
    let range = (tables[mode + MODE_COLORS] >> u32(5 * family + select(15, 0, is_opaque))) & 31;
    for (var word = 0; word < WEIGHT_WORDS; word++) {
        set_column(word, 0);
    }

    var least = I32_MAX;
    var best_ends = Pairs();
    for (var turn = 0; turn <= params.refits + 2 * params.moves; turn++) {
        var colors = Colors();
        if is_legal(turn) {
            colors = quantise_all(grid, range, family, turn > 0);
        } else if turn > 0 {
            for (var subset = 0; subset < subset_count(); subset++) {
                let ends = vec2(best_ends.first[subset], best_ends.second[subset]);
                set_ends(subset, moved(ends, (((turn - params.refits) >> 1u) + 7 * subset) & 63, MOVE_BITS));
            }
        }
        fit_weights(grid, select(SWEEP_ROUND - params.thorough, SWEEP_START, turn == 0));
        if is_legal(turn) {
            let error = measure(grid);
            if error < least {
                least = error;
                best_ends = Pairs(firsts, seconds);
                if error < field(block, ERROR) {
                    store(block, mode, header_of(family, colors, range, division), colors.values, grid);
                }
            }
        }
    }
    set_field(block, KEYS + params.slot, key_of(least, variant | TRIED));
    set_field(block, ERROR, min(least, field(block, ERROR)));
}

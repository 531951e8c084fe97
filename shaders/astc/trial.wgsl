// Encodes a block as one candidate, and keeps the symbolic block if it is the best so far.
// Weights and endpoints are fitted to each other in turn.

// Each subset's ideal endpoints in sixteenths; its ways without and with an offset; and its
// endpoints in the best turn so far.
var<private> goals: array<Line, 4>;
var<private> ways: array<array<Stored, 2>, 4>;
var<private> best_ends: array<vec2<i32>, 4>;

fn weight_count(mode: i32) -> i32 {
    return tables[mode + MODE_WIDTH] * tables[mode + MODE_HEIGHT];
}

// Fits the weights to the endpoints, with sweeps from `first` on.
fn weigh(mode: i32, first: i32) {
    let steps = four_words(STEPS_AT + 4 * tables[mode + MODE_RANGE]);
    for (var plane = 0; plane < plane_count(); plane++) {
        let squares = squared_lengths(plane);
        project(plane, squares >> vec4(firstLeadingBit(u32(squares.x | squares.y | squares.z | squares.w | 32)) - 5u));
        if weight_count(mode) == texel_count() {
            round_each(plane, steps);
        } else {
            for (var how = first; how <= SWEEP_ROUND; how++) {
                sweep(plane, tables[mode + MODE_TAPS], weight_count(mode), steps, how);
            }
        }
    }
}

// A texel's weight in each channel.
fn weight_of(i: i32) -> vec4<i32> {
    return ((((vec4(blended[i]) >> vec4<u32>(16 * channels_of(1))) & vec4(0xffff)) + 8) >> vec4(4u));
}

fn residual_of(i: i32, subset: i32) -> vec4<i32> {
    let line = line_of(ends[subset]);
    return texel(i) - line.first - (((line.second - line.first) * weight_of(i) + 32) >> vec4(6u));
}

fn measure() -> i32 {
    var error = 0;
    for (var i = 0; i < texel_count(); i++) {
        let residual = residual_of(i, subset_of(i));
        error += dot(weighted(residual), residual);
    }
    return error;
}

fn div4(dividends: vec4<i32>, divisors: vec4<i32>) -> vec4<i32> {
    return sign(dividends) * vec4<i32>(vec4<u32>(abs(dividends)) / vec4<u32>(divisors));
}

// Regresses a subset's residuals on its weights, channel by channel, and gives its endpoints
// corrected by the result, in sixteenths.
fn solve(subset: i32) -> Line {
    var w = vec4(0);
    var r = vec4(0);
    var ww = vec4(0);
    var wr = vec4(0);
    for (var i = 0; i < texel_count(); i++) {
        if subset_of(i) == subset {
            let weight = weight_of(i);
            let residual = residual_of(i, subset);
            w += weight;
            r += residual;
            ww += weight * weight;
            wr += weight * residual;
        }
    }
    // The CPU sums residuals in 16 bits.
    r = (r << vec4(16u)) >> vec4(16u);
    let count = subset_moments[subset].count;
    let shift = max(firstLeadingBit(vec4<u32>(max(count * ww - w * w, vec4(1)))), vec4(11u)) - 11u;
    let variance = (count * ww - w * w) >> shift;
    let slope = div4(clamp((count * wr - w * r) >> shift, -2 * variance, 2 * variance) * 1024, max(variance, vec4(1)));
    let shifted = clamped(div4(16 * r - ((slope * w) >> vec4(6u)), vec4(count)), -4096, 4096);
    let line = in_sixteenths(line_of(ends[subset]));
    return Line(line.first + shifted, line.second + shifted + slope);
}

// Quantises every subset's goal. Gives 1 if they have offsets, which all or none do.
fn quantise_all(range: i32, family: i32) -> i32 {
    var saved = 0;
    for (var subset = 0; subset < subset_count(); subset++) {
        ways[subset] = quantise(range, family, goals[subset]);
        saved += ways[subset][0].cost - ways[subset][1].cost;
    }
    for (var subset = 0; subset < subset_count(); subset++) {
        ends[subset] = ways[subset][i32(saved > 0)].ends;
    }
    return i32(saved > 0);
}

fn store(block: i32, mode: i32, header: i32, way: i32) {
    set_field(block, symbol(MODE), mode);
    set_field(block, symbol(HEADER), header);
    for (var i = 0; i < 2 * subset_count(); i++) {
        set_field(block, symbol(COLORS + i), ways[i >> 1u][way].values[i & 1]);
    }
    for (var i = 0; i < weight_count(mode) * plane_count(); i += 4) {
        set_field(block, symbol(WEIGHTS + (i >> 2u)), pack_color(vec4(weights[i], weights[i + 1], weights[i + 2], weights[i + 3])));
    }
}

fn is_legal(turn: i32) -> bool {
    return (turn > 0 || params.refits == 0) && !has(max(turn - params.refits, 0), 1);
}

fn stage(block: i32) {
    let division = field(block, KEYS + params.layout_slot) & VARIANT;
    let variant = field(block, KEYS + params.slot) & VARIANT;
    let family = place_of(variant, 3).x;
    let mode = mode_at(place_of(variant, 3).y);
    load_texels(block);
    divide(division);
    let range = (tables[mode + MODE_COLORS] >> u32(5 * family + select(15, 0, is_opaque()))) & 31;
    let header = select(4, 0, is_opaque()) | (range << 4u) | (params.kind << 9u) | (division << 12u);
    seed();
    for (var subset = 0; subset < subset_count(); subset++) {
        goals[subset] = in_sixteenths(line_of(ends[subset]));
    }

    var least = I32_MAX;
    let last = params.refits + 2 * params.moves;
    for (var turn = 0; turn <= last; turn++) {
        var way = 0;
        if is_legal(turn) {
            way = quantise_all(range, family);
        } else if turn > 0 {
            for (var subset = 0; subset < subset_count(); subset++) {
                ends[subset] = moved(best_ends[subset], (((turn - params.refits) >> 1u) + 7 * subset) & 63, MOVE_BITS);
            }
        }
        weigh(mode, select(SWEEP_ROUND - params.thorough, SWEEP_START, turn == 0));
        if is_legal(turn) {
            let error = measure();
            if error < least {
                least = error;
                best_ends = ends;
                if error < field(block, ERROR) {
                    store(block, mode, header + select(6 * family, 8 + way, family == FULL), way);
                }
            }
        }
        if is_legal(turn + 1) && turn < last {
            for (var subset = 0; subset < subset_count(); subset++) {
                goals[subset] = solve(subset);
            }
        }
    }
    set_field(block, KEYS + params.slot, key_of(least, variant | TRIED));
    set_field(block, ERROR, min(least, field(block, ERROR)));
}

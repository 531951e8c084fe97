// Modulation at 2bpp. In: the texels, the endpoints, and the modulation of the blocks around.
// Out: each block's codes and mode: one bit a texel, or the best of the three checkerboards.
//
// Four invocations share a block. Together they work out its texels' error parabolas, in workgroup
// memory; then each tries one mode on them.

// For each texel of the block and of a margin of one: at weight w, 64 times its error is
// x * w * w - 16 * y * w and a constant. Blocks are interleaved, which spreads them over the banks.
var<workgroup> parabolas: array<vec2<i32>, 10 * 6 * ITEMS>;
// For each invocation: whether its row pins the block to one bit a texel; and the cost of its mode.
var<workgroup> pins: array<i32, WORKGROUP>;
var<workgroup> costs: array<i32, WORKGROUP>;

// The mode that this invocation tries, and the modes of the blocks to the left, right, top and bottom.
var<private> mode: i32;
var<private> modes_around: vec4<i32>;

fn parabola_index(offset: vec2<i32>) -> i32 {
    return ((offset.y + 1) * 10 + offset.x + 1) * ITEMS + (lane >> 2u);
}

fn parabola_at(offset: vec2<i32>) -> vec2<i32> {
    return parabolas[parabola_index(offset)];
}

// Notes the parabolas of `count` texels of a row, `step` apart, and tells whether one is pinned:
// in a wholly opaque or clear block, only one endpoint gives it the right alpha.
fn note_parabolas(place: vec2<i32>, around: Endpoints, locks: i32, first: vec2<i32>, count: i32, step: i32) -> bool {
    let row = scan(around, first.y);
    var pinned = false;
    for (var i = 0; i < count; i++) {
        let offset = first + vec2(i * step, 0);
        let texel = texel_between(texel_at(corner(place) + offset), row, offset.x);
        let inside = all(offset >= vec2(0)) && all(offset < vec2(8, 4));
        let pin = has_alpha && inside && locks != 0 && texel.span.a != 0;
        let free = vec2(dot(texel.span, texel.span), dot(texel.offset, texel.span));
        parabolas[parabola_index(offset)] = select(free, vec2(0, select(-1, 1, has(locks, OPAQUE))), pin);
        pinned = pinned || pin;
    }
    return pinned;
}

// A row word has four bits for the weight of each stored texel from x = -2 to 9.
fn row_shift(x: i32) -> u32 {
    return u32(((x + 2) >> 1u) << 2u);
}

fn weight_in(row: i32, x: i32) -> i32 {
    return (row >> row_shift(x)) & 15;
}

// The word of row `y`, from -2 to 5, as the blocks' codes stand.
fn load_row(place: vec2<i32>, y: i32) -> i32 {
    let shift = u32(8 * (y & 3));
    let level = place + vec2(0, y >> 2u);
    let left = modulation[block_index(level - vec2(1, 0))].x >> shift;
    let middle = modulation[block_index(level)].x >> shift;
    let right = modulation[block_index(level + vec2(1, 0))].x >> shift;
    let codes = ((left >> 6u) & 3) | ((middle & 255) << 2u) | ((right & 3) << 10u);
    var row = 0;
    for (var i = 0u; i < 6u; i++) {
        row |= weight_of((codes >> (2u * i)) & 3, 0) << (4u * i);
    }
    return row;
}

// The mode of the block that a gap is in.
fn mode_at(gap: vec2<i32>) -> i32 {
    let outside = vec4<i32>(vec4(-1 - gap.x, gap.x - 8, -1 - gap.y, gap.y - 4) >= vec4(0));
    return mode + dot(outside, modes_around - mode);
}

// The weight, in quarters, that a gap takes from the words of the rows above, level and below.
fn filled(gap: vec2<i32>, rows: vec3<i32>) -> i32 {
    let sums = vec2(weight_in(rows.y, gap.x - 1) + weight_in(rows.y, gap.x + 1), weight_in(rows.x, gap.x) + weight_in(rows.z, gap.x));
    return dot(sums, shares(mode_at(gap)));
}

// The weight nearest to pull / curvature.
fn nearest_weight(pull: i32, curvature: i32, one_bit: bool) -> i32 {
    let from_middle = pull - 4 * curvature;
    let upper = select(5, 8, one_bit || 2 * abs(from_middle) > 5 * curvature);
    return select(8 - upper, upper, from_middle > 0);
}

// The best weight of a texel by itself.
fn weight_alone(offset: vec2<i32>, one_bit: bool) -> i32 {
    let parabola = parabola_at(offset);
    return nearest_weight(8 * parabola.y, parabola.x, one_bit);
}

// Whether a stored texel has only one bit in this invocation's mode: some lend the other to a flag.
fn has_one_bit(offset: vec2<i32>) -> bool {
    let lent = (1 << ONE_AXIS_BIT) | select(1 << VERTICAL_BIT, 0, mode == BOTH_AXES);
    return mode == DIRECT || has(lent >> (2u * slot_of(offset)), 1);
}

// Gives each of a row's stored texels its best weight by itself.
fn start_row(row: i32, y: i32) -> i32 {
    var fresh = row & ~0xffff0;
    for (var x = y & 1; x < 8; x += 2) {
        fresh |= weight_alone(vec2(x, y), has_one_bit(vec2(x, y))) << row_shift(x);
    }
    return fresh;
}

// Gives each of a row's stored texels in turn its best weight, the others held. `outer` has the
// words of the two rows above it and the two below.
fn descend_row(start: i32, outer: vec4<i32>, y: i32) -> i32 {
    var row = start;
    for (var x = y & 1; x < 8; x += 2) {
        let weight = weight_in(row, x);
        let left = vec2(x - 1, y);
        let right = vec2(x + 1, y);
        let up = vec2(x, y - 1);
        let down = vec2(x, y + 1);
        let level = vec3(outer.y, row, outer.z);
        let sums = vec4(filled(left, level), filled(right, level), filled(up, vec3(outer.xy, row)), filled(down, vec3(row, outer.zw)));
        let share = vec4(shares(mode_at(left)).x, shares(mode_at(right)).x, shares(mode_at(up)).y, shares(mode_at(down)).y);
        let beside = vec4(parabola_at(left), parabola_at(right));
        let over = vec4(parabola_at(up), parabola_at(down));
        let length = vec4(beside.xz, over.xz) * share;
        let own = parabola_at(vec2(x, y));
        let pull = 128 * own.y + 32 * dot(vec4(beside.yw, over.yw), share) - dot(length, sums - weight * share);
        let best = nearest_weight(pull, 16 * own.x + dot(length, share), has_one_bit(vec2(x, y)));
        row += (best - weight) << row_shift(x);
    }
    return row;
}

// Sixteen times a texel's error, less a constant.
fn cost_at(offset: vec2<i32>, weight: i32) -> i32 {
    let parabola = parabola_at(offset);
    return ((parabola.x * weight - 16 * parabola.y) * weight) >> 2u;
}

fn gap_cost(gap: vec2<i32>, rows: vec3<i32>) -> i32 {
    return cost_at(gap, (filled(gap, rows) + 2) >> 2u);
}

// A mode's cost, its codes, and in the direct mode the bits of its gaps.
struct Outcome {
    cost: i32,
    codes: i32,
    gaps: i32,
}

// `rows` are the words of the block's rows, and `outer` of the two above it and the two below. The
// cost takes in every gap that the block's stored texels fill, in other blocks too.
fn total(rows: vec4<i32>, outer: vec4<i32>) -> Outcome {
    var outcome = Outcome();
    var window = vec3(outer.y, rows.xy);
    var coming = vec3(rows.zw, outer.z);
    for (var y = 0; y < 4; y++) {
        for (var x = y & 1; x < 8; x += 2) {
            let slot = slot_of(vec2(x, y));
            let gap = vec2(x ^ 1, y);
            let direct = weight_alone(gap, true);
            let gap_weight = select((filled(gap, window) + 2) >> 2u, direct, mode == DIRECT);
            outcome.cost += cost_at(vec2(x, y), weight_in(window.y, x)) + cost_at(gap, gap_weight);
            outcome.codes |= code_of(weight_in(window.y, x)) << (2u * slot);
            outcome.gaps |= select(0, direct >> 3u, mode == DIRECT) << slot;
        }
        outcome.cost += gap_cost(vec2(select(-1, 8, has(y, 1)), y), window);
        outcome.cost += gap_cost(vec2(2 * y, -1), vec3(outer.xy, rows.x));
        outcome.cost += gap_cost(vec2(2 * y + 1, 4), vec3(rows.w, outer.zw));
        window = vec3(window.yz, coming.x);
        coming = coming.yzz;
    }
    return outcome;
}

fn try_mode(place: vec2<i32>, flags: i32) -> Outcome {
    let beside = vec2(flags_at(place - vec2(1, 0)), flags_at(place + vec2(1, 0)));
    modes_around = vec4(beside, flags_at(place - vec2(0, 1)), flags_at(place + vec2(0, 1))) & vec4(MODE);
    let outer = vec4(load_row(place, -2), load_row(place, -1), load_row(place, 4), load_row(place, 5));
    // The mode that the block already has starts from its codes.
    let resume = (flags & MODE) == mode && mode != DIRECT;
    // The rows move through these vectors, so that none is indexed by a variable.
    var rows = vec4(0);
    for (var y = 0; y < 4; y++) {
        let row = load_row(place, y);
        rows = vec4(rows.yzw, select(start_row(row, y), row, resume));
    }
    var done = vec4(0, 0, outer.xy);
    var below = outer.zw;
    for (var y = 0; y < 4; y++) {
        let descended = descend_row(rows.x, vec4(done.zw, rows.yz), y);
        done = vec4(done.yzw, select(descended, rows.x, mode == DIRECT));
        rows = vec4(rows.yzw, below.x);
        below = below.yy;
    }
    return total(done, outer);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    lane = i32(local);
    let member = lane & 3;
    let team = lane - member;
    mode = DIRECT + member;
    // Every invocation must reach the barriers, so spare ones repeat the last block and write nothing.
    let index = i32(group.x) * ITEMS + (lane >> 2u);
    let place = enter_phase_block(params.first + min(index, params.count - 1));
    let flags = flags_at(place);
    let locks = flags & (OPAQUE | CLEAR);

    // Each takes a row, and two of the eight gaps above and below the block.
    let around = endpoints_around(place);
    pins[lane] = i32(note_parabolas(place, around, locks, vec2(-1, member), 10, 1));
    note_parabolas(place, around, locks, vec2(4 * (member & 1) + (member >> 1u), select(-1, 4, member >= 2)), 2, 2);
    workgroupBarrier();

    let pinned = (pins[team] | pins[team + 1] | pins[team + 2] | pins[team + 3]) != 0;
    let outcome = try_mode(place, flags);
    costs[lane] = select(outcome.cost, I32_MAX, pinned && mode != DIRECT);
    workgroupBarrier();
    storageBarrier();

    // Of equal costs, the first mode wins.
    let all_costs = vec4(costs[team], costs[team + 1], costs[team + 2], costs[team + 3]);
    let mine = vec4(costs[lane]);
    let beaten = (all_costs < mine) | ((all_costs == mine) & (vec4(0, 1, 2, 3) < vec4(member)));
    if !any(beaten) && index < params.count {
        modulation[block_index(place)] = vec2(outcome.codes, locks | mode | (outcome.gaps << GAP_SHIFT));
    }
}

// Modulation at 2bpp: one bit a texel, or the best of the three checkerboards.

// The block with a margin of two texels. At weight w, 64 times a texel's error is
// length * w * w - 16 * along * w and a constant.
var<private> lengths: array<i32, 8 * STRIDE>;
var<private> alongs: array<i32, 8 * STRIDE>;
// A stored texel's weight; or the sum, in quarters, that a gap takes from its neighbours.
var<private> weights: array<i32, 8 * STRIDE>;
// A gap's `shares`.
var<private> gap_shares: array<vec2<i32>, 8 * STRIDE>;
var<private> ring = RING;

fn at(offset: vec2<i32>) -> i32 {
    return (offset.y + 2) * STRIDE + offset.x + 2;
}

fn stored_offset(slot: u32) -> vec2<i32> {
    let y = i32(slot >> 2u);
    return vec2(i32(slot & 3u) * 2 + (y & 1), y);
}

fn gap_index(slot: u32) -> i32 {
    return at(stored_offset(slot)) ^ 1;
}

// Sixteen times a texel's error, less a constant.
fn cost_at(i: i32, weight: i32) -> i32 {
    return ((lengths[i] * weight - 16 * alongs[i]) * weight) >> 2u;
}

fn fill_gap(i: i32) {
    weights[i] = dot(vec2(weights[i - 1] + weights[i + 1], weights[i - STRIDE] + weights[i + STRIDE]), gap_shares[i]);
}

fn fill_gaps(mode: i32) {
    for (var slot = 0u; slot < 16u; slot++) {
        gap_shares[gap_index(slot)] = shares(mode);
        fill_gap(gap_index(slot));
    }
    for (var i = 0; i < 12; i++) {
        fill_gap(at(ring[i]));
    }
}

// The weight nearest to pull / curvature.
fn nearest_weight(pull: i32, curvature: i32, one_bit: bool) -> i32 {
    let from_middle = pull - 4 * curvature;
    let upper = select(5, 8, one_bit || 2 * abs(from_middle) > 5 * curvature);
    return select(8 - upper, upper, from_middle > 0);
}

// Gives the stored texel at `i` its best weight, the others held.
fn descend(i: i32, one_bit: bool) {
    let weight = weights[i];
    let gaps = i + vec4(-1, 1, -STRIDE, STRIDE);
    let share = vec4(gap_shares[gaps.x].x, gap_shares[gaps.y].x, gap_shares[gaps.z].y, gap_shares[gaps.w].y);
    let length = vec4(lengths[gaps.x], lengths[gaps.y], lengths[gaps.z], lengths[gaps.w]) * share;
    let along = vec4(alongs[gaps.x], alongs[gaps.y], alongs[gaps.z], alongs[gaps.w]);
    let others = vec4(weights[gaps.x], weights[gaps.y], weights[gaps.z], weights[gaps.w]) - weight * share;
    let curvature = 16 * lengths[i] + dot(length, share);
    let pull = 128 * alongs[i] + 32 * dot(along, share) - dot(length, others);
    let best = nearest_weight(pull, curvature, one_bit);
    let filled = others + best * share;
    weights[i] = best;
    weights[gaps.x] = filled.x;
    weights[gaps.y] = filled.y;
    weights[gaps.z] = filled.z;
    weights[gaps.w] = filled.w;
}

// The cost of the stored texels and of every gap that they fill, and their codes.
fn total() -> vec2<i32> {
    var cost = 0;
    var codes = 0;
    for (var slot = 0u; slot < 16u; slot++) {
        let i = at(stored_offset(slot));
        cost += cost_at(i, weights[i]) + cost_at(i ^ 1, (weights[i ^ 1] + 2) >> 2u);
        codes |= code_of(weights[i]) << (2u * slot);
    }
    for (var i = 0; i < 12; i++) {
        cost += cost_at(at(ring[i]), (weights[at(ring[i])] + 2) >> 2u);
    }
    return vec2(cost, codes);
}

// Fills the window, and tells whether the block is pinned to one bit a texel.
fn read_field(place: vec2<i32>, locks: i32) -> bool {
    var pinned = false;
    let around = endpoints_around(place);
    for (var dy = -1; dy < 5; dy++) {
        let row = scan(around, dy);
        for (var dx = -1; dx < 9; dx++) {
            let texel = texel_between(texel_at(corner(place) + vec2(dx, dy)), row, dx);
            let inside = dx >= 0 && dx < 8 && dy >= 0 && dy < 4;
            let pin = has_alpha != 0 && inside && locks != 0 && texel.span.a != 0;
            lengths[at(vec2(dx, dy))] = select(dot(texel.span, texel.span), 0, pin);
            alongs[at(vec2(dx, dy))] = select(dot(texel.offset, texel.span), select(-1, 1, has(locks, OPAQUE)), pin);
            pinned = pinned || pin;
        }
    }
    for (var dy = -2; dy < 6; dy++) {
        for (var dx = -2 + (dy & 1); dx < 10; dx += 2) {
            weights[at(vec2(dx, dy))] = stored(place, vec2(dx, dy));
        }
    }
    for (var i = 0; i < 12; i++) {
        gap_shares[at(ring[i])] = shares(flags_at(neighbour(place, ring[i])) & MODE);
    }
    return pinned;
}

fn run(index: i32) {
    let place = phase_block_at(index);
    let flags = flags_at(place);
    let locks = flags & (OPAQUE | CLEAR);
    let last_mode = select(VERTICAL, DIRECT, read_field(place, locks));
    var least = I32_MAX;
    var best = vec2(0);
    for (var mode = DIRECT; mode <= last_mode; mode++) {
        let lent = (1 << ONE_AXIS_BIT) | select(1 << VERTICAL_BIT, 0, mode == BOTH_AXES);
        let one_bit = select(lent, -1, mode == DIRECT);
        let resume = (flags & MODE) == mode && mode != DIRECT;
        for (var slot = 0u; slot < 16u; slot++) {
            let i = at(stored_offset(slot));
            let alone = nearest_weight(8 * alongs[i], lengths[i], has(one_bit >> (2u * slot), 1));
            weights[i] = select(alone, stored(place, stored_offset(slot)), resume);
        }
        fill_gaps(mode);
        var mode_flags = locks | mode;
        for (var slot = 0u; slot < 16u; slot++) {
            if mode == DIRECT {
                let i = gap_index(slot);
                let weight = nearest_weight(8 * alongs[i], lengths[i], true);
                weights[i] = 4 * weight;
                mode_flags |= (weight >> 3u) << (GAP_SHIFT + slot);
            } else {
                descend(at(stored_offset(slot)), has(one_bit >> (2u * slot), 1));
            }
        }
        let result = total();
        if result.x < least {
            least = result.x;
            best = vec2(result.y, mode_flags);
        }
    }
    modulation[block_index(place)] = best;
}

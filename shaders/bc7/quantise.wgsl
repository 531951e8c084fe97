// Rounds a subset's two endpoints together, with their p-bits.

// How the texels of one part of a block are stored.
struct Part {
    bits: u32,
    p_bits: u32,
    index_bits: u32,
    channels: vec4<i32>,
    banned_p: i32,
    importance: vec4<i32>,
}

// A subset's ideal endpoints, in sixteenths, and what it costs to miss them.
struct Target {
    first: vec4<i32>,
    second: vec4<i32>,
    follow: vec2<i32>,
    costs: vec2<i32>,
}

fn evenly(first: vec4<i32>, second: vec4<i32>) -> Target {
    return Target(first, second, vec2(EVEN_FOLLOW), EVEN_COSTS);
}

// The nearest legal endpoint with this p-bit, in eight bits.
fn nearest(part: Part, goal: vec4<i32>, p: i32) -> vec4<i32> {
    let bits = vec4(part.bits);
    let step = 1 << (12u - part.bits);
    let scaled = goal - (goal >> bits) + (goal >> vec4(8u));
    let p_len = u32(part.p_bits != NO_P_BITS);
    let bias = select((1 - p) * step, step >> 1u, p_len == 0u);
    let high = clamp((scaled + bias) >> (12u + p_len - bits), vec4(0), vec4((1 << (part.bits - p_len)) - 1));
    let top = ((high << vec4(p_len)) + p) << (8u - bits);
    return (top + (top >> bits)) * part.channels;
}

fn in_range(color: vec4<i32>) -> vec4<i32> {
    return clamp(color, vec4(0), vec4(4080));
}

fn bounded(miss: vec4<i32>) -> vec4<i32> {
    return clamp(miss, vec4(-511), vec4(511));
}

// Both endpoints, packed.
fn quantise(part: Part, aim: Target) -> vec2<i32> {
    // Where one endpoint cannot reach its target, the other makes up for it.
    let first = in_range(aim.first - ((bounded(in_range(aim.second) - aim.second) * aim.follow.x) >> vec4(5u)));
    let second = in_range(aim.second - ((bounded(in_range(aim.first) - aim.first) * aim.follow.y) >> vec4(5u)));
    var least = I32_MAX;
    var best = vec2(0);
    for (var p = 0; p < 1 + i32(part.p_bits != NO_P_BITS); p++) {
        let low = nearest(part, first, p);
        let low_miss = 16 * low - first;
        let low_cost = dot(low_miss * part.importance, low_miss) * aim.costs.x;
        let goal = second - ((low_miss * aim.follow.y) >> vec4(5u));
        for (var flip = 0; flip < 1 + i32(part.p_bits == OWN_P_BITS); flip++) {
            let high = nearest(part, goal, p ^ flip);
            let high_miss = bounded(16 * high - goal);
            let cost = low_cost + dot(high_miss * part.importance, high_miss) * aim.costs.y;
            if cost < least && part.banned_p != p && part.banned_p != (p ^ flip) {
                least = cost;
                best = vec2(pack_color(low), pack_color(high));
            }
        }
    }
    return best;
}

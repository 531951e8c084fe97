// Solves a block's two endpoints by 2x2 least squares, and quantises them together. The four
// channels go side by side.

// Sums over a footprint: k is the endpoints' influence on a texel, w its weight, r its residual.
struct Sums {
    error: i32,
    kk: i32,
    kkw: i32,
    kkww: i32,
    kr: vec4<i32>,
    kwr: vec4<i32>,
}

// A symmetric 2x2 system, factored. Ratios are in 1024ths.
struct Model {
    ab: i32,
    bb: i32,
    schur: i32,
    b_per_a: i32,
    a_per_b: i32,
}

// Where the endpoints would best be, in 32nds of a five-bit step.
struct Target {
    a: vec4<i32>,
    b: vec4<i32>,
}

struct Rounded {
    cost: vec4<i32>,
    a: vec4<i32>,
    b: vec4<i32>,
}

fn factor(aa: i32, ab: i32, bb: i32) -> Model {
    let b_per_a = min(div(ab << 10u, bb), 2048);
    return Model(ab, bb, max(aa - ((ab * b_per_a) >> 10u), 1), b_per_a, min(div(ab << 10u, aa), 2048));
}

fn model_of(sums: Sums) -> Model {
    let shift = 3u * WIDTH_LOG + 1u;
    let aa = 64 * sums.kk - 16 * sums.kkw + sums.kkww;
    let ab = 8 * sums.kkw - sums.kkww;
    return factor((aa >> shift) + DAMPING, ab >> shift, (sums.kkww >> shift) + DAMPING);
}

fn step_towards(pull: vec4<i32>, stiffness: i32) -> vec4<i32> {
    let size = min(vec4<i32>(vec4<u32>(abs(pull)) / u32(stiffness)), vec4(FULL));
    return select(size, -size, pull < vec4(0));
}

// Steps from the endpoints in `pair` by `relax` sixteenths of the way to the least error.
fn solve(model: Model, sums: Sums, pair: vec2<i32>, relax: i32) -> Target {
    let shift = vec4(2u * WIDTH_LOG);
    let limit = vec4(1 << 19);
    let pull_a = clamp(((8 * sums.kr - sums.kwr) * relax) >> shift, -limit, limit);
    let pull_b = clamp((sums.kwr * relax) >> shift, -limit, limit);
    let step_a = step_towards(4 * (pull_a - ((pull_b * model.b_per_a) >> vec4(10u))), model.schur);
    let step_b = step_towards(4 * pull_b - model.ab * step_a, model.bb);
    return Target(32 * unpack_color(pair.x) + step_a, 32 * unpack_color(pair.y) + step_b);
}

// The five-bit values of the levels at or below `goal`, after adding `bias` 65536ths of a level.
// `bits` are the colours' precisions, then 1 for translucent alpha or 0 for opaque.
fn level(goal: vec4<i32>, bits: vec4<u32>, bias: i32) -> vec4<i32> {
    let top = (vec3(1) << bits.rgb) - 1;
    let high = clamp((goal.rgb * (top * 66) + bias) >> vec3(16u), vec3(0), top) << (5u - bits.rgb);
    let alpha = clamp((goal.a * 512 + bias) >> 16u, 0, 7) << 2u;
    return vec4(high | (high >> bits.rgb), select(OPAQUE_ALPHA, alpha, bits.a == 1u));
}

fn round_once(model: Model, goal: Target, a_bits: vec4<u32>, b_bits: vec4<u32>, bias: i32) -> Rounded {
    // Where B cannot reach its target, A makes up for it.
    let start = goal.a - (((clamp(goal.b, vec4(0), vec4(FULL)) - goal.b) * model.a_per_b) >> vec4(10u));
    let level_a = level(start, a_bits, bias);
    let ideal_b = goal.b - (((32 * level_a - goal.a) * model.b_per_a) >> vec4(10u));
    let level_b = level(ideal_b, b_bits, 1 << 15);
    let miss_a = min(abs(32 * level_a - goal.a), vec4(511));
    let miss_b = min(abs(32 * level_b - ideal_b), vec4(511));
    return Rounded((model.schur * miss_a * miss_a + model.bb * miss_b * miss_b) >> vec4(3u), level_a, level_b);
}

fn round_both(model: Model, goal: Target, a_bits: vec4<u32>, b_bits: vec4<u32>) -> Rounded {
    let down = round_once(model, goal, a_bits, b_bits, 0);
    let up = round_once(model, goal, a_bits, b_bits, 1 << 16);
    let better = up.cost < down.cost;
    return Rounded(min(down.cost, up.cost), select(down.a, up.a, better), select(down.b, up.b, better));
}

// The legal endpoints nearest to `goal`. `locks` are the flags of the blocks around.
fn quantise(model: Model, goal: Target, locks: i32) -> vec2<i32> {
    // B is opaque beside an opaque block. At 2bpp, with no punch-through, A is clear beside a
    // clear one.
    let clear_a = BLOCK_WIDTH == 8 && has(locks, CLEAR);
    let last = select(select(3u, 1u, has(locks, OPAQUE)), 0u, !has_alpha);
    var least = I32_MAX;
    var best = vec2(0);
    for (var kinds = 0u; kinds <= last; kinds++) {
        let a_translucent = kinds & 1u;
        let b_translucent = kinds >> 1u;
        let b_bits = vec4(vec3(5u - b_translucent), b_translucent);
        var rounded = round_both(model, goal, vec4(vec3(5u, 5u, 4u) - a_translucent, a_translucent), b_bits);
        if clear_a {
            let b_alpha = goal.b.a - ((-goal.a.a * model.b_per_a) >> 10u);
            rounded.a.a = 0;
            rounded.b.a = level(vec4(b_alpha), b_bits, 1 << 15).a;
            let miss = min(abs(32 * rounded.b.a - b_alpha), 511);
            rounded.cost.a = (model.bb * miss * miss) >> 3u;
        }
        let cost = dot(rounded.cost, vec4(1));
        if cost < least && !(clear_a && a_translucent == 0u) {
            least = cost;
            best = vec2(pack_color(rounded.a), pack_color(rounded.b));
        }
    }
    return best;
}

// The legal endpoints nearest to two eight-bit colours.
fn nearest(low: vec4<i32>, high: vec4<i32>, locks: i32) -> vec2<i32> {
    let goal = Target((low * TO_TARGET) >> vec4(5u), (high * TO_TARGET) >> vec4(5u));
    return quantise(factor(EVEN_SYSTEM.x, EVEN_SYSTEM.y, EVEN_SYSTEM.z), goal, locks);
}

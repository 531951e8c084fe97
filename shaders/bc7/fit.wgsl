// Cluster fit with least-squares refinement. Subsets do not interact, so they are fitted in turn,
// each over its own texels alone.

struct Fit {
    // Packed, in eight bits.
    ends: vec2<i32>,
    // Four bits a texel.
    indices: vec2<i32>,
    error: i32,
}

// Sums of index q and residual r.
struct Sums {
    fit: Fit,
    q: i32,
    qq: i32,
    r: vec4<i32>,
    qr: vec4<i32>,
}

fn to_endpoint(sixteenths: vec4<i32>) -> i32 {
    return pack_color(clamp((sixteenths + 8) >> vec4(4u), vec4(0), vec4(255)));
}

// The ends of the texels along their principal axis.
fn seed(mask: i32, part: Part, moments: Moments) -> vec2<i32> {
    let axis = axis_of(covariance_of(moments));
    var low = I32_MAX;
    var high = -I32_MAX;
    for (var left = mask; left != 0; left &= left - 1) {
        let along = dot(texel(firstTrailingBit(left)) * part.channels, axis);
        low = min(low, along);
        high = max(high, along);
    }
    let mean = mean_of(moments);
    return vec2(to_endpoint(point_along(mean, axis, low)), to_endpoint(point_along(mean, axis, high)));
}

fn residual_at(offset: vec4<i32>, span: vec4<i32>, scaled_index: i32) -> vec4<i32> {
    return offset - ((span * ((scaled_index + 128) >> 8u) + 32) >> vec4(6u));
}

// Gives every texel its index between these endpoints.
fn assign(mask: i32, part: Part, ends: vec2<i32>, thorough: bool) -> Sums {
    let top = (1 << part.index_bits) - 1;
    let start = unpack_color(ends.x);
    let span = unpack_color(ends.y) - start;
    let direction = span * part.importance;
    let length = dot(direction, span);
    let scale = div(top << 26u, max(length, 1));
    let to_weight = div(64 << 8, top);
    var sums = Sums();
    sums.fit.ends = ends;
    for (var left = mask; left != 0; left &= left - 1) {
        let i = firstTrailingBit(left);
        let offset = texel(i) * part.channels - start;
        let place = clamp(dot(offset, direction), 0, length) * scale;
        var q = select((place + (1 << 25)) >> 26u, min(place >> 26u, top - 1), thorough);
        var residual = residual_at(offset, span, q * to_weight);
        var error = dot(residual * part.importance, residual);
        if thorough {
            let next = residual_at(offset, span, (q + 1) * to_weight);
            let next_error = dot(next * part.importance, next);
            q += i32(next_error < error);
            residual = select(residual, next, next_error < error);
            error = min(error, next_error);
        }
        sums.fit.indices |= select(vec2(q, 0), vec2(0, q), i >= 8) << vec2(u32(4 * (i & 7)));
        sums.fit.error += error;
        sums.q += q;
        sums.qq += q * q;
        sums.r += residual;
        sums.qr += q * residual;
    }
    // The CPU sums these in 16 bits.
    sums.qr = (sums.qr << vec4(16u)) >> vec4(16u);
    return sums;
}

fn step_of(numerator: vec4<i32>, variance: i32, inverse: i32) -> vec4<i32> {
    let limit = vec4(variance << 7u);
    return (clamp(numerator, -limit, limit) * inverse + (1 << 17)) >> vec4(18u);
}

// Regresses the residuals on the indices, and corrects the endpoints by the result.
fn solve(part: Part, sums: Sums, n: i32, mean: vec4<i32>) -> Target {
    let top = (1 << part.index_bits) - 1;
    let variance = n * sums.qq - sums.q * sums.q;
    let inverse = div(1 << 22, max(variance, 1));
    let first = sums.qq * sums.r - sums.q * sums.qr;
    let second = first + (n * sums.qr - sums.q * sums.r) * top;
    // If all texels have one index, the regression has no slope. Both endpoints then aim at the
    // mean, weighted as if that index were a third of the way between them.
    let flat = variance == 0;
    let bb = select(sums.qq, 1, flat);
    let ab = select(sums.q * top - sums.qq, 2, flat);
    let aa = select(n * top * top - 2 * sums.q * top + sums.qq, 4, flat);
    let follow = min(vec2(div(ab << 5u, aa), div(ab << 5u, bb)), vec2(64));
    let first_cost = max(aa - ((ab * follow.y) >> 5u), 0);
    let first_share = max(div(first_cost << 8u, first_cost + bb), 1);
    return Target(
        select(16 * unpack_color(sums.fit.ends.x) + step_of(first, variance, inverse), mean, flat),
        select(16 * unpack_color(sums.fit.ends.y) + step_of(second, variance, inverse), mean, flat),
        follow,
        vec2(first_share, 256 - first_share),
    );
}

fn fit(mask: i32, part: Part) -> Fit {
    var moments = Moments();
    for (var left = mask; left != 0; left &= left - 1) {
        moments = with_texel(moments, texel(firstTrailingBit(left)) * part.channels, true);
    }
    let mean = mean_of(moments);
    var ends = seed(mask, part, moments);
    var aim = evenly(16 * unpack_color(ends.x), 16 * unpack_color(ends.y));
    var best = Fit(ends, vec2(0), I32_MAX);
    let last = params.refits + 2 * params.moves;
    for (var turn = 0; turn <= last; turn++) {
        // The seed and the moves are not legal endpoints; they only choose indices to solve from.
        let past_refits = max(turn - params.refits, 0);
        let legal = (turn > 0 || params.refits == 0) && !has(past_refits, 1);
        if legal {
            ends = quantise(part, aim);
        } else if turn > 0 {
            ends = moved(best.ends, past_refits >> 1u, part.index_bits);
        }
        let sums = assign(mask, part, ends, legal && params.thorough != 0);
        if legal && sums.fit.error < best.error {
            best = sums.fit;
        }
        if turn < last {
            aim = solve(part, sums, moments.count, mean);
        }
    }
    return best;
}

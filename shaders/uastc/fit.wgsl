// Fits one line: to a subset of the texels, or to the channels of one plane. fit.rs has the method.

struct Line {
    start: vec4<i32>,
    end: vec4<i32>,
    error: i32,
}

// Sixteen. As the compiler cannot tell so, it does not unroll the loops, which would keep every
// texel in registers.
fn texel_count() -> i32 {
    return 16 + min(params.refits, 0);
}

// The top index over a line's squared length, times 2^24.
fn scale_of(span: vec4<i32>, mode: Mode) -> i32 {
    return div(((1 << u32(mode.weight_bits)) - 1) << 24u, max(dot(span, span), 1));
}

fn index_of(offset: vec4<i32>, span: vec4<i32>, scale: i32) -> i32 {
    return (clamp(dot(offset, span), 0, dot(span, span)) * scale + (1 << 23)) >> 24u;
}

fn div4(dividend: vec4<i32>, divisor: i32) -> vec4<i32> {
    return vec4(div(dividend.x, divisor), div(dividend.y, divisor), div(dividend.z, divisor), div(dividend.w, divisor));
}

fn rounded(sixteenths: vec4<i32>) -> vec4<i32> {
    return clamp((sixteenths + 8) >> vec4(4u), vec4(0), vec4(255));
}

// The nearest endpoint values to sixteenths.
fn quantise(sixteenths: vec4<i32>, mode: Mode) -> vec4<i32> {
    let at = NEAREST_AT + 256 * mode.range + rounded(sixteenths);
    return vec4(tables[at.x], tables[at.y], tables[at.z], tables[at.w]) & vec4(255);
}

// `channels` is 1 in those that count, and `mask` has a bit for each texel that does.
fn fit(mask: i32, channels: vec4<i32>, mode: Mode) -> Line {
    let moments = moments_of(mask, channels);
    let count = moments.count;
    let axis = axis_of(covariance_of(moments));
    var range = vec2(I32_MAX, -I32_MAX);
    for (var i = 0; i < texel_count(); i++) {
        let along = dot(texel(i) * channels, axis);
        range = select(range, vec2(min(range.x, along), max(range.y, along)), has(mask, 1 << u32(i)));
    }
    var start = rounded(point_along(mean_of(moments), axis, range.x));
    var end = rounded(point_along(mean_of(moments), axis, range.y));
    var best = Line(start, end, I32_MAX);
    for (var turn = 0; turn <= params.refits; turn++) {
        let span = end - start;
        let scale = scale_of(span, mode);
        // The sums of the weight, its square, the residual, and the residual times the weight.
        var w = 0;
        var ww = 0;
        var r = vec4(0);
        var wr = vec4(0);
        var error = 0;
        for (var i = 0; i < texel_count(); i++) {
            if has(mask, 1 << u32(i)) {
                let offset = texel(i) * channels - start;
                let weight = weight_of(index_of(offset, span, scale), mode);
                let residual = offset - ((span * weight + 32) >> vec4(6u));
                error += dot(residual, residual);
                w += weight;
                ww += weight * weight;
                r += residual;
                wr += weight * residual;
            }
        }
        // The first ends are not legal endpoints. They only choose indices to solve from.
        if turn > 0 && error < best.error {
            best = Line(start, end, error);
        }
        let shift = u32(max(firstLeadingBit(max(count * ww - w * w, 1)) - 10, 0));
        let variance = (count * ww - w * w) >> shift;
        let pull = clamp((count * wr - w * r) >> vec4(shift), vec4(-2 * variance), vec4(2 * variance));
        let slope = div4(pull * 1024, max(variance, 1));
        let step = div4(r * 16 - ((slope * w) >> vec4(6u)), count);
        let end_first = has(turn, 1);
        let first = select(start * 16 + step, end * 16 + step + slope, end_first);
        let second = select(end * 16 + step + slope, start * 16 + step, end_first);
        // How far the end that is rounded second should follow the first one's rounding, in 32nds.
        let follow = min(div((64 * w - ww) * 32, max(select(ww, 4096 * count - 128 * w + ww, end_first), 1)), 64);
        let placed = quantise(first, mode);
        let following = quantise(second + (((first - placed * 16) * follow) >> vec4(5u)), mode);
        start = select(placed, following, end_first);
        end = select(following, placed, end_first);
    }
    return best;
}

// Blurs one texel of an atlas with a 3x3 kernel, leaving out the texels of other charts.
//
// In: rows of RGBA texels, and each texel's chart and blur variance, in squared texels.
// Out: the blurred texel.

struct Spread { variance: f32, chart: u32 }

@group(0) @binding(1) var<storage, read> texels: array<u32>;
@group(0) @binding(2) var<storage, read> spreads: array<Spread>;
@group(0) @binding(3) var<storage, read_write> softened: array<u32>;

fn run(index: i32) {
    let own = spreads[index];
    let variance = min(own.variance, TAP_VARIANCE * f32(LONGEST_TAP * LONGEST_TAP));
    let stride = 1 + i32(variance > TAP_VARIANCE) + i32(variance > 4.0 * TAP_VARIANCE);
    let side = 0.5 * variance / f32(stride * stride);
    var sum = vec4(0.0);
    for (var tap = 0; tap < 9; tap++) {
        let offset = vec2(tap % 3, tap / 3) - 1;
        let at = clamp(place_of(index, params.width) + offset * stride, vec2(0), vec2(params.width, params.height) - 1);
        let other = at.y * params.width + at.x;
        let weights = select(vec2(side), vec2(1.0 - 2.0 * side), offset == vec2(0));
        sum += unpack4x8unorm(texels[select(index, other, spreads[other].chart == own.chart)]) * weights.x * weights.y;
    }
    softened[index] = pack4x8unorm(sum);
}

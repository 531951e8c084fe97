// Resamples in linear light, weighted by alpha, one output texel to an invocation. It is the twin of
// src/texture/resample.rs for filters with no negative weight, and takes every sum in the same order.

@group(0) @binding(4) var<storage, read> taps: array<i32>;

// The texel at a position that may lie beyond the edge.
fn source_index(position: i32, len: i32) -> i32 {
    if params.wraps != 0 {
        // A filter reaches less than eight lengths beyond it.
        return i32(u32(position + 8 * len) % u32(len));
    }
    return clamp(position, 0, len - 1);
}

fn linearise(bytes: i32) -> vec4<f32> {
    let texel = unpack_color(bytes);
    let alpha = table_float(ALPHA_WEIGHTS + texel.a);
    return rounded(vec4(to_linear(texel.rgb) * select(1.0, alpha, params.weighted != 0), alpha));
}

fn add_scaled(sum: vec4<f32>, value: vec4<f32>, weight_bits: i32) -> vec4<f32> {
    return rounded(sum + rounded(value * bitcast<f32>(weight_bits)));
}

// The correctly rounded 1 / x of a positive number, by long division. WGSL's own may be 2.5 ULP out.
fn reciprocal(x: f32) -> f32 {
    let bits = bitcast<u32>(x);
    let divisor = (bits & 0x7fffffu) | 0x800000u;
    var remainder = 0x800000u;
    var quotient = 0u;
    for (var bit = 0; bit < 25; bit++) {
        let fits = remainder >= divisor;
        quotient = 2u * quotient + u32(fits);
        remainder = 2u * select(remainder, remainder - divisor, fits);
    }
    // The quotient's leading bit adds to the exponent.
    return bitcast<f32>(((252u - (bits >> 23u)) << 23u) + quotient + u32(remainder > divisor));
}

fn run(index: i32) {
    let region = region_of(index);
    let place = place_of(index - region.first, region.width);
    let count = vec2(taps[region.across], taps[region.down]);
    let at = vec2(region.across, region.down) + 1 + place * (count + 1);
    var sum = vec4(0.0);
    for (var y = 0; y < count.y; y++) {
        let row = region.source_origin + source_index(taps[at.y] + y, region.source_height) * region.source_stride;
        var filtered = vec4(0.0);
        for (var x = 0; x < count.x; x++) {
            let bytes = pixels[row + source_index(taps[at.x] + x, region.source_width)];
            filtered = add_scaled(filtered, linearise(bytes), taps[at.x + 1 + x]);
        }
        sum = add_scaled(sum, filtered, taps[at.y + 1 + y]);
    }
    let scale = f32(STEPS) * select(1.0, reciprocal(sum.a), params.weighted != 0);
    let alpha = i32(round(min(sum.a, 255.0)));
    pixels[region.origin + place.y * region.stride + place.x] = pack_color(vec4(from_linear(sum.rgb * scale), alpha));
}

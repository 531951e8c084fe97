// The alpha test, in integers. cutout.rs gives the ranges. The kernel binds `base_texels`.

fn stored_texel(map: Map, index: i32) -> u32 {
    return base_texels[index];
}

fn alpha_at(at: vec2<i32>) -> i32 {
    let row = wrapped(at.y, params.base_height, params.base_wrap_t);
    return i32(base_texels[row * params.base_width + wrapped(at.x, params.base_width, params.base_wrap_s)] >> 24u);
}

fn spot_between(corners: vec3<i32>, fractions: vec3<u32>) -> i32 {
    let least = min(min(corners.x, corners.y), corners.z);
    let terms = mul_high(fractions, vec3<u32>(corners - least));
    return least + i32(terms.x + terms.y + terms.z);
}

fn mix_fixed(a: i32, b: i32, at: i32) -> i32 {
    let one = 1i << TEXEL_BITS;
    return a * one + (b - a) * (at & (one - 1));
}

// Whether a pixel passes. `spots` has the corners' places in the map and their nearness, and
// `tops` their shares in the picture.
fn shows(spots: Corners, tops: vec3<u32>) -> bool {
    let weights = mul_high(tops, vec3<u32>(spots.nearness) << vec3(3u));
    let whole = max(weights.x + weights.y + weights.z, 1u);
    let shift = countLeadingZeros(whole) - 1u;
    let fractions = min((weights << vec3(shift)) / ((whole << shift) >> 16u), vec3(0xffffu)) << vec3(16u);
    let at = vec2(spot_between(spots.x, fractions), spot_between(spots.y, fractions));
    let first = at >> vec2(TEXEL_BITS);
    let upper = mix_fixed(alpha_at(first), alpha_at(first + vec2(1, 0)), at.x);
    let lower = mix_fixed(alpha_at(first + vec2(0, 1)), alpha_at(first + 1), at.x);
    return mix_fixed(upper, lower, at.y) >= params.cutoff << (2u * TEXEL_BITS);
}

// RGBA16F and RGB9E5, one texel to an invocation. The twin of src/codec/hdr/plain.rs.

fn mantissas(halves: vec3<i32>, exponent: i32) -> vec3<i32> {
    let own = max(halves >> vec3(10u), vec3(1));
    let significand = halves - ((own - 1) << vec3(10u));
    return (((significand << vec3(1u)) >> vec3<u32>(exponent + 1 - own)) + 1) >> vec3(1u);
}

fn run(texel: i32) {
    locate(texel);
    let halves = halves_of(words_at(vec2(0)));
    if BLOCK_WORDS == 2 {
        let is_number = (halves & vec4(0x7fff)) <= vec4(0x7c00);
        let kept = finite(halves) | select(vec4(0), halves & vec4(HALF_SIGN), is_number);
        encoded[here.output] = kept.r | (kept.g << 16u);
        encoded[here.output + 1] = kept.b | (kept.a << 16u);
        return;
    }
    let light = select(finite(halves), vec4(0), halves >= vec4(HALF_SIGN)).rgb;
    let largest = max(light.r, max(light.g, light.b));
    var exponent = (largest >> 10u) + i32(largest >= 512);
    // Rounding may carry into a tenth bit.
    exponent = min(exponent + (mantissas(vec3(largest), exponent).x >> 9u), 31);
    let m = min(mantissas(light, exponent), vec3(511));
    encoded[here.output] = m.r | (m.g << 9u) | (m.b << 18u) | (exponent << 27u);
}

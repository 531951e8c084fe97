// Multiplies colour by alpha in linear light, in place. The twin of `premultiply` in src/texture/alpha.rs.

fn run(index: i32) {
    let texel = unpack_color(pixels[index]);
    let light = rounded(vec4(to_linear(texel.rgb), 0.0) * table_float(ALPHA_FRACTIONS + texel.a));
    pixels[index] = pack_color(vec4(from_linear(light.rgb * f32(STEPS)), texel.a));
}

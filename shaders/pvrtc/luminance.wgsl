// Luminance premultiplied by alpha; below 2^28.
fn intensity(texel: i32) -> i32 {
    let color = unpack_color(texel);
    return dot(color, LUMINANCE) * color.a;
}

// The band's pixels.

@group(0) @binding(1) var<storage, read> texels: array<i32>;

fn texel_at(texel: vec2<i32>) -> i32 {
    return texels[plane_index(texel, MARGIN)];
}

// The pixels of the batch. An image repeats in every direction.

@group(0) @binding(2) var<storage, read> texels: array<i32>;

fn texel_at(texel: vec2<i32>) -> i32 {
    let row = (texel.y - region.first_row) & (region.height - 1);
    return texels[region.origin + row * region.stride + (texel.x & (region.width - 1))];
}

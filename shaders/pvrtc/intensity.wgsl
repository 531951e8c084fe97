// The published method's first stage. In: the texels. Out: their intensities.

@group(0) @binding(3) var<storage, read_write> intensities: array<i32>;

fn run(index: i32) {
    intensities[index] = intensity(texel_at(plane_texel(index)));
}

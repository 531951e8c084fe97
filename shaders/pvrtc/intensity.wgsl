// The published method's first stage: each texel's intensity.

@group(0) @binding(2) var<storage, read_write> intensities: array<i32>;

fn run(index: i32) {
    intensities[index] = intensity(texel_at(plane_texel(index, MARGIN)));
}

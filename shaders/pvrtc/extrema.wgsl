// The published method's second stage: which texels are darker or brighter than all eight around.

@group(0) @binding(1) var<storage, read> intensities: array<i32>;
@group(0) @binding(2) var<storage, read_write> extrema: array<i32>;

fn run(index: i32) {
    let texel = plane_texel(index, REACH);
    let centre = intensities[plane_index(texel, MARGIN)];
    var kinds = MINIMUM | MAXIMUM;
    for (var dy = -1; dy <= 1; dy++) {
        for (var dx = -1; dx <= 1; dx++) {
            if dx != 0 || dy != 0 {
                let other = intensities[plane_index(texel + vec2(dx, dy), MARGIN)];
                kinds &= select(0, MINIMUM, centre < other) | select(0, MAXIMUM, centre > other);
            }
        }
    }
    extrema[index] = kinds;
}

// The published method's second stage. In: the intensities. Out: for each texel, whether it is
// darker or brighter than all eight around.

@group(0) @binding(3) var<storage, read> intensities: array<i32>;
@group(0) @binding(4) var<storage, read_write> extrema: array<i32>;

fn run(index: i32) {
    let texel = plane_texel(index);
    if !is_near_band(texel, REACH) {
        return;
    }
    let centre = intensities[plane_index(texel)];
    var kinds = MINIMUM | MAXIMUM;
    for (var dy = -1; dy <= 1; dy++) {
        for (var dx = -1; dx <= 1; dx++) {
            if dx != 0 || dy != 0 {
                let other = intensities[plane_index(texel + vec2(dx, dy))];
                kinds &= select(0, MINIMUM, centre < other) | select(0, MAXIMUM, centre > other);
            }
        }
    }
    extrema[index] = kinds;
}

// Covers one triangle in one band of one view. A first run leaves each pixel's greatest nearness.
// In a second, CLAIMING, the first triangle that comes that near takes the pixel.

@group(0) @binding(4) var<storage, read_write> nearest: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> owners: array<atomic<u32>>;

// Units in the last place by which the two runs, compiled apart, may disagree.
const SLACK = 2u;

fn run(index: i32) {
    let place = place_of(index, params.triangles);
    let view_and_band = place_of(place.y, VIEWS);
    let corners = projected(view_and_band.x, place.x);
    let low = min(min(corners[0], corners[1]), corners[2]);
    let high = max(max(corners[0], corners[1]), corners[2]);
    if low.z <= 0.0 {
        return;
    }
    let rows = BAND_PIXELS / params.size;
    let top = view_and_band.y * rows;
    let first = max(vec2<i32>(clamp(low.xy + 1.0, vec2(0.0), vec2(f32(params.size)))), vec2(0, top));
    let end = min(vec2<i32>(clamp(high.xy + 1.0, vec2(0.0), vec2(f32(params.size)))), vec2(params.size, top + rows));
    // One loop, not two: lanes that run together then need no more turns than the busiest.
    let extent = max(end - first, vec2(0));
    for (var k = 0; k < extent.x * extent.y; k++) {
        let at = first + place_of(k, extent.x);
        let sides = areas(corners, vec2<f32>(at));
        let whole = sides.x + sides.y + sides.z;
        if whole == 0.0 || (any(sides < vec3(0.0)) && any(sides > vec3(0.0))) {
            continue;
        }
        // Positive floats are in the same order as their bits.
        let nearness = bitcast<u32>(dot(sides, nearnesses(corners)) / whole);
        let pixel = (view_and_band.x * params.size + at.y) * params.size + at.x;
        if !CLAIMING {
            atomicMax(&nearest[pixel], nearness);
        } else if nearness + SLACK >= atomicLoad(&nearest[pixel]) {
            atomicMin(&owners[pixel], u32(params.first_triangle + place.x));
        }
    }
}

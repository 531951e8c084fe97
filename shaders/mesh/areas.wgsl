// A projected triangle's edge functions, which are exact. The kernel binds `triangles`, an
// array<i32> of three points each, and `projected`, which project.wgsl filled.

// Each vector holds one value for each of the three corners.
struct Corners { x: vec3<i32>, y: vec3<i32>, nearness: vec3<i32> }

// `view` counts from `params.first_view`.
fn corners_of(view: i32, triangle: i32) -> Corners {
    let a = projected[view * params.points + triangles[3 * triangle]];
    let b = projected[view * params.points + triangles[3 * triangle + 1]];
    let c = projected[view * params.points + triangles[3 * triangle + 2]];
    return Corners(vec3(a.x, b.x, c.x), vec3(a.y, b.y, c.y), vec3(a.z, b.z, c.z));
}

// Twice the signed area that a place, in fixed point, makes with the side opposite each corner.
fn areas(corners: Corners, place: vec2<i32>) -> Wide {
    let x = corners.x - place.x;
    let y = corners.y - place.y;
    return wide_sub(wide_mul(x.yzx, y.zxy), wide_mul(y.yzx, x.zxy));
}

// What `areas` gains when the place moves by `step`.
fn area_steps(corners: Corners, step: vec2<i32>) -> Wide {
    let x = corners.x.yzx - corners.x.zxy;
    let y = corners.y.yzx - corners.y.zxy;
    return wide_sub(wide_mul(vec3(step.x), y), wide_mul(vec3(step.y), x));
}

// Each corner's share in a pixel that the triangle covers, with perspective.
fn shares(corners: Corners, pixel: vec2<i32>) -> vec3<f32> {
    let weights = wide_abs(areas(corners, pixel * PIXEL)) * vec3<f32>(corners.nearness);
    return weights / (weights.x + weights.y + weights.z);
}

// A camera's axes, and the projection of a position through it. The kernel binds `cameras`, an
// array<f32> with a `Camera` for each view.

// `field` is CAMERA_RIGHT, CAMERA_UP or CAMERA_BACK.
fn axis(view: i32, field: i32) -> vec3<f32> {
    let at = CAMERA_WORDS * view + field;
    return vec3(cameras[at], cameras[at + 1], cameras[at + 2]);
}

// Gives a `Projected`: the column, the row and the nearness, in fixed point.
fn project(view: i32, position: vec3<f32>) -> vec3<i32> {
    let depth = DISTANCE - dot(position, axis(view, CAMERA_BACK));
    if depth <= 0.0 {
        return vec3(0);
    }
    let nearness = 1.0 / depth;
    let middle = (f32(params.size) - 1.0) * 0.5;
    let scale = f32(params.size) * 0.5 * FOCAL * nearness;
    let column = middle + scale * dot(position, axis(view, CAMERA_RIGHT));
    let row = middle - scale * dot(position, axis(view, CAMERA_UP));
    let fixed = vec3(column, row, nearness) * vec3(f32(PIXEL), f32(PIXEL), f32(UNIT_NEARNESS));
    return vec3<i32>(clamp(fixed, vec3(-f32(FIXED_LIMIT)), vec3(f32(FIXED_LIMIT))));
}

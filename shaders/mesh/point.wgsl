// A vertex's values, blended across a triangle. The kernel binds `points`, an array<f32> of
// `Point`s, and `triangles`, an array<i32> of three points each.

// Three floats of one corner, from a field such as POINT_NORMAL.
fn of_corner(triangle: i32, corner: i32, field: i32) -> vec3<f32> {
    let at = POINT_WORDS * triangles[3 * triangle + corner] + field;
    return vec3(points[at], points[at + 1], points[at + 2]);
}

// `weights` are the corners' shares, which add up to 1.
fn between(triangle: i32, weights: vec3<f32>, field: i32) -> vec3<f32> {
    return mat3x3(of_corner(triangle, 0, field), of_corner(triangle, 1, field), of_corner(triangle, 2, field)) * weights;
}

// The blended normal, or the face's own if the corners have none. It is not of unit length.
fn normal_between(triangle: i32, weights: vec3<f32>) -> vec3<f32> {
    let normal = between(triangle, weights, POINT_NORMAL);
    let a = of_corner(triangle, 0, POINT_POSITION);
    let face = cross(of_corner(triangle, 1, POINT_POSITION) - a, of_corner(triangle, 2, POINT_POSITION) - a) * 1e6;
    return select(normal, face, all(normal == vec3(0.0)));
}

// A normal as a normal map's texel bends it.
fn mapped_normal(triangle: i32, weights: vec3<f32>, normal: vec3<f32>, value: vec4<f32>) -> vec3<f32> {
    let frame = mat3x3(between(triangle, weights, POINT_TANGENT), between(triangle, weights, POINT_BITANGENT), normal);
    return frame * (value.xyz * 2.0 - 1.0);
}

// Projects one point of a batch into one view. Later kernels read the stored integers, so they all
// see the same triangles however each was compiled.
//
// In: the cameras, and the batch's points.
// Out: for each view from `params.first_view`, a `Projected` for each point.

@group(0) @binding(1) var<storage, read> cameras: array<f32>;
@group(0) @binding(2) var<storage, read> points: array<f32>;
@group(0) @binding(3) var<storage, read_write> projected: array<vec4<i32>>;

fn run(index: i32) {
    let point_and_view = place_of(index, params.points);
    let at = POINT_WORDS * point_and_view.x + POINT_POSITION;
    let position = vec3(points[at], points[at + 1], points[at + 2]);
    projected[index] = vec4(project(params.first_view + point_and_view.y, position), 0);
}

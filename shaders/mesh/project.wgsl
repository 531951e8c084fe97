// A batch of triangles as a camera sees it. Twin of src/mesh/render/camera.rs.

// Right, up and back for each view.
@group(0) @binding(1) var<storage, read> cameras: array<f32>;
@group(0) @binding(2) var<storage, read> points: array<f32>;
@group(0) @binding(3) var<storage, read> triangles: array<i32>;

// Words in a `Point`.
const POINT = 19;

fn axis(view: i32, which: i32) -> vec3<f32> {
    let at = 9 * view + 3 * which;
    return vec3(cameras[at], cameras[at + 1], cameras[at + 2]);
}

// Three words of one corner, from this one.
fn of_corner(triangle: i32, corner: i32, word: i32) -> vec3<f32> {
    let at = POINT * triangles[3 * triangle + corner] + word;
    return vec3(points[at], points[at + 1], points[at + 2]);
}

// The column, the row and the inverse of the depth.
fn project(view: i32, position: vec3<f32>) -> vec3<f32> {
    let nearness = 1.0 / (DISTANCE - dot(position, axis(view, 2)));
    let middle = (f32(params.size) - 1.0) * 0.5;
    let scale = f32(params.size) * 0.5 * FOCAL * nearness;
    return vec3(middle + scale * dot(position, axis(view, 0)), middle - scale * dot(position, axis(view, 1)), nearness);
}

fn projected(view: i32, triangle: i32) -> mat3x3<f32> {
    return mat3x3(
        project(view, of_corner(triangle, 0, 0)),
        project(view, of_corner(triangle, 1, 0)),
        project(view, of_corner(triangle, 2, 0)),
    );
}

// Twice the areas that a pixel makes with each side.
fn areas(corners: mat3x3<f32>, pixel: vec2<f32>) -> vec3<f32> {
    let x = vec3(corners[0].x, corners[1].x, corners[2].x) - pixel.x;
    let y = vec3(corners[0].y, corners[1].y, corners[2].y) - pixel.y;
    return x.yzx * y.zxy - y.yzx * x.zxy;
}

fn nearnesses(corners: mat3x3<f32>) -> vec3<f32> {
    return vec3(corners[0].z, corners[1].z, corners[2].z);
}

// The bindings of a search through a bounding-volume hierarchy. A node's first child follows it;
// `second` is the other, or zero in a leaf. A hit is a triangle, and each corner's share in a point.

struct Node { low: vec3<f32>, second: i32, high: vec3<f32>, triangle: i32 }
struct Hit { shares: vec3<f32>, triangle: i32 }

@group(0) @binding(1) var<storage, read> nodes: array<Node>;
// Three positions for each triangle.
@group(0) @binding(2) var<storage, read> corners: array<f32>;
// Two vectors each.
@group(0) @binding(3) var<storage, read> queries: array<f32>;
@group(0) @binding(4) var<storage, read_write> hits: array<Hit>;

fn corner(at: i32) -> vec3<f32> {
    return vec3(corners[3 * at], corners[3 * at + 1], corners[3 * at + 2]);
}

fn query(at: i32) -> vec3<f32> {
    return vec3(queries[3 * at], queries[3 * at + 1], queries[3 * at + 2]);
}

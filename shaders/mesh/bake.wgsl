// One texel of an atlas, from the original's map at a hit. `channels` is 1 for normals. In place
// of each camera's axes stand each texel's tangent, bitangent and normal.

struct Hit { shares: vec3<f32>, triangle: i32 }

@group(0) @binding(6) var<storage, read> hits: array<Hit>;
@group(0) @binding(7) var<storage, read_write> texels: array<u32>;

fn run(index: i32) {
    let hit = hits[index];
    var value = vec4(1.0);
    var normal = normal_between(hit.triangle, hit.shares);
    if params.base_width > 0 {
        value = sample_map(false, between(hit.triangle, hit.shares, 9).xy);
        normal = mapped_normal(hit.triangle, hit.shares, normal, value);
    }
    if params.channels == 1 {
        let t = axis(index, 0);
        let b = axis(index, 1);
        let n = axis(index, 2);
        let bend = normal * mat3x3(cross(b, n), cross(n, t), cross(t, b)) * select(1.0, -1.0, dot(t, cross(b, n)) < 0.0);
        value = vec4(normalize(vec3(bend.xy, abs(bend.z) + 1e-15)) * 0.5 + 0.5, 1.0);
    }
    texels[index] = pack4x8unorm(value);
}

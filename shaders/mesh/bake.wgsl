// Fills one texel of an atlas from one of the original's maps.
//
// In: the original's points, triangles and map; for each texel, the point of the original that it
// shows, and the simplified surface's tangent frame there.
// Out: the texel's RGBA bytes. If `params.normals` is set, they hold a normal in that frame.

struct Hit { shares: vec3<f32>, triangle: i32 }

@group(0) @binding(1) var<storage, read> points: array<f32>;
@group(0) @binding(2) var<storage, read> triangles: array<i32>;
@group(0) @binding(3) var<storage, read> map_texels: array<u32>;
@group(0) @binding(4) var<storage, read> hits: array<Hit>;
// A tangent, a bitangent and a normal for each texel.
@group(0) @binding(5) var<storage, read> frames: array<f32>;
@group(0) @binding(6) var<storage, read_write> texels: array<u32>;

fn stored_texel(map: Map, index: i32) -> u32 {
    return map_texels[index];
}

fn frame_axis(index: i32, axis: i32) -> vec3<f32> {
    let at = 9 * index + 3 * axis;
    return vec3(frames[at], frames[at + 1], frames[at + 2]);
}

fn run(index: i32) {
    let hit = hits[index];
    var value = vec4(1.0);
    var normal = normal_between(hit.triangle, hit.shares);
    if params.width > 0 {
        let map = Map(0, vec2(params.width, params.height), vec2(params.wrap_s, params.wrap_t));
        value = sample_map(map, between(hit.triangle, hit.shares, POINT_BASE_UV).xy);
        normal = mapped_normal(hit.triangle, hit.shares, normal, value);
    }
    if params.normals != 0 {
        // A viewer does not make the frame orthonormal, so this inverts it as it is.
        let t = frame_axis(index, 0);
        let b = frame_axis(index, 1);
        let n = frame_axis(index, 2);
        let bend = normal * mat3x3(cross(b, n), cross(n, t), cross(t, b)) * select(1.0, -1.0, dot(t, cross(b, n)) < 0.0);
        value = vec4(normalize(vec3(bend.xy, abs(bend.z) + 1e-15)) * 0.5 + 0.5, 1.0);
    }
    texels[index] = pack4x8unorm(value);
}

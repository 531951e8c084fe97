// Values at a point of a triangle: its corners' blended, and bilinear samples of two maps.

@group(0) @binding(4) var<storage, read> base_texels: array<u32>;
@group(0) @binding(5) var<storage, read> normal_texels: array<u32>;

fn wrapped(index: i32, size: i32, mode: i32) -> i32 {
    if mode == CLAMP {
        return clamp(index, 0, size - 1);
    }
    let period = select(size, 2 * size, mode == MIRROR);
    let rest = i32(u32(abs(index)) % u32(period));
    let turned = select(rest, period - rest, index < 0 && rest != 0);
    return select(turned, period - 1 - turned, turned >= size);
}

// `map` is the width, the height and the two wrap modes.
fn texel(of_normals: bool, map: vec4<i32>, at: vec2<i32>) -> vec4<f32> {
    let index = wrapped(at.y, map.y, map.w) * map.x + wrapped(at.x, map.x, map.z);
    if of_normals {
        return unpack4x8unorm(normal_texels[index]);
    }
    return unpack4x8unorm(base_texels[index]);
}

fn sample_map(of_normals: bool, uv: vec2<f32>) -> vec4<f32> {
    let map = select(
        vec4(params.base_width, params.base_height, params.base_wrap_s, params.base_wrap_t),
        vec4(params.normal_width, params.normal_height, params.normal_wrap_s, params.normal_wrap_t),
        of_normals,
    );
    let at = clamp(uv * vec2<f32>(map.xy) - 0.5, vec2(-1e9), vec2(1e9));
    let corner = vec2<i32>(floor(at));
    let part = at - floor(at);
    let upper = mix(texel(of_normals, map, corner), texel(of_normals, map, corner + vec2(1, 0)), part.x);
    let lower = mix(texel(of_normals, map, corner + vec2(0, 1)), texel(of_normals, map, corner + 1), part.x);
    return mix(upper, lower, part.y);
}

fn between(triangle: i32, shares: vec3<f32>, word: i32) -> vec3<f32> {
    return mat3x3(of_corner(triangle, 0, word), of_corner(triangle, 1, word), of_corner(triangle, 2, word)) * shares;
}

// The face's own, if the corners have none.
fn normal_between(triangle: i32, shares: vec3<f32>) -> vec3<f32> {
    let normal = between(triangle, shares, 3);
    let a = of_corner(triangle, 0, 0);
    let face = cross(of_corner(triangle, 1, 0) - a, of_corner(triangle, 2, 0) - a) * 1e6;
    return select(normal, face, all(normal == vec3(0.0)));
}

fn mapped_normal(triangle: i32, shares: vec3<f32>, normal: vec3<f32>, value: vec4<f32>) -> vec3<f32> {
    return mat3x3(between(triangle, shares, 13), between(triangle, shares, 16), normal) * (value.xyz * 2.0 - 1.0);
}

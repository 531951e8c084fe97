// Bilinear samples of a texture. The kernel defines `fn stored_texel(map: Map, index: i32) -> u32`,
// which gives the RGBA bytes at an index in raster order.

// `number` tells a kernel's maps apart. `wrap` holds glTF's wrap modes.
struct Map { number: i32, size: vec2<i32>, wrap: vec2<i32> }

fn wrapped(index: i32, size: i32, mode: i32) -> i32 {
    if mode == CLAMP {
        return clamp(index, 0, size - 1);
    }
    let period = select(size, 2 * size, mode == MIRROR);
    let rest = i32(u32(abs(index)) % u32(period));
    let turned = select(rest, period - rest, index < 0 && rest != 0);
    return select(turned, period - 1 - turned, turned >= size);
}

fn texel(map: Map, at: vec2<i32>) -> vec4<f32> {
    let index = wrapped(at.y, map.size.y, map.wrap.y) * map.size.x + wrapped(at.x, map.size.x, map.wrap.x);
    return unpack4x8unorm(stored_texel(map, index));
}

fn sample_map(map: Map, uv: vec2<f32>) -> vec4<f32> {
    let at = clamp(uv * vec2<f32>(map.size) - 0.5, vec2(-1e9), vec2(1e9));
    let corner = vec2<i32>(floor(at));
    let part = at - floor(at);
    let upper = mix(texel(map, corner), texel(map, corner + vec2(1, 0)), part.x);
    let lower = mix(texel(map, corner + vec2(0, 1)), texel(map, corner + 1), part.x);
    return mix(upper, lower, part.y);
}

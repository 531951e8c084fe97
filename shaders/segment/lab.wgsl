// In: sRGB pixels. Out: CIELAB under D65, as L, a + 128, b + 128 and alpha, a byte each.

@group(0) @binding(2) var<storage, read> texels: array<i32>;
@group(0) @binding(3) var<storage, read> tables: array<i32>;
@group(0) @binding(4) var<storage, read_write> lab: array<i32>;

fn f(row: vec3<i32>, light: vec3<i32>) -> i32 {
    return tables[F_TABLE + ((dot(row, light) + (1 << 15)) >> 16u)];
}

fn run(index: i32) {
    let number = enter_pixel(index);
    let pixel = min(place_of(number, grid_width()), vec2(region.width, region.height) - 1);
    let color = unpack_color(texels[region.origin + pixel.y * region.stride + pixel.x]);
    let light = vec3(tables[color.r], tables[color.g], tables[color.b]);
    let fx = f(TO_XYZ[0], light);
    let fy = f(TO_XYZ[1], light);
    let fz = f(TO_XYZ[2], light);
    let coordinates = ((vec3(116 * fy, 500 * (fx - fy), 200 * (fy - fz)) + 2048) >> vec3(12u)) + vec3(-16, 128, 128);
    lab[index] = pack_color(vec4(coordinates, select(0, (color.a * 101) >> 8u, params.alpha != 0)));
}

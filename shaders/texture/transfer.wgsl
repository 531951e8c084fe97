// Eight-bit values to linear light and back, and floating point that gives the CPU's bits.

@group(0) @binding(2) var<storage, read_write> pixels: array<i32>;
@group(0) @binding(3) var<storage, read> tables: array<i32>;

fn table_float(index: i32) -> f32 {
    return bitcast<f32>(tables[index]);
}

fn to_linear(color: vec3<i32>) -> vec3<f32> {
    return vec3(table_float(TO_LINEAR + color.r), table_float(TO_LINEAR + color.g), table_float(TO_LINEAR + color.b));
}

// From linear light, where `STEPS` is white.
fn from_linear(light: vec3<f32>) -> vec3<i32> {
    let at = FROM_LINEAR + vec3<i32>(round(clamp(light, vec3(0.0), vec3(f32(STEPS)))));
    return vec3(tables[at.r], tables[at.g], tables[at.b]);
}

// The same value, rounded here. WGSL may otherwise fuse or reorder the operations on either side.
fn rounded(value: vec4<f32>) -> vec4<f32> {
    return bitcast<vec4<f32>>(bitcast<vec4<i32>>(value) ^ vec4(params.zero));
}

// What every kernel starts with: its parameters, and the arithmetic that src/device/simd mirrors.

@group(0) @binding(0) var<uniform> params: Params;

// This invocation's place in its workgroup. The entry point sets it.
var<private> lane: i32;

const I32_MAX = 0x7fffffff;

// From four bytes, red lowest.
fn unpack_color(bytes: i32) -> vec4<i32> {
    return (vec4(bytes) >> vec4(0u, 8u, 16u, 24u)) & vec4(255);
}

// To four bytes. Every channel must be 0..255.
fn pack_color(color: vec4<i32>) -> i32 {
    return color.r | (color.g << 8u) | (color.b << 16u) | (color.a << 24u);
}

fn shr_unsigned(bits: i32, count: u32) -> i32 {
    return bitcast<i32>(bitcast<u32>(bits) >> count);
}

// Towards zero, for a positive divisor. GLSL does not define dividing a negative number.
fn div(dividend: i32, divisor: i32) -> i32 {
    let quotient = i32(u32(abs(dividend)) / u32(divisor));
    return select(quotient, -quotient, dividend < 0);
}

// The column and row of an index into rows of `width`.
fn place_of(index: i32, width: i32) -> vec2<i32> {
    let y = i32(u32(index) / u32(width));
    return vec2(index - y * width, y);
}

fn has(bits: i32, wanted: i32) -> bool {
    return (bits & wanted) != 0;
}

// Three 64-bit integers at a time, in two's complement, for what Rust does with `i64`.

struct Wide { high: vec3<u32>, low: vec3<u32> }

fn wide_add(a: Wide, b: Wide) -> Wide {
    let low = a.low + b.low;
    return Wide(a.high + b.high + vec3<u32>(low < a.low), low);
}

fn wide_sub(a: Wide, b: Wide) -> Wide {
    return Wide(a.high - b.high - vec3<u32>(a.low < b.low), a.low - b.low);
}

// The upper word of each unsigned product.
fn mul_high(a: vec3<u32>, b: vec3<u32>) -> vec3<u32> {
    let mask = vec3(0xffffu);
    let bits = vec3(16u);
    let first = (a >> bits) * (b & mask) + (((a & mask) * (b & mask)) >> bits);
    let second = (a & mask) * (b >> bits) + (first & mask);
    return (a >> bits) * (b >> bits) + (first >> bits) + (second >> bits);
}

fn wide_mul(a: vec3<i32>, b: vec3<i32>) -> Wide {
    let x = bitcast<vec3<u32>>(a);
    let y = bitcast<vec3<u32>>(b);
    let signs = select(vec3(0u), y, a < vec3(0)) + select(vec3(0u), x, b < vec3(0));
    return Wide(mul_high(x, y) - signs, x * y);
}

fn is_negative(a: Wide) -> vec3<bool> {
    return a.high >= vec3(0x80000000u);
}

// The upper word of `a << count`, for a count from 1 to 63.
fn shifted_high(a: Wide, count: u32) -> vec3<u32> {
    let within = vec3(count & 31u);
    return select((a.high << within) | (a.low >> vec3((32u - count) & 31u)), a.low << within, count >= 32u);
}

// The magnitudes, as floats.
fn wide_abs(a: Wide) -> vec3<f32> {
    let negated = wide_sub(Wide(vec3(0u), vec3(0u)), a);
    let high = select(a.high, negated.high, is_negative(a));
    let low = select(a.low, negated.low, is_negative(a));
    return vec3<f32>(high) * 4294967296.0 + vec3<f32>(low);
}

// Writes fields into 128 bits.

struct Bits {
    words: vec4<i32>,
    at: u32,
}

// `value` must fit `len` bits, which is at most 32.
fn put(bits: ptr<function, Bits>, value: i32, len: u32) {
    let word = vec4((*bits).at >> 5u);
    let shift = (*bits).at & 31u;
    let carried = shr_unsigned(shr_unsigned(value, 1u), 31u - shift);
    (*bits).words |= select(vec4(0), vec4(value << shift), word == vec4(0u, 1u, 2u, 3u));
    (*bits).words |= select(vec4(0), vec4(carried), word + 1u == vec4(0u, 1u, 2u, 3u));
    (*bits).at += len;
}

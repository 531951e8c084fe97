// 32 scrambled bits that depend only on a block's place and `salt`, as four of -128..127.
fn scramble(place: vec2<i32>, salt: i32) -> vec4<i32> {
    let keys = vec3<u32>(vec3(place, salt)) * vec3(0x3c6ef35fu, 0x2c1b3c6du, 0x297a2d39u);
    var bits = keys.x ^ keys.y ^ keys.z;
    bits = (bits ^ (bits >> 15u)) * 0x2c1b3c6du;
    bits = (bits ^ (bits >> 12u)) * 0x297a2d39u;
    bits ^= bits >> 15u;
    return bitcast<vec4<i32>>(vec4(bits) << vec4(24u, 16u, 8u, 0u)) >> vec4(24u);
}

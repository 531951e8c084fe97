// The two endpoint images around a block, upscaled exactly as the decoder does it.

// One endpoint of nine blocks: three rows of three packed colours. Nothing here is indexed by a
// variable, which keeps it all in registers.
struct Patch {
    above: vec3<i32>,
    level: vec3<i32>,
    below: vec3<i32>,
}

struct Endpoints {
    a: Patch,
    b: Patch,
}

// One endpoint image on a row, at the three blocks' middles, times 4.
struct Ramp {
    left: vec4<i32>,
    centre: vec4<i32>,
    right: vec4<i32>,
}

struct Scan {
    a: Ramp,
    b: Ramp,
}

fn patch_row(place: vec2<i32>, endpoint: i32) -> vec3<i32> {
    return vec3(
        endpoints[block_index(place - vec2(1, 0))][endpoint],
        endpoints[block_index(place)][endpoint],
        endpoints[block_index(place + vec2(1, 0))][endpoint],
    );
}

fn patch_around(place: vec2<i32>, endpoint: i32) -> Patch {
    let down = vec2(0, 1);
    return Patch(patch_row(place - down, endpoint), patch_row(place, endpoint), patch_row(place + down, endpoint));
}

fn endpoints_around(place: vec2<i32>) -> Endpoints {
    return Endpoints(patch_around(place, 0), patch_around(place, 1));
}

fn ramp(image: Patch, y: i32) -> Ramp {
    let upper = select(image.above, image.level, y >= 2);
    let lower = select(image.level, image.below, y >= 2);
    let down = (y + 2) & 3;
    // No byte passes 124, so all four channels blend in one word.
    let blend = upper * (4 - down) + lower * down;
    return Ramp(unpack_color(blend.x), unpack_color(blend.y), unpack_color(blend.z));
}

// `y` counts from the centre block's top, and is -2..5.
fn scan(around: Endpoints, y: i32) -> Scan {
    return Scan(ramp(around.a, y), ramp(around.b, y));
}

// The value in eight bits: its top bits repeat below, from four bits in alpha's case.
fn widened(image: Ramp, x: i32) -> vec4<i32> {
    let past = x - (BLOCK_WIDTH >> 1u);
    let towards = select(image.left, image.right, past >= 0);
    let value = image.centre * BLOCK_WIDTH + (towards - image.centre) * abs(past);
    return (value >> vec4(WIDTH_LOG - 1u)) + (value >> (vec4(4u, 4u, 4u, 3u) + WIDTH_LOG));
}

// A texel and the endpoints that it lies between.
struct Texel {
    // The texel less endpoint A.
    offset: vec4<i32>,
    // Endpoint B less endpoint A.
    span: vec4<i32>,
    alpha: i32,
}

fn texel_between(pixel: i32, row: Scan, x: i32) -> Texel {
    let color = unpack_color(pixel);
    let a = widened(row.a, x);
    return Texel(color - a, widened(row.b, x) - a, color.a);
}

// The playback kernel: sums a segment's weighted images for two frames, mixes those, and writes half
// floats or RGB9E5.

// Two chunks of images. Each has, for each GROUP of texels, each pair of images in turn.
@group(0) @binding(1) var<storage, read> first: array<i32>;
@group(0) @binding(2) var<storage, read> second: array<i32>;
// The exponents, and the shifts of either frame. Then for each frame: how many terms and fixes it
// has, the terms of six words, and the fixes of five.
@group(0) @binding(3) var<storage, read> blend: array<i32>;
@group(0) @binding(4) var<storage, read> places: array<i32>;
@group(0) @binding(5) var<storage, read_write> atlas: array<i32>;

fn channels_at(at: i32) -> vec4<i32> {
    return vec4(blend[at], blend[at + 1], blend[at + 2], blend[at + 3]);
}

fn sums(start: i32, texel: i32) -> vec4<i32> {
    var sum = vec4(0);
    for (var at = start + 2; at < start + 2 + 6 * blend[start]; at += 6) {
        var values: i32;
        if blend[at] == 0 {
            values = first[(texel / GROUP * params.first_pairs + blend[at + 1]) * GROUP + texel % GROUP];
        } else {
            values = second[(texel / GROUP * params.second_pairs + blend[at + 1]) * GROUP + texel % GROUP];
        }
        let weights = channels_at(at + 2);
        sum += ((weights << vec4(16u)) >> vec4(16u)) * ((values << 16u) >> 16u) + (weights >> vec4(16u)) * (values >> 16u);
    }
    return sum;
}

// A binary search, as fixes are in order of texel.
fn fix(start: i32, texel: i32) -> vec4<i32> {
    var low = 0;
    var high = blend[start + 1];
    while low < high {
        let middle = (low + high) >> 1u;
        let at = start + 2 + 6 * blend[start] + 5 * middle;
        if blend[at] == texel {
            return channels_at(at + 1);
        } else if blend[at] < texel {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return vec4(0);
}

// The half floats nearest to `sum` times 2 to the `exponent`.
fn to_half(sum: vec4<i32>, exponent: vec4<i32>) -> vec4<i32> {
    let size = abs(sum);
    let top = firstLeadingBit(size | vec4(1));
    let natural = top + exponent + 15;
    let biased = max(natural, vec4(1));
    let halves = (size << vec4<u32>(30 - top)) >> vec4<u32>(min(biased - natural + 19, vec4(31)));
    let bits = min(((biased - 1) << vec4(10u)) + ((halves + 1) >> vec4(1u)), vec4(HALF_MAX));
    return select(bits | ((sum >> vec4(16u)) & vec4(HALF_SIGN)), vec4(0), size == vec4(0));
}

// Three half floats with one exponent and nine bits each. Negative ones become zero.
fn to_rgb9e5(color: vec3<i32>) -> i32 {
    let halves = select(color, vec3(0), color >= vec3(HALF_SIGN));
    let exponents = max(halves >> vec3(10u), vec3(1));
    let most = max(exponents.r, max(exponents.g, exponents.b));
    let significands = halves - ((exponents - 1) << vec3(10u));
    let m = min(((significands >> vec3<u32>(1 + most - exponents)) + 1) >> vec3(1u), vec3(511));
    return select(m.r | (m.g << 9u) | (m.b << 18u) | ((most + 1) << 27u), 0, all(m == vec3(0)));
}

// A frame's sums, shifted, times its share of WHOLE.
fn part(start: i32, texel: i32, shifts: vec4<i32>, share: i32) -> vec4<i32> {
    let sum = (sums(start, texel) + fix(start, texel)) >> vec4<u32>(shifts);
    return (sum >> vec4(15u)) * share + (((sum & vec4(WHOLE - 1)) * share) >> vec4(15u));
}

fn run(texel: i32) {
    var sum = part(12, texel, channels_at(4), WHOLE - params.share);
    if params.share > 0 {
        sum += part(14 + 6 * blend[12] + 5 * blend[13], texel, channels_at(8), params.share);
    }
    var halves = to_half(max(sum, vec4(params.least)), channels_at(0));
    halves.a = select(params.alpha, halves.a, params.alpha < 0);
    let place = place_of(places[texel], params.width);
    if params.shared_exponent != 0 {
        atlas[place.y * params.stride + place.x] = to_rgb9e5(halves.rgb);
    } else {
        atlas[place.y * params.stride + 2 * place.x] = halves.r | (halves.g << 16u);
        atlas[place.y * params.stride + 2 * place.x + 1] = halves.b | (halves.a << 16u);
    }
}

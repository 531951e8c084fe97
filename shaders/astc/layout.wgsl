// A layout: how a block's texels divide among subsets, or its channels between two planes; the
// line through colour space that each subset lies along; and where on it each texel is.

// The channel of the second plane, or -1.
var<private> lone_channel: i32 = -1;
// Where the pattern's masks are in the tables.
var<private> masks_at: i32;
// A component for each subset: its packed endpoints, and the squared error off its line.
var<private> firsts: vec4<i32>;
var<private> seconds: vec4<i32>;
var<private> off_lines: vec4<i32>;
// A byte for each subset: how many texels it has.
var<private> counts: i32;
var<private> is_opaque: bool;

// Texels are read where they lie, through the cache, which leaves the column to what changes.
fn texel(i: i32) -> vec4<i32> {
    return unpack_color(pixel_at(place_of(i, BLOCK_WIDTH)));
}

fn subset_count() -> i32 {
    return max(params.kind, 1);
}

fn plane_count() -> i32 {
    return 1 + i32(params.kind == DUAL);
}

// `variant` is the second plane's channel, or the number of a pattern.
fn divide(variant: i32) {
    lone_channel = select(-1, variant, params.kind == DUAL);
    masks_at = pattern_at(params.kind, variant) + 1;
}

// A bit for each of a subset's texels, of the 32 in this word.
fn mask_of(subset: i32, word: i32) -> i32 {
    if params.kind > 1 {
        return tables[masks_at + 4 * word + subset];
    }
    return shr_unsigned(-1, u32(max(32 * word + 32 - TEXELS, 0)));
}

fn count_of(subset: i32) -> i32 {
    return (counts >> u32(8 * subset)) & 255;
}

fn with_component(values: vec4<i32>, subset: i32, value: i32) -> vec4<i32> {
    return select(values, vec4(value), vec4(0, 1, 2, 3) == vec4(subset));
}

fn ends_of(subset: i32) -> vec2<i32> {
    return vec2(firsts[subset], seconds[subset]);
}

fn set_ends(subset: i32, ends: vec2<i32>) {
    firsts = with_component(firsts, subset, ends.x);
    seconds = with_component(seconds, subset, ends.y);
}

// 1 in a plane's channels and 0 in the others.
fn channels_of(plane: i32) -> vec4<i32> {
    return vec4<i32>((vec4(0, 1, 2, 3) == vec4(lone_channel)) == vec4(plane == 1));
}

fn weighted(color: vec4<i32>) -> vec4<i32> {
    return color * unpack_color(params.weights);
}

fn to_bytes(sixteenths: vec4<i32>) -> vec4<i32> {
    return clamp((sixteenths + 8) >> vec4(4u), vec4(0), vec4(255));
}

fn moments_of(subset: i32) -> Moments {
    var moments = Moments();
    for (var word = 0; word < MASK_WORDS; word++) {
        for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
            moments = with_texel(moments, texel(32 * word + firstTrailingBit(left)), true);
        }
    }
    return moments;
}

// The least and the greatest dot product of a subset's texels with an axis.
fn extent_along(subset: i32, axis: vec4<i32>) -> vec2<i32> {
    var extent = vec2(I32_MAX, -I32_MAX);
    for (var word = 0; word < MASK_WORDS; word++) {
        for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
            let along = dot(texel(32 * word + firstTrailingBit(left)), axis);
            extent = vec2(min(extent.x, along), max(extent.y, along));
        }
    }
    return extent;
}

// Puts each subset's endpoints at the ends of its texels along their principal axis, the darker
// first. A second plane runs along its own channel.
fn seed() {
    is_opaque = true;
    for (var subset = 0; subset < subset_count(); subset++) {
        let moments = moments_of(subset);
        let covariance = without(covariance_of(moments), lone_channel);
        is_opaque = is_opaque && moments.sums.a == 255 * moments.count;
        counts |= moments.count << u32(8 * subset);
        off_lines = with_component(off_lines, subset, spread_of(covariance, div(65536, moments.count)).y);

        let mean = mean_of(moments);
        var first = mean;
        var second = mean;
        var axis = axis_of(covariance);
        axis = select(axis, -axis, dot(axis, vec4(1024, 1024, 1024, 1)) < 0);
        for (var plane = 0; plane < plane_count(); plane++) {
            let extent = extent_along(subset, axis);
            first += point_along(mean, axis, extent.x) - mean;
            second += point_along(mean, axis, extent.y) - mean;
            axis = channels_of(1) * 256;
        }
        set_ends(subset, vec2(pack_color(to_bytes(first)), pack_color(to_bytes(second))));
    }
}

// What it takes to project texels onto one plane of a subset's line.
struct Projection {
    start: vec4<i32>,
    direction: vec4<i32>,
    // The line's squared length, and WHOLE << 19 over that.
    square: i32,
    scale: i32,
}

fn projection_of(subset: i32, plane: i32) -> Projection {
    let start = unpack_color(firsts[subset]);
    let span = (unpack_color(seconds[subset]) - start) * channels_of(plane);
    let square = dot(weighted(span), span);
    return Projection(start, weighted(span), square, div(WHOLE << 19u, max(square, 1)));
}

// The weight that suits a texel best, where WHOLE is the second endpoint. It stays within half a
// line of the endpoints.
fn ideal_weight(line: Projection, color: vec4<i32>) -> i32 {
    let reach = line.square >> 1u;
    let along = clamp(dot(color - line.start, line.direction), -reach, line.square + reach);
    return (along * line.scale + (1 << 18)) >> 19u;
}

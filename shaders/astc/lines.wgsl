// The lines that a layout's texels lie along, and where on those lines they are.

// Each subset's two packed endpoints.
var<private> ends: array<vec2<i32>, 4>;
// For each texel of one plane, its ideal weight above the low 16 bits, and its subset's figure.
var<private> ideal: array<i32, MAX_TEXELS>;

// 1 in a plane's channels and 0 in the others.
fn channels_of(plane: i32) -> vec4<i32> {
    return vec4<i32>((vec4(0, 1, 2, 3) == vec4(lone_channel)) == vec4(plane == 1));
}

fn weighted(color: vec4<i32>) -> vec4<i32> {
    return select(color, color * PERCEPTUAL, params.perceptual != 0);
}

fn to_bytes(sixteenths: vec4<i32>) -> vec4<i32> {
    return clamp((sixteenths + 8) >> vec4(4u), vec4(0), vec4(255));
}

// The ends of each subset's texels along its principal axis, the darker first; a second plane
// runs along its own channel.
fn seed() {
    for (var subset = 0; subset < subset_count(); subset++) {
        let mean = mean_of(subset_moments[subset]);
        var first = mean;
        var second = mean;
        var axis = axis_of(without(covariance_of(subset_moments[subset]), lone_channel));
        axis = select(axis, -axis, dot(axis, vec4(1024, 1024, 1024, 1)) < 0);
        for (var plane = 0; plane < plane_count(); plane++) {
            var extent = vec2(I32_MAX, -I32_MAX);
            for (var i = 0; i < texel_count(); i++) {
                let along = dot(texel(i), axis);
                extent = select(extent, vec2(min(extent.x, along), max(extent.y, along)), subset_of(i) == subset);
            }
            first += point_along(mean, axis, extent.x) - mean;
            second += point_along(mean, axis, extent.y) - mean;
            axis = channels_of(1) * 256;
        }
        ends[subset] = vec2(pack_color(to_bytes(first)), pack_color(to_bytes(second)));
    }
}

fn span_of(subset: i32, plane: i32) -> vec4<i32> {
    return (unpack_color(ends[subset].y) - unpack_color(ends[subset].x)) * channels_of(plane);
}

fn squared_length(subset: i32, plane: i32) -> i32 {
    let span = span_of(subset, plane);
    return dot(weighted(span), span);
}

// Those of subsets that the layout lacks are zero.
fn squared_lengths(plane: i32) -> vec4<i32> {
    return vec4(squared_length(0, plane), squared_length(1, plane), squared_length(2, plane), squared_length(3, plane));
}

// Finds each texel's ideal weight, from half a line before the first endpoint to half a line past
// the second.
fn project(plane: i32, figures: vec4<i32>) {
    let squares = squared_lengths(plane);
    let scales = vec4<i32>(vec4(u32(WHOLE) << 19u) / vec4<u32>(max(squares, vec4(1))));
    for (var i = 0; i < texel_count(); i++) {
        let subset = subset_of(i);
        let along = dot(texel(i) - unpack_color(ends[subset].x), weighted(span_of(subset, plane)));
        let reach = squares[subset] >> 1u;
        let weight = (clamp(along, -reach, squares[subset] + reach) * scales[subset] + (1 << 18)) >> 19u;
        ideal[i] = (weight << 16u) | figures[subset];
    }
}

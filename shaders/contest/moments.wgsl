// Sums and covariances of up to 144 texels, and what they say about the best line through them.

// A symmetric 4x4 matrix: its diagonal, then rg, gb, ba and ar, then rb and ga.
struct Symmetric {
    diagonal: vec4<i32>,
    near: vec4<i32>,
    far: vec2<i32>,
}

struct Moments {
    count: i32,
    sums: vec4<i32>,
    products: Symmetric,
}

// Sums of squared distance from the mean: x along the best line, and y across it.
alias Spread = vec2<i32>;

// Adds a texel once or not at all.
fn with_texel(moments: Moments, texel: vec4<i32>, counted: bool) -> Moments {
    let c = select(vec4(0), texel, counted);
    let p = moments.products;
    let products = Symmetric(p.diagonal + c * texel, p.near + c * texel.gbar, p.far + c.rg * texel.ba);
    return Moments(moments.count + i32(counted), moments.sums + c, products);
}

fn minus(all: Moments, some: Moments) -> Moments {
    let a = all.products;
    let b = some.products;
    return Moments(all.count - some.count, all.sums - some.sums, Symmetric(a.diagonal - b.diagonal, a.near - b.near, a.far - b.far));
}

// In sixteenths.
fn mean_of(moments: Moments) -> vec4<i32> {
    let count = max(moments.count, 1);
    return (moments.sums * div(count + (1 << 22) - 1, count)) >> vec4(18u);
}

// The covariances of the channels, times the count squared.
fn covariance_of(moments: Moments) -> Symmetric {
    let n = moments.count;
    let s = moments.sums;
    let p = moments.products;
    return Symmetric(p.diagonal * n - s * s, p.near * n - s * s.gbar, p.far * n - s.rg * s.ba);
}

fn trace_of(covariance: Symmetric) -> i32 {
    return dot(covariance.diagonal, vec4(1));
}

// As if that channel were constant.
fn without(covariance: Symmetric, channel: i32) -> Symmetric {
    let kept = vec4<i32>(vec4(0, 1, 2, 3) != vec4(channel));
    return Symmetric(covariance.diagonal * kept, covariance.near * kept * kept.gbar, covariance.far * kept.rg * kept.ba);
}

// The bits that bring the trace up to 31.
fn headroom(covariance: Symmetric) -> u32 {
    return 30u - firstLeadingBit(u32(max(trace_of(covariance), 1)));
}

// Scaled so that the trace has 15 bits.
fn normalised(covariance: Symmetric) -> Symmetric {
    let up = vec4(headroom(covariance));
    let down = vec4(16u);
    return Symmetric((covariance.diagonal << up) >> down, (covariance.near << up) >> down, (covariance.far << up.xy) >> down.xy);
}

// `share` is 65536 over the count.
fn spread_of(covariance: Symmetric, share: i32) -> Spread {
    let up = headroom(covariance);
    let m = normalised(covariance);
    let trace = (trace_of(covariance) << up) >> 16u;
    let d = m.diagonal;
    let minors = dot(d, d.gbar) - dot(m.near, m.near) + dot(d.rg, d.ba) - dot(m.far, m.far);
    let inverse = div(1 << 22, max(trace >> 7u, 128));
    let first = ((max(minors, 0) >> 14u) * inverse) >> 15u;
    let across = first + ((((first * first) >> 13u) * inverse) >> 15u);
    return (vec2(trace - across, across) * share) >> vec2(up);
}

fn times(m: Symmetric, v: vec4<i32>) -> vec4<i32> {
    return m.diagonal * v + m.near * v.gbar + m.near.argb * v.argb + m.far.xyxy * v.barg;
}

// The principal axis by power iteration. Its greatest channel is 256 to 512, or all are zero.
fn axis_of(covariance: Symmetric) -> vec4<i32> {
    let m = normalised(covariance);
    let ranked = m.diagonal * 4 + vec4(3, 2, 1, 0);
    var axis = times(m, vec4<i32>(ranked == vec4(max(max(ranked.r, ranked.g), max(ranked.b, ranked.a)))));
    for (var turn = 0; turn < 2; turn++) {
        axis = times(m, axis);
        let size = abs(axis);
        axis >>= vec4(firstLeadingBit(u32(size.r | size.g | size.b | size.a | 256)) - 8u);
    }
    return axis;
}

// From a mean, in sixteenths, the point on `axis` whose dot product with it is `along`.
fn point_along(mean: vec4<i32>, axis: vec4<i32>, along: i32) -> vec4<i32> {
    let distance = div((16 * along - dot(mean, axis)) >> 1u, max(dot(axis, axis) >> 9u, 1));
    return mean + ((axis * distance) >> vec4(8u));
}

// Fits a line to some of a block's texels, and measures a line's error. The twin of src/codec/hdr/fit.rs.

// The texels that share a line, and the one among them whose index lies in the lower half.
struct Part {
    mask: i32,
    anchor: i32,
    index_bits: u32,
}

struct Line {
    start: vec3<i32>,
    end: vec3<i32>,
}

// `crossed` is rg, rb and gb.
struct Moments {
    count: i32,
    sums: vec3<i32>,
    squares: vec3<i32>,
    crossed: vec3<i32>,
}

struct Covariance {
    squares: vec3<i32>,
    crossed: vec3<i32>,
    shift: u32,
}

fn moments_of(mask: i32) -> Moments {
    var m = Moments(countOneBits(mask), vec3(0), vec3(0), vec3(0));
    for (var rest = mask; rest != 0; rest &= rest - 1) {
        let own = texel(firstTrailingBit(rest));
        m.sums += own;
        m.squares += own * own;
        m.crossed += own.rrg * own.gbb;
    }
    return m;
}

fn covariance(m: Moments) -> Covariance {
    let squares = m.count * m.squares - m.sums * m.sums;
    let crossed = m.count * m.crossed - m.sums.rrg * m.sums.gbb;
    let shift = u32(max(log2_of(squares.x + squares.y + squares.z) - 13, 0));
    return Covariance(squares >> vec3(shift), crossed >> vec3(shift), shift);
}

fn normalised(vector: vec3<i32>) -> vec3<i32> {
    return (vector << vec3(u32(24 - log2_of(largest_of(abs(vector)))))) >> vec3(16u);
}

fn principal_axis(c: Covariance) -> vec3<i32> {
    let red = vec3(c.squares.r, c.crossed.xy);
    let green = vec3(c.crossed.x, c.squares.g, c.crossed.z);
    let blue = vec3(c.crossed.yz, c.squares.b);
    let start = normalised(select(select(red, green, green.g > red.r), blue, blue.b > max(red.r, green.g)));
    return normalised(red * start.r + green * start.g + blue * start.b);
}

struct Ruler {
    origin: vec3<i32>,
    step: vec3<i32>,
    squared_length: i32,
    shift: u32,
    scale: i32,
}

fn ruler_of(span: Line, index_bits: u32) -> Ruler {
    let step = span.end - span.start;
    let squared_length = dot(step, step);
    let shift = u32(max(log2_of(squared_length) - 10, 0));
    let steps = ((1i << index_bits) - 1) << 19u;
    return Ruler(span.start, step, squared_length, shift, div(steps, max(squared_length >> shift, 1)));
}

fn index_at(ruler: Ruler, along: i32) -> i32 {
    return ((min(max(along, 0), ruler.squared_length) >> ruler.shift) * ruler.scale + (1 << 18u)) >> 19u;
}

fn index_of(ruler: Ruler, point: vec3<i32>) -> i32 {
    return index_at(ruler, dot(point - ruler.origin, ruler.step));
}

fn weight_of(index: i32, index_bits: u32) -> i32 {
    return (index * select(2340, 1092, index_bits == 4u) + 128) >> 8u;
}

fn near_grid(point: vec3<i32>) -> vec3<i32> {
    return clamp(point, vec3(-MARGIN), vec3(GRID + MARGIN));
}

fn extent(part: Part, m: Moments) -> Line {
    let axis = principal_axis(covariance(m));
    let mean = div3(m.sums + (m.count >> 1u), vec3(m.count));
    var reach = vec2(0);
    for (var rest = part.mask; rest != 0; rest &= rest - 1) {
        let along = dot(texel(firstTrailingBit(rest)) - mean, axis);
        reach = vec2(min(reach.x, along), max(reach.y, along));
    }
    let size = vec3(max(dot(axis, axis) >> 7u, 1));
    reach >>= vec2(7u);
    return Line(near_grid(mean + div3(reach.x * axis, size)), near_grid(mean + div3(reach.y * axis, size)));
}

fn refit(part: Part, count: i32, sums: vec3<i32>, span: Line) -> Line {
    let ruler = ruler_of(span, part.index_bits);
    var weights = 0;
    var squares = 0;
    var products = vec3(0);
    for (var rest = part.mask; rest != 0; rest &= rest - 1) {
        let point = texel(firstTrailingBit(rest));
        let own = weight_of(index_of(ruler, point), part.index_bits);
        weights += own;
        squares += own * own;
        products += own * point;
    }
    let spread = count * squares - weights * weights;
    if spread <= 0 {
        return span;
    }
    let trend = count * products - weights * sums;
    let size = min(div3(64 * abs(trend) + (spread >> 1u), vec3(spread)), vec3(2 * GRID));
    let step = select(size, -size, trend < vec3(0));
    let start = div3(64 * sums - step * weights + 32 * count, vec3(64 * count));
    return Line(near_grid(start), near_grid(start + step));
}

// The ends of the best line through a part, as values. Its anchor lies nearer the first.
fn fit(part: Part) -> Line {
    let m = moments_of(part.mask);
    var span = extent(part, m);
    for (var round = 0; round < params.refits; round++) {
        span = refit(part, m.count, m.sums, span);
    }
    let index = index_of(ruler_of(span, part.index_bits), texel(firstTrailingBit(part.anchor)));
    let is_reversed = has(index, 1i << (part.index_bits - 1u));
    return Line(to_value(select(span.start, span.end, is_reversed)), to_value(select(span.end, span.start, is_reversed)));
}

// A part's indices in two words, and then its squared error, on a line between two values.
fn measure(part: Part, ends: Line) -> vec3<i32> {
    let span = Line(to_grid(ends.start), to_grid(ends.end));
    if largest_of(max(abs(span.start - GRID / 2), abs(span.end - GRID / 2))) > GRID / 2 + 2 * MARGIN {
        return vec3(0, 0, UNUSABLE);
    }
    let ruler = ruler_of(span, part.index_bits);
    var found = vec3(0);
    for (var rest = part.mask; rest != 0; rest &= rest - 1) {
        let i = firstTrailingBit(rest);
        let offset = texel(i) - ruler.origin;
        let along = dot(offset, ruler.step);
        var index = index_at(ruler, along);
        if has(part.anchor, 1i << u32(i)) {
            index = min(index, (1i << (part.index_bits - 1u)) - 1);
        }
        let weight = weight_of(index, part.index_bits);
        let remainder = ((weight * ruler.squared_length) >> 6u) - 2 * along;
        let placed = index << (part.index_bits * u32(i & 7));
        found += vec3(select(vec2(0, placed), vec2(placed, 0), i < 8), dot(offset, offset) + ((weight * remainder) >> 6u));
    }
    return found;
}

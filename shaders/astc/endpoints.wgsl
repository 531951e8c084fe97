// Quantises a subset's endpoints in each way that its family allows: directly or as a base and an
// offset, with or without blue contraction, or as a colour and a scale.

struct Line {
    first: vec4<i32>,
    second: vec4<i32>,
}

// One way to store endpoints: the packed values, what they decode to, and its cost.
struct Stored {
    values: vec2<i32>,
    ends: vec2<i32>,
    cost: i32,
}

const COLOR = vec4(1, 1, 1, 0);

fn line_of(pair: vec2<i32>) -> Line {
    return Line(unpack_color(pair.x), unpack_color(pair.y));
}

fn in_sixteenths(line: Line) -> Line {
    return Line(line.first * 16, line.second * 16);
}

// What blue contraction takes to this colour, in sixteenths.
fn expanded(color: vec4<i32>) -> vec4<i32> {
    return vec4(2 * color.rg + 8 - color.b, color.ba);
}

fn contracted(color: vec4<i32>) -> vec4<i32> {
    return vec4((color.rg + color.b) >> vec2(1u), color.ba);
}

fn clamped(color: vec4<i32>, low: i32, high: i32) -> vec4<i32> {
    return clamp(color, vec4(low), vec4(high));
}

fn is_within(color: vec4<i32>, low: i32, high: i32) -> bool {
    return all(color == clamped(color, low, high));
}

fn onto_ray(end: vec4<i32>, ray: vec4<i32>) -> vec4<i32> {
    let along = div(dot(end, ray) << 8u, dot(ray, ray));
    return vec4(clamped((ray * along + 128) >> vec4(8u), 0, 4080).rgb, end.a);
}

// The nearest endpoints, in sixteenths, that a family can hold: grey, or on one ray from black.
fn constrained(line: Line, family: i32) -> Line {
    if family == FULL {
        return line;
    }
    let sum = ((line.first + line.second) >> vec4(5u)) * COLOR;
    let ray = select(sum, 255 * COLOR, family == LUMINANCE || dot(sum, sum) == 0);
    return Line(onto_ray(line.first, ray), onto_ray(line.second, ray));
}

// The nearest values to four bytes; `shift` is 8 to keep their top two bits.
fn nearest_colors(range: i32, bytes: vec4<i32>, shift: u32) -> vec4<i32> {
    let at = COLORS_AT + 256 * range + bytes;
    return (vec4(tables[at.r], tables[at.g], tables[at.b], tables[at.a]) >> vec4(shift)) & vec4(255);
}

fn rounded(range: i32, sixteenths: vec4<i32>) -> vec4<i32> {
    return nearest_colors(range, to_bytes(sixteenths), 0u);
}

fn followed(goal: vec4<i32>, miss: vec4<i32>) -> vec4<i32> {
    return goal - ((clamped(miss, -511, 511) * FOLLOW) >> vec4(5u));
}

// The squared error that two misplaced endpoints cause, if the weights are spread evenly between
// them.
fn misplacement(a: vec4<i32>, b: vec4<i32>) -> i32 {
    return dot(a, a) + dot(b, b) + dot(a, b);
}

fn judged(goal: Line, values: Line, decoded: Line) -> Stored {
    return Stored(
        vec2(pack_color(values.first), pack_color(values.second)),
        vec2(pack_color(decoded.first), pack_color(decoded.second)),
        misplacement(16 * decoded.first - goal.first, 16 * decoded.second - goal.second),
    );
}

fn both_rounded(range: i32, first: vec4<i32>, second: vec4<i32>) -> Line {
    let low = rounded(range, first);
    return Line(low, rounded(range, followed(second, 16 * low - first)));
}

fn directly(range: i32, goal: Line) -> Stored {
    let near = both_rounded(range, goal.first, goal.second);
    // The decoder would contract endpoints in falling order, so they change places.
    let falling = dot(near.second - near.first, COLOR) < 0;
    let line = Line(select(near.first, near.second, falling), select(near.second, near.first, falling));
    return judged(goal, line, line);
}

fn with_contraction(range: i32, goal: Line) -> Stored {
    let near = both_rounded(range, expanded(goal.first), expanded(goal.second));
    var stored = judged(goal, Line(near.second, near.first), Line(contracted(near.first), contracted(near.second)));
    stored.cost = select(BARRED, stored.cost, dot(near.second - near.first, COLOR) > 0);
    return stored;
}

fn with_offset(range: i32, goal: Line) -> Stored {
    let wide = Line(expanded(goal.second), expanded(goal.first));
    let contract = is_within(wide.first, 0, 4095) && is_within(wide.second, 0, 4095) && is_within(wide.second - wide.first, -512, 496);
    let first = select(goal.first, wide.first, contract);
    let second = select(goal.second, wide.second, contract);
    // Both values are in halves. The base's top bit travels in the offset's.
    let halves = clamped((first + 8) >> vec4(3u), 0, 511);
    let top = (halves >> vec4(8u)) * 128;
    let low = nearest_colors(range, halves - 2 * top, 0u);
    let base = top + (low >> vec4(1u));
    let apart = clamped((followed(second, 16 * base - first) - 16 * base + 8) >> vec4(3u), -64, 63);
    let high = nearest_colors(range, top + (apart & vec4(127)), 8u);
    let offset = (high << vec4(25u)) >> vec4(26u);
    let rising = dot(offset, COLOR) >= 0;
    let start = clamped(select(contracted(base + offset), base, rising), 0, 255);
    let end = clamped(select(contracted(base), base + offset, rising), 0, 255);
    return judged(goal, Line(low, high), Line(start, end));
}

fn with_scale(range: i32, goal: Line) -> Stored {
    let bright = rounded(range, goal.second);
    let ray = bright * COLOR;
    let dark = clamped(followed(goal.first, 16 * bright - goal.second), 0, 4080);
    let scale = min(div(dot(dark, ray) << 8u, max(dot(ray, ray), 1)), 4080);
    let rest = rounded(range, vec4(vec3(scale), dark.a));
    let values = Line(vec4(bright.rgb, rest.a), vec4(rest.rgb, bright.a));
    return judged(goal, values, Line(vec4((bright.rgb * rest.r) >> vec3(8u), rest.a), bright));
}

// The best way without an offset, and the way with one, for ideal endpoints in sixteenths.
fn quantise(range: i32, family: i32, wanted: Line) -> array<Stored, 2> {
    let goal = constrained(Line(clamped(wanted.first, 0, 4080), clamped(wanted.second, 0, 4080)), family);
    var plain = directly(range, goal);
    var offset = Stored(plain.values, plain.ends, BARRED);
    if family == FULL {
        let other = with_contraction(range, goal);
        if other.cost < plain.cost {
            plain = other;
        }
        offset = with_offset(range, goal);
    } else if family == SCALED {
        plain = with_scale(range, goal);
    }
    return array(plain, offset);
}

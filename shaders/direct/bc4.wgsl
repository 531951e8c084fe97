// In: one channel of a block. Out: BC4's block. bc4.rs describes the search.

const ETC = 0;

// The place of the higher endpoint: 7 or 5.
var<private> top: i32;
var<private> best_ends: vec2<i32>;
// In squares of a 35th of a step.
var<private> least: i32;

// `top` over the distance between the endpoints, in 4096ths.
fn scale_of(ends: vec2<i32>) -> i32 {
    return div(top << 12u, max(ends.y - ends.x, 1));
}

// The place of the level nearest to a value, and how far off that is, times `top`.
fn nearest(value: i32, ends: vec2<i32>, scale: i32) -> vec2<i32> {
    let span = ends.y - ends.x;
    let place = (clamp(value - ends.x, 0, span) * scale + ROUNDING) >> 12u;
    return vec2(place, abs((value - ends.x) * top - place * span));
}

// How far a value is from the nearer of 0 and 255, times 5.
fn to_extreme(value: i32) -> i32 {
    return select(I32_MAX, min(value, 255 - value) * 5, top == 5);
}

fn try_ends(wanted: vec2<i32>) {
    let low = clamp(wanted.x, 0, 255);
    let ends = vec2(low, clamp(wanted.y, low, 255));
    let scale = scale_of(ends);
    var error = 0;
    for (var i = 0; i < 16; i++) {
        let miss = min(nearest(column(i), ends, scale).y, to_extreme(column(i)));
        error += miss * miss;
    }
    error *= select(25, 49, top == 5);
    if error < least {
        least = error;
        best_ends = ends;
    }
}

fn search(range: vec2<i32>) {
    least = I32_MAX;
    for (var start = 0; start < params.starts * params.starts; start++) {
        let at = BC4_INSETS_AT + place_of(start, params.starts);
        let insets = ((range.y - range.x) * vec2(tables[at.x], tables[at.y]) + 64) >> vec2(7u);
        try_ends(range + insets * vec2(1, -1));
    }
    let side = 2 * params.trials + 1;
    var before = I32_MAX;
    for (var round = 0; round < params.polish && least < before; round++) {
        before = least;
        let centre = best_ends;
        for (var turn = 0; turn < side * side; turn++) {
            try_ends(centre + place_of(turn, side).yx - params.trials);
        }
    }
}

// The range of the values that 0 and 255 do not serve.
fn inner_range(range: vec2<i32>) -> vec2<i32> {
    var inner = vec2(255, 0);
    for (var i = 0; i < 16; i++) {
        let value = column(i);
        if min(value, 255 - value) > ((range.y - range.x) >> 4u) {
            inner = vec2(min(inner.x, value), max(inner.y, value));
        }
    }
    return vec2(inner.x, max(inner.y, inner.x));
}

fn encode() -> vec2<i32> {
    let range = load_channel();
    if range.x == range.y {
        return vec2(range.x * 257, 0);
    }
    let reach = select(255, NEAR_EXTREME, params.thorough == 0);
    let modes = select(1, 2, range.x < reach || range.y > 255 - reach);
    var words = vec2(0);
    var error = I32_MAX;
    for (var mode = 0; mode < modes && error > 0; mode++) {
        top = 7 - 2 * mode;
        var start = range;
        if top == 5 {
            start = inner_range(range);
        }
        search(start);
        if least < error {
            error = least;
            words = pack_block();
        }
    }
    return words;
}

// The higher endpoint comes first for eight levels, and the lower for six. Indices 0 and 1 are the
// endpoints, the levels between follow from the first, and for six levels 0 and 255 come last.
fn pack_block() -> vec2<i32> {
    let scale = scale_of(best_ends);
    var runs = vec2(0);
    for (var i = 0; i < 16; i++) {
        let value = column(i);
        let found = nearest(value, best_ends, scale);
        let place = select(found.x, 7 - found.x, top == 7);
        var index = select(place + min(place, 1), 1, place == top);
        index = select(index, 6 + (value >> 7u), to_extreme(value) < found.y);
        runs |= select(vec2(index, 0), vec2(0, index), i >= 8) << vec2(u32(3 * (i & 7)));
    }
    let ends = select(best_ends, best_ends.yx, top == 7);
    return vec2(ends.x | (ends.y << 8u) | (runs.x << 16u), (runs.x >> 16u) | (runs.y << 8u));
}

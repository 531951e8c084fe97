// In: a block's pixels. Out: BC1's colour block. bc1.rs describes the search.

const ETC = 0;
const HOLE = 3;
const MOST = vec3(31, 63, 31);

struct Ends {
    a: vec3<i32>,
    b: vec3<i32>,
}

struct Fit {
    ends: Ends,
    error: i32,
    // Each texel's place from the first endpoint to the second, or 3 for a hole.
    indices: i32,
}

// The place of the second endpoint: 3 for four colours, 2 for three.
var<private> top: i32;
var<private> best: Fit;

fn widen(stored: vec3<i32>) -> vec3<i32> {
    return (stored << vec3(3u, 2u, 3u)) | (stored >> vec3(2u, 4u, 2u));
}

// Measures endpoints, and keeps them if they are the best so far.
fn try_ends(ends: Ends) {
    keep_below(ends, best.error);
}

fn keep_below(ends: Ends, limit: i32) {
    let a = widen(ends.a);
    let b = widen(ends.b);
    let second = select((a + b) >> vec3(1u), ((a + a + b) * 683) >> vec3(11u), top == 3);
    let third = select(b, ((a + b + b) * 683) >> vec3(11u), top == 3);
    let measured = assign(palette_of(a, second, third, b, top == 2));
    if measured.x < limit {
        best = Fit(ends, measured.x, measured.y);
    }
}

// The endpoints that suit these places best, and their error times `top` squared.
fn solve(places: i32) -> Fit {
    var total = 0;
    var bb = 0;
    var weighted = vec3(0);
    for (var i = 0; i < 16; i++) {
        let place = index_at(places & ~holes, i);
        total += place;
        bb += place * place;
        weighted += texel(i) * place;
    }
    // The normal equations are `aa a + ab b = for_a` and `ab a + bb b = for_b`.
    let ab = total * top - bb;
    let aa = count * top * top - 2 * ab - bb;
    let for_b = weighted * top;
    let for_a = sum * top * top - for_b;
    let ideal = div3((bb * sum - total * weighted) * 4, max(count * bb - total * total, 1));
    let below = min((clamp(ideal, vec3(0), vec3(1020)) * (MOST * 65536 / 1020)) >> vec3(16u), MOST - 1);
    var ends = Ends();
    var least = vec3(I32_MAX);
    // The first endpoint is rounded each way, and the second solved again for it.
    for (var up = 0; up < 2; up++) {
        let a = widen(below + up);
        let pull = for_b - ab * a;
        let stored = clamp(div3(pull * MOST + bb * 127, max(bb, 1) * 255), vec3(0), MOST);
        let b = widen(stored);
        let cost = a * (aa * a - 2 * for_a) + b * (bb * b - 2 * pull);
        ends = Ends(select(ends.a, below + up, cost < least), select(ends.b, stored, cost < least));
        least = min(least, cost);
    }
    return Fit(ends, luma(least), places);
}

// Tries the best cut of the texels along an axis, and gives their range along it.
fn try_cuts(axis: vec3<i32>) -> i32 {
    let range = project(axis, false);
    var chosen = Fit(Ends(), I32_MAX, 0);
    for (var start = 0; start < params.starts * params.starts; start++) {
        let insets = place_of(start, params.starts);
        let first = tables[BC1_INSETS_AT + insets.x];
        let last = 64 - tables[BC1_INSETS_AT + insets.y];
        let shares = 4 * first + div3(2 * (last - first) * vec3(1, 3, 5), top);
        var borders = range.x + (((range.y - range.x) * clamp(shares, vec3(-1), vec3(256))) >> vec3(8u));
        borders.z = select(I32_MAX, borders.z, top == 3);
        var places = 0;
        for (var i = 0; i < 16; i++) {
            places |= luma(vec3<i32>(vec3(along(i)) > borders)) << u32(2 * i);
        }
        let solved = solve(places);
        if params.thorough > 1 {
            try_ends(solved.ends);
        }
        if solved.error < chosen.error {
            chosen = solved;
        }
    }
    try_ends(chosen.ends);
    return range.y - range.x;
}

fn try_mean() {
    let mean = div3(sum + (max(count, 1) >> 1u), max(count, 1));
    let at = SINGLE_AT + 512 * (top - 2) + vec3(0, 256, 0) + mean;
    let both = vec3(tables[at.r], tables[at.g], tables[at.b]);
    // It wins a tie.
    keep_below(Ends(both & vec3(255), both >> vec3(8u)), best.error + 1);
}

fn search(axis: vec3<i32>) {
    best = Fit(Ends(), UNUSABLE, 0);
    if try_cuts(axis) < FLAT_RANGE || params.thorough != 0 {
        try_mean();
    }
    for (var refit = 0; refit < params.refits; refit++) {
        try_ends(solve(best.indices).ends);
    }
    var before = I32_MAX;
    for (var round = 0; round < params.polish && best.error < before; round++) {
        before = best.error;
        // Each set of channels in turn.
        for (var turn = 8; turn < 64; turn++) {
            let channels = (vec3(turn) >> vec3(3u, 4u, 5u)) & vec3(1);
            let step = table2(BC1_STEPS_AT, turn & 7);
            try_ends(Ends(
                clamp(best.ends.a + channels * step.x, vec3(0), MOST),
                clamp(best.ends.b + channels * step.y, vec3(0), MOST),
            ));
        }
    }
}

fn encode() -> vec2<i32> {
    load_colors();
    let axis = principal_axis(false);
    var words = vec2(0);
    var least = UNUSABLE;
    let fewest = select(3, 2, holes != 0 || params.punch * params.thorough != 0);
    for (var place = select(2, 3, holes == 0); place >= fewest; place--) {
        top = place;
        search(axis);
        if best.error < least {
            least = best.error;
            words = pack_block();
        }
    }
    return words;
}

// The order of the endpoints tells the mode. Indices 0 and 1 are the endpoints, and the rest follow.
fn pack_block() -> vec2<i32> {
    const LOW_BITS = 0x55555555;
    let a = dot(best.ends.a, vec3(2048, 32, 1));
    let b = dot(best.ends.b, vec3(2048, 32, 1));
    let low = best.indices & LOW_BITS;
    let high = (best.indices >> 1u) & LOW_BITS;
    if top == 2 {
        return vec2(min(a, b) | (max(a, b) << 16u), (low << 1u) | (high ^ select(0, low ^ LOW_BITS, a > b)));
    }
    return vec2(max(a, b) | (min(a, b) << 16u), ((low ^ high) << 1u) | (high ^ select(0, LOW_BITS, a < b)));
}

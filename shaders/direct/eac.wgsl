// In: one channel of a block. Out: EAC's block, of 8 bits for alpha and otherwise of 11. eac.rs
// describes the search.

const ETC = 1;

struct Fit {
    base: i32,
    multiplier: i32,
    row: i32,
}

// The four levels below the base, and the four above.
struct Levels {
    below: vec4<i32>,
    above: vec4<i32>,
}

// 3 or 0: the bits that values have over 8.
var<private> extra: u32;
var<private> best: Fit;
var<private> least: i32 = I32_MAX;

fn levels_of(fit: Fit) -> Levels {
    let centre = (fit.base << extra) + ((1 << extra) >> 1u);
    let step = max(fit.multiplier << extra, 1);
    let reach = step * ((vec4(tables[EAC_ROWS_AT + fit.row]) >> vec4(0u, 4u, 8u, 12u)) & vec4(15));
    return Levels(max(centre - reach, vec4(0)), min(centre + reach - step, vec4((256 << extra) - 1)));
}

// How far texel `i` is from the nearest level, times eight, plus that level's index.
fn key_of(levels: Levels, i: i32) -> i32 {
    let below = abs(column(i) - levels.below) * 8 + vec4(0, 1, 2, 3);
    let keys = min(below, abs(column(i) - levels.above) * 8 + vec4(4, 5, 6, 7));
    return min(min(keys.x, keys.y), min(keys.z, keys.w));
}

// Only the formats of 11 bits give a multiplier of 0 a meaning.
fn legal(multiplier: i32) -> i32 {
    return clamp(multiplier, i32(extra == 0u), 15);
}

fn try_fit(wanted: Fit) {
    let fit = Fit(clamp(wanted.base, 0, 255), legal(wanted.multiplier), wanted.row);
    let levels = levels_of(fit);
    var error = 0;
    for (var i = 0; i < 16; i++) {
        let miss = key_of(levels, i) >> 3u;
        error += miss * miss;
    }
    if error < least {
        least = error;
        best = fit;
    }
}

// In 11 bits, the nearest to 2047/255 of it.
fn widen(value: i32) -> i32 {
    let rest = value * 7 + 128;
    return select(value, value * 8 + ((rest + (rest >> 8u)) >> 8u), extra != 0u);
}

fn try_row(row: i32, low: i32, high: i32) {
    for (var span = 0; span < params.refits; span++) {
        let ends = vec2<u32>(4 * table2(EAC_SPANS_AT, span));
        let reach = ((vec2(tables[EAC_ROWS_AT + row]) >> ends) & vec2(15)) - vec2(0, 1);
        let width = (reach.x + reach.y) << extra;
        let nearest = max(div((high - low) * 2 + width, 2 * width), i32(high - low > FINE_RANGE));
        let toward = select(-1, 1, nearest * width < high - low);
        for (var trial = 0; trial < params.trials; trial++) {
            let change = table2(EAC_TRIALS_AT, trial);
            let multiplier = legal(nearest + toward * change.x);
            let step = max(multiplier << extra, 1);
            let centred = (low + high + step * (reach.x - reach.y) + i32(extra == 0u)) >> (extra + 1u);
            try_fit(Fit(centred + max((multiplier + 1) >> 1u, 1) * change.y, multiplier, row));
        }
    }
}

fn encode() -> vec2<i32> {
    extra = select(3u, 0u, params.channel == 3);
    let range = load_channel();
    for (var i = 0; i < 16; i++) {
        set_column(i, widen(column(i)));
    }
    let low = widen(range.x);
    // A row that has the lowest value exactly, at the least multiplier.
    try_fit(Fit(low >> extra, 0, select(13, 12, extra != 0u && ((low + 1) & 7) < 2)));
    for (var start = 0; start < params.starts && least > 0; start++) {
        try_row(tables[EAC_ORDER_AT + start], low, widen(range.y));
    }
    var before = I32_MAX;
    for (var round = 0; round < params.polish && least < before; round++) {
        before = least;
        let centre = best;
        for (var turn = 0; turn < EAC_STEPS; turn++) {
            let step = table2(EAC_STEPS_AT, turn);
            try_fit(Fit(centre.base + step.x, centre.multiplier + step.y, centre.row));
        }
    }
    return pack_block();
}

// The base and multiplier lead, and each texel's index follows from the high bits down.
fn pack_block() -> vec2<i32> {
    let levels = levels_of(best);
    var runs = vec2(0);
    for (var i = 0; i < 8; i++) {
        runs = runs * 8 + (vec2(key_of(levels, i), key_of(levels, i + 8)) & vec2(7));
    }
    let header = (best.base << 8u) | (best.multiplier << 4u) | best.row;
    return vec2((header << 16u) | (runs.x >> 8u), (runs.x << 24u) | runs.y);
}

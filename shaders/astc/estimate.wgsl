// Ranks a layout's block modes and endpoint families by their expected error: what lies off the
// lines, what the grid cannot follow, and the rounding of weights and of colours.

// For each texel, its distance from the mean along each plane's line, in halves.
var<private> distances: array<vec2<i32>, MAX_TEXELS>;
// For each size of grid: what its width loses, what its height loses, and that in 256ths.
var<private> by_grid: array<vec3<i32>, 13>;
// Sums over the texels: of their lines' squared lengths, and of their squared distances from the
// levels of each coarse range.
var<private> line_squares: i32;
var<private> as_they_fall: vec4<i32>;

// Two steps of Newton's method.
fn root(square: i32) -> i32 {
    let guess = 1 << ((firstLeadingBit(u32(max(square, 1))) + 1u) >> 1u);
    let better = max((guess + div(square, guess)) >> 1u, 1);
    return max((better + div(square, better)) >> 1u, 1);
}

// Fills in `distances`, and gives the sum of their squares.
fn measure_distances() -> i32 {
    var sums = vec2(0);
    for (var plane = 0; plane < plane_count(); plane++) {
        let squares = squared_lengths(plane);
        line_squares += dot(squares, vec4(subset_moments[0].count, subset_moments[1].count, subset_moments[2].count, subset_moments[3].count));
        project(plane, vec4(root(squares.x), root(squares.y), root(squares.z), root(squares.w)));
        for (var i = 0; i < texel_count(); i++) {
            let weight = ideal[i] >> 16u;
            let size = ideal[i] & 0xffff;
            let past = ((weight * vec4(1, 2, 3, 4) + WHOLE / 2) & vec4(WHOLE - 1)) - WHOLE / 2;
            let miss = (past * size) >> vec4(8u);
            as_they_fall += miss * miss;
            let own = vec2(1 - plane, plane) * (((weight - WHOLE / 2) * size) >> 9u);
            distances[i] += own;
            sums += own;
        }
    }
    let mean = vec2(div(sums.x, texel_count()), div(sums.y, texel_count()));
    var variance = 0;
    for (var i = 0; i < texel_count(); i++) {
        distances[i] -= mean;
        variance += dot(distances[i], distances[i]);
    }
    return variance;
}

// Adds to `by_grid` the squares that each size of grid along one axis leaves of the distances.
fn add_left_by_grids(axis: i32, shift: u32) {
    let size = vec2(params.block_width, params.block_height);
    let side = size[axis];
    let steps = select(vec2(1, size.x), vec2(size.x, 1), axis == 1);
    for (var a = 0; a < side; a++) {
        for (var b = a; b < side; b++) {
            var products = 0;
            for (var line = 0; line < size[1 - axis]; line++) {
                products += dot(distances[dot(vec2(a, line), steps)], distances[dot(vec2(b, line), steps)]);
            }
            let own = vec3(1 - axis, axis, 0) * ((products >> shift) << u32(a != b));
            for (var grid = 2; grid < side; grid++) {
                by_grid[grid] += own * tables[REMAINDERS_AT + (axis * 11 + grid - 2) * 144 + a * side + b];
            }
        }
    }
}

fn measure_grids(variance: i32) {
    let shift = max(firstLeadingBit(u32(max(variance, 1))), 14u) - 14u;
    for (var axis = 0; axis < 2; axis++) {
        add_left_by_grids(axis, shift);
    }
    for (var grid = 2; grid <= 12; grid++) {
        let left = max(by_grid[grid].xy >> vec2(14u), vec2(0));
        let share = min(div(left.y << 7u, max(variance >> shift, 1)), 128) << 1u;
        by_grid[grid] = vec3(min((left << vec2(shift)) >> vec2(2u), vec2(CAP)), share);
    }
}

// For each family: what lies off its lines, and the channels that its rounding reaches, in 16ths.
struct Families {
    off: vec3<i32>,
    channels: vec3<i32>,
}

fn misplaced_by(line: Line, family: i32) -> i32 {
    let held = constrained(in_sixteenths(line), family);
    return misplacement((held.first >> vec4(2u)) - 4 * line.first, (held.second >> vec4(2u)) - 4 * line.second);
}

fn measure_families() -> Families {
    var is_short = true;
    for (var subset = 0; subset < subset_count(); subset++) {
        let line = line_of(ends[subset]);
        is_short = is_short && is_within(line.second - line.first, -32, 31);
    }
    var families = Families();
    for (var subset = 0; subset < subset_count(); subset++) {
        let line = line_of(ends[subset]);
        let count = subset_moments[subset].count;
        let across = spread_of(without(covariance_of(subset_moments[subset]), lone_channel), div(65536, count)).y;
        let misplaced = min(vec3(misplaced_by(line, LUMINANCE), misplaced_by(line, SCALED), 0), vec3(1 << 18));
        families.off += min(across + ((misplaced * count * MISPLACED) >> vec3(10u)), vec3(CAP));
        let is_grey = is_within(expanded(16 * line.first), 0, 4095) && is_within(expanded(16 * line.second), 0, 4095);
        let full = select(
            select(COLOR_NOISE[0], COLOR_NOISE[1], is_grey),
            select(COLOR_NOISE[2], COLOR_NOISE[1] * COLOR_NOISE[2] / 64, is_grey),
            is_short,
        );
        families.channels += (count * select(4, 3, is_opaque()) * vec3(COLOR_NOISE[3], COLOR_NOISE[3], full)) >> vec3(3u);
    }
    return families;
}

// What a mode's grid and the rounding of its weights lose.
fn weight_loss(mode: i32) -> i32 {
    let grid = vec2(tables[mode + MODE_WIDTH], tables[mode + MODE_HEIGHT]);
    let across = by_grid[grid.x].x;
    let decimated = across + by_grid[grid.y].y - ((across * by_grid[grid.y].z) >> 8u);
    let range = tables[mode + MODE_RANGE];
    let levels = 16 * tables[STEPS_AT + 4 * range] + SPARE_LEVEL;
    let evenly = min(div(line_squares >> 4u, ((levels * levels * 3) >> 10u) + 1), CAP);
    if all(grid == vec2(params.block_width, params.block_height)) && range < COARSE_RANGES {
        return decimated + min(evenly, ((as_they_fall[range] >> 10u) * div(REFITTED * 16, (range + 1) * (range + 1))) >> 4u);
    }
    let noise = tables[mode + MODE_NOISE];
    return decimated + ((evenly * (noise + (((256 - noise) * UNAVERAGED) >> 6u))) >> 8u);
}

fn stage(block: i32) {
    load_texels(block);
    divide(field(block, KEYS + params.layout_slot) & VARIANT);
    seed();
    let families = measure_families();
    measure_grids(measure_distances());

    var ranking = NO_KEYS;
    for (var number = 0; number < params.proposals; number++) {
        let mode = mode_at(number);
        let ranges = (vec3(tables[mode + MODE_COLORS]) >> (vec3(0u, 5u, 10u) + select(15u, 0u, is_opaque()))) & vec3(31);
        let at = RANGES_AT + 3 * ranges + 2;
        let errors = families.off + ((families.channels * vec3(tables[at.x], tables[at.y], tables[at.z])) >> vec3(8u));
        let bids = select(errors * 4 + vec3(LUMINANCE, SCALED, FULL), vec3(NONE), ranges == vec3(0));
        // Only a mode's best family is entered.
        let best = min(bids.x, min(bids.y, bids.z));
        ranking = with_key(ranking, select(key_of(weight_loss(mode) + (best >> 2u), (best & 3) + 3 * number), NONE, best == NONE));
    }
    enter(block, entered_slots(), ranking, 0);
}

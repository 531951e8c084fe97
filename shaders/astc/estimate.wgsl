// In: a block's texels and one layout. Out: the layout's block modes and endpoint families with
// the least expected error, as keys in its slots. That error is what lies off the lines, what the
// grid of weights cannot follow, and the rounding of weights and of colours.
//
// The column first holds a word for each texel: its distance from the mean along each plane's line,
// in halves, 16 bits a plane. Those then give way to three words for each size of grid.

const LONGER_SIDE = max(BLOCK_WIDTH, BLOCK_HEIGHT);

// Sums over the texels: of their lines' squared lengths, and of their squared distances from the
// levels of each coarse range.
var<private> line_squares: i32;
var<private> rounding_squares: vec4<i32>;

// A square root, by two steps of Newton's method.
fn root(square: i32) -> i32 {
    let guess = 1 << ((firstLeadingBit(u32(max(square, 1))) + 1u) >> 1u);
    let better = max((guess + div(square, guess)) >> 1u, 1);
    return max((better + div(square, better)) >> 1u, 1);
}

fn distances_at(i: i32) -> vec2<i32> {
    let word = column(i);
    return vec2(word << 16u, word + 0x8000) >> vec2(16u);
}

// Puts the distances in the column, and gives the sum of their squares.
fn measure_distances() -> i32 {
    var sums = vec2(0);
    for (var plane = 0; plane < plane_count(); plane++) {
        for (var subset = 0; subset < subset_count(); subset++) {
            let axis = projection_of(subset, plane);
            let size = root(axis.square);
            line_squares += axis.square * count_of(subset);
            for (var word = 0; word < MASK_WORDS; word++) {
                for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
                    let i = 32 * word + firstTrailingBit(left);
                    let weight = ideal_weight(axis, texel(i));
                    let past = ((weight * vec4(1, 2, 3, 4) + WHOLE / 2) & vec4(WHOLE - 1)) - WHOLE / 2;
                    let miss = (past * size) >> vec4(8u);
                    rounding_squares += miss * miss;
                    let distance = ((weight - WHOLE / 2) * size) >> 9u;
                    set_column(i, select(distance, column(i) + (distance << 16u), plane == 1));
                    sums += vec2(1 - plane, plane) * distance;
                }
            }
        }
    }
    let mean = vec2(div(sums.x, TEXELS), div(sums.y, TEXELS));
    var variance = 0;
    for (var i = 0; i < TEXELS; i++) {
        let centred = distances_at(i) - mean;
        set_column(i, centred.x + (centred.y << 16u));
        variance += dot(centred, centred);
    }
    return variance;
}

// For each size of grid along one axis, the squared error of the best fit of such a grid to the
// distances, in 16384ths.
fn left_by_grids(axis: i32, side: i32, lines: i32, shift: u32) -> array<i32, LONGER_SIDE + 1> {
    let steps = select(vec2(1, BLOCK_WIDTH), vec2(BLOCK_WIDTH, 1), axis == 1);
    var left = array<i32, LONGER_SIDE + 1>();
    for (var a = 0; a < side; a++) {
        for (var b = a; b < side; b++) {
            var products = 0;
            for (var line = 0; line < lines; line++) {
                products += dot(distances_at(dot(vec2(a, line), steps)), distances_at(dot(vec2(b, line), steps)));
            }
            let both_ways = (products >> shift) << u32(a != b);
            for (var grid = 2; grid < side; grid++) {
                left[grid] += both_ways * tables[REMAINDERS_AT + (axis * 11 + grid - 2) * 144 + a * side + b];
            }
        }
    }
    return left;
}

// For a size of grid, the column's words for the error of a grid that wide, for the error of one
// that high, and for the latter's share of the variance in 256ths.
fn grid_words(size: i32) -> vec3<i32> {
    return 3 * (size - 2) + vec3(0, 1, 2);
}

fn measure_grids(variance: i32) {
    let shift = max(firstLeadingBit(u32(max(variance, 1))), 14u) - 14u;
    var across = left_by_grids(0, BLOCK_WIDTH, BLOCK_HEIGHT, shift);
    var down = left_by_grids(1, BLOCK_HEIGHT, BLOCK_WIDTH, shift);
    for (var grid = 2; grid <= LONGER_SIDE; grid++) {
        let left = max(vec2(across[grid], down[grid]) >> vec2(14u), vec2(0));
        let errors = min((left << vec2(shift)) >> vec2(2u), vec2(CAP));
        set_column(grid_words(grid).x, errors.x);
        set_column(grid_words(grid).y, errors.y);
        set_column(grid_words(grid).z, min(div(left.y << 7u, max(variance >> shift, 1)), 128) << 1u);
    }
}

// For each family of endpoint modes: the squared error off the lines that it can hold, and how many
// values its rounding affects, in sixteenths.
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
        let line = line_of(ends_of(subset));
        is_short = is_short && is_within(line.second - line.first, -32, 31);
    }
    var families = Families();
    for (var subset = 0; subset < subset_count(); subset++) {
        let line = line_of(ends_of(subset));
        let count = count_of(subset);
        let misplaced = min(vec3(misplaced_by(line, LUMINANCE), misplaced_by(line, SCALED), 0), vec3(1 << 18));
        families.off += min(off_lines[subset] + ((misplaced * count * MISPLACED) >> vec3(10u)), vec3(CAP));
        let is_grey = is_within(expanded(16 * line.first), 0, 4095) && is_within(expanded(16 * line.second), 0, 4095);
        let full = select(
            select(COLOR_NOISE[0], COLOR_NOISE[1], is_grey),
            select(COLOR_NOISE[2], COLOR_NOISE[1] * COLOR_NOISE[2] / 64, is_grey),
            is_short,
        );
        families.channels += (count * select(4, 3, is_opaque) * vec3(COLOR_NOISE[3], COLOR_NOISE[3], full)) >> vec3(3u);
    }
    return families;
}

// The squared error that a mode's grid, and the rounding of its weights, would add.
fn weight_loss(mode: i32) -> i32 {
    let grid = vec2(tables[mode + MODE_WIDTH], tables[mode + MODE_HEIGHT]);
    let across = column(grid_words(grid.x).x);
    let decimated = across + column(grid_words(grid.y).y) - ((across * column(grid_words(grid.y).z)) >> 8u);
    let range = tables[mode + MODE_RANGE];
    let levels = 16 * tables[STEPS_AT + 4 * range] + SPARE_LEVEL;
    let evenly = min(div(line_squares >> 4u, ((levels * levels * 3) >> 10u) + 1), CAP);
    if all(grid == vec2(BLOCK_WIDTH, BLOCK_HEIGHT)) && range < COARSE_RANGES {
        return decimated + min(evenly, ((rounding_squares[range] >> 10u) * div(REFITTED * 16, (range + 1) * (range + 1))) >> 4u);
    }
    let noise = tables[mode + MODE_NOISE];
    return decimated + ((evenly * (noise + (((256 - noise) * UNAVERAGED) >> 6u))) >> 8u);
}

fn run(block: i32) {
    locate(block);
    divide(field(block, KEYS + params.layout_slot) & VARIANT);
    seed();
    let families = measure_families();
    measure_grids(measure_distances());

    var ranking = NO_KEYS;
    for (var number = 0; number < params.proposals; number++) {
        let mode = mode_at(number);
        let ranges = (vec3(tables[mode + MODE_COLORS]) >> (vec3(0u, 5u, 10u) + select(15u, 0u, is_opaque))) & vec3(31);
        let at = RANGES_AT + 3 * ranges + 2;
        let errors = families.off + ((families.channels * vec3(tables[at.x], tables[at.y], tables[at.z])) >> vec3(8u));
        let bids = select(errors * 4 + vec3(LUMINANCE, SCALED, FULL), vec3(NONE), ranges == vec3(0));
        // Only a mode's best family is entered.
        let best = min(bids.x, min(bids.y, bids.z));
        ranking = with_key(ranking, select(key_of(weight_loss(mode) + (best >> 2u), (best & 3) + 3 * number), NONE, best == NONE));
    }
    enter(block, entered_slots(), ranking, 0);
}

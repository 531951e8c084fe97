// Fits one plane's grid of weights to the texels' ideal weights, by Gauss-Seidel sweeps of least
// squares. A sweep that rounds as it goes lets each weight make up for those before it.
//
// The column starts with WEIGHT_WORDS words of weights, a byte each from 0 to 64, in the order that
// they are stored: two planes alternate. Half a word for each texel follows. It holds the texel's
// subset in two bits, and above those its miss plus MISS_BIAS. The miss is the ideal weight less
// what the grid gives the texel, in sixteenths, from -1536 to 1536.

const MISS_BIAS = 4096;

// How a sweep sets each weight: to the mean of the texels that it reaches, from nothing; to its
// best whole value; to its best legal value.
const SWEEP_START = 0;
const SWEEP_FREE = 1;
const SWEEP_ROUND = 2;

// A block mode's grid of weights.
struct Grid {
    size: vec2<i32>,
    // Where its lists of taps are in the tables.
    taps: i32,
    // Describes its range of weights, as STEPS_AT does.
    steps: vec4<i32>,
}

fn grid_of(mode: i32) -> Grid {
    let size = vec2(tables[mode + MODE_WIDTH], tables[mode + MODE_HEIGHT]);
    return Grid(size, tables[mode + MODE_TAPS], four_words(STEPS_AT + 4 * tables[mode + MODE_RANGE]));
}

// Whether it has a weight for each texel.
fn is_full(grid: Grid) -> bool {
    return TEXELS <= 64 && grid.size.x * grid.size.y == TEXELS;
}

fn weight_at(number: i32, plane: i32) -> i32 {
    let byte = number * plane_count() + plane;
    return (column(byte >> 2u) >> u32(8 * (byte & 3))) & 255;
}

// Replaces the bits of `mask` in the column, counting from a byte.
fn set_bits(byte: i32, mask: i32, value: i32) {
    let shift = u32(8 * (byte & 3));
    set_column(byte >> 2u, (column(byte >> 2u) & ~(mask << shift)) | (value << shift));
}

// The weight that the grid gives a texel, in sixteenths: the specification's bilinear infill. A
// weight past the grid's edge has no share, so whatever the column holds there is harmless.
fn infill(grid: Grid, i: i32, plane: i32) -> i32 {
    if is_full(grid) {
        return 16 * weight_at(i, plane);
    }
    const BLOCK = vec2(BLOCK_WIDTH, BLOCK_HEIGHT);
    let place = ((1024 + BLOCK / 2) / (BLOCK - 1) * place_of(i, BLOCK_WIDTH) * (grid.size - 1) + 32) >> vec2(6u);
    let past = place & vec2(15);
    let both = (past.x * past.y + 8) >> 4u;
    let numbers = (place.y >> 4u) * grid.size.x + (place.x >> 4u) + vec4(0, 1, grid.size.x, grid.size.x + 1);
    let weights = vec4(weight_at(numbers.x, plane), weight_at(numbers.y, plane), weight_at(numbers.z, plane), weight_at(numbers.w, plane));
    return dot(weights, vec4(16 - past.x - past.y + both, past.x - both, past.y - both, both));
}

// The legal weight nearest to one in quarters.
fn nearest_weight(steps: vec4<i32>, quarters: i32) -> i32 {
    let index = (quarters * steps.x + 128) >> 8u;
    return ((index * steps.y + (1 << 15)) >> 16u) + ((steps.z >> u32(index)) & 1) - ((steps.w >> u32(index)) & 1);
}

// Projects every texel onto its line. A full grid takes the nearest weights at once; for any other
// this notes the misses. Gives a byte for each subset: how much its texels count, from 0 to 63,
// which goes with its line's squared length.
fn project(grid: Grid, plane: i32) -> i32 {
    var squares = vec4(0);
    for (var subset = 0; subset < subset_count(); subset++) {
        let line = projection_of(subset, plane);
        squares = with_component(squares, subset, line.square);
        for (var word = 0; word < MASK_WORDS; word++) {
            for (var left = mask_of(subset, word); left != 0; left &= left - 1) {
                let i = 32 * word + firstTrailingBit(left);
                let ideal = ideal_weight(line, texel(i));
                if is_full(grid) {
                    set_bits(i * plane_count() + plane, 255, nearest_weight(grid.steps, clamp((ideal + 2) >> 2u, 0, 256)));
                } else {
                    set_bits(4 * WEIGHT_WORDS + 2 * i, 0xffff, ((ideal - infill(grid, i, plane) + MISS_BIAS) << 2u) | subset);
                }
            }
        }
    }
    return pack_color(squares >> vec4(firstLeadingBit(u32(squares.x | squares.y | squares.z | squares.w | 32)) - 5u));
}

// One loop goes over each weight's taps twice, to read the misses and then to correct them. Nested
// loops would take as long as the longest list of any lane at every weight. The starting sweep
// wants the misses of a grid of zeros throughout, so it corrects none.
fn sweep(grid: Grid, plane: i32, importances: i32, how: i32) {
    let starting = how == SWEEP_START;
    let count = grid.size.x * grid.size.y;
    var number = 0;
    var start = tables[grid.taps];
    var end = tables[grid.taps + 1];
    var at = start;
    var correcting = false;
    var change = 0;
    var pull = 0;
    var stiffness = 0;
    // A texel has at most four taps.
    for (var turn = 0; turn < 8 * TEXELS && number < count; turn++) {
        let tap = tables[at];
        let share = tap >> 8u;
        let word = WEIGHT_WORDS + ((tap & 255) >> 1u);
        let shift = u32(16 * (tap & 1));
        let held = column(word);
        if correcting {
            set_column(word, held - ((change * share) << (shift + 2u)));
        } else {
            let half = (held >> shift) & 0xffff;
            let heed = ((importances >> u32(8 * (half & 3))) & 255) * share;
            pull += ((half >> 2u) - MISS_BIAS) * heed;
            stiffness += heed * select(share, 16, starting);
        }
        at++;
        if at == end {
            if !correcting {
                let weight = weight_at(number, plane);
                let firmness = max(stiffness >> 4u, 1);
                let quarters = clamp(4 * weight + div(clamp(pull >> 2u, -256 * firmness, 256 * firmness), firmness), 0, 256);
                change = select((quarters + 2) >> 2u, nearest_weight(grid.steps, quarters), how == SWEEP_ROUND) - weight;
                set_bits(number * plane_count() + plane, 255, weight + change);
                pull = 0;
                stiffness = 0;
            }
            correcting = !correcting && !starting && change != 0;
            if !correcting {
                number++;
                start = end;
                end = tables[grid.taps + number + 1];
            }
            at = start;
        }
    }
}

// Fits the weights to the endpoints, with the sweeps from `first` on.
fn fit_weights(grid: Grid, first: i32) {
    for (var plane = 0; plane < plane_count(); plane++) {
        var importances = 0;
        for (var how = first; how <= SWEEP_ROUND; how++) {
            if how == first || how == SWEEP_START + 1 {
                importances = project(grid, plane);
            }
            if is_full(grid) {
                break;
            }
            sweep(grid, plane, importances, how);
        }
    }
}

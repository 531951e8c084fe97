// Fits one plane's grid of weights to the texels' ideal weights, by Gauss-Seidel sweeps of least
// squares. A sweep that rounds as it goes lets each weight make up for those before it.

// From 0 to 64, in the order that they are stored: two planes alternate.
var<private> weights: array<i32, 64>;
// What they give each texel, in sixteenths, 16 bits for each plane.
var<private> blended: array<i32, MAX_TEXELS>;

// How a sweep sets each weight: to the mean of the texels that it reaches, from nothing; to its
// best whole value; to its best legal value.
const SWEEP_START = 0;
const SWEEP_FREE = 1;
const SWEEP_ROUND = 2;

// The legal weight nearest to one in quarters. `steps` describes the range.
fn nearest_weight(steps: vec4<i32>, quarters: i32) -> i32 {
    let index = (quarters * steps.x + 128) >> 8u;
    return ((index * steps.y + (1 << 15)) >> 16u) + ((steps.z >> u32(index)) & 1) - ((steps.w >> u32(index)) & 1);
}

// For a grid with a weight for each texel.
fn round_each(plane: i32, steps: vec4<i32>) {
    let shift = u32(16 * plane);
    for (var i = 0; i < texel_count(); i++) {
        let weight = nearest_weight(steps, clamp(((ideal[i] >> 16u) + 2) >> 2u, 0, 256));
        weights[i * plane_count() + plane] = weight;
        blended[i] = (blended[i] & ~(0xffff << shift)) | (weight << (shift + 4u));
    }
}

// One loop goes over each weight's taps twice, to read and then to write. Nested loops would take
// as long as the longest list of any lane at every weight.
fn sweep(plane: i32, taps: i32, count: i32, steps: vec4<i32>, how: i32) {
    let shift = u32(16 * plane);
    let starting = how == SWEEP_START;
    var number = 0;
    var at = tables[taps];
    var writing = false;
    var change = 0;
    var pull = 0;
    var stiffness = 0;
    while number < count {
        let i = tables[at] & 255;
        let share = tables[at] >> 8u;
        if writing {
            blended[i] += (change * share) << shift;
        } else {
            let heed = (ideal[i] & 0xffff) * share;
            pull += ((ideal[i] >> 16u) - select((blended[i] >> shift) & 0xffff, 0, starting)) * heed;
            stiffness += heed * select(share, 16, starting);
        }
        at++;
        if at == tables[taps + number + 1] {
            if writing {
                number++;
            } else {
                let place = number * plane_count() + plane;
                let firmness = max(stiffness >> 4u, 1);
                let quarters = clamp(4 * weights[place] + div(clamp(pull >> 2u, -256 * firmness, 256 * firmness), firmness), 0, 256);
                change = select((quarters + 2) >> 2u, nearest_weight(steps, quarters), how == SWEEP_ROUND) - weights[place];
                weights[place] += change;
                at = tables[taps + number];
                pull = 0;
                stiffness = 0;
            }
            writing = !writing;
        }
    }
}

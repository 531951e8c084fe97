// In: the records of a run's blocks, which record.rs describes. Out: the choice for each step of the
// dispatch, and in each record the form that it comes to. choose.rs describes the search.

@group(0) @binding(1) var<storage, read_write> records: array<i32>;
@group(0) @binding(2) var<storage, read_write> choices: array<i32>;

var<private> this_run: i32;
// The field where the block's record starts.
var<private> own: i32;
// The mean of its texels, rounded down, and their sum about that.
var<private> mean: vec4<i32>;
var<private> rest: vec4<i32>;

// The last block's choice.
var<private> last: i32;
var<private> least: i32;
var<private> choice: i32;

struct Ends {
    start: vec4<i32>,
    end: vec4<i32>,
}

fn at(field: i32) -> i32 {
    return records[field * params.runs + this_run];
}

fn put(field: i32, value: i32) {
    records[field * params.runs + this_run] = value;
}

// The field where a form starts in a record.
fn form_at(number: i32) -> i32 {
    return SOURCE + params.texels + number * (TEXELS + 2 * params.texels);
}

fn texel(i: i32) -> vec4<i32> {
    return unpack_color(at(own + SOURCE + i));
}

fn weight_at(form: i32, i: i32) -> i32 {
    return at(form + TEXELS + 2 * i + 1);
}

fn ends_of(form: i32) -> Ends {
    return Ends(unpack_color(at(form + ENDS)), unpack_color(at(form + ENDS + 1)));
}

fn squared(color: vec4<i32>) -> i32 {
    return dot(color, color);
}

fn div4(dividend: vec4<i32>, divisor: vec4<i32>) -> vec4<i32> {
    return sign(dividend) * vec4<i32>(vec4<u32>(abs(dividend)) / vec4<u32>(divisor));
}

fn price(error: i32, bits: i32) -> i32 {
    return error + ((at(own + LAMBDA) * bits) >> 4u);
}

fn offer(cost: i32, word: i32) -> bool {
    let better = cost < least;
    least = min(least, cost);
    choice = select(choice, word, better);
    return better;
}

fn blend(ends: Ends, weight: i32) -> vec4<i32> {
    return ends.start + (((ends.end - ends.start) * weight + 32) >> vec4(6u));
}

// The weights of texels on a line whose indices lie evenly.
struct Ruler {
    ends: Ends,
    // The top index over the squared length, times 2^24; and 64 over the top index, times 256.
    scale: i32,
    stride: i32,
    // The highest index of the first texel.
    first_top: i32,
}

fn ruler_of(ends: Ends, index_bits: i32) -> Ruler {
    let top = max((1 << u32(index_bits)) - 1, 1);
    return Ruler(ends, div(top << 24u, max(squared(ends.end - ends.start), 1)), div(64 << 8, top), top >> u32(params.has_anchor));
}

fn weight_on(ruler: Ruler, i: i32) -> i32 {
    let span = ruler.ends.end - ruler.ends.start;
    let index = (clamp(dot(texel(i) - ruler.ends.start, span), 0, squared(span)) * ruler.scale + (1 << 23)) >> 24u;
    return (select(index, min(index, ruler.first_top), i == 0) * ruler.stride + 128) >> 8u;
}

// The slope of a regression, in sixteenths over 64 weights, without its sign.
fn steepness(covariance: vec4<i32>, variance: i32) -> vec4<i32> {
    return div4(min(abs(covariance), vec4(min(variance * 8, (1 << 20) - 1))) * 1024, vec4(max(variance, 1)));
}

// Sixteenths as the nearest of `highest + 1` even levels.
fn quantise(sixteenths: vec4<i32>, highest: vec4<i32>) -> vec4<i32> {
    let code = div4(clamp(sixteenths, vec4(0), vec4(4080)) * highest + 2040, vec4(4080));
    return div4(code * 255 + (highest >> vec4(1u)), max(highest, vec4(1)));
}

fn error_of(form: i32) -> i32 {
    var error = 0;
    for (var i = 0; i < params.texels; i++) {
        error += squared(texel(i) - unpack_color(at(form + TEXELS + 2 * i)));
    }
    return error;
}

// Whether endpoints that differ in this direction can be stored.
fn is_in_order(direction: vec4<i32>) -> bool {
    let order = vec4(params.order_r, params.order_g, params.order_b, params.order_a);
    return all(order == vec4(0)) || dot(direction, order) > 0;
}

fn covariance_of(form: i32) -> vec4<i32> {
    var covariance = -rest * at(form + WEIGHT_MEAN);
    for (var i = 0; i < params.texels; i++) {
        covariance += (texel(i) - mean) * weight_at(form, i);
    }
    return covariance;
}

// What a form's weights explain of the texels' spread, less what rounding its endpoints adds.
fn gain_of(form: i32, covariance: vec4<i32>) -> i32 {
    let step = div(255, max(at(form + HIGHEST) & 255, 1));
    let gains = ((abs(covariance) >> vec4(2u)) * steepness(covariance, at(form + WEIGHT_VARIANCE))) >> vec4(8u);
    return dot(gains, vec4(1)) - ((step * step * params.texels) >> 3u);
}

// The endpoints that suit a form's weights.
fn refit(form: i32) -> Ends {
    var sum = 0;
    var squares = 0;
    for (var i = 0; i < params.texels; i++) {
        sum += weight_at(form, i);
        squares += weight_at(form, i) * weight_at(form, i);
    }
    // How far the second endpoint should follow the first one's rounding, in 32nds.
    let follow = min(div((sum * 64 - squares) * 32, max(squares, 1)), 64);
    let covariance = covariance_of(form);
    let slope = sign(covariance) * steepness(covariance, at(form + WEIGHT_VARIANCE));
    let ideal = mean * 16 + div4(rest * 16 - ((slope * sum) >> vec4(6u)), vec4(params.texels));
    let highest = unpack_color(at(form + HIGHEST));
    let start = quantise(ideal, highest);
    let end = quantise(ideal + slope + (((ideal - start * 16) * follow) >> vec4(5u)), highest);
    let kept = ends_of(form);
    return Ends(select(start, kept.start, highest == vec4(0)), select(end, kept.end, highest == vec4(0)));
}

// The bits of a match that starts within the block, and of one that starts with it.
fn match_costs(distance: i32) -> vec2<i32> {
    let repeats = (last & 3) != OWN && (last >> 2u) == distance;
    let within = select(MATCH_COST + firstLeadingBit(distance), REPEAT_COST, repeats);
    return vec2(within, select(within, RUN_ON_COST, repeats && (last & 3) != NEW_INDICES));
}

// Gives the new endpoints, if the choice has any.
fn choose(step: i32) -> Ends {
    least = I32_MAX;
    for (var number = 0; number < params.forms; number++) {
        let form = own + form_at(number);
        offer(price(error_of(form), at(form + COSTS) & 255), OWN + 4 * number);
    }
    var spread = 0;
    for (var i = 0; i < params.texels; i++) {
        spread += squared(texel(i) - mean);
    }
    var estimates = vec4(I32_MAX);
    for (var distance = 1; distance <= min(step, params.window); distance++) {
        let record = own - distance * form_at(params.forms);
        let form = record + form_at(0);
        if at(record + CLASS) != at(own + CLASS) {
            continue;
        }
        let matching = match_costs(distance);
        offer(price(error_of(form), matching.y), COPY + 4 * distance);
        if at(form + HIGHEST) == 0 {
            continue;
        }
        let costs = unpack_color(at(form + COSTS));
        let covariance = covariance_of(form);
        let cost = min(price(max(spread - gain_of(form, covariance), 0), costs.y + matching.x), ESTIMATE_CAP);
        let key = select(I32_MAX, (cost << DISTANCE_BITS) | (distance - 1), is_in_order(covariance));
        estimates = min(estimates, max(vec4(key), vec4(0, estimates.xyz)));
        if distance <= params.near_window && costs.w != 0 {
            let ruler = ruler_of(ends_of(form), costs.w);
            var error = 0;
            for (var i = 0; i < params.texels; i++) {
                error += squared(texel(i) - blend(ruler.ends, weight_on(ruler, i)));
            }
            offer(price(error, costs.z + matching.y), NEW_INDICES + 4 * distance);
        }
    }
    var chosen = Ends();
    for (var rank = 0; rank < 4 && estimates.x != I32_MAX; rank++) {
        let distance = (estimates.x & (STEPS - 1)) + 1;
        estimates = vec4(estimates.yzw, I32_MAX);
        let form = own - distance * form_at(params.forms) + form_at(0);
        let ends = refit(form);
        var error = 0;
        for (var i = 0; i < params.texels; i++) {
            error += squared(texel(i) - blend(ends, weight_at(form, i)));
        }
        let bits = unpack_color(at(form + COSTS)).y + match_costs(distance).x;
        if is_in_order(ends.end - ends.start) && offer(price(error, bits), NEW_ENDS + 4 * distance) {
            chosen = ends;
        }
    }
    return chosen;
}

// Overwrites the block's first form with the one that the choice comes to.
fn keep_form(new_ends: Ends) {
    let kind = choice & 3;
    let first = own + form_at(0);
    let source = select(first - (choice >> 2u) * form_at(params.forms), own + form_at(choice >> 2u), kind == OWN);
    var ends = ends_of(source);
    if kind == NEW_ENDS {
        ends = new_ends;
    }
    put(first + ENDS, pack_color(ends.start));
    put(first + ENDS + 1, pack_color(ends.end));
    put(first + HIGHEST, at(source + HIGHEST));
    put(first + COSTS, at(source + COSTS));
    let ruler = ruler_of(ends, at(source + COSTS) >> 24u);
    var sum = 0;
    var squares = 0;
    for (var i = 0; i < params.texels; i++) {
        let weight = select(weight_at(source, i), weight_on(ruler, i), kind == NEW_INDICES);
        put(first + TEXELS + 2 * i, select(pack_color(blend(ends, weight)), at(source + TEXELS + 2 * i), kind < NEW_ENDS));
        put(first + TEXELS + 2 * i + 1, weight);
        sum += weight;
        squares += weight * weight;
    }
    put(first + WEIGHT_MEAN, div(sum + (params.texels >> 1u), params.texels));
    put(first + WEIGHT_VARIANCE, squares - div(sum * sum, params.texels));
}

fn run(index: i32) {
    this_run = index;
    choice = OWN;
    if params.first_step > 0 {
        choice = choices[(params.first_step - 1) * CHOICE_WORDS * params.runs + index];
    }
    for (var step = params.first_step; step < params.end_step; step++) {
        own = step * form_at(params.forms);
        var sums = vec4(0);
        for (var i = 0; i < params.texels; i++) {
            sums += texel(i);
        }
        mean = div4(sums, vec4(params.texels));
        rest = sums - mean * params.texels;
        last = choice;
        keep_form(choose(step));
        let output = step * CHOICE_WORDS * params.runs + index;
        choices[output] = choice;
        choices[output + params.runs] = at(own + form_at(0) + ENDS);
        choices[output + 2 * params.runs] = at(own + form_at(0) + ENDS + 1);
    }
}

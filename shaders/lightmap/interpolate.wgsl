// Plays one frame: for each texel, sums its segment's weighted images for the frames before and
// after, mixes the two sums, and stores half floats or RGB9E5. It is all in integers.
//
// In: a table of patches, which are the runs of texels to compute, with their weights and fixes;
// and a bank, which has their images and their places in the atlas. table.rs names the fields.
// Out: those of the texels that lie in this page of the atlas.

@group(0) @binding(1) var<storage, read> table: array<i32>;
// Images are 16-bit, two to a word. A chunk has, for each GROUP of texels, each pair in turn.
@group(0) @binding(2) var<storage, read> bank: array<i32>;
@group(0) @binding(3) var<storage, read_write> page: array<i32>;

fn channels_at(at: i32) -> vec4<i32> {
    return vec4(table[at], table[at + 1], table[at + 2], table[at + 3]);
}

// The offset of the `Patch` that has this index of the dispatch, by binary search.
fn patch_of(index: i32) -> i32 {
    var low = 0;
    var high = params.patch_count;
    while high - low > 1 {
        let middle = (low + high) >> 1u;
        if table[params.patches + PATCH_WORDS * middle + PATCH_START] <= index {
            low = middle;
        } else {
            high = middle;
        }
    }
    return params.patches + PATCH_WORDS * low;
}

// A texel's weighted sum in one frame. `owner` is the offset of a `Patch`, and `start` of one of its `End`s.
fn sums(owner: i32, start: i32, texel: i32) -> vec4<i32> {
    let images = vec2(table[owner + PATCH_IMAGES], table[owner + PATCH_IMAGES + 1]);
    let pairs = vec2(table[owner + PATCH_PAIRS], table[owner + PATCH_PAIRS + 1]);
    // Where each side has this texel's first pair.
    let firsts = images + texel / GROUP * GROUP * pairs + texel % GROUP;
    let end = table[start + END_TERMS] + TERM_WORDS * table[start + END_TERM_COUNT];
    var sum = vec4(0);
    for (var term = table[start + END_TERMS]; term < end; term += TERM_WORDS) {
        let values = bank[select(firsts.x, firsts.y, table[term + TERM_SIDE] != 0) + GROUP * table[term + TERM_PAIR]];
        let weights = channels_at(term + TERM_WEIGHTS);
        sum += ((weights << vec4(16u)) >> vec4(16u)) * ((values << 16u) >> 16u) + (weights >> vec4(16u)) * (values >> 16u);
    }
    return sum;
}

// A texel's correction in one frame, or zero. Fixes are in order of texel, for a binary search.
fn fix(start: i32, texel: i32) -> vec4<i32> {
    var low = 0;
    var high = table[start + END_FIX_COUNT];
    while low < high {
        let middle = (low + high) >> 1u;
        let at = table[start + END_FIXES] + CORRECTION_WORDS * middle;
        if table[at + CORRECTION_TEXEL] == texel {
            return channels_at(at + CORRECTION_AMOUNTS);
        } else if table[at + CORRECTION_TEXEL] < texel {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return vec4(0);
}

// The half floats nearest to `sum` times 2 to the `exponent`.
fn to_half(sum: vec4<i32>, exponent: vec4<i32>) -> vec4<i32> {
    let size = abs(sum);
    let top = firstLeadingBit(size | vec4(1));
    let natural = top + exponent + 15;
    let biased = max(natural, vec4(1));
    let halves = (size << vec4<u32>(30 - top)) >> vec4<u32>(min(biased - natural + 19, vec4(31)));
    let bits = min(((biased - 1) << vec4(10u)) + ((halves + 1) >> vec4(1u)), vec4(HALF_MAX));
    return select(bits | ((sum >> vec4(16u)) & vec4(HALF_SIGN)), vec4(0), size == vec4(0));
}

// Three half floats with one exponent and nine bits each. Negative ones become zero.
fn to_rgb9e5(color: vec3<i32>) -> i32 {
    let halves = select(color, vec3(0), color >= vec3(HALF_SIGN));
    let exponents = max(halves >> vec3(10u), vec3(1));
    let most = max(exponents.r, max(exponents.g, exponents.b));
    let significands = halves - ((exponents - 1) << vec3(10u));
    let m = min(((significands >> vec3<u32>(1 + most - exponents)) + 1) >> vec3(1u), vec3(511));
    return select(m.r | (m.g << 9u) | (m.b << 18u) | ((most + 1) << 27u), 0, all(m == vec3(0)));
}

// One frame's corrected sum, brought to the patch's exponents, times its share of WHOLE.
fn part(owner: i32, start: i32, texel: i32, share: i32) -> vec4<i32> {
    let sum = (sums(owner, start, texel) + fix(start, texel)) >> vec4<u32>(channels_at(start + END_SHIFTS));
    return (sum >> vec4(15u)) * share + (((sum & vec4(WHOLE - 1)) * share) >> vec4(15u));
}

fn play(owner: i32, texel: i32) {
    let place = place_of(bank[table[owner + PATCH_PLACES] + texel], params.width) - vec2(0, params.first_row);
    if place.y < 0 || place.y >= params.rows {
        return;
    }
    let share = table[owner + PATCH_SHARE];
    var sum = part(owner, owner + PATCH_ENDS, texel, WHOLE - share);
    if share > 0 {
        sum += part(owner, owner + PATCH_ENDS + END_WORDS, texel, share);
    }
    var halves = to_half(max(sum, vec4(params.least)), channels_at(owner + PATCH_EXPONENTS));
    halves.a = select(params.alpha, halves.a, params.alpha < 0);
    if params.shared_exponent != 0 {
        page[place.y * params.stride + place.x] = to_rgb9e5(halves.rgb);
    } else {
        page[place.y * params.stride + 2 * place.x] = halves.r | (halves.g << 16u);
        page[place.y * params.stride + 2 * place.x + 1] = halves.b | (halves.a << 16u);
    }
}

fn run(invocation: i32) {
    for (var index = invocation; index < params.texels; index += params.invocations) {
        let owner = patch_of(index);
        let texel = index - table[owner + PATCH_START];
        if texel < table[owner + PATCH_TEXELS] {
            play(owner, texel);
        }
    }
}

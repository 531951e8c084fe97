// A block's texels, and how the step's kind of layout divides them.

var<private> texels: array<i32, MAX_TEXELS>;
var<private> whole: Moments;
// The channel of the second plane, or -1.
var<private> lone_channel: i32 = -1;
// Where the pattern's masks are.
var<private> masks_at: i32;
var<private> subset_moments: array<Moments, 4>;

fn subset_count() -> i32 {
    return max(params.kind, 1);
}

fn plane_count() -> i32 {
    return 1 + i32(params.kind == DUAL);
}

fn load_texels(block: i32) {
    let first = first_pixel(block);
    for (var i = 0; i < texel_count(); i++) {
        let place = place_of(i, params.block_width);
        texels[i] = pixels[first + place.y * params.columns * params.block_width + place.x];
        whole = with_texel(whole, texel(i), true);
    }
}

fn texel(i: i32) -> vec4<i32> {
    return unpack_color(texels[i]);
}

fn is_opaque() -> bool {
    return whole.sums.a == 255 * texel_count();
}

fn subset_of(i: i32) -> i32 {
    if params.kind < 2 {
        return 0;
    }
    return dot((four_words(masks_at + 4 * (i >> 5u)) >> vec4(u32(i & 31))) & vec4(1), vec4(0, 1, 2, 3));
}

// `variant` is the second plane's channel, or the number of a pattern.
fn divide(variant: i32) {
    lone_channel = select(-1, variant, params.kind == DUAL);
    var second = Moments();
    var third = Moments();
    var fourth = Moments();
    if params.kind > 1 {
        masks_at = pattern_at(params.kind, variant) + 1;
        for (var i = 0; i < texel_count(); i++) {
            let subset = subset_of(i);
            second = with_texel(second, texel(i), subset == 1);
            if params.kind > 2 {
                third = with_texel(third, texel(i), subset == 2);
                fourth = with_texel(fourth, texel(i), subset == 3);
            }
        }
    }
    subset_moments = array(minus(minus(minus(whole, second), third), fourth), second, third, fourth);
}

// A layout's expected error.
fn expected(spread: Spread) -> i32 {
    return spread.y + (((spread.x >> 4u) * params.loss) >> 6u);
}

fn entered_slots() -> vec2<i32> {
    return vec2(params.first_slot, params.end_slot);
}

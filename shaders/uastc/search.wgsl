// In: a block's pixels. Out: the best of a preset's candidates, packed with its hints.

var<private> least: i32 = I32_MAX;
var<private> best_words: vec4<i32>;
var<private> best_mode: i32;

// The four patterns of a division that fit best, or the four channels for a second plane: a byte
// each, the best lowest.
fn rank(division: i32) -> i32 {
    let whole = moments_of(0xffff, vec4(1));
    let first_pattern = tables[PATTERNS_FROM_AT + (division & 3)];
    let patterns = tables[PATTERNS_FROM_AT + (division & 3) + 1] - first_pattern;
    var keys = vec4(I32_MAX);
    for (var variant = 0; variant < select(patterns, 4, division == PLANES); variant++) {
        var spread = Spread();
        if division == PLANES {
            let covariance = covariance_of(whole);
            let variance = dot(covariance.diagonal, vec4<i32>(vec4(0, 1, 2, 3) == vec4(variant)));
            spread = spread_of(without(covariance, variant), 4096);
            // A constant channel gains nothing from a plane.
            spread = vec2(spread.x + (variance >> 4u), select(spread.y, 1 << 24, variance == 0));
        } else {
            var first = whole;
            for (var subset = 0; subset < select(1, 2, division == THREE); subset++) {
                let moments = moments_of((tables[PATTERNS_AT + first_pattern + variant] >> u32(16 * subset)) & 0xffff, vec4(1));
                spread += spread_of(covariance_of(moments), div(65536, moments.count));
                first = minus(first, moments);
            }
            spread += spread_of(covariance_of(first), div(65536, first.count));
        }
        let key = ((spread.y + ((spread.x * INDEX_LOSS) >> 10u)) << 5u) | variant;
        keys = min(keys, max(vec4(key), vec4(-I32_MAX, keys.xyz)));
    }
    return pack_color(keys & vec4(31));
}

// Encodes the block as one candidate, and keeps it if it is the best so far.
fn trial(number: i32, variant: i32) {
    let mode = mode_at(number);
    let has_planes = mode.division == PLANES;
    let pattern = tables[PATTERNS_AT + tables[PATTERNS_FROM_AT + (mode.division & 3)] + select(variant, 0, has_planes)];
    let masks = vec3((pattern ^ shr_unsigned(pattern, 16u) ^ 0xffff) & 0xffff, pattern & 0xffff, shr_unsigned(pattern, 16u));
    let lone = vec4<i32>(vec4(0, 1, 2, 3) == vec4(select(-1, variant, has_planes)));
    var symbols = Symbols(variant, vec3(0), vec3(0), 0);
    var error = 0;
    for (var i = 0; i < texel_count(); i++) {
        set_column(DECODED + i, 0);
        set_column(INDICES + i, 0);
    }
    for (var piece = 0; piece < mode.subsets + i32(has_planes) && error < least; piece++) {
        let plane = select(0, piece, has_planes);
        let subset = vec3<i32>(vec3(0, 1, 2) == vec3(piece - plane));
        let mask = dot(masks, subset);
        let channels = select(1 - lone, lone, plane == 1);
        let line = fit(mask, channels, mode);
        error += line.error;
        let span = line.end - line.start;
        let scale = scale_of(span, mode);
        // The first texel's top bit is not stored, so the ends change places if it is set.
        let top = (1 << u32(mode.weight_bits)) - 1;
        let swap = 2 * index_of(texel(firstTrailingBit(mask)) * channels - line.start, span, scale) > top;
        symbols.anchors |= mask & -mask;
        symbols.starts |= subset * pack_color(select(line.start, line.end, swap));
        symbols.ends |= subset * pack_color(select(line.end, line.start, swap));
        for (var i = 0; i < texel_count(); i++) {
            if has(mask, 1 << u32(i)) {
                let index = index_of(texel(i) * channels - line.start, span, scale);
                let color = line.start + ((span * weight_of(index, mode) + 32) >> vec4(6u));
                set_column(INDICES + i, column(INDICES + i) | (select(index, index ^ top, swap) << u32(8 * plane)));
                set_column(DECODED + i, column(DECODED + i) | pack_color(color));
            }
        }
    }
    if error < least {
        least = error;
        best_mode = number;
        best_words = pack_block(mode, symbols);
        for (var i = 0; i < texel_count(); i++) {
            set_column(BEST_DECODED + i, column(DECODED + i));
        }
    }
}

fn search(is_opaque: bool, is_grey: bool) {
    // For each division from TWO on, its ranking, or -1 until one is needed.
    var rankings = vec4(-1);
    for (var number = params.first_candidate; number < params.end_candidate && least > 0; number++) {
        let candidate = table2(CANDIDATES_AT, number);
        let mode = mode_at(candidate.x);
        if !select(is_opaque == (mode.channels == 3), is_grey, mode.channels == 2) {
            continue;
        }
        var variant = select(3, 0, mode.division == WHOLE);
        if mode.variant_bits != 0 {
            let own = vec4(1, 2, 3, 4) == vec4(mode.division);
            if dot(rankings, vec4<i32>(own)) < 0 {
                rankings = select(rankings, vec4(rank(mode.division)), own);
            }
            variant = (dot(rankings, vec4<i32>(own)) >> u32(8 * candidate.y)) & 31;
        }
        // An RGB mode has no alpha to give a plane to.
        if variant != 3 || mode.division != PLANES || mode.channels != 3 {
            trial(candidate.x, variant);
        }
    }
    let mode = mode_at(best_mode);
    var hints = etc1_hints(mode.short_hints == 0);
    if mode.channels != 3 {
        hints |= eac_hints() << u32(13 - 5 * mode.short_hints);
    }
    best_words.x |= hints << u32(mode.code_bits + 2 - mode.short_hints);
}

fn run(block: i32) {
    locate(block);
    let first = pixel_at(vec2(0));
    var in_all = -1;
    var differences = 0;
    var tints = 0;
    for (var i = 0; i < texel_count(); i++) {
        let pixel = pixel_at(vec2(i & 3, i >> 2u));
        set_column(SOURCE + i, pixel);
        in_all &= pixel;
        differences |= pixel ^ first;
        tints |= pixel ^ (pixel >> 8u);
    }
    if differences == 0 {
        best_words = vec4((first << 5u) | SOLID_CODE, shr_unsigned(first, 27u) | (solid_hints(texel(0).rgb) << 5u), 0, 0);
    } else {
        search((in_all >> 24u) == -1, !has(tints, 0xffff));
    }
    encoded[here.output] = best_words.x;
    encoded[here.output + 1] = best_words.y;
    encoded[here.output + 2] = best_words.z;
    encoded[here.output + 3] = best_words.w;
}

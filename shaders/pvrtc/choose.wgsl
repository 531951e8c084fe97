// The modulation search for one texel at 4bpp.

// The texel less what it decodes to, for a weight in eighths.
fn residual_at(texel: Texel, weight: i32) -> vec4<i32> {
    return texel.offset - ((texel.span * weight) >> vec4(3u));
}

// The weight nearest to the texel's projection onto the span, with no texel punched through.
fn project(texel: Texel, punch: i32) -> i32 {
    let length = dot(texel.span, texel.span);
    let from_middle = 2 * dot(texel.offset, texel.span) - length;
    let outer = 8 * abs(from_middle) > length * (5 - punch);
    let upper = select(5 - punch, 8, outer);
    return select(8 - upper, upper, from_middle > 0);
}

fn ranked(residual: vec4<i32>, flags: i32, code: i32) -> i32 {
    let penalty = select(0, PENALTY, has(flags, OPAQUE | CLEAR) && residual.a != 0);
    return ((dot(residual, residual) + penalty) << 2u) + code;
}

// Tries all four codes of a mode. Gives the least error, times 4, plus its code.
fn search(texel: Texel, punch: i32, flags: i32) -> i32 {
    var third = residual_at(texel, 5 - punch);
    third.a = select(third.a, texel.alpha, punch != 0);
    return min(
        min(ranked(texel.offset, flags, 0), ranked(residual_at(texel, 3 + punch), flags, 1)),
        min(ranked(third, flags, 2), ranked(texel.offset - texel.span, flags, 3)),
    );
}

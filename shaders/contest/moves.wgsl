// Moves that take a fitted line somewhere near, from where it may settle better.

fn moved_end(end: i32, span: vec4<i32>, at: i32, eighths: u32) -> i32 {
    let along = (span * tables[at] + (1 << (eighths - 1u))) >> vec4(eighths);
    let nudge = vec4(tables[at + 1], tables[at + 2], tables[at + 3], tables[at + 4]) * clamp(span, vec4(-1), vec4(1));
    return pack_color(clamp(unpack_color(end) + along + nudge, vec4(0), vec4(255)));
}

fn moved(ends: vec2<i32>, number: i32, index_bits: u32) -> vec2<i32> {
    let span = unpack_color(ends.y) - unpack_color(ends.x);
    let at = MOVES_AT + 10 * number;
    return vec2(moved_end(ends.x, span, at, 3u + index_bits), moved_end(ends.y, span, at + 5, 3u + index_bits));
}

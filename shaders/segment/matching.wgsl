// How two divisions of a block into at most four subsets overlap: a row for each of one's subsets.
struct Overlaps {
    a: vec4<i32>,
    b: vec4<i32>,
    c: vec4<i32>,
    d: vec4<i32>,
}

// Adds 32 texels, given as a mask of each subset.
fn with_masks(sum: Overlaps, mine: vec4<i32>, theirs: vec4<i32>) -> Overlaps {
    return Overlaps(
        sum.a + countOneBits(mine.xxxx & theirs),
        sum.b + countOneBits(mine.yyyy & theirs),
        sum.c + countOneBits(mine.zzzz & theirs),
        sum.d + countOneBits(mine.wwww & theirs),
    );
}

// The most texels that any one-to-one matching agrees on. The first two subsets take two of the
// other's, in either order, and the last two the rest.
fn best_overlap(o: Overlaps) -> i32 {
    let with_first = max(o.a.xxx + o.b.yzw, o.a.yzw + o.b.xxx) + max(o.c.zyy + o.d.wwz, o.c.wwz + o.d.zyy);
    let without_first = max(o.c.xxx + o.d.yzw, o.c.yzw + o.d.xxx) + max(o.a.zyy + o.b.wwz, o.a.wwz + o.b.zyy);
    let best = max(with_first, without_first);
    return max(best.x, max(best.y, best.z));
}

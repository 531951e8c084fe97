// Ranks the partitions, into the column after the texels. The twin of src/codec/hdr/rank.rs.

fn estimate(m: Moments) -> i32 {
    let c = covariance(m);
    let trace = c.squares.x + c.squares.y + c.squares.z;
    // The sum of the 2x2 minors is nearly the largest eigenvalue times the other two.
    let minors = max(dot(c.squares.rrg, c.squares.gbb) - dot(c.crossed, c.crossed), 0) >> 4u;
    let rough = div(minors, max(trace >> 4u, 1));
    let across = div(minors, max((trace - rough) >> 4u, 1));
    return div(((across + (trace >> 7u)) << c.shift) >> 6u, m.count);
}

fn rank() {
    let total = moments_of(0xffff);
    for (var number = 0; number < PARTITIONS; number++) {
        let m = moments_of(tables[SHAPES_AT + number] & 0xffff);
        let rest = Moments(16 - m.count, total.sums - m.sums, total.squares - m.squares, total.crossed - m.crossed);
        set_column(16 + number, ((estimate(rest) + estimate(m)) << 5u) | number);
    }
}

// The least key above `after`.
fn next_partition(after: i32) -> i32 {
    var least = I32_MAX;
    for (var number = 0; number < PARTITIONS; number++) {
        let key = column(16 + number);
        least = select(least, min(least, key), key > after);
    }
    return least;
}

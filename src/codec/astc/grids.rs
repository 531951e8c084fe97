//! How a grid of weights is stretched over a block.

/// The grid line at or before a texel, and the sixteenths that the texel is past it.
fn between(block: usize, grid: usize, texel: usize) -> (usize, i32) {
    let place = ((1024 + block / 2) / (block - 1) * texel * (grid - 1) + 32) >> 6;
    (place >> 4, place as i32 & 15)
}

/// The weights that a texel blends, each with its share in sixteenths.
pub(super) fn taps(
    block: (usize, usize),
    grid: (usize, usize),
    texel: usize,
) -> impl Iterator<Item = (usize, i32)> {
    let ((x, across), (y, down)) = (
        between(block.0, grid.0, texel % block.0),
        between(block.1, grid.1, texel / block.0),
    );
    let (first, both) = (y * grid.0 + x, (across * down + 8) >> 4);
    let all = [
        (first, 16 - across - down + both),
        (first + 1, across - both),
        (first + grid.0, down - both),
        (first + grid.0 + 1, both),
    ];
    all.into_iter().filter(|&(_, share)| share != 0)
}

/// The matrix, in 16384ths, that maps a row of `block` values to the residual of their
/// least-squares fit by `grid` weights. It is built by Gram-Schmidt, which needs only arithmetic
/// that is the same on every machine.
pub(super) fn remainder(block: usize, grid: usize) -> Vec<i32> {
    let mut matrix: Vec<_> = (0..block * block)
        .map(|i| f64::from(i / block == i % block))
        .collect();
    for weight in 0..grid {
        let hat = |texel| match between(block, grid, texel) {
            (line, past) if line == weight => f64::from(16 - past),
            (line, past) if line + 1 == weight => f64::from(past),
            _ => 0.0,
        };
        let new: Vec<f64> = matrix
            .chunks(block)
            .map(|row| {
                row.iter()
                    .zip(0..)
                    .map(|(entry, texel)| entry * hat(texel))
                    .sum()
            })
            .collect();
        let length: f64 = new.iter().map(|value| value * value).sum();
        for (i, entry) in matrix.iter_mut().enumerate() {
            *entry -= new[i / block] * new[i % block] / length;
        }
    }
    matrix
        .into_iter()
        .map(|entry| (entry * 16384.0).round() as i32)
        .collect()
}

// Decodes a block's footprint, and sums its error and the normal equations of its endpoints.

// At 2bpp, the output of `weights`.
@group(0) @binding(6) var<storage, read> weights: array<i32>;

fn importance_of(coordinate: i32, size: i32) -> i32 {
    return select(1, params.border, ((coordinate + 1) & (size - 1)) < 2);
}

// The sums if the block had the endpoints in `pair`.
fn measure(place: vec2<i32>, neighbours: Endpoints, pair: vec2<i32>) -> Sums {
    var around = neighbours;
    around.a.level.y = pair.x;
    around.b.level.y = pair.y;
    let width = BLOCK_WIDTH;
    let reach = width - 1 - params.inset * (width >> 2u);
    var sums = Sums();
    for (var dy = params.inset - 1; dy < 6 - params.inset; dy++) {
        let row = scan(around, dy);
        let y = place.y * 4 + dy;
        let row_importance = importance_of(y, region.rows * 4);
        for (var dx = (width >> 1u) - reach; dx <= (width >> 1u) + reach; dx++) {
            let x = place.x * width + dx;
            let texel = texel_between(texel_at(vec2(x, y)), row, dx);
            let owner = neighbour(place, vec2(dx, dy));
            var weight: i32;
            var punched = false;
            if width == 8 {
                let held = weights[4 * region.first_block + (y & (region.rows * 4 - 1)) * region.columns + (owner.x & (region.columns - 1))];
                weight = (held >> u32(4 * (dx & 7))) & 15;
            } else if has_alpha {
                let flags = flags_at(owner);
                let code = search(texel, flags & PUNCH_THROUGH, flags) & 3;
                weight = weight_of(code, flags & PUNCH_THROUGH);
                punched = code == 2 && has(flags, PUNCH_THROUGH);
            } else {
                weight = project(texel, flags_at(owner) & PUNCH_THROUGH);
            }
            // No endpoint can change a punched texel's alpha, so it only adds to the error.
            var residual = residual_at(texel, weight);
            residual.a = select(residual.a, 0, punched);
            let lost = select(0, texel.alpha, punched);

            let importance = row_importance * importance_of(x, region.columns * width);
            let share = influence(dx, width) * influence(dy, 4);
            let k = importance * share;
            sums.error += importance * (dot(residual, residual) + lost * lost);
            sums.kk += k * share;
            sums.kkw += k * share * weight;
            sums.kkww += k * share * weight * weight;
            sums.kr += k * residual;
            sums.kwr += k * weight * residual;
        }
    }
    return sums;
}

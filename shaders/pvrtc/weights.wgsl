// In: the modulation at 2bpp. Out: every texel's weight, as the decoder finds it. Each row of a
// block is a word of eight weights.

@group(0) @binding(4) var<storage, read> modulation: array<vec2<i32>>;
@group(0) @binding(6) var<storage, read_write> weights: array<i32>;

fn run(index: i32) {
    region = region_of(index >> 2u);
    let item = place_in(index - 4 * region.first, region.columns) + vec2(0, 4 * region.band_top);
    let place = vec2(item.x, item.y >> 2u);
    let y = item.y & 3;
    let flags = modulation[block_index(place)].y;
    let share = shares(flags & MODE);
    var row = 0;
    for (var pair = 0; pair < 4; pair++) {
        let x = 2 * pair + (y & 1);
        let gap = vec2(x ^ 1, y);
        let horizontal = stored(place, gap - vec2(1, 0)) + stored(place, gap + vec2(1, 0));
        let vertical = stored(place, gap - vec2(0, 1)) + stored(place, gap + vec2(0, 1));
        let filled = (horizontal * share.x + vertical * share.y + 2) >> 2u;
        let direct = ((flags >> (GAP_SHIFT + slot_of(gap))) & 1) << 3u;
        row |= stored(place, vec2(x, y)) << u32(4 * x);
        row |= (filled + direct) << u32(4 * gap.x);
    }
    weights[4 * region.first_block + item.y * region.columns + item.x] = row;
}

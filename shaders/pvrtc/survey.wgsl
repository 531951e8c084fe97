// In: the texels. Out: flags on the blocks that are wholly opaque or wholly clear, and for each
// image whether it has alpha.

@group(0) @binding(3) var<storage, read_write> endpoints: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> modulation: array<vec2<i32>>;
@group(0) @binding(5) var<storage, read_write> alphas: array<atomic<i32>>;

fn run(index: i32) {
    let place = block_at(index);
    var every = -1;
    var some = 0;
    for (var y = 0; y < 4; y++) {
        for (var x = 0; x < BLOCK_WIDTH; x++) {
            let texel = texel_at(corner(place) + vec2(x, y));
            every &= texel;
            some |= texel;
        }
    }
    let opaque = select(0, OPAQUE, shr_unsigned(every, 24u) == 255);
    let clear = select(0, CLEAR, shr_unsigned(some, 24u) == 0);
    endpoints[block_index(place)] = vec2(0);
    modulation[block_index(place)] = vec2(0, opaque | clear);
    // Reading first spares the one word a write from every block.
    if opaque == 0 && atomicLoad(&alphas[region.image]) == 0 {
        atomicStore(&alphas[region.image], 1);
    }
}

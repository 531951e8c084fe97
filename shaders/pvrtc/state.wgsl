// The blocks' working state, once `survey` has started it.

@group(0) @binding(3) var<storage, read_write> endpoints: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> modulation: array<vec2<i32>>;
// For each image, zero if it is opaque all over.
@group(0) @binding(5) var<storage, read> alphas: array<i32>;

// Whether this invocation's image has any alpha.
var<private> has_alpha: bool;

fn enter_block(index: i32) -> vec2<i32> {
    let place = block_at(index);
    has_alpha = alphas[region.image] != 0;
    return place;
}

fn enter_phase_block(index: i32) -> vec2<i32> {
    let place = phase_block_at(index);
    has_alpha = alphas[region.image] != 0;
    return place;
}

fn flags_at(place: vec2<i32>) -> i32 {
    return modulation[block_index(place)].y;
}

// The flags of all nine blocks together: what the centre's endpoints must make possible.
fn flags_around(place: vec2<i32>) -> i32 {
    var flags = 0;
    for (var dy = -1; dy <= 1; dy++) {
        for (var dx = -1; dx <= 1; dx++) {
            flags |= flags_at(place + vec2(dx, dy));
        }
    }
    return flags;
}

// The blocks' working state, once `survey` has started it.

@group(0) @binding(2) var<storage, read_write> endpoints: array<vec2<i32>>;
@group(0) @binding(3) var<storage, read_write> modulation: array<vec2<i32>>;
// Zero if the image is opaque all over.
@group(0) @binding(4) var<storage, read> has_alpha: i32;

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

// Sums the triangles of one fan: some or all of those that meet at one wedge.
//
// In: each fan's corners, the wedges' positions and attributes, and each face's weights.
// Out: the fan's error quadric, about the wedge's position, and a linear field for each channel.

// Where each fan's corners start, and then their number.
@group(0) @binding(1) var<storage, read> starts: array<i32>;
// The corner's wedge, the face's other two wedges, and the face.
@group(0) @binding(2) var<storage, read> corners: array<vec4<i32>>;
// For each wedge, its position and then its channels.
@group(0) @binding(3) var<storage, read> points: array<f32>;
// For each face, the weight of its plane and then of each channel.
@group(0) @binding(4) var<storage, read> weights: array<f32>;
// For each fan, a `Quadric` and then a `Field` for each channel.
@group(0) @binding(5) var<storage, read_write> results: array<f32>;

fn position_at(word: i32) -> vec3<f32> {
    return vec3(points[word], points[word + 1], points[word + 2]);
}

fn run(index: i32) {
    let first = index * (QUADRIC_WORDS + FIELD_WORDS * params.channels);
    for (var k = 0; k < QUADRIC_WORDS + FIELD_WORDS * params.channels; k++) {
        results[first + k] = 0.0;
    }
    for (var slot = starts[index]; slot < starts[index + 1]; slot++) {
        let words = corners[slot].xyz * (3 + params.channels);
        let face = corners[slot].w * (1 + params.channels);
        let origin = position_at(words.x);
        let a = position_at(words.y) - origin;
        let b = position_at(words.z) - origin;
        let twice_area = max(length(cross(a, b)), 1e-18);
        let normal = cross(a, b) / twice_area;
        add_plane(normal, 0.0, weights[face]);
        let scale = 1.0 / max(twice_area, SLIVER * (dot(a, a) + dot(b, b)));
        let along_a = cross(b, normal) * scale;
        let along_b = cross(normal, a) * scale;
        for (var k = 0; k < params.channels; k++) {
            let own = points[words.x + 3 + k];
            let slope = along_a * (points[words.y + 3 + k] - own) + along_b * (points[words.z + 3 + k] - own);
            let stored = first + QUADRIC_WORDS + FIELD_WORDS * k;
            let at = stored + FIELD_PLANE;
            let so_far = Field(vec4(results[at], results[at + 1], results[at + 2], results[at + 3]), results[stored + FIELD_WEIGHT]);
            let field = merge(so_far, Field(vec4(slope, own - dot(slope, origin)), weights[face + 1 + k]), origin);
            results[at] = field.plane.x;
            results[at + 1] = field.plane.y;
            results[at + 2] = field.plane.z;
            results[at + 3] = field.plane.w;
            results[stored + FIELD_WEIGHT] = field.weight;
        }
    }
    for (var k = 0; k < 3; k++) {
        results[first + QUADRIC_DIAGONAL + k] = total.diagonal[k];
        results[first + QUADRIC_MIXED + k] = total.mixed[k];
    }
}

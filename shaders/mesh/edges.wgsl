// Where an edge would collapse to, and at what cost.

// Ten words each: two ends, two pairs of wedges, and room for the result.
@group(0) @binding(1) var<storage, read> edges: array<i32>;
// Fourteen words each: a position, a quadric, and whether it is locked.
@group(0) @binding(2) var<storage, read> vertices: array<f32>;
@group(0) @binding(3) var<storage, read> fields: array<f32>;
@group(0) @binding(4) var<storage, read_write> results: array<vec4<f32>>;

fn three(word: i32) -> vec3<f32> {
    return vec3(vertices[word], vertices[word + 1], vertices[word + 2]);
}

fn quadric_at(word: i32) -> Quadric {
    return Quadric(three(word + 3), three(word + 6), three(word + 9), vertices[word + 12]);
}

fn field_of(wedge: i32, channel: i32) -> Field {
    let at = 5 * (wedge * params.channels + channel);
    return Field(vec4(fields[at], fields[at + 1], fields[at + 2], fields[at + 3]), fields[at + 4]);
}

fn run(index: i32) {
    let u = 14 * edges[10 * index];
    let v = 14 * edges[10 * index + 1];
    let middle = (three(u) + three(v)) * 0.5;
    let p = about(quadric_at(u), middle - three(u));
    let q = about(quadric_at(v), middle - three(v));
    total = Quadric(p.diagonal + q.diagonal, p.mixed + q.mixed, p.b + q.b, p.c + q.c);
    for (var pair = 10 * index + 2; pair < 10 * index + 6 && edges[pair] >= 0; pair += 2) {
        for (var k = 0; k < params.channels; k++) {
            merge(field_of(edges[pair], k), field_of(edges[pair + 1], k), middle);
        }
    }
    let stride = minimum(total);
    let span = three(v) - three(u);
    var position = middle + stride * sqrt(min(dot(span, span) / max(dot(stride, stride), 1e-30), 1.0));
    if vertices[u + 13] > 0.0 {
        position = three(u);
    } else if vertices[v + 13] > 0.0 {
        position = three(v);
    }
    let error = about(total, position - middle).c;
    results[index] = vec4(position, max(error - vertices[u + 12] - vertices[v + 12], 0.0));
}

// Prices the collapse of one edge.
//
// In: the edges, the vertices at their ends, and the fields of the wedges that would merge.
// Out: where the merged vertex would go, in xyz, and the error that this adds, in w.

// An `Edge` each.
@group(0) @binding(1) var<storage, read> edges: array<i32>;
// A `Vertex` each.
@group(0) @binding(2) var<storage, read> vertices: array<f32>;
// For each wedge, a `Field` for each channel.
@group(0) @binding(3) var<storage, read> fields: array<f32>;
@group(0) @binding(4) var<storage, read_write> results: array<vec4<f32>>;

fn three(word: i32) -> vec3<f32> {
    return vec3(vertices[word], vertices[word + 1], vertices[word + 2]);
}

struct Vertex { position: vec3<f32>, quadric: Quadric, locked: bool }

fn vertex_of(number: i32) -> Vertex {
    let at = VERTEX_WORDS * number;
    let q = at + VERTEX_QUADRIC;
    let quadric = Quadric(three(q + QUADRIC_DIAGONAL), three(q + QUADRIC_MIXED), three(q + QUADRIC_B), vertices[q + QUADRIC_C]);
    return Vertex(three(at + VERTEX_POSITION), quadric, vertices[at + VERTEX_LOCKED] > 0.0);
}

fn field_of(wedge: i32, channel: i32) -> Field {
    let at = FIELD_WORDS * (wedge * params.channels + channel);
    let plane = at + FIELD_PLANE;
    return Field(vec4(fields[plane], fields[plane + 1], fields[plane + 2], fields[plane + 3]), fields[at + FIELD_WEIGHT]);
}

fn run(index: i32) {
    let edge = EDGE_WORDS * index;
    let u = vertex_of(edges[edge + EDGE_ENDS]);
    let v = vertex_of(edges[edge + EDGE_ENDS + 1]);
    let middle = (u.position + v.position) * 0.5;
    let p = about(u.quadric, middle - u.position);
    let q = about(v.quadric, middle - v.position);
    total = Quadric(p.diagonal + q.diagonal, p.mixed + q.mixed, p.b + q.b, p.c + q.c);
    // Up to two pairs of wedges. A missing one is negative.
    for (var pair = edge + EDGE_PAIRS; pair < edge + EDGE_PAIRS + 4 && edges[pair] >= 0; pair += 2) {
        for (var k = 0; k < params.channels; k++) {
            merge(field_of(edges[pair], k), field_of(edges[pair + 1], k), middle);
        }
    }
    // The vertex goes to the quadric's minimum, but no further from the middle than the edge is long.
    let stride = minimum(total);
    let span = v.position - u.position;
    var position = middle + stride * sqrt(min(dot(span, span) / max(dot(stride, stride), 1e-30), 1.0));
    if u.locked {
        position = u.position;
    } else if v.locked {
        position = v.position;
    }
    let error = about(total, position - middle).c;
    results[index] = vec4(position, max(error - u.quadric.c - v.quadric.c, 0.0));
}

// Error quadrics, and attributes as linear fields over space. simplify/quadric.rs explains the method.

// x'Ax + 2b'x + c. `mixed` is xy, yz and zx.
struct Quadric { diagonal: vec3<f32>, mixed: vec3<f32>, b: vec3<f32>, c: f32 }
struct Field { plane: vec4<f32>, weight: f32 }

// What the invocation has summed so far.
var<private> total: Quadric;

fn add_plane(slope: vec3<f32>, offset: f32, weight: f32) {
    let weighted = slope * weight;
    total.diagonal += weighted * slope;
    total.mixed += weighted * slope.yzx;
    total.b += weighted * offset;
    total.c += weight * offset * offset;
}

fn times(q: Quadric, x: vec3<f32>) -> vec3<f32> {
    return q.diagonal * x + q.mixed * x.yzx + (q.mixed * x).zxy;
}

// The same function, measured from x.
fn about(q: Quadric, x: vec3<f32>) -> Quadric {
    let b = q.b + times(q, x);
    return Quadric(q.diagonal, q.mixed, b, q.c + dot(x, b + q.b));
}

fn minimum(q: Quadric) -> vec3<f32> {
    let scale = 1.0 / max(q.diagonal.x + q.diagonal.y + q.diagonal.z, 1e-30);
    let d = q.diagonal * scale + RIDGE;
    let m = q.mixed * scale;
    let adjugate = Quadric(d.yzx * d.zxy - m.yzx * m.yzx, m.yzx * m.zxy - m * d.zxy, vec3(0.0), 0.0);
    let volume = d.x * adjugate.diagonal.x + m.x * adjugate.mixed.x + m.z * adjugate.mixed.z;
    return times(adjugate, q.b * scale) * (-1.0 / max(volume, 1e-9));
}

// The field nearest to both. What it fails to explain is added to `total`, about `origin`.
fn merge(field: Field, other: Field, origin: vec3<f32>) -> Field {
    let weight = field.weight + other.weight;
    let share = other.weight / max(weight, 1e-30);
    let gap = other.plane - field.plane;
    add_plane(gap.xyz, dot(gap, vec4(origin, 1.0)), field.weight * share);
    return Field(field.plane + gap * share, weight);
}

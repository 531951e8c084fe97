// Finds the point of a surface that is nearest to one place. Faces that look the other way count as
// further off.
//
// In: the surface's tree, and a query of two vectors: the place, and the direction that it faces.
// Out: the hit.

// The squared distance of a side from the origin, and the share of q in its nearest point.
fn side(p: vec3<f32>, q: vec3<f32>) -> vec2<f32> {
    let share = clamp(dot(p, p - q) / max(dot(p - q, p - q), 1e-30), 0.0, 1.0);
    let nearest = mix(p, q, share);
    return vec2(dot(nearest, nearest), share);
}

// Each corner's share in the point nearest to the origin.
fn nearest_shares(a: vec3<f32>, b: vec3<f32>, c: vec3<f32>) -> vec3<f32> {
    let areas = cross(b - a, c - a) * mat3x3(cross(b, c), cross(c, a), cross(a, b));
    if all(areas > vec3(0.0)) {
        return areas / (areas.x + areas.y + areas.z);
    }
    let ab = side(a, b);
    let bc = side(b, c);
    let ca = side(c, a);
    if ab.x <= min(bc.x, ca.x) {
        return vec3(1.0 - ab.y, ab.y, 0.0);
    }
    return select(vec3(ca.y, 0.0, 1.0 - ca.y), vec3(0.0, 1.0 - bc.y, bc.y), bc.x <= ca.x);
}

fn gap(node: i32, place: vec3<f32>) -> f32 {
    let outside = max(max(nodes[node].low - place, place - nodes[node].high), vec3(0.0));
    return dot(outside, outside);
}

fn run(index: i32) {
    let place = query(2 * index);
    let facing = query(2 * index + 1);
    var hit = Hit(vec3(1.0, 0.0, 0.0), 0);
    var least = 3e38;
    var stack: array<i32, 32>;
    var depth = 1;
    for (var visit = 0; visit < params.visits && depth > 0; visit++) {
        depth--;
        let number = stack[depth];
        let node = nodes[number];
        if gap(number, place) >= least {
            continue;
        }
        if node.second == 0 {
            let a = corner(3 * node.triangle) - place;
            let b = corner(3 * node.triangle + 1) - place;
            let c = corner(3 * node.triangle + 2) - place;
            let shares = nearest_shares(a, b, c);
            let offset = mat3x3(a, b, c) * shares;
            let cost = dot(offset, offset) + select(0.0, AVERTED, dot(cross(b - a, c - a), facing) < 0.0);
            if cost < least {
                hit = Hit(shares, node.triangle);
                least = cost;
            }
        } else {
            let first_is_nearer = gap(number + 1, place) < gap(node.second, place);
            stack[depth] = select(number + 1, node.second, first_is_nearer);
            stack[depth + 1] = select(node.second, number + 1, first_is_nearer);
            depth += 2;
        }
    }
    hits[index] = hit;
}

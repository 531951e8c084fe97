// Finds the last face through which one segment leaves a surface.
//
// In: the surface's tree, and a query of two vectors: the segment's start, and its end minus its start.
// Out: the hit, whose triangle is -1 if the segment leaves through no face.

fn run(index: i32) {
    let start = query(2 * index);
    let way = query(2 * index + 1);
    let scale = 1.0 / select(way, vec3(1e-12), abs(way) < vec3(1e-12));
    var hit = Hit(vec3(1.0, 0.0, 0.0), -1);
    var furthest = 0.0;
    var stack: array<i32, 32>;
    var depth = 1;
    for (var visit = 0; visit < params.visits && depth > 0; visit++) {
        depth--;
        let number = stack[depth];
        let node = nodes[number];
        let entries = min((node.low - start) * scale, (node.high - start) * scale);
        let exits = max((node.low - start) * scale, (node.high - start) * scale);
        if max(max(entries.x, entries.y), max(entries.z, furthest)) > min(min(exits.x, exits.y), min(exits.z, 1.0)) {
            continue;
        }
        if node.second == 0 {
            let a = corner(3 * node.triangle) - start;
            let ab = corner(3 * node.triangle + 1) - start - a;
            let ac = corner(3 * node.triangle + 2) - start - a;
            let total = dot(cross(ab, ac), way);
            let along = dot(cross(ab, ac), a);
            let parts = vec2(dot(cross(ac, a), way), dot(cross(a, ab), way));
            let areas = vec3(total - parts.x - parts.y, parts);
            if all(areas >= vec3(0.0)) && along > furthest * total && along <= total {
                hit = Hit(areas / total, node.triangle);
                furthest = along / total;
            }
        } else {
            stack[depth] = number + 1;
            stack[depth + 1] = node.second;
            depth += 2;
        }
    }
    hits[index] = hit;
}

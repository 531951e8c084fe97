// Finds the nearest triangle of each pixel. One invocation walks one part of one triangle's
// bounding box in one view. It is all in integers, so the two runs agree exactly.
//
// In: the batch's triangles and projected points, and how many parts each triangle has.
// Out: the first run raises `nearest` to each pixel's greatest nearness, and disowns the pixels
// that it raises. The second, CLAIMING, gives each pixel to the first triangle that is that near.

@group(0) @binding(1) var<storage, read> triangles: array<i32>;
@group(0) @binding(2) var<storage, read> projected: array<vec4<i32>>;
// The number of each triangle's first part, and then the number of parts.
@group(0) @binding(3) var<storage, read> first_parts: array<i32>;
@group(0) @binding(4) var<storage, read_write> nearest: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> owners: array<atomic<u32>>;
// For the alpha test, if the batch has one: each point's place in the base map, and that map.
@group(0) @binding(6) var<storage, read> point_spots: array<vec2<i32>>;
@group(0) @binding(7) var<storage, read> base_texels: array<u32>;

// Nearness across a triangle. raster.rs gives the ranges.
struct Plane { least: u32, shift: u32, slopes: vec3<u32> }

// `whole` has twice the triangle's area in x, which must be positive.
fn plane_of(corners: Corners, whole: Wide) -> Plane {
    let shift = select(countLeadingZeros(whole.high.x), 32u + countLeadingZeros(whole.low.x), whole.high.x == 0u);
    let divisor = shifted_high(whole, shift).x >> 1u;
    // Long division of 2^62 - 1.
    var rest = 0x3fffffffu;
    var reciprocal = 0u;
    for (var bit = 0; bit < 32; bit++) {
        rest = 2u * rest + 1u;
        reciprocal = 2u * reciprocal + u32(rest >= divisor);
        rest -= select(0u, divisor, rest >= divisor);
    }
    let least = min(min(corners.nearness.x, corners.nearness.y), corners.nearness.z);
    return Plane(u32(least), shift, mul_high(vec3<u32>(corners.nearness - least) * 4u, vec3(reciprocal)));
}

fn nearness_at(plane: Plane, sides: Wide) -> u32 {
    let terms = mul_high(shifted_high(sides, plane.shift) >> vec3(1u), plane.slopes);
    return plane.least + terms.x + terms.y + terms.z;
}

// The triangle that a part belongs to, by binary search.
fn triangle_of(part: i32) -> i32 {
    var low = 0;
    var high = params.triangles;
    while high - low > 1 {
        let middle = (low + high) >> 1u;
        if first_parts[middle] <= part {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

fn run(index: i32) {
    let part_and_view = place_of(index, params.parts);
    let triangle = triangle_of(part_and_view.x);
    var corners = corners_of(part_and_view.y, triangle);
    let low = vec2(min(min(corners.x.x, corners.x.y), corners.x.z), min(min(corners.y.x, corners.y.y), corners.y.z));
    let high = vec2(max(max(corners.x.x, corners.x.y), corners.x.z), max(max(corners.y.x, corners.y.y), corners.y.z));
    let first = max((low + PIXEL - 1) >> vec2(SUBPIXEL_BITS), vec2(0));
    let end = min((high >> vec2(SUBPIXEL_BITS)) + 1, vec2(params.size));
    if any(end <= first) || any(corners.nearness <= vec3(0)) {
        return;
    }
    // The box's pixels, in raster order, are shared evenly among the triangle's parts.
    let extent = end - first;
    let parts = first_parts[triangle + 1] - first_parts[triangle];
    let each = min(div(extent.x * extent.y + parts - 1, parts), PART_PIXELS);
    let start = (part_and_view.x - first_parts[triangle]) * each;
    let count = min(each, extent.x * extent.y - start);

    let corner = vec2(corners.x.x, corners.y.x);
    var whole = areas(corners, corner);
    if count <= 0 || (whole.high.x | whole.low.x) == 0u {
        return;
    }
    var spots = corners;
    if params.cutoff > 0 {
        let a = point_spots[triangles[3 * triangle]];
        let b = point_spots[triangles[3 * triangle + 1]];
        let c = point_spots[triangles[3 * triangle + 2]];
        spots = Corners(vec3(a.x, b.x, c.x), vec3(a.y, b.y, c.y), corners.nearness);
    }
    if is_negative(whole).x {
        spots = Corners(spots.x.xzy, spots.y.xzy, spots.nearness.xzy);
        corners = Corners(corners.x.xzy, corners.y.xzy, corners.nearness.xzy);
        whole = wide_sub(Wide(vec3(0u), vec3(0u)), whole);
    }
    let plane = plane_of(corners, whole);
    let to_next_column = area_steps(corners, vec2(PIXEL, 0));
    let to_next_row = area_steps(corners, vec2(1 - extent.x, 1) * PIXEL);
    var at = first + place_of(start, extent.x);
    var sides = areas(corners, at * PIXEL);
    // One loop, not two: lanes that run together then need no more turns than the busiest.
    for (var k = 0; k < count; k++) {
        if !any(is_negative(sides)) && (params.cutoff == 0 || shows(spots, shifted_high(sides, plane.shift) >> vec3(1u))) {
            let nearness = nearness_at(plane, sides);
            let pixel = ((params.first_view + part_and_view.y) * params.size + at.y) * params.size + at.x;
            if !CLAIMING {
                if atomicMax(&nearest[pixel], nearness) < nearness {
                    atomicStore(&owners[pixel], NONE);
                }
            } else if nearness == atomicLoad(&nearest[pixel]) {
                atomicMin(&owners[pixel], u32(params.first_triangle + triangle));
            }
        }
        if at.x + 1 < end.x {
            at.x++;
            sides = wide_add(sides, to_next_column);
        } else {
            at = vec2(first.x, at.y + 1);
            sides = wide_add(sides, to_next_row);
        }
    }
}

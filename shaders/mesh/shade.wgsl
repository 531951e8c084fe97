// The luminance of one pixel, if this batch owns it: base colour times the cosine to the view.

@group(0) @binding(6) var<storage, read> owners: array<i32>;
@group(0) @binding(7) var<storage, read_write> luminance: array<f32>;

fn run(index: i32) {
    let triangle = owners[index] - params.first_triangle;
    if triangle < 0 || triangle >= params.triangles {
        return;
    }
    let place = place_of(index, params.size);
    let row_and_view = place_of(place.y, params.size);
    let corners = projected(row_and_view.y, triangle);
    let weights = areas(corners, vec2(f32(place.x), f32(row_and_view.x))) * nearnesses(corners);
    let shares = weights / (weights.x + weights.y + weights.z);
    var normal = normal_between(triangle, shares);
    var color = vec3(1.0);
    if params.base_width > 0 {
        color = sample_map(false, between(triangle, shares, 9).xy).rgb;
    }
    if params.normal_width > 0 {
        normal = mapped_normal(triangle, shares, normal, sample_map(true, between(triangle, shares, 11).xy));
    }
    let cosine = abs(dot(normal, axis(row_and_view.y, 2))) / sqrt(dot(normal, normal) + 1e-30);
    luminance[index] = dot(color, between(triangle, shares, 6)) * cosine;
}

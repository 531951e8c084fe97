// Shades one pixel, if a triangle of this batch owns it: base colour times the cosine to the view.
// A later batch that takes the pixel shades it again.
//
// In: the cameras; the batch's points, triangles, projected points and two maps; each pixel's owner.
// Out: the pixel's luminance, from 0 to 1.

@group(0) @binding(1) var<storage, read> cameras: array<f32>;
@group(0) @binding(2) var<storage, read> points: array<f32>;
@group(0) @binding(3) var<storage, read> triangles: array<i32>;
@group(0) @binding(4) var<storage, read> projected: array<vec4<i32>>;
@group(0) @binding(5) var<storage, read> base_texels: array<u32>;
@group(0) @binding(6) var<storage, read> normal_texels: array<u32>;
@group(0) @binding(7) var<storage, read> owners: array<i32>;
@group(0) @binding(8) var<storage, read_write> luminance: array<f32>;

const BASE_MAP = 0;
const NORMAL_MAP = 1;

fn stored_texel(map: Map, index: i32) -> u32 {
    if map.number == NORMAL_MAP {
        return normal_texels[index];
    }
    return base_texels[index];
}

fn run(index: i32) {
    let pixel = params.first_view * params.size * params.size + index;
    let triangle = owners[pixel] - params.first_triangle;
    if triangle < 0 || triangle >= params.triangles {
        return;
    }
    let place = place_of(index, params.size);
    let row_and_view = place_of(place.y, params.size);
    let weights = shares(corners_of(row_and_view.y, triangle), vec2(place.x, row_and_view.x));
    var normal = normal_between(triangle, weights);
    var color = vec3(1.0);
    if params.base_width > 0 {
        let map = Map(BASE_MAP, vec2(params.base_width, params.base_height), vec2(params.base_wrap_s, params.base_wrap_t));
        color = sample_map(map, between(triangle, weights, POINT_BASE_UV).xy).rgb;
    }
    if params.normal_width > 0 {
        let map = Map(NORMAL_MAP, vec2(params.normal_width, params.normal_height), vec2(params.normal_wrap_s, params.normal_wrap_t));
        normal = mapped_normal(triangle, weights, normal, sample_map(map, between(triangle, weights, POINT_NORMAL_UV).xy));
    }
    let back = axis(params.first_view + row_and_view.y, CAMERA_BACK);
    let cosine = abs(dot(normal, back)) / sqrt(dot(normal, normal) + 1e-30);
    luminance[pixel] = dot(color, between(triangle, weights, POINT_LUMA)) * cosine;
}

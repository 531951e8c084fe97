// Repacks rows: drops a copy's padding, extends them to the right, and turns BGRA into RGBA.

@group(0) @binding(1) var<storage, read> source: array<i32>;
@group(0) @binding(2) var<storage, read_write> texels: array<i32>;

fn run(index: i32) {
    let place = place_of(index, params.width);
    let repeated = place_of(place.x, params.source_width).x;
    let x = select(min(place.x, params.source_width - 1), repeated, params.repeat != 0);
    let texel = source[place.y * params.source_stride + x];
    texels[index] = select(texel, pack_color(unpack_color(texel).bgra), params.bgra != 0);
}

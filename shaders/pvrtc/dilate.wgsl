// The published method's third stage. In: the texels and their extrema. Out: for each texel, the
// mean of the nearest minima, and of the nearest maxima, within 7x7.

@group(0) @binding(4) var<storage, read> extrema: array<i32>;
// Low, high and reached, for each texel.
@group(0) @binding(5) var<storage, read_write> dilated: array<i32>;

struct Nearest {
    distance: i32,
    count: i32,
    sum: vec4<i32>,
}

fn add(nearest: Nearest, is_kind: bool, distance: i32, texel: vec4<i32>) -> Nearest {
    if !is_kind || distance > nearest.distance {
        return nearest;
    }
    if distance < nearest.distance {
        return Nearest(distance, 1, texel);
    }
    return Nearest(distance, nearest.count + 1, nearest.sum + texel);
}

fn mean(nearest: Nearest) -> i32 {
    return pack_color((nearest.sum + (nearest.count >> 1u)) / max(nearest.count, 1));
}

fn run(index: i32) {
    let centre = plane_texel(index);
    if !is_near_band(centre, 0) {
        return;
    }
    var low = Nearest(REACH + 1, 0, vec4(0));
    var high = low;
    for (var dy = -REACH; dy <= REACH; dy++) {
        for (var dx = -REACH; dx <= REACH; dx++) {
            let kind = extrema[plane_index(centre + vec2(dx, dy))];
            let texel = unpack_color(texel_at(centre + vec2(dx, dy)));
            let distance = max(abs(dx), abs(dy));
            low = add(low, has(kind, MINIMUM), distance, texel);
            high = add(high, has(kind, MAXIMUM), distance, texel);
        }
    }
    dilated[3 * index] = mean(low);
    dilated[3 * index + 1] = mean(high);
    dilated[3 * index + 2] = select(0, MINIMUM, low.count > 0) | select(0, MAXIMUM, high.count > 0);
}

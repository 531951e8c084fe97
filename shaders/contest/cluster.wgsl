// Splits a block's texels into two to four clusters by k-means. The codec gives `texel(i)`.

struct Centres {
    // Packed colours.
    colors: vec4<i32>,
    count: i32,
}

// A texel's squared distance from its nearest centre, times 4, plus that centre's number.
fn nearest_centre(centres: Centres, color: vec4<i32>) -> i32 {
    var nearest = I32_MAX;
    for (var number = 0; number < centres.count; number++) {
        let apart = color - unpack_color(centres.colors[number]);
        nearest = min(nearest, (dot(apart, apart) << 2u) | number);
    }
    return nearest;
}

fn with_centre(colors: vec4<i32>, number: i32, color: vec4<i32>) -> vec4<i32> {
    return select(colors, vec4(pack_color(color)), vec4(0, 1, 2, 3) == vec4(number));
}

// Each centre starts at the texel farthest from those before it, and the first at the one
// farthest from the mean.
fn cluster(texels: i32, whole: Moments, clusters: i32, rounds: i32) -> Centres {
    var centres = Centres(vec4(pack_color(mean_of(whole) >> vec4(4u))), 1);
    for (var number = 0; number < clusters; number++) {
        var most = -1;
        var farthest = vec4(0);
        for (var i = 0; i < texels; i++) {
            let distance = nearest_centre(centres, texel(i));
            farthest = select(farthest, texel(i), distance > most);
            most = max(most, distance);
        }
        centres = Centres(with_centre(centres.colors, number, farthest), number + 1);
    }
    for (var turn = 0; turn < rounds; turn++) {
        var moved = centres.colors;
        for (var number = 0; number < clusters; number++) {
            var sum = vec4(0);
            var count = 0;
            for (var i = 0; i < texels; i++) {
                let inside = i32((nearest_centre(centres, texel(i)) & 3) == number);
                sum += texel(i) * inside;
                count += inside;
            }
            moved = select(moved, with_centre(moved, number, sum / max(count, 1)), count > 0);
        }
        centres.colors = moved;
    }
    return centres;
}

// Each cluster's mask of the texels from `first` up to `end`, at most 32 of them.
fn cluster_masks(centres: Centres, first: i32, end: i32) -> vec4<i32> {
    var masks = vec4(0);
    for (var i = first; i < end; i++) {
        masks |= vec4<i32>(vec4(nearest_centre(centres, texel(i)) & 3) == vec4(0, 1, 2, 3)) << vec4(u32(i - first));
    }
    return masks;
}

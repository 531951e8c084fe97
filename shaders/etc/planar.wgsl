// The planar mode: each channel is a plane, fitted by least squares and then stepped.

const PLANAR_MOST = vec3(63, 127, 63);

fn widen_corner(stored: vec3<i32>) -> vec3<i32> {
    return (stored << vec3(2u, 1u, 2u)) | (stored >> vec3(4u, 6u, 4u));
}

// From 80ths of a step.
fn store_corner(ideal: vec3<i32>) -> vec3<i32> {
    return clamp(div3(ideal * PLANAR_MOST + 40 * 255, 80 * 255), vec3(0), PLANAR_MOST);
}

// Each channel's squared error.
fn measure_plane(o: vec3<i32>, h: vec3<i32>, v: vec3<i32>) -> vec3<i32> {
    let origin = widen_corner(o);
    let across = widen_corner(h) - origin;
    let down = widen_corner(v) - origin;
    var errors = vec3(0);
    for (var i = 0; i < 16; i++) {
        let miss = texel(i) - clamp_to((origin * 4 + 2 + across * (i >> 2u) + down * (i & 3)) >> vec3(2u), 255);
        errors += miss * miss;
    }
    return errors;
}

fn search_planar(energy: i32) {
    var across = vec3(0);
    var down = vec3(0);
    for (var i = 0; i < 16; i++) {
        across += texel(i) * (2 * (i >> 2u) - 3);
        down += texel(i) * (2 * (i & 3) - 3);
    }
    let origin = sum * 5 - (across + down) * 3;
    let centre = array(store_corner(origin), store_corner(origin + across * 8), store_corner(origin + down * 8));
    var best = centre;
    var errors = vec3(I32_MAX);
    // Turn -1 is the fit as it is.
    for (var turn = -1; turn < select(0, 27, params.polish > 0); turn++) {
        let digits = div3(vec3(9, 3, 1) * select(turn, 13, turn < 0), 9);
        let steps = digits - 3 * div3(digits, 3) - 1;
        let o = clamp(centre[0] + steps.x, vec3(0), PLANAR_MOST);
        let h = clamp(centre[1] + steps.y, vec3(0), PLANAR_MOST);
        let v = clamp(centre[2] + steps.z, vec3(0), PLANAR_MOST);
        let measured = measure_plane(o, h, v);
        let better = measured < errors;
        best = array(select(best[0], o, better), select(best[1], h, better), select(best[2], v, better));
        errors = min(errors, measured);
    }
    offer(luma(errors) - energy, pack_planar(best[0], best[1], best[2]));
}

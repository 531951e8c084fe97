// A block's colours as BC1 and ETC2 see them, and what their searches share. Sixteen 2-bit indices
// are one word, the first texel's lowest.

// As a word of indices: 3 for a texel that is to be transparent, else 0.
var<private> holes: i32;
// Of the texels that are not holes: how many there are, and their sum.
var<private> count: i32;
var<private> sum: vec3<i32>;

// Sixteen. For ETC2 the compiler cannot tell so, and does not unroll the loops, which would keep
// every texel in registers.
fn texel_count() -> i32 {
    return 16 + ETC * min(params.refits, 0);
}

// The texels go in the column. A hole has the mean of the others, so that it pulls no fit aside.
fn load_colors() {
    for (var i = 0; i < texel_count(); i++) {
        let pixel = pixel_of(i);
        set_column(i, pixel & 0xffffff);
        if params.punch != 0 && pixel >= 0 {
            holes |= 3 << u32(2 * i);
        } else {
            count++;
            sum += unpack_color(pixel).rgb;
        }
    }
    let mean = pack_color(vec4(div3(sum, max(count, 1)), 0));
    for (var i = 0; i < texel_count(); i++) {
        if is_hole(i) {
            set_column(i, mean);
        }
    }
}

fn texel(i: i32) -> vec3<i32> {
    return unpack_color(column(i)).rgb;
}

fn is_hole(i: i32) -> bool {
    return has(holes, 1 << u32(2 * i));
}

fn index_at(indices: i32, i: i32) -> i32 {
    return (indices >> u32(2 * i)) & 3;
}

fn luma(color: vec3<i32>) -> i32 {
    return color.r + color.g + color.b;
}

fn div3(dividend: vec3<i32>, divisor: i32) -> vec3<i32> {
    return vec3(div(dividend.x, divisor), div(dividend.y, divisor), div(dividend.z, divisor));
}

fn largest_of(parts: vec3<i32>) -> i32 {
    return max(max(parts.x, parts.y), parts.z);
}

// A texel, or with `hue` the same with only a quarter of its brightness.
fn point(i: i32, hue: bool) -> vec3<i32> {
    return texel(i) - select(0, luma(texel(i)) >> 2u, hue);
}

// The direction in which the points vary most, by power iteration on their covariance.
fn principal_axis(hue: bool) -> vec3<i32> {
    var sums = vec3(0);
    var squares = vec3(0);
    var products = vec3(0);
    for (var i = 0; i < texel_count(); i++) {
        let p = point(i, hue);
        sums += p;
        squares += p * p;
        products += p.xxy * p.yzz;
    }
    var diagonal = squares * 16 - sums * sums;
    let leads = diagonal == vec3(largest_of(diagonal));
    // With 8 bits in the matrix, its cube fits 30.
    let shift = vec3(u32(max(firstLeadingBit(max(largest_of(diagonal), 1)) - 7, 0)));
    diagonal >>= shift;
    let off = (products * 16 - sums.xxy * sums.yzz) >> shift;
    let red = vec3(diagonal.x, off.x, off.y);
    let green = vec3(off.x, diagonal.y, off.z);
    let blue = vec3(off.y, off.z, diagonal.z);
    var axis = select(select(blue, green, leads.y), red, leads.x);
    for (var round = 0; round < 2; round++) {
        axis = red * axis.x + green * axis.y + blue * axis.z;
    }
    return normalised(axis);
}

// Scaled so that its largest part is AXIS_LENGTH.
fn normalised(axis: vec3<i32>) -> vec3<i32> {
    let largest = max(largest_of(abs(axis)), 1);
    let shift = u32(max(firstLeadingBit(largest) - 12, 0));
    return div3((axis >> vec3(shift)) * AXIS_LENGTH, largest >> shift);
}

// Puts each point's place along an axis in the column's second half, and gives their range.
fn project(axis: vec3<i32>, hue: bool) -> vec2<i32> {
    var range = vec2(I32_MAX, -I32_MAX);
    for (var i = 0; i < texel_count(); i++) {
        let place = dot(point(i, hue), axis);
        set_column(16 + i, place);
        range = vec2(min(range.x, place), max(range.y, place));
    }
    return range;
}

fn along(i: i32) -> i32 {
    return column(16 + i);
}

// Four colours to choose among, a channel to a vector. colors.rs explains the keys and errors.
struct Palette {
    red: vec4<i32>,
    green: vec4<i32>,
    blue: vec4<i32>,
    biases: vec4<i32>,
}

// With `reserved`, index HOLE is for the holes alone.
fn palette_of(a: vec3<i32>, b: vec3<i32>, c: vec3<i32>, d: vec3<i32>, reserved: bool) -> Palette {
    let red = vec4(a.r, b.r, c.r, d.r);
    let green = vec4(a.g, b.g, c.g, d.g);
    let blue = vec4(a.b, b.b, c.b, d.b);
    let indices = vec4(0, 1, 2, 3);
    let biases = (red * red + green * green + blue * blue) * 4 + indices;
    return Palette(red, green, blue, select(biases, vec4(UNUSABLE), indices == vec4(select(-1, HOLE, reserved))));
}

// Texel `i`'s error, times four, plus its index.
fn key_of(palette: Palette, i: i32) -> i32 {
    let t = texel(i) * -8;
    let keys = palette.red * t.r + palette.green * t.g + palette.blue * t.b + palette.biases;
    return select(min(min(keys.x, keys.y), min(keys.z, keys.w)), HOLE, is_hole(i));
}

// The error of all the texels, and their indices.
fn assign(palette: Palette) -> vec2<i32> {
    var result = vec2(0);
    for (var i = 0; i < texel_count(); i++) {
        let key = key_of(palette, i);
        result += vec2(key >> 2u, (key & 3) << u32(2 * i));
    }
    return result;
}

// A block's pixels, the tables, and where its eight bytes go.

@group(0) @binding(4) var<storage, read> tables: array<i32>;

// The pixel of texel `i`. The ETC formats number texels by columns.
fn pixel_of(i: i32) -> i32 {
    let place = vec2(i & 3, i >> 2u);
    return pixel_at(select(place, place.yx, ETC == 1));
}

// Puts one channel of each texel in the column, and gives the least value and the greatest.
fn load_channel() -> vec2<i32> {
    var range = vec2(255, 0);
    for (var i = 0; i < 16; i++) {
        let value = (pixel_of(i) >> u32(8 * params.channel)) & 255;
        set_column(i, value);
        range = vec2(min(range.x, value), max(range.y, value));
    }
    return range;
}

fn table2(at: i32, index: i32) -> vec2<i32> {
    return vec2(tables[at + 2 * index], tables[at + 2 * index + 1]);
}

// The ETC formats' words are big-endian.
fn run(block: i32) {
    locate(block);
    var words = encode();
    if ETC == 1 {
        words = vec2(pack_color(unpack_color(words.x).wzyx), pack_color(unpack_color(words.y).wzyx));
    }
    encoded[here.output + params.word] = words.x;
    encoded[here.output + params.word + 1] = words.y;
}

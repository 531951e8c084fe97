// Turns BGRA pixels into RGBA, in place.

@group(0) @binding(1) var<storage, read_write> pixels: array<i32>;

fn run(index: i32) {
    pixels[index] = pack_color(unpack_color(pixels[index]).bgra);
}

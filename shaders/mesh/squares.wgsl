// Sums the squared differences along one row of a picture.
//
// In: the luminance of two sets of pictures, in rows of `params.size`.
// Out: the row's sum.

@group(0) @binding(1) var<storage, read> reference: array<f32>;
@group(0) @binding(2) var<storage, read> luminance: array<f32>;
@group(0) @binding(3) var<storage, read_write> sums: array<f32>;

fn run(index: i32) {
    var sum = 0.0;
    for (var pixel = index * params.size; pixel < (index + 1) * params.size; pixel++) {
        let gap = reference[pixel] - luminance[pixel];
        sum += gap * gap;
    }
    sums[index] = sum;
}

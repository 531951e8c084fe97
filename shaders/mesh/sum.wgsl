// Adds up one run of values.
//
// In: runs of `params.size` values.
// Out: the run's sum.

@group(0) @binding(1) var<storage, read> values: array<f32>;
@group(0) @binding(2) var<storage, read_write> sums: array<f32>;

fn run(index: i32) {
    var sum = 0.0;
    for (var k = 0; k < params.size; k++) {
        sum += values[index * params.size + k];
    }
    sums[index] = sum;
}

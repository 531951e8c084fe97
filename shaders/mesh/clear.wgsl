// Empties one pixel before the first batch is drawn.
//
// Out: its nearness, its triangle and its luminance.

@group(0) @binding(1) var<storage, read_write> nearest: array<u32>;
@group(0) @binding(2) var<storage, read_write> owners: array<u32>;
@group(0) @binding(3) var<storage, read_write> luminance: array<f32>;

fn run(index: i32) {
    nearest[index] = 0u;
    owners[index] = NONE;
    luminance[index] = BACKGROUND;
}

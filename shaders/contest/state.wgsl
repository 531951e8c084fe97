// A block's state in a contest: each field in turn, for all `params.blocks` blocks of the band.
// src/codec/contest/state.rs describes the fields and keys.

@group(0) @binding(1) var<storage, read_write> state: array<i32>;

fn field(block: i32, number: i32) -> i32 {
    return state[number * params.blocks + block];
}

fn set_field(block: i32, number: i32, value: i32) {
    state[number * params.blocks + block] = value;
}

fn key_of(error: i32, variant: i32) -> i32 {
    return (min(error, ERROR_CAP) << ERROR_SHIFT) | variant;
}

// A block's state: each field in turn, for all `params.blocks` blocks of the batch. state.rs
// describes the fields and keys. The fields before ERROR are the encoding, which goes straight to
// the output instead.

@group(0) @binding(5) var<storage, read_write> state: array<i32>;

fn field(block: i32, number: i32) -> i32 {
    return state[(number - ERROR) * params.blocks + block];
}

fn set_field(block: i32, number: i32, value: i32) {
    state[(number - ERROR) * params.blocks + block] = value;
}

fn key_of(error: i32, variant: i32) -> i32 {
    return (min(error, ERROR_CAP) << ERROR_SHIFT) | variant;
}

// Whether the block passes the filter in `params`.
fn passes(block: i32) -> bool {
    let error = field(block, ERROR);
    if params.test == TEST_ABOVE {
        return select(error, field(block, LEAD) >> ERROR_SHIFT, error == NONE) > params.amount;
    }
    let key = field(block, KEYS + params.slot);
    let allowed = min(error, ERROR_CAP) * params.amount;
    let estimate = (key >> ERROR_SHIFT) << 4u;
    let untried = !has(key, TRIED) && estimate < allowed;
    let tried = has(key, TRIED) && estimate <= allowed && error > 0;
    return key != NONE && select(untried, tried, params.test == TEST_TRIED);
}

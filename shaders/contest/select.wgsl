// Lists the blocks that pass a step's filter, in no particular order.

@group(0) @binding(2) var<storage, read_write> list: array<i32>;
// The length of each step's list.
@group(0) @binding(3) var<storage, read_write> lengths: array<atomic<i32>>;

fn passes(error: i32, lead: i32, key: i32) -> bool {
    let allowed = min(error, ERROR_CAP) * params.amount;
    let estimate = (key >> ERROR_SHIFT) << 4u;
    switch params.test {
        case TEST_ABOVE: {
            return select(error, lead >> ERROR_SHIFT, error == NONE) > params.amount;
        }
        case TEST_LEAD: {
            return (lead & VARIANT) == params.slot;
        }
        case TEST_UNTRIED: {
            return key != NONE && !has(key, TRIED) && estimate < allowed;
        }
        case TEST_TRIED: {
            return key != NONE && has(key, TRIED) && estimate <= allowed && error > 0;
        }
        default: {
            return true;
        }
    }
}

fn run(block: i32) {
    if passes(field(block, ERROR), field(block, LEAD), field(block, KEYS + params.slot)) {
        list[atomicAdd(&lengths[params.step], 1)] = block;
    }
}

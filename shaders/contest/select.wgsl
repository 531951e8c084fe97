// In: the blocks' state. Out: the list of blocks that pass a step's filter.

fn keep(block: i32) -> bool {
    return passes(block);
}

// The whole of the `realtime` preset in one kernel. In: a block's texels. Out: its encoding.

fn stage(block: i32) {
    analyse(block);
    if passes(block) {
        rank(block);
    }
    trial_of_lead(block);
}

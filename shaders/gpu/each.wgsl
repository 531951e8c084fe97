// The usual entry point: calls the kernel's `run` once for each index of the dispatch.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    lane = i32(local);
    if i32(id.x) < params.count {
        run(params.first + i32(id.x));
    }
}

// The entry point of an indirect dispatch: calls the kernel's `run` once for each index that
// compact.wgsl listed.

@group(0) @binding(LIST_BINDING) var<storage, read> list: array<i32>;
@group(0) @binding(COUNTERS_BINDING) var<storage, read> counters: array<i32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    lane = i32(local);
    if i32(id.x) < counters[params.counter + LIST_LENGTH] {
        run(list[id.x]);
    }
}

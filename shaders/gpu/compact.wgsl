// Stream compaction. In: the kernel's `keep(index)`. Out: a list of the kept indices, and a counter
// that holds the list's length and the arguments of an indirect dispatch over it.
//
// A workgroup lists its ITEMS indices in rising order, with one atomic addition for them all, so
// the invocations that later take neighbouring entries read neighbouring memory.

@group(0) @binding(LIST_BINDING) var<storage, read_write> list: array<i32>;
@group(0) @binding(COUNTERS_BINDING) var<storage, read_write> counters: array<atomic<i32>>;

const WORDS = ITEMS / 32;

// A bit for each index; and for each word of those, where in the list its first kept index goes.
var<workgroup> kept: array<atomic<i32>, WORDS>;
var<workgroup> starts: array<i32, WORDS>;

fn reserve() {
    var length = 0;
    for (var word = 0; word < WORDS; word++) {
        length += countOneBits(atomicLoad(&kept[word]));
    }
    var end = atomicAdd(&counters[params.counter + LIST_LENGTH], length);
    for (var word = 0; word < WORDS; word++) {
        starts[word] = end;
        end += countOneBits(atomicLoad(&kept[word]));
    }
    atomicMax(&counters[params.counter], div(end + params.listed_items - 1, params.listed_items));
    atomicStore(&counters[params.counter + 1], 1);
    atomicStore(&counters[params.counter + 2], 1);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    lane = i32(local);
    let first = i32(group.x) * ITEMS;
    if lane < WORDS {
        atomicStore(&kept[lane], 0);
    }
    workgroupBarrier();
    for (var item = lane; item < min(ITEMS, params.count - first); item += WORKGROUP) {
        if keep(params.first + first + item) {
            atomicOr(&kept[item >> 5u], 1 << u32(item & 31));
        }
    }
    workgroupBarrier();
    if lane == 0 {
        reserve();
    }
    workgroupBarrier();
    for (var item = lane; item < ITEMS; item += WORKGROUP) {
        let up_to_mine = atomicLoad(&kept[item >> 5u]) << u32(31 - (item & 31));
        if up_to_mine < 0 {
            list[starts[item >> 5u] + countOneBits(up_to_mine) - 1] = params.first + first + item;
        }
    }
}

// The table that lets the images of a batch share a dispatch. Their items, such as blocks, are
// numbered in one sequence, and each region holds those from its `first` up to its `end`.

struct Regions {
    // `directory[n]` is the region of item `n << shift`.
    shift: u32,
    directory: array<i32, DIRECTORY>,
    list: array<Region>,
}

@group(0) @binding(1) var<storage, read> regions: Regions;

fn region_of(item: i32) -> Region {
    var number = regions.directory[item >> regions.shift];
    // The search ends at the last region that the directory's entry can reach.
    let last = regions.directory[(item >> regions.shift) + 1];
    for (; number < last && item >= regions.list[number].end; number++) {}
    return regions.list[number];
}

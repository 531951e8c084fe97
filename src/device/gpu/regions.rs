//! The table that lets the images of a batch share a dispatch; `regions.wgsl` reads it.

use super::job::{Buffer, Job};
use super::kernel::{Params, constants};
use crate::basics::Result;

/// The entries in the table's directory, which takes a search close to an item's region.
const DIRECTORY: usize = 2048;

/// Declares the WGSL struct `Region`, with the fields of `R`.
pub(crate) fn region_prelude<R: Params>() -> String {
    let fields = R::FIELDS;
    constants!(DIRECTORY) + &format!("struct Region {{ first: i32, end: i32, {fields}}}\n")
}

/// Uploads regions, each with its number of items. Gives the table, and all their items.
pub(crate) fn upload_regions<R: Params>(
    job: &mut Job,
    regions: &[(usize, R)],
) -> Result<(Buffer, usize)> {
    let (words, total) = region_words(regions);
    Ok((job.upload(&words)?, total))
}

/// The same table, for a caller that has a buffer of its own.
pub(crate) fn region_words<R: Params>(regions: &[(usize, R)]) -> (Vec<i32>, usize) {
    let total: usize = regions.iter().map(|(items, _)| items).sum();
    let shift = total.div_ceil(DIRECTORY - 1).next_power_of_two().ilog2();
    let mut words = vec![shift as i32];
    // Entries past the last item name the last region.
    words.resize(1 + DIRECTORY, regions.len() as i32 - 1);
    let mut first = 0_usize;
    for (number, (items, region)) in regions.iter().enumerate() {
        let end = first + items;
        words[1..][first.div_ceil(1 << shift)..end.div_ceil(1 << shift)].fill(number as i32);
        words.extend([first as i32, end as i32]);
        words.extend(bytemuck::cast_slice::<_, i32>(std::slice::from_ref(region)));
        first = end;
    }
    (words, total)
}

//! Runs the search on the CPU, some rows of blocks to a thread.

use super::plan::Plan;
use super::search;
use crate::basics::trace::{Label, Trace, words_of};
use crate::codec::direct::for_packets;
use crate::codec::options::EncodeOptions;
use crate::codec::table::{Abandoned, Blocks};
use crate::device::cpu::Cpu;
use crate::device::simd::dispatch;
use crate::texture::ImageView;

pub(super) fn encode(
    cpu: Cpu,
    image: ImageView,
    options: &[EncodeOptions],
    mut trace: Trace,
    _: Abandoned,
) -> Option<Blocks> {
    let (plan, (columns, rows)) = (
        Plan::new(&options[0]),
        options[0].format.blocks(image.width(), image.height()),
    );
    let (columns, last_row) = (columns as usize, image.height() as usize - 1);
    let mut blocks = vec![[0; 8]; 2 * columns * rows as usize];
    cpu.for_chunks(&mut blocks, 2 * columns, &|row, output| {
        let pixels = [0, 1, 2, 3].map(|y| image.row((4 * row + y).min(last_row)));
        dispatch!(cpu.level, s => for_packets::<_, false, 4>(s, pixels, (output, 2), #[inline(always)] |pixels| search::encode(pixels, &plan)));
    });
    trace.stage(Label::new("uastc", 4, columns, (4, 4)), || {
        words_of(blocks.as_flattened())
    });
    Some(vec![blocks.into_flattened()])
}

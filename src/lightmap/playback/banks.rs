//! Keeps the chunks that are being played on the GPU, in as few buffers as the device can bind.
//!
//! A bank is one such buffer. Each segment has a fixed place in one, with room for where its texels
//! go and for the two chunks that a frame can need. A segment too large for a bank is cut into slices.

use std::ops::Range;

use super::table;
use crate::basics::{Error, Result};
use crate::device::gpu::{Gpu, Job};
use crate::lightmap::format::file::Contents;
use crate::lightmap::format::images::{GROUP, Images};

/// Some or all of a segment's texels, and where their data is. Offsets are in words.
pub(super) struct Slice {
    /// The segment's texels that it has. The start is a multiple of [`GROUP`].
    pub texels: Range<usize>,
    /// The rows of the atlas that they lie in.
    pub rows: Range<usize>,
    pub bank: usize,
    /// The offset of the texels' places in the atlas.
    pub places: usize,
    slots: Vec<Slot>,
}

/// Room for a slice's part of one chunk.
struct Slot {
    offset: usize,
    chunk: Option<usize>,
}

pub(super) struct Banks {
    pub buffers: Vec<wgpu::Buffer>,
    /// For each segment.
    pub slices: Vec<Vec<Slice>>,
}

impl Banks {
    /// Makes banks of at most `limit` words, and uploads the places.
    pub fn new(gpu: &Gpu, contents: &Contents, limit: usize) -> Result<Self> {
        let width = contents.header.info.width as usize;
        let (mut sizes, mut slices) = (Vec::<usize>::new(), Vec::new());
        for (segment, places) in contents.segments.iter().zip(&contents.places) {
            let pairs = segment.coding.most_images(&contents.header).div_ceil(2);
            let slots = segment.coding.chunks().min(2);
            let texel_words = 1 + slots * pairs;
            let most = (limit / texel_words).min(table::most_texels(limit)) / GROUP * GROUP;
            if most == 0 {
                return Err(Error::Gpu(format!(
                    "the device binds only {} bytes, which is too few to play this lightmap",
                    4 * limit
                )));
            }
            let slice = |(first, places): (usize, &[u32])| {
                let padded = places.len().next_multiple_of(GROUP);
                if sizes
                    .last()
                    .is_none_or(|size| size + padded * texel_words > limit)
                {
                    sizes.push(0);
                }
                let bank = sizes.len() - 1;
                let start = sizes[bank];
                sizes[bank] += padded * texel_words;
                let rows = || places.iter().map(|&place| place as usize / width);
                let slot = |slot| Slot {
                    offset: start + padded * (1 + slot * pairs),
                    chunk: None,
                };
                Slice {
                    texels: first..first + places.len(),
                    rows: rows().fold(usize::MAX, usize::min)..rows().fold(0, usize::max) + 1,
                    bank,
                    places: start,
                    slots: (0..slots).map(slot).collect(),
                }
            };
            slices.push(
                (0..)
                    .step_by(most)
                    .zip(places.chunks(most))
                    .map(slice)
                    .collect::<Vec<_>>(),
            );
        }
        let buffers = sizes.iter().map(|&words| gpu.lasting(words, &[]));
        let buffers = buffers.collect::<Result<Vec<_>>>()?;
        for (slices, places) in slices.iter().zip(&contents.places) {
            for slice in slices {
                let bytes = bytemuck::cast_slice(&places[slice.texels.clone()]);
                gpu.queue
                    .write_buffer(&buffers[slice.bank], 4 * slice.places as u64, bytes);
            }
        }
        Ok(Self { buffers, slices })
    }
}

impl Slice {
    /// Uploads whichever of two chunks is not in `bank`, adds its bytes to `uploaded`, and gives
    /// the offsets of both.
    pub fn load(
        &mut self,
        job: &mut Job,
        bank: &wgpu::Buffer,
        (chunks, images): ([usize; 2], [&Images; 2]),
        uploaded: &mut u64,
    ) -> Result<[usize; 2]> {
        let mut offsets = [0; 2];
        for side in 0..2 {
            let (wanted, other) = (Some(chunks[side]), Some(chunks[1 - side]));
            // The slot that has the chunk; else an empty one; else one that this frame can spare.
            let rank = |slot: &&mut Slot| {
                (
                    slot.chunk != wanted,
                    slot.chunk.is_some(),
                    slot.chunk == other,
                )
            };
            let slot = self
                .slots
                .iter_mut()
                .min_by_key(rank)
                .expect("a segment has a chunk");
            offsets[side] = slot.offset;
            let pairs = images[side].pairs();
            let words = &images[side].words
                [self.texels.start * pairs..self.texels.end.next_multiple_of(GROUP) * pairs];
            let bytes = size_of_val(words) as u64;
            match slot.chunk.replace(chunks[side]) {
                held if held == wanted => continue,
                None => job.write(bank, 4 * slot.offset, bytemuck::cast_slice(words)),
                // A write would overtake the frames that are recorded but not yet submitted, and
                // those still need the old chunk. A copy takes its turn after them.
                Some(_) => {
                    let staging = job.upload(words)?;
                    let (bank, offset) = (bank.clone(), 4 * slot.offset as u64);
                    job.commands(move |encoder| {
                        encoder.copy_buffer_to_buffer(&staging, 0, &bank, offset, bytes)
                    });
                }
            }
            *uploaded += bytes;
        }
        Ok(offsets)
    }
}

//! Keeps the atlas on the GPU as BC6H too, and encodes again only the blocks of segments that change.

use std::ops::Range;

use super::atlas::{Atlas, copy_rows};
use super::table::TableBuffers;
use crate::basics::Result;
use crate::codec::{EncodeOptions, Format, Quality, Region, hdr};
use crate::device::gpu::{Gpu, Job, region_words};
use crate::lightmap::format::file::Contents;

const BLOCK_WORDS: usize = 4;
/// The most regions in one dispatch, which keeps their table within any device's binding.
const MOST_REGIONS: usize = 1 << 16;

/// How a lightmap's frames are encoded. An empty texel takes a neighbour's light, and costs its block nothing.
pub(crate) fn bc6h_options(format: Format, quality: Quality) -> EncodeOptions {
    EncodeOptions {
        fills_empty: true,
        ..EncodeOptions::new(format, quality)
    }
}

pub(super) struct Blocks {
    pub options: EncodeOptions,
    /// Blocks in a row, and words from one row of them to the next.
    columns: usize,
    stride: usize,
    /// One for each page of the atlas.
    pages: Vec<wgpu::Buffer>,
    /// The blocks that each segment has texels in, by their numbers in raster order.
    of_segments: Vec<Vec<Range<usize>>>,
    /// Whether the blocks that no segment touches have been encoded.
    is_filled: bool,
}

impl Blocks {
    /// The atlas is whole blocks, and so are its pages.
    pub fn new(
        gpu: &Gpu,
        contents: &Contents,
        atlas: &Atlas,
        options: EncodeOptions,
    ) -> Result<Self> {
        let width = contents.header.info.width as usize;
        let columns = width / 4;
        let stride = (BLOCK_WORDS * columns)
            .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / 4);
        let of_segment = |places: &Vec<u32>| {
            let block =
                |&place: &u32| place as usize / width / 4 * columns + place as usize % width / 4;
            joined(
                places
                    .iter()
                    .map(block)
                    .map(|block| block..block + 1)
                    .collect(),
            )
        };
        let page = |(rows, _): &(Range<usize>, _)| gpu.lasting(stride * rows.len() / 4, &[]);
        Ok(Self {
            options,
            columns,
            stride,
            pages: atlas.pages.iter().map(page).collect::<Result<_>>()?,
            of_segments: contents.places.iter().map(of_segment).collect(),
            is_filled: false,
        })
    }

    /// Encodes the blocks of these segments, and gives how many those are.
    pub fn update(
        &mut self,
        (gpu, job): (&Gpu, &mut Job),
        (atlas, tables, limit): (&Atlas, &mut TableBuffers, usize),
        segments: &[usize],
    ) -> Result<usize> {
        let all = 0..atlas.pages[atlas.pages.len() - 1].0.end / 4 * self.columns;
        let stale = match std::mem::replace(&mut self.is_filled, true) {
            true => joined(
                segments
                    .iter()
                    .flat_map(|&segment| self.of_segments[segment].clone())
                    .collect(),
            ),
            false => Vec::from([all]),
        };
        let mut regions = vec![Vec::new(); self.pages.len()];
        for mut run in stale.iter().cloned() {
            while !run.is_empty() {
                let (row, column) = (run.start / self.columns, run.start % self.columns);
                let (count, top) = (
                    run.len().min(self.columns - column),
                    4 * row % atlas.page_rows,
                );
                let region = Region {
                    width: 4 * count as i32,
                    height: 4,
                    columns: count as i32,
                    origin: (top * atlas.stride / 2 + 4 * column) as i32,
                    stride: (atlas.stride / 2) as i32,
                    output: (top / 4 * self.stride + BLOCK_WORDS * column) as i32,
                    output_stride: self.stride as i32,
                };
                regions[4 * row / atlas.page_rows].push((count, region));
                run.start += count;
            }
        }
        for ((regions, (_, texels)), blocks) in regions.iter().zip(&atlas.pages).zip(&self.pages) {
            for regions in regions.chunks(MOST_REGIONS.min(limit / 16)) {
                let (words, count) = region_words(regions);
                let table = tables.upload((gpu, job), &words, limit)?;
                hdr::dispatch_blocks(job, &self.options, [&table, texels, blocks], count)?;
                tables.release_when_done(job);
            }
        }
        Ok(stale.iter().map(Range::len).sum())
    }

    pub fn copy_to(&self, job: &mut Job, atlas: &Atlas, target: &wgpu::Texture) {
        for ((rows, _), buffer) in atlas.pages.iter().zip(&self.pages) {
            copy_rows(job, (buffer, self.stride), rows.clone(), target);
        }
    }
}

/// In order, with those that touch or overlap made one.
fn joined(mut runs: Vec<Range<usize>>) -> Vec<Range<usize>> {
    runs.sort_unstable_by_key(|run| run.start);
    runs.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    runs
}

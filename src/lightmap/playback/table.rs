//! What one dispatch of `interpolate.wgsl` is to compute, and the buffers that carry it there.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{Pod, Zeroable, cast_slice};

use super::blend::{Correction, Span, Term};
use crate::basics::Result;
use crate::device::gpu::{Gpu, Job};
use crate::device::layout::layouts;
use crate::lightmap::format::images::GROUP;
use crate::lightmap::format::layout::MAX_IMAGES;

/// The most buffers that are kept for later frames.
const KEPT_BUFFERS: usize = 16;

/// The blend of one of the two frames that are mixed. Offsets are words into the table.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct End {
    terms: i32,
    term_count: i32,
    fixes: i32,
    fix_count: i32,
    /// How far each channel's sum is shifted right, to have the patch's exponent.
    shifts: [i32; 4],
}

/// Some texels of one segment.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Patch {
    /// The index of its first texel among all those of the dispatch.
    start: i32,
    texels: i32,
    /// The offsets in the bank of the texels' places, and of each side's images.
    places: i32,
    images: [i32; 2],
    /// How many pairs of images each side has.
    pairs: [i32; 2],
    /// The second frame's share, out of `WHOLE`.
    share: i32,
    exponents: [i32; 4],
    ends: [End; 2],
}

const fn words<T>() -> usize {
    size_of::<T>() / 4
}

/// The words that a patch of this many texels takes at worst, when both frames fix every texel.
const fn most_words(texels: usize) -> usize {
    words::<Patch>() + 2 * (MAX_IMAGES / 2 * words::<Term>() + texels * words::<Correction>())
}

/// The most texels in a patch that is sure to fit a table of `limit` words.
pub(super) fn most_texels(limit: usize) -> usize {
    limit.saturating_sub(most_words(0)) / (most_words(1) - most_words(0))
}

/// The offsets of the table's fields, for WGSL.
pub(super) fn layout() -> String {
    layouts!(
        Patch {
            start,
            texels,
            places,
            images,
            pairs,
            share,
            exponents,
            ends
        },
        End {
            terms,
            term_count,
            fixes,
            fix_count,
            shifts
        },
        Term {
            side,
            pair,
            weights
        },
        Correction { texel, amounts },
    )
}

/// Where a patch's data is in its bank, in words.
pub(super) struct Stored {
    pub places: usize,
    pub images: [usize; 2],
    pub pairs: [usize; 2],
}

/// On the GPU, the terms and fixes come first and then the patches.
#[derive(Default)]
pub(super) struct Table {
    blends: Vec<i32>,
    patches: Vec<Patch>,
    /// The texels of all patches, each rounded up to a group so that a workgroup has one patch.
    pub texels: usize,
}

impl Table {
    /// Whether a patch of these texels is sure to leave it within `limit` words.
    pub fn has_room(&self, span: &Span, texels: &Range<usize>, limit: usize) -> bool {
        let fixes = span
            .ends
            .iter()
            .map(|blend| blend.fixes.len())
            .fold(0, usize::max);
        self.blends.len()
            + self.patches.len() * words::<Patch>()
            + most_words(fixes.min(texels.len()))
            <= limit
    }

    /// Adds a range of the texels of a segment.
    pub fn push(&mut self, span: &Span, texels: &Range<usize>, stored: &Stored) {
        let (exponents, shifts) = span.scales();
        let mut ends = [End::default(); 2];
        for (end, blend) in span
            .ends
            .iter()
            .enumerate()
            .take(1 + usize::from(span.share > 0))
        {
            let terms = self.blends.len();
            self.blends.extend_from_slice(cast_slice(&blend.terms));
            let fixes = self.blends.len();
            let [first, last] = [texels.start, texels.end].map(|texel| {
                blend
                    .fixes
                    .partition_point(|fix| (fix.texel as usize) < texel)
            });
            for fix in &blend.fixes[first..last] {
                let texel = fix.texel - texels.start as i32;
                self.blends
                    .extend_from_slice(cast_slice(&[Correction { texel, ..*fix }]));
            }
            ends[end] = End {
                terms: terms as i32,
                term_count: blend.terms.len() as i32,
                fixes: fixes as i32,
                fix_count: (last - first) as i32,
                shifts: shifts[end],
            };
        }
        self.patches.push(Patch {
            start: self.texels as i32,
            texels: texels.len() as i32,
            places: stored.places as i32,
            images: stored.images.map(|offset| offset as i32),
            pairs: stored.pairs.map(|pairs| pairs as i32),
            share: span.share,
            exponents,
            ends,
        });
        self.texels += texels.len().next_multiple_of(GROUP);
    }

    /// Its words, the offset of the first patch, and the number of patches.
    pub fn finish(mut self) -> (Vec<i32>, i32, i32) {
        let offset = self.blends.len() as i32;
        self.blends.extend_from_slice(cast_slice(&self.patches));
        (self.blends, offset, self.patches.len() as i32)
    }
}

/// Buffers for tables. The caller submits a frame at a time of its own choosing, so a buffer is
/// used again only once the device says that the frame which read it is done.
#[derive(Default)]
pub(super) struct TableBuffers(Vec<(wgpu::Buffer, Arc<AtomicBool>)>);

impl TableBuffers {
    /// A buffer that holds these words for the job's next dispatch. They are at most `limit`.
    pub fn upload(
        &mut self,
        (gpu, job): (&Gpu, &mut Job),
        words: &[i32],
        limit: usize,
    ) -> Result<wgpu::Buffer> {
        let suits = |(buffer, idle): &(wgpu::Buffer, Arc<AtomicBool>)| {
            buffer.size() >= size_of_val(words) as u64 && idle.load(Ordering::Acquire)
        };
        let (buffer, idle) = match self.0.iter().position(suits) {
            Some(index) => self.0.remove(index),
            None => (
                gpu.lasting(words.len().next_power_of_two().min(limit), &[])?,
                Arc::default(),
            ),
        };
        job.write(&buffer, 0, cast_slice(words));
        idle.store(false, Ordering::Relaxed);
        self.0
            .drain(..self.0.len().saturating_sub(KEPT_BUFFERS - 1));
        self.0.push((buffer.clone(), idle));
        Ok(buffer)
    }

    /// Frees the buffer of the last upload when the commands recorded so far have run.
    pub fn release_when_done(&self, job: &mut Job) {
        if let Some((_, idle)) = self.0.last().cloned() {
            job.commands(move |encoder| {
                let idle = idle.clone();
                encoder.on_submitted_work_done(move || idle.store(true, Ordering::Release));
            });
        }
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

//! Checks a back end against the scalar CPU reference, stage by stage.

pub(crate) mod patterns;
pub(crate) mod playback;
#[cfg(test)]
mod tests;

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::basics::Result;
use crate::basics::trace::{Label, Observer, Trace, words_of};
use crate::codec::{Codec, EncodeOptions};
use crate::compressor::encode_on_gpu;
use crate::device::cpu::Cpu;
use crate::device::gpu::Gpu;
use crate::device::simd::Level;
use crate::texture::Image;

/// Something that encodes.
pub(crate) enum Subject {
    Cpu(Level),
    Gpu(std::sync::Arc<Gpu>),
}

impl Subject {
    fn encode(&self, case: &Case, trace: Trace) -> Result<Vec<u8>> {
        let Case {
            image,
            options,
            chunk_pixels,
        } = *case;
        match self {
            Self::Cpu(level) => {
                let cpu = Cpu {
                    level: *level,
                    parallel: true,
                    chunk_pixels,
                };
                Ok((Codec::of(options.format).encode_on_cpu)(
                    cpu, image, options, trace,
                ))
            }
            Self::Gpu(gpu) => {
                Ok(encode_on_gpu(gpu, chunk_pixels, &[image], options, trace)?.remove(0))
            }
        }
    }
}

/// One image, of a size that the format holds, and how to encode it.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub image: &'a Image,
    pub options: &'a EncodeOptions,
    pub chunk_pixels: usize,
}

/// The first place where a subject left the reference.
#[derive(Debug)]
pub(crate) struct Difference {
    pub stage: &'static str,
    /// Which run of that stage it was, from 1.
    pub run: usize,
    /// The column and row of the block.
    pub block: (u32, u32),
    /// The words of the first item that differs.
    pub expected: Vec<u32>,
    pub found: Vec<u32>,
    /// What the subject finally encoded.
    pub blocks: Vec<u8>,
}

/// What the scalar CPU path did. Only digests of its stages are kept, as a large image has
/// gigabytes of them; the one that a subject differs in is computed again.
pub(crate) struct Reference<'a> {
    case: Case<'a>,
    stages: Vec<(Label, u64)>,
    pub blocks: Vec<u8>,
}

/// Makes an observer of a closure that is also told the stage's index.
struct Counting<F>(usize, F);

impl<F: FnMut(usize, Label, &mut dyn FnMut() -> Vec<u32>) + Send> Observer for Counting<F> {
    fn observe(&mut self, label: Label, output: &mut dyn FnMut() -> Vec<u32>) {
        (self.1)(self.0, label, output);
        self.0 += 1;
    }
}

fn watch(
    subject: &Subject,
    case: &Case,
    observe: impl FnMut(usize, Label, &mut dyn FnMut() -> Vec<u32>) + Send,
) -> Result<Vec<u8>> {
    subject.encode(case, Trace(Some(&mut Counting(0, observe))))
}

fn digest(words: &[u32]) -> u64 {
    let mut hasher = DefaultHasher::new();
    words.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Reference<'a> {
    pub fn new(case: Case<'a>) -> Result<Self> {
        let mut stages = Vec::new();
        let blocks = watch(&Subject::Cpu(Level::scalar()), &case, |_, label, output| {
            stages.push((label, digest(&output())));
        })?;
        Ok(Self {
            case,
            stages,
            blocks,
        })
    }

    /// How many stages a check compares.
    pub fn stages(&self) -> usize {
        self.stages.len()
    }

    pub fn check(&self, subject: &Subject) -> Result<Option<Difference>> {
        let mut wrong = None;
        let blocks = watch(subject, &self.case, |index, _, output| {
            if wrong.is_none() {
                let words = output();
                if self
                    .stages
                    .get(index)
                    .is_some_and(|&(_, expected)| expected != digest(&words))
                {
                    wrong = Some((index, words));
                }
            }
        })?;
        if let Some((index, found)) = wrong {
            let mut expected = Vec::new();
            watch(
                &Subject::Cpu(Level::scalar()),
                &self.case,
                |at, _, output| {
                    if at == index {
                        expected = output();
                    }
                },
            )?;
            let label = self.stages[index].0;
            let runs = self.stages[..=index]
                .iter()
                .filter(|(other, _)| other.stage == label.stage);
            return Ok(Some(self.locate(
                label,
                runs.count(),
                &expected,
                &found,
                blocks,
            )));
        }
        // Watching waits after every stage, which would hide a missing barrier.
        let blocks = subject.encode(&self.case, Trace(None))?;
        if blocks == self.blocks {
            return Ok(None);
        }
        let (format, image) = (self.case.options.format, self.case.image);
        let columns = format.blocks(image.width(), image.height()).0 as usize;
        let label = Label {
            order: self.stages[self.stages.len() - 1].0.order,
            ..Label::new(
                "output",
                format.block_bytes() / 4,
                columns,
                format.block_size(),
            )
        };
        Ok(Some(self.locate(
            label,
            1,
            &words_of(&self.blocks),
            &words_of(&blocks),
            blocks,
        )))
    }

    /// Finds the first item, in raster order, that differs.
    fn locate(
        &self,
        label: Label,
        run: usize,
        expected: &[u32],
        found: &[u32],
        blocks: Vec<u8>,
    ) -> Difference {
        let grid = (label.columns, expected.len() / label.words / label.columns);
        let item = |words: &[u32], (x, y): (usize, usize)| {
            let index = label
                .order
                .map_or(y * grid.0 + x, |order| order(grid, (x, y)));
            let (first, stride) = if label.planar {
                (index, grid.0 * grid.1)
            } else {
                (index * label.words, 1)
            };
            (0..label.words)
                .filter_map(|word| words.get(first + word * stride).copied())
                .collect::<Vec<_>>()
        };
        let mut places = (0..grid.1).flat_map(|y| (0..grid.0).map(move |x| (x, y)));
        let place = places
            .find(|&place| item(expected, place) != item(found, place))
            .unwrap_or_default();
        let (format, image) = (self.case.options.format, self.case.image);
        let (block_width, block_height) = format.block_size();
        let height = format.blocks(image.width(), image.height()).1 * block_height;
        let y = (label.top + (place.1 as u32 * label.item_size.1) as i32).rem_euclid(height as i32);
        Difference {
            stage: label.stage,
            run,
            block: (
                place.0 as u32 * label.item_size.0 / block_width,
                y as u32 / block_height,
            ),
            expected: item(expected, place),
            found: item(found, place),
            blocks,
        }
    }
}

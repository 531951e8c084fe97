//! Compares a subject with the scalar CPU reference after every stage.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::subject::{Subject, cpu_for};
use crate::basics::Result;
use crate::basics::trace::{Label, Observer, Trace, words_of};
use crate::codec::{Division, EncodeOptions, Encoder, Piece};
use crate::device::simd::Level;
use crate::texture::ImageView;

/// The words in a storage binding under WebGPU's default limits.
const BINDING_WORDS: usize = 1 << 25;

/// A batch of images, of sizes that the format holds, and how to encode it.
#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub images: &'a [ImageView<'a>],
    pub options: &'a EncodeOptions,
    pub division: Division,
}

/// The first place where a subject left the reference.
#[derive(Debug)]
pub(super) struct Difference {
    pub image: usize,
    pub stage: &'static str,
    /// Which run of that stage it was, from 1.
    pub run: usize,
    /// The column and row of the block.
    pub block: (u32, u32),
    /// The words of the first item that differs. If the subject skipped the stage it found none,
    /// and if it ran one too many none were expected.
    pub expected: Vec<u32>,
    pub found: Vec<u32>,
}

#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// The stages whose outputs were compared, and those that the subject declared fused.
    pub compared: usize,
    pub fused: usize,
    pub difference: Option<Difference>,
    /// What the subject finally encoded, for each image.
    pub blocks: Vec<Vec<u8>>,
}

/// Names one run of a stage on one piece, in whatever order a subject takes them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    piece: usize,
    top: i32,
    stage: &'static str,
    run: usize,
}

/// Is given each stage, with a way to its output unless the stage is fused.
type Watch<'a> = &'a mut (dyn FnMut(Key, Label, Option<&mut dyn FnMut() -> Vec<u32>>) + Send);

/// Gives each stage its key.
struct Naming<'a> {
    /// The piece that is the first image of the batch under way.
    first_piece: usize,
    runs: HashMap<(usize, i32, &'static str), usize>,
    watch: Watch<'a>,
}

impl Naming<'_> {
    fn key(
        &mut self,
        Label {
            image, top, stage, ..
        }: Label,
    ) -> Key {
        let piece = self.first_piece + image;
        let run = self.runs.entry((piece, top, stage)).or_default();
        *run += 1;
        Key {
            piece,
            top,
            stage,
            run: *run,
        }
    }
}

impl Observer for Naming<'_> {
    fn observe(&mut self, label: Label, output: &mut dyn FnMut() -> Vec<u32>) {
        let key = self.key(label);
        (self.watch)(key, label, Some(output));
    }

    fn fused(&mut self, label: Label) {
        let key = self.key(label);
        (self.watch)(key, label, None);
    }
}

fn digest(words: &[u32]) -> u64 {
    let mut hasher = DefaultHasher::new();
    words.hash(&mut hasher);
    hasher.finish()
}

/// What the scalar CPU path did. Only digests of its stages are kept, as a large image has
/// gigabytes of them; the one that a subject differs in is computed again.
pub(super) struct Reference<'a> {
    case: Case<'a>,
    encoder: Encoder,
    batches: Vec<Vec<Piece>>,
    /// In the order that they ran.
    stages: Vec<(Key, Label, u64)>,
    /// For each image.
    pub blocks: Vec<Vec<u8>>,
}

impl<'a> Reference<'a> {
    pub fn new(case: Case<'a>) -> Result<Self> {
        let encoder = Encoder::new(std::slice::from_ref(case.options));
        let sizes = case.images.iter().map(|image| image.size());
        let mut reference = Self {
            case,
            batches: encoder.batches(sizes, BINDING_WORDS, case.division),
            encoder,
            stages: Vec::new(),
            blocks: Vec::new(),
        };
        let mut stages = Vec::new();
        reference.blocks =
            reference.watch(&Subject::Cpu(Level::scalar()), &mut |key, label, output| {
                stages.extend(output.map(|output| (key, label, digest(&output()))));
            })?;
        reference.stages = stages;
        Ok(reference)
    }

    /// Encodes the case piece by piece, and gives each image's blocks.
    fn watch(&self, subject: &Subject, watch: Watch) -> Result<Vec<Vec<u8>>> {
        let (
            Case {
                images, division, ..
            },
            encoder,
        ) = (self.case, &self.encoder);
        let mut naming = Naming {
            first_piece: 0,
            runs: HashMap::new(),
            watch,
        };
        let mut blocks = vec![Vec::new(); images.len()];
        for batch in &self.batches {
            let views: Vec<_> = batch.iter().map(|piece| piece.view(images)).collect();
            let mut encoded = Vec::new();
            match subject {
                Subject::Cpu(level) => {
                    for view in views {
                        let trace = Trace(Some(&mut naming));
                        encoded.push(encoder.whole_on_cpu(cpu_for(*level, division), view, trace));
                        naming.first_piece += 1;
                    }
                }
                Subject::Gpu(gpu) => {
                    let trace = Trace(Some(&mut naming));
                    encoded = gpu.block_on(encoder.batch_on_gpu(gpu, &views, division, trace))?;
                    naming.first_piece += batch.len();
                }
            }
            for (piece, encoded) in batch.iter().zip(encoded) {
                blocks[piece.image].extend(&encoded[0]);
            }
        }
        Ok(blocks)
    }

    pub fn check(&self, subject: &Subject) -> Result<Outcome> {
        let mut unseen: HashMap<_, _> = (self.stages.iter())
            .map(|&(key, _, digest)| (key, digest))
            .collect();
        let (mut outcome, mut wrong) = (Outcome::default(), None);
        let blocks = self.watch(subject, &mut |key, label, output| {
            if wrong.is_some() {
                return;
            }
            match (unseen.remove(&key), output.map(|output| output())) {
                (Some(_), None) => outcome.fused += 1,
                (Some(expected), Some(words)) if expected == digest(&words) => {
                    outcome.compared += 1
                }
                (_, words) => wrong = Some((key, label, words.unwrap_or_default())),
            }
        })?;
        outcome.blocks = blocks;
        let skipped = self
            .stages
            .iter()
            .find(|(key, ..)| unseen.contains_key(key));
        if let Some((key, label, found)) =
            wrong.or(skipped.map(|&(key, label, _)| (key, label, Vec::new())))
        {
            let mut expected = Vec::new();
            self.watch(&Subject::Cpu(Level::scalar()), &mut |at, _, output| {
                if let Some(output) = output.filter(|_| at == key) {
                    expected = output();
                }
            })?;
            let piece = self.batches.iter().flatten().nth(key.piece);
            let (image, top) = piece.map_or((0, 0), |piece| (piece.image, piece.rows.start));
            let label = label.starting_at(label.top + top as i32).of_image(image);
            // A fused pass runs once, whichever run of its last stage that is.
            let run = if label.pass == label.stage {
                key.run
            } else {
                1
            };
            outcome.difference = Some(locate(self.case, (label, run), &expected, &found));
            return Ok(outcome);
        }
        // Watching waits after every stage, which would hide a missing barrier.
        outcome.blocks = subject.encode(&self.encoder, self.case.images, self.case.division)?;
        outcome.difference = compare_blocks(self.case, &self.blocks, &outcome.blocks);
        Ok(outcome)
    }
}

/// The first finished block that differs, among those of each of a case's images.
pub(super) fn compare_blocks(
    case: Case,
    expected: &[Vec<u8>],
    found: &[Vec<u8>],
) -> Option<Difference> {
    let image = (0..expected.len()).find(|&image| Some(&expected[image]) != found.get(image))?;
    let (format, (width, height)) = (case.options.format, case.images[image].size());
    let columns = format.blocks(width, height).0 as usize;
    let label = Label {
        order: Encoder::block_order(format),
        image,
        ..Label::new(
            "output",
            format.block_bytes() / 4,
            columns,
            format.block_size(),
        )
    };
    let found = found
        .get(image)
        .map_or(Vec::new(), |blocks| words_of(blocks));
    Some(locate(
        case,
        (label, 1),
        &words_of(&expected[image]),
        &found,
    ))
}

/// Finds the first item, in raster order, that differs.
fn locate(case: Case, (label, run): (Label, usize), expected: &[u32], found: &[u32]) -> Difference {
    let grid = (
        label.columns,
        expected.len().max(found.len()) / label.words / label.columns,
    );
    let item = |words: &[u32], (x, y): (usize, usize)| {
        let index = (label.order).map_or(y * grid.0 + x, |order| order(grid, (x, y)));
        let (first, stride) = match label.planar {
            true => (index, grid.0 * grid.1),
            false => (index * label.words, 1),
        };
        (0..label.words)
            .filter_map(|word| words.get(first + word * stride).copied())
            .collect::<Vec<_>>()
    };
    let mut places = (0..grid.1).flat_map(|y| (0..grid.0).map(move |x| (x, y)));
    let place = places
        .find(|&place| item(expected, place) != item(found, place))
        .unwrap_or_default();
    let (format, image) = (case.options.format, case.images[label.image]);
    let (block_width, block_height) = format.block_size();
    let height = format.blocks(image.width(), image.height()).1 * block_height;
    let y = (label.top + (place.1 as u32 * label.item_size.1) as i32).rem_euclid(height as i32);
    Difference {
        image: label.image,
        stage: label.pass,
        run,
        block: (
            place.0 as u32 * label.item_size.0 / block_width,
            y as u32 / block_height,
        ),
        expected: item(expected, place),
        found: item(found, place),
    }
}

#[cfg(test)]
impl Reference<'_> {
    /// Makes it as if the reference had a stage after its last, or lacked its last.
    pub fn lengthen(&mut self) {
        let (mut key, label, digest) = self.stages[self.stages.len() - 1];
        key.run += 1;
        self.stages.push((key, label, digest));
    }

    pub fn shorten(&mut self) {
        self.stages.pop();
    }

    pub fn stages(&self) -> usize {
        self.stages.len()
    }
}

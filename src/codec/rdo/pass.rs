//! Takes images through the search: fills the records of their runs, and writes the chosen blocks.

use super::bc::{Bc1, Bc4, Bc7};
use super::choose::choose;
use super::gpu::choose_on_gpu;
use super::record::*;
use crate::basics::Result;
use crate::codec::format::Format;
use crate::codec::options::{EncodeOptions, Lean, Quality, Rdo};
use crate::codec::registry::decode;
use crate::codec::scheme::{Scheme, Whole};
use crate::codec::{astc, uastc};
use crate::device::cpu::Cpu;
use crate::device::gpu::Gpu;
use crate::device::simd::{Simd, dispatch};
use crate::texture::{Image, ImageView};

/// The squared error that a bit is worth at a lambda of 1.
const ERROR_PER_BIT: u64 = 6;
/// A block is smooth if its texels lie within about this of their mean. In one that is flat, error
/// counts this many times more, where the protection is 1.
const SMOOTH_DEVIATION: u64 = 18;
const FLAT_WEIGHT: u64 = 12;

/// The records that a GPU holds at once: 128 MiB.
const MOST_WORDS: usize = 32 << 20;

/// The encodings that each block chooses among: the preset's, and some that have fewer bits that vary.
pub(crate) fn alternatives(options: &EncodeOptions) -> Vec<EncodeOptions> {
    let leans: &[Lean] = match options.format {
        Format::Bc7 => &[Lean::Fine, Lean::Coarse, Lean::Precise],
        Format::Uastc => &[Lean::Fine, Lean::Coarse],
        _ => &[],
    };
    let leans = std::iter::once(None).chain(leans.iter().copied().map(Some));
    leans
        .map(|lean| EncodeOptions {
            rdo: Rdo::default(),
            lean,
            ..options.clone()
        })
        .collect()
}

/// Bytes of a block that are decided together.
struct Part {
    bytes: std::ops::Range<usize>,
    /// A mask of the channels that they hold, for a packed colour.
    channels: u32,
    scheme: Box<dyn Scheme>,
}

fn parts(format: Format) -> Vec<Part> {
    const RGB: u32 = 0xff_ffff;
    let part = |bytes, channels, scheme| Part {
        bytes,
        channels,
        scheme,
    };
    let bc4 = |bytes, channel: usize| part(bytes, 255 << (8 * channel), Box::new(Bc4(channel)));
    match format {
        Format::Bc1 => vec![part(0..8, RGB, Box::new(Bc1))],
        Format::Bc3 => vec![bc4(0..8, 3), part(8..16, RGB, Box::new(Bc1))],
        Format::Bc4 => vec![bc4(0..8, 0)],
        Format::Bc5 => vec![bc4(0..8, 0), bc4(8..16, 1)],
        Format::Etc2 | Format::Etc2a1 => vec![part(0..8, RGB, Box::new(Whole))],
        Format::Etc2a => vec![
            part(0..8, !RGB, Box::new(Whole)),
            part(8..16, RGB, Box::new(Whole)),
        ],
        Format::EacR => vec![part(0..8, 255, Box::new(Whole))],
        Format::EacRg => vec![
            part(0..8, 255, Box::new(Whole)),
            part(8..16, 255 << 8, Box::new(Whole)),
        ],
        Format::Bc7 => vec![part(0..16, !0, Box::new(Bc7))],
        Format::Uastc => vec![part(0..16, !0, Box::new(uastc::Lines))],
        Format::Astc(_) => vec![part(0..16, !0, Box::new(astc::Lines::new(format)))],
        // The options have been checked, which refuses these.
        Format::Pvrtc4 | Format::Pvrtc2 => Vec::new(),
        Format::Bc6h | Format::Bc6hSigned | Format::Rgb9e5 | Format::Rgba16f => Vec::new(),
    }
}

/// An image, with each of its [`alternatives`] as blocks and as they decode.
struct Subject<'a> {
    image: ImageView<'a>,
    encodings: Vec<(&'a [u8], Image)>,
}

/// The blocks of a run, as a range of columns and one of rows in one subject.
#[derive(Clone, Copy)]
struct Run {
    subject: usize,
    corner: (usize, usize),
    size: (usize, usize),
}

impl Run {
    fn steps(self) -> usize {
        self.size.0 * self.size.1
    }

    fn place(self, step: usize) -> (usize, usize) {
        (
            self.corner.0 + step % self.size.0,
            self.corner.1 + step / self.size.0,
        )
    }
}

pub(crate) struct Pass<'a> {
    options: &'a EncodeOptions,
    subjects: Vec<Subject<'a>>,
    runs: Vec<Run>,
}

impl<'a> Pass<'a> {
    /// Each image comes with the blocks of each of the [`alternatives`].
    pub fn new(
        options: &'a EncodeOptions,
        images: &[(ImageView<'a>, Vec<&'a [u8]>)],
    ) -> Result<Self> {
        let (mut subjects, mut runs) = (Vec::new(), Vec::new());
        for (subject, (image, encodings)) in images.iter().enumerate() {
            let (width, height) = image.size();
            let decoded = |&blocks: &&'a [u8]| {
                Ok((
                    blocks,
                    decode(options.format, options.color_space, width, height, blocks)?,
                ))
            };
            subjects.push(Subject {
                image: *image,
                encodings: encodings.iter().map(decoded).collect::<Result<_>>()?,
            });
            let (columns, rows) = options.format.blocks(width, height);
            let (columns, rows) = (columns as usize, rows as usize);
            for top in (0..rows).step_by(RUN.1) {
                runs.extend((0..columns).step_by(RUN.0).map(|left| Run {
                    subject,
                    corner: (left, top),
                    size: (RUN.0.min(columns - left), RUN.1.min(rows - top)),
                }));
            }
        }
        // Runs of one length then share a vector or a dispatch.
        runs.sort_by_key(|run| std::cmp::Reverse(run.steps()));
        Ok(Self {
            options,
            subjects,
            runs,
        })
    }

    /// Each image's new blocks.
    pub fn on_cpu(&self, cpu: Cpu) -> Vec<Vec<u8>> {
        fn lanes<S: Simd>(_: S) -> usize {
            S::LANES
        }
        let (lanes, mut output) = (dispatch!(cpu.level, s => lanes(s)), self.first_encodings());
        let groups: Vec<_> = self.runs.chunks(lanes).collect();
        for part in parts(self.options.format) {
            let chosen = cpu.map(groups.len(), |group| {
                let (search, mut records) = self.fill(&part, groups[group], lanes);
                let choices = dispatch!(cpu.level, s => choose(s, &search, &mut records));
                self.blocks_of(&part, groups[group], lanes, &choices)
            });
            self.place(&part, &self.runs, chosen.into_iter().flatten(), &mut output);
        }
        output
    }

    /// The same, with the search on a GPU.
    pub fn on_gpu(&self, gpu: &Gpu) -> Result<Vec<Vec<u8>>> {
        let mut output = self.first_encodings();
        for part in parts(self.options.format) {
            let run_words = STEPS * self.search(&part, 1, 0).fields();
            for runs in self
                .runs
                .chunks((MOST_WORDS.min(gpu.binding_words()) / run_words).max(1))
            {
                let (search, records) = self.fill(&part, runs, runs.len());
                let choices = choose_on_gpu(gpu, search, &records)?;
                self.place(
                    &part,
                    runs,
                    self.blocks_of(&part, runs, runs.len(), &choices)
                        .into_iter(),
                    &mut output,
                );
            }
        }
        Ok(output)
    }

    fn first_encodings(&self) -> Vec<Vec<u8>> {
        (self
            .subjects
            .iter()
            .map(|subject| subject.encodings[0].0.to_vec()))
        .collect()
    }

    fn search(&self, part: &Part, runs: usize, steps: usize) -> Search {
        let (width, height) = self.options.format.block_size();
        let (texels, [order_r, order_g, order_b, order_a]) =
            ((width * height) as i32, part.scheme.order());
        let (window, near_window) = match self.options.quality {
            Quality::Realtime => (34, 4),
            // Parts of 8 bytes gain most from keeping endpoints.
            Quality::Fast if part.bytes.len() == 8 => (128, 128),
            Quality::Fast => (98, 34),
            Quality::Balanced | Quality::Paper => (256, 192),
            Quality::Best => (STEPS as i32, STEPS as i32),
        };
        Search {
            runs: runs as i32,
            texels,
            forms: self
                .subjects
                .first()
                .map_or(1, |subject| subject.encodings.len() as i32),
            // One step stays within the 65,535 loop iterations that Mesa's software drivers allow.
            window: window.min(20_000 / texels),
            near_window: if matches!(self.options.format, Format::Astc(_)) {
                0
            } else {
                near_window
            },
            has_anchor: part.scheme.has_anchor().into(),
            order_r,
            order_g,
            order_b,
            order_a,
            first_step: 0,
            end_step: steps as i32,
        }
    }

    /// Where a block's part is among its image's bytes.
    fn bytes(&self, part: &Part, run: Run, step: usize) -> std::ops::Range<usize> {
        let (format, (x, y)) = (self.options.format, run.place(step));
        let columns = format.blocks(self.subjects[run.subject].image.width(), 1).0 as usize;
        let start = (y * columns + x) * format.block_bytes();
        start + part.bytes.start..start + part.bytes.end
    }

    fn encoding(&self, part: &Part, run: Run, step: usize, number: usize) -> u128 {
        let mut bytes = [0; 16];
        bytes[..part.bytes.len()].copy_from_slice(
            &self.subjects[run.subject].encodings[number].0[self.bytes(part, run, step)],
        );
        u128::from_le_bytes(bytes)
    }

    /// Sets a block's packed texels. A block that overhangs the image repeats its edge.
    fn read(&self, image: ImageView, (x, y): (usize, usize), texels: &mut [u32]) {
        let (width, height) = self.options.format.block_size();
        let (left, top) = (x * width as usize, y * height as usize);
        for (y, texels) in (top..).zip(texels.chunks_mut(width as usize)) {
            let row = image.row(y.min(image.height() as usize - 1));
            for (x, texel) in (left..).zip(texels) {
                *texel = u32::from_le_bytes(row[x.min(row.len() - 1)]);
            }
        }
    }

    /// The records of these runs, with room for `width` of them.
    fn fill(&self, part: &Part, runs: &[Run], width: usize) -> (Search, Vec<i32>) {
        let search = self.search(part, width, runs[0].steps());
        let mut records = vec![0; runs[0].steps() * search.fields() * width];
        let mut source = vec![0; search.texels as usize];
        let mut texels = source.clone();
        for (step, record) in records.chunks_mut(search.fields() * width).enumerate() {
            for (lane, &run) in runs
                .iter()
                .enumerate()
                .filter(|(_, run)| step < run.steps())
            {
                let mut set =
                    |field: usize, value: u32| record[field * width + lane] = value as i32;
                let subject = &self.subjects[run.subject];
                self.read(subject.image, run.place(step), &mut source);
                set(CLASS, self.class(part, &source));
                source.iter_mut().for_each(|texel| *texel &= part.channels);
                set(LAMBDA, self.lambda(part, &source));
                (SOURCE..)
                    .zip(&source)
                    .for_each(|(field, &texel)| set(field, texel));
                for (number, (_, decoded)) in subject.encodings.iter().enumerate() {
                    let (form, block) =
                        (search.form(number), self.encoding(part, run, step, number));
                    self.read(decoded.into(), run.place(step), &mut texels);
                    for (i, &texel) in texels.iter().enumerate() {
                        set(form + TEXELS + 2 * i, texel & part.channels);
                    }
                    let mut costs = [part.scheme.cost(block), 0, 0, 0];
                    if let Some(line) = part.scheme.line(block) {
                        (0..2).for_each(|end| {
                            set(form + ENDS + end, u32::from_le_bytes(line.ends[end]))
                        });
                        set(form + HIGHEST, u32::from_le_bytes(line.highest));
                        (0..source.len())
                            .for_each(|i| set(form + TEXELS + 2 * i + 1, line.weights[i].into()));
                        costs[1..].copy_from_slice(&[
                            line.endpoint_cost,
                            line.index_cost,
                            line.index_bits,
                        ]);
                    }
                    set(form + COSTS, u32::from_le_bytes(costs));
                }
            }
        }
        (search, records)
    }

    /// With one bit of alpha, which texels are opaque. Otherwise whether all are opaque, or all clear.
    fn class(&self, part: &Part, texels: &[u32]) -> u32 {
        let format = self.options.format;
        if format.channels() == 4 && !format.has_soft_alpha() {
            return texels
                .iter()
                .fold(0, |class, texel| class << 1 | texel >> 31);
        }
        let is_all =
            |alpha| part.channels >> 24 != 0 && texels.iter().all(|texel| texel >> 24 == alpha);
        u32::from(is_all(255)) + 2 * u32::from(is_all(0))
    }

    /// Less in a smooth block, where error shows most.
    fn lambda(&self, part: &Part, texels: &[u32]) -> u32 {
        let (count, mut variance) = (texels.len() as u64, 0);
        for shift in [0, 8, 16, 24]
            .into_iter()
            .filter(|shift| part.channels >> shift & 1 == 1)
        {
            let values = texels.iter().map(|texel| u64::from(texel >> shift & 255));
            let (sum, squares) = values.fold((0, 0), |(sum, squares), value| {
                (sum + value, squares + value * value)
            });
            variance = variance.max((count * squares - sum * sum) / (count * count));
        }
        let smoothness = SMOOTH_DEVIATION.saturating_sub(variance.isqrt()).pow(2);
        let (rdo, full) = (self.options.rdo, Rdo::ONE * SMOOTH_DEVIATION.pow(2));
        let weight = full + u64::from(rdo.smooth) * FLAT_WEIGHT * smoothness;
        (16 * ERROR_PER_BIT * u64::from(rdo.lambda) * full / (Rdo::ONE * weight)) as u32
    }

    /// The blocks that each run's choices come to.
    fn blocks_of(
        &self,
        part: &Part,
        runs: &[Run],
        width: usize,
        choices: &[i32],
    ) -> Vec<Vec<u128>> {
        let blocks_of_run = |(lane, &run): (usize, &Run)| {
            let mut blocks: Vec<u128> = Vec::with_capacity(run.steps());
            for step in 0..run.steps() {
                let [choice, ends @ ..] =
                    [0, 1, 2].map(|word| choices[(step * CHOICE_WORDS + word) * width + lane]);
                let (number, own) = (choice as usize >> 2, self.encoding(part, run, step, 0));
                blocks.push(match choice & 3 {
                    OWN => self.encoding(part, run, step, number),
                    COPY => blocks[step - number],
                    NEW_ENDS => part.scheme.with_ends(
                        blocks[step - number],
                        ends.map(i32::to_le_bytes),
                        own,
                    ),
                    _ => {
                        let mut texels = [0; 16];
                        self.read(
                            self.subjects[run.subject].image,
                            run.place(step),
                            &mut texels,
                        );
                        let texels = texels.map(|texel| texel & part.channels);
                        reindexed(&*part.scheme, blocks[step - number], texels, own)
                    }
                });
            }
            blocks
        };
        runs.iter().enumerate().map(blocks_of_run).collect()
    }

    fn place(
        &self,
        part: &Part,
        runs: &[Run],
        blocks: impl Iterator<Item = Vec<u128>>,
        output: &mut [Vec<u8>],
    ) {
        for (&run, blocks) in runs.iter().zip(blocks) {
            for (step, block) in blocks.into_iter().enumerate() {
                output[run.subject][self.bytes(part, run, step)]
                    .copy_from_slice(&block.to_le_bytes()[..part.bytes.len()]);
            }
        }
    }
}

/// A line with the indices that are nearest to these texels.
fn reindexed(scheme: &dyn Scheme, block: u128, texels: [u32; 16], own: u128) -> u128 {
    let Some(line) = scheme.line(block) else {
        return own;
    };
    let ([start, end], top) = (
        line.ends.map(|end| end.map(i32::from)),
        (1 << line.index_bits) - 1,
    );
    let along = |color: [i32; 4]| {
        (0..4)
            .map(|c| (color[c] - start[c]) * (end[c] - start[c]))
            .sum::<i32>()
    };
    let (length, mut indices) = (along(end).max(1), [0; 16]);
    for (index, texel) in indices.iter_mut().zip(texels) {
        *index = ((2 * top * along(texel.to_le_bytes().map(i32::from)).clamp(0, length) + length)
            / (2 * length)) as u8;
    }
    indices[0] = indices[0].min(top as u8 >> u8::from(scheme.has_anchor()));
    scheme.with_indices(block, indices, own)
}

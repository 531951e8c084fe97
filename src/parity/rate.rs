//! The rate-distortion search on its own: every subject starts from the same encoded blocks.

use super::patterns;
use super::stages::{Case, Difference, compare_blocks};
use super::subject::{Subject, cpu_for};
use crate::basics::Result;
use crate::codec::{Division, EncodeOptions, Encoder, Format, Quality, Rdo, rdo};
use crate::device::simd::Level;
use crate::texture::{Image, ImageView};

/// Between them they have every kind of choice: two parts, several encodings, and large blocks.
pub(crate) fn encodings() -> impl Iterator<Item = EncodeOptions> {
    let formats = Format::tuned().filter(|format| {
        matches!(format, Format::Bc3 | Format::Bc7) || format.block_size() == (6, 6)
    });
    formats.map(|format| EncodeOptions {
        rdo: Rdo {
            lambda: 4 * Rdo::ONE as u32,
            ..Rdo::default()
        },
        ..EncodeOptions::new(format, Quality::Fast)
    })
}

pub(super) struct Search<'a> {
    options: &'a EncodeOptions,
    pub images: Vec<(String, Image)>,
    /// For each of the alternatives, each image's blocks.
    encoded: Vec<Vec<Vec<u8>>>,
    pub expected: Vec<Vec<u8>>,
}

impl<'a> Search<'a> {
    pub fn new(options: &'a EncodeOptions) -> Result<Self> {
        let mut images = patterns::mixed_batch(32);
        images.push(("grainy slope".into(), patterns::grainy_slope(136, 48)));
        let mut search = Self {
            options,
            images,
            encoded: Vec::new(),
            expected: Vec::new(),
        };
        for alternative in rdo::alternatives(options) {
            let (encoder, cpu) = (Encoder::new(&[alternative]), Subject::Cpu(Level::fastest()));
            let blocks = cpu.encode(&encoder, &search.views(), Division::default())?;
            search.encoded.push(blocks);
        }
        search.expected = search.run(&Subject::Cpu(Level::scalar()))?;
        Ok(search)
    }

    fn views(&self) -> Vec<ImageView<'_>> {
        self.images.iter().map(|(_, image)| image.into()).collect()
    }

    fn run(&self, subject: &Subject) -> Result<Vec<Vec<u8>>> {
        let blocks_of = |number: usize| self.encoded.iter().map(move |each| &each[number][..]);
        let subjects: Vec<_> = (self.views().into_iter().enumerate())
            .map(|(number, image)| (image, blocks_of(number).collect()))
            .collect();
        let pass = rdo::Pass::new(self.options, &subjects)?;
        match subject {
            Subject::Cpu(level) => Ok(pass.on_cpu(cpu_for(*level, Division::default()))),
            Subject::Gpu(gpu) => pass.on_gpu(gpu),
        }
    }

    /// The first difference, with the subject's blocks for that image.
    pub fn check(&self, subject: &Subject) -> Result<Option<(Difference, Vec<u8>)>> {
        let mut found = self.run(subject)?;
        let case = Case {
            images: &self.views(),
            options: self.options,
            division: Division::default(),
        };
        Ok(
            compare_blocks(case, &self.expected, &found).map(|difference| {
                let blocks = found.swap_remove(difference.image);
                (
                    Difference {
                        stage: "rate-distortion search",
                        ..difference
                    },
                    blocks,
                )
            }),
        )
    }
}

//! Packs a sequence, and checks the file against the promise before returning it.

use half::f16;
use rayon::prelude::*;

use super::charts::{self, dark_frames};
use super::display::Display;
use super::options::{Method, PackOptions};
use super::promise::{FrameError, Promise, snr};
use super::sequence::Sequence;
use super::source::Source;
use super::{paper, rate};
use crate::basics::{Error, Limits, Result};
use crate::lightmap::format;
use crate::lightmap::format::file::{self, Lightmap};
use crate::lightmap::format::floats::{exponent_of, power_of_two};
use crate::lightmap::format::header::Header;
use crate::lightmap::format::info::Kind;
use crate::lightmap::format::piece::{Piece, places};
use crate::lightmap::format::segment::{Coding, Encoded, Segment};

/// A `.tkl` file, and how well it plays back.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Packed {
    /// The file.
    pub bytes: Vec<u8>,
    /// The signal-to-noise ratio of the colour of all frames together, in decibels.
    pub snr: f64,
    /// That of the worst frame.
    pub worst_snr: f64,
}

impl Sequence {
    /// Packs the frames, on the caller's rayon pool.
    ///
    /// # Errors
    /// If there are no frames, an option is out of range, or the quality cannot be reached because
    /// the frames' brightness spans more than half floats do.
    pub fn pack(&self, options: &PackOptions) -> Result<Packed> {
        options.check()?;
        if self.frames.is_empty() {
            return Err(Error::InvalidArgument("the sequence has no frames".into()));
        }
        let covered = charts::coverage(self);
        let wanted = options.snr.unwrap_or(f64::NEG_INFINITY);
        let max_error = options
            .max_error
            .unwrap_or(10.0 * 10_f32.powf(-wanted as f32 / 20.0));
        let mut promise = Promise::new(
            self,
            covered.iter().filter(|&&lit| lit).count(),
            wanted,
            max_error,
        );
        let display_error = options
            .display_error
            .filter(|_| self.info.kind == Kind::Irradiance);
        promise.display = display_error.map(|steps| Display::new(self, steps));
        let mut header = self.header(&promise, &covered, wanted);
        header.has_gains =
            display_error.is_some() && matches!(options.method, Method::Auto | Method::Basis);
        let accept = |header: &Header, segments: &[Encoded]| {
            let bytes = file::write(header, segments)?;
            let limits = Limits {
                max_pixels: u64::MAX,
                max_bytes: u64::MAX,
                ..Limits::default()
            };
            let errors = promise.check(&Lightmap::from_bytes(bytes.clone(), &limits)?, &covered)?;
            Ok(
                ((options.snr.is_none() && promise.display.is_none()) || promise.is_kept(&errors))
                    .then(|| Packed::new(bytes, &errors)),
            )
        };
        let packed = if options.method == Method::Paper {
            self.pack_as_published(&promise, &header, options, accept)?
        } else {
            rate::search(
                &promise,
                header,
                charts::segments(self, covered.clone()),
                (options.method, options.max_images),
                accept,
            )?
        };
        packed.ok_or_else(|| {
            let snr = options.snr.map(|snr| format!("{snr} dB"));
            let display = display_error.map(|steps| format!("a display error of {steps}"));
            let promised = snr
                .into_iter()
                .chain(display)
                .collect::<Vec<_>>()
                .join(" with ");
            Error::Unsupported(format!(
                "{promised} cannot be reached in every frame, as half floats cannot hold both the \
                 darkest frame and the brightest so well; ask for less"
            ))
        })
    }

    fn header(&self, promise: &Promise, covered: &[bool], snr: f64) -> Header {
        let mut distinct = vec![0];
        for pair in self.frames.windows(2) {
            distinct.push(distinct[distinct.len() - 1] + usize::from(pair[0] != pair[1]));
        }
        // A first guess, which rate control soon corrects.
        let step = |level: f64| {
            if level > 0.0 {
                (level * 10.0 * 10_f64.powf(-snr.max(0.0) / 20.0)) as f32
            } else {
                1.0
            }
        };
        let mut steps = vec![[1.0; 2]; distinct[distinct.len() - 1] + 1];
        distinct
            .iter()
            .zip(&promise.levels)
            .for_each(|(&frame, levels)| steps[frame] = levels.map(step));

        // The scale is 1 unless the peak would overflow, or the dimmest frame be subnormal.
        let peak = exponent_of(
            self.frames
                .iter()
                .map(|frame| frame.peak)
                .fold(0.0, f32::max),
        );
        let dimmest = promise
            .levels
            .iter()
            .map(|levels| levels[0])
            .filter(|&level| level > 0.0)
            .fold(1.0, f64::min);
        let scale = if peak > 15 || dimmest < 1e-4 {
            power_of_two(peak - 14)
        } else {
            1.0
        };

        let alpha = if self.info.channels == 3 {
            Some(f16::ONE)
        } else {
            let alphas = (0..self.frames.len()).flat_map(|frame| {
                (0..covered.len())
                    .filter(|&texel| covered[texel])
                    .map(self.channel(frame, 3))
            });
            let mut alphas = alphas.map(|alpha| f16::from_f32(alpha / scale)).peekable();
            let first = alphas.peek().copied().unwrap_or(f16::ONE);
            alphas.all(|alpha| alpha == first).then_some(first)
        };
        Header {
            info: self.info.clone(),
            scale,
            alpha: alpha.map(f16::to_bits),
            distinct,
            steps,
            has_gains: false,
        }
    }

    fn pack_as_published(
        &self,
        promise: &Promise,
        header: &Header,
        options: &PackOptions,
        accept: impl Fn(&Header, &[Encoded]) -> Result<Option<Packed>>,
    ) -> Result<Option<Packed>> {
        let mut means = vec![0.0; self.info.texels()];
        for (frame, channel) in
            (0..self.frames.len()).flat_map(|frame| [(frame, 0), (frame, 1), (frame, 2)])
        {
            let source = self.channel(frame, channel);
            means.iter_mut().enumerate().for_each(|(texel, sum)| {
                *sum += source(texel).abs() / (3 * self.frames.len()) as f32
            });
        }
        let segments = paper::segments(self.info.width, &means, options.spatial_threshold);
        // At zero, every frame that differs from a neighbour is a key.
        for threshold in (0..12)
            .map(|halvings| options.temporal_threshold / (1 << halvings) as f32)
            .chain([0.0])
        {
            let encode = |pieces: &Vec<Piece>| {
                let places = places(pieces, self.info.width);
                let keys = paper::choose_keys(self, header, &places, threshold);
                let chunks: Vec<_> = keys
                    .iter()
                    .map(|&key| paper::encode(self, header, &pieces[0], key))
                    .collect();
                let mut segment = Segment {
                    pieces: pieces.clone(),
                    dark: dark_frames(self, &places),
                    coding: Coding::Paper(keys),
                    fixes: Vec::new(),
                };
                // More keys remove most errors. Once every frame is a key, fixes mend what rounding leaves.
                let mut outliers = Vec::new();
                if threshold == 0.0 && (options.snr.is_some() || promise.display.is_some()) {
                    let images: Result<Vec<_>> = chunks
                        .iter()
                        .map(|chunk| format::paper::decode(header, pieces, chunk))
                        .collect();
                    let source = &mut Source::new(self, header, &places);
                    outliers = promise
                        .fix_and_measure(header, &mut segment, &images?, source)
                        .outliers;
                }
                Ok((Encoded { segment, chunks }, outliers))
            };
            let parts = segments.par_iter().map(encode).collect::<Result<_>>()?;
            if let Some(packed) = accept(header, &promise.fix_outliers(parts, 0))? {
                return Ok(Some(packed));
            }
        }
        Ok(None)
    }
}

impl Packed {
    fn new(bytes: Vec<u8>, errors: &[FrameError]) -> Self {
        let sum = |part: fn(&FrameError) -> f64| errors.iter().map(part).sum();
        Self {
            bytes,
            snr: snr(sum(|error| error.signal[0]), sum(|error| error.noise[0])),
            worst_snr: errors
                .iter()
                .map(|error| snr(error.signal[0], error.noise[0]))
                .fold(f64::INFINITY, f64::min),
        }
    }
}

//! Encodes one segment in one round: as a basis, in halves or as keyframes, whichever costs least.

use nalgebra::DMatrix;

use super::basis::{self, Search};
use super::charts::{dark_frames, halves};
use super::keyframes;
use super::measure::Measured;
use super::options::Method;
use super::promise::Promise;
use super::source::Source;
use crate::lightmap::format::entropy::Writer;
use crate::lightmap::format::gains::Gains;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::{Images, OPPONENTS};
use crate::lightmap::format::piece::{Piece, places};
use crate::lightmap::format::segment::{Coding, Encoded, Segment};
use crate::lightmap::format::wavelet::Wavelet;

/// A segment with fewer texels is halved only to keep to the budget.
const LEAST_HALVED: usize = 1024;
/// Halves are taken even if they cost this much more, since their own halves may cost less.
const HALVES_ALLOWANCE: f64 = 1.01;
/// The squared error, in steps, that a byte is worth.
const BYTE_WORTH: f64 = 1.0;
/// The texels on which keys are counted before keyframes are tried.
const SAMPLED_TEXELS: usize = 256;

/// A segment that is being packed.
#[derive(Clone)]
pub(super) struct Work {
    pub pieces: Vec<Piece>,
    /// The search for its basis, or none once keyframes have been chosen for it.
    pub search: Option<Search>,
}

pub(super) struct Trial {
    pub encoded: Encoded,
    pub measured: Measured,
    /// Its squared error in steps, and what its bytes are worth.
    cost: f64,
}

/// A segment, or what it was cut into.
type Parts = Vec<(Work, Trial)>;

pub(super) struct Round<'a> {
    pub promise: &'a Promise<'a>,
    pub header: &'a Header,
    /// For each distinct frame, the share of its step that is there for the display error.
    pub display_shares: Vec<f32>,
    pub budget: usize,
    pub method: Method,
    /// Whether the steps are still a guess.
    pub is_first: bool,
    /// Whether a basis is weighed against one for each half, and by `auto` against keyframes.
    pub is_choosing: bool,
}

impl Round<'_> {
    fn first_frame(&self, distinct: usize) -> usize {
        (self.header.distinct).partition_point(|&other| other < distinct)
    }

    /// A segment's distinct frames in opponent channels, each divided by its quantiser step, as columns.
    fn matrix(&self, source: &mut Source, gains: &Gains) -> DMatrix<f32> {
        let (header, texels) = (self.header, gains.texels.len());
        let mut frames = DMatrix::zeros(texels, header.channels() * header.distinct_frames());
        let inverses: Vec<_> = gains.texels.iter().map(|gain| 1.0 / gain).collect();
        for distinct in 0..header.distinct_frames() {
            let [r, g, b, a] = source.frame(self.first_frame(distinct));
            for (opponent, shares) in OPPONENTS.iter().enumerate().take(header.channels()) {
                let column = opponent * header.distinct_frames() + distinct;
                let shares = shares.map(|share| share / gains.column_step(header, column));
                let values = &mut frames.as_mut_slice()[column * texels..][..texels];
                let (r, g, b, inverses) = (
                    &r[..texels],
                    &g[..texels],
                    &b[..texels],
                    &inverses[..texels],
                );
                // Alpha's row takes nothing from the others, and theirs nothing from it.
                let (first, share) = if opponent == 3 {
                    (&a[..texels], shares[3])
                } else {
                    (r, shares[0])
                };
                for (i, value) in values.iter_mut().enumerate() {
                    *value = (share * first[i] + shares[1] * g[i] + shares[2] * b[i]) * inverses[i];
                }
            }
        }
        frames
    }

    /// How much a squared error of one step matters in a frame: all over it, and for each unit of sensitivity.
    fn importance(&self, frame: usize) -> [f32; 2] {
        let share = self.display_shares[self.header.distinct[frame]];
        match &self.promise.display {
            Some(display) if share > 0.0 => {
                [1.0 - share, share / display.frames[frame].sensitivity]
            }
            _ => [1.0, 0.0],
        }
    }

    /// The product of a gain for each texel and one for each frame that best follows the importance
    /// of each value.
    fn gains(&self, source: &mut Source, dark: &[bool]) -> Gains {
        let mut gains = Gains::even(self.header, source.texels);
        let Some(display) = &self.promise.display else {
            return gains;
        };
        let (mut sums, mut row, mut lit) =
            (vec![0.0; gains.texels.len()], gains.texels.clone(), 0.0);
        let mut last = 1.0;
        for (distinct, gain) in gains.frames.iter_mut().enumerate() {
            let frame = self.first_frame(distinct);
            if !dark[frame] {
                let ([everywhere, weight], exposure) =
                    (self.importance(frame), display.frames[frame].exposure);
                let [r, g, b, _] = source.frame(frame);
                for (importance, ((r, g), b)) in row.iter_mut().zip(r.iter().zip(g).zip(b)) {
                    // The darkest channel is the first to show an error.
                    let sensitivity = display.sensitivity(r.min(*g).min(*b) * exposure);
                    *importance = everywhere
                        + if r + g + b > 0.0 {
                            weight * sensitivity
                        } else {
                            0.0
                        };
                }
                let mean = row.iter().sum::<f32>() / row.len() as f32;
                (sums.iter_mut().zip(&row)).for_each(|(sum, importance)| *sum += importance / mean);
                (last, lit) = (mean.sqrt().recip(), lit + 1.0);
            }
            *gain = last;
        }
        gains.texels = sums.iter().map(|sum| (lit / sum).sqrt()).collect();
        gains
    }

    /// Encodes a segment, whole or in parts.
    pub fn encode(&self, work: Work) -> Parts {
        let parts = match work.search {
            Some(search) => self.as_basis(work.pieces, search),
            None => vec![self.as_keyframes(work.pieces)],
        };
        match self.is_choosing {
            true => parts
                .into_iter()
                .flat_map(|part| self.improve(part))
                .collect(),
            false => parts,
        }
    }

    /// Halves a basis for as long as that pays, and then weighs it against keyframes.
    fn improve(&self, (work, trial): (Work, Trial)) -> Parts {
        let (Some(search), Coding::Basis(images)) = (&work.search, &trial.encoded.segment.coding)
        else {
            return vec![(work, trial)];
        };
        if work.pieces.iter().map(Piece::len).sum::<usize>() >= LEAST_HALVED {
            let parts = self.in_halves(work.pieces.clone(), search);
            if parts.iter().map(|(_, trial)| trial.cost).sum::<f64>()
                < trial.cost * HALVES_ALLOWANCE
            {
                return parts
                    .into_iter()
                    .flat_map(|part| self.improve(part))
                    .collect();
            }
        }
        if self.method == Method::Auto && self.keyframes_may_win(&work.pieces, *images) {
            let other = self.as_keyframes(work.pieces.clone());
            if other.1.cost < trial.cost {
                return vec![other];
            }
        }
        vec![(work, trial)]
    }

    /// Whether a sample of the texels needs few enough keys to compete with a basis of this many images.
    fn keyframes_may_win(&self, pieces: &[Piece], images: usize) -> bool {
        let places = places(pieces, self.header.info.width);
        let every = places.len().div_ceil(SAMPLED_TEXELS) | 1;
        let sample: Vec<_> = places.into_iter().step_by(every).collect();
        let source = &mut Source::new(self.promise.sequence, self.header, &sample);
        let frames = self.matrix(source, &Gains::even(self.header, sample.len()));
        let keys = keyframes::choose_keys(
            self.header,
            &dark_frames(self.promise.sequence, &sample),
            &frames,
        );
        keys.len() <= images + 2
    }

    fn in_halves(&self, pieces: Vec<Piece>, search: &Search) -> Parts {
        let halves = halves(pieces).into_iter();
        halves
            .flat_map(|half| self.as_basis(half, search.clone()))
            .collect()
    }

    /// A segment with no coding yet, and its source.
    fn open(&self, pieces: Vec<Piece>) -> (Segment, Source<'_>) {
        let places = places(&pieces, self.header.info.width);
        let segment = Segment {
            pieces,
            dark: dark_frames(self.promise.sequence, &places),
            coding: Coding::Basis(0),
            fixes: Vec::new(),
        };
        (
            segment,
            Source::new(self.promise.sequence, self.header, &places),
        )
    }

    fn as_keyframes(&self, pieces: Vec<Piece>) -> (Work, Trial) {
        let (mut segment, mut source) = self.open(pieces);
        let gains = Gains::even(self.header, source.texels);
        let frames = self.matrix(&mut source, &gains);
        let (keys, chunks) =
            keyframes::encode(self.header, &segment.pieces, &segment.dark, &frames);
        segment.coding = Coding::Keyframes(keys);
        self.measured((segment, source), None, chunks.into_iter().unzip())
    }

    /// In parts, if one basis would be over the budget.
    fn as_basis(&self, pieces: Vec<Piece>, mut search: Search) -> Parts {
        let (header, (mut segment, mut source)) = (self.header, self.open(pieces));
        let (mut writer, wavelet) = (
            Writer::new(),
            Wavelet::new(&segment.pieces, header.has_neighbours()),
        );
        let gains = match header.has_gains {
            true => self
                .gains(&mut source, &segment.dark)
                .write(&mut writer, header, &wavelet),
            false => Gains::even(header, source.texels),
        };
        let frames = self.matrix(&mut source, &gains);
        let leading = search.advance((header, &gains), &frames, self.budget);
        if leading.is_over_budget && !self.is_first {
            drop(frames);
            return self.in_halves(segment.pieces, &search);
        }
        segment.coding = Coding::Basis(leading.images.nrows());
        let images = basis::write(
            (header, &gains),
            (&mut writer, &wavelet),
            &frames,
            leading.images,
        );
        vec![self.measured(
            (segment, source),
            Some(search),
            (vec![writer.finish()], vec![images]),
        )]
    }

    fn measured(
        &self,
        (mut segment, mut source): (Segment, Source),
        search: Option<Search>,
        (chunks, images): (Vec<Vec<u8>>, Vec<Images>),
    ) -> (Work, Trial) {
        let measured =
            self.promise
                .fix_and_measure(self.header, &mut segment, &images, &mut source);
        let (pieces, encoded) = (segment.pieces.clone(), Encoded { segment, chunks });
        let cost = self.in_steps(&measured) + BYTE_WORTH * encoded.bytes() as f64;
        (
            Work { pieces, search },
            Trial {
                encoded,
                measured,
                cost,
            },
        )
    }

    /// The squared error of all frames, in steps, by its importance.
    fn in_steps(&self, measured: &Measured) -> f64 {
        let of_frame = |(frame, noise): (usize, &[f64; 2])| {
            let [colour, alpha] =
                self.header.steps[self.header.distinct[frame]].map(|step| f64::from(step).powi(2));
            let [everywhere, weight] = self.importance(frame).map(f64::from);
            (everywhere * noise[0] + weight * measured.sensed[frame]) / colour + noise[1] / alpha
        };
        measured.noise.iter().enumerate().map(of_frame).sum()
    }
}

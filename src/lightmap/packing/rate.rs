//! Finds each frame's quantiser step, so that all frames end just within the promise.
//!
//! Each round encodes every segment and plays it back. A frame with error to spare then gets a
//! coarser step, and one with too much a finer, which also weights it more in the choice of bases and keys.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::basis::Search;
use super::charts::{dark_frames, halves};
use super::keyframes;
use super::options::Method;
use super::promise::{ByFrame, Promise};
use crate::basics::Result;
use crate::lightmap::format::floats::shortened;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::{Images, OPPONENTS};
use crate::lightmap::format::piece::{Piece, places};
use crate::lightmap::format::segment::{Coding, Encoded, Segment};

/// Rounds that move steps both ways. After them steps only shrink, ever faster.
const FREE_ROUNDS: usize = 7;
const MOST_ROUNDS: usize = 30;
/// The round in which a basis is weighed against one for each half, and by `auto` against keyframes.
const CHOOSING_ROUND: usize = 2;
/// A segment with fewer texels is halved only to keep to the budget.
const LEAST_HALVED: usize = 1024;
/// The squared error, in steps, that a byte is worth.
const BYTE_WORTH: f64 = 1.0;

/// A segment that is being packed.
#[derive(Clone)]
struct Work {
    pieces: Vec<Piece>,
    /// The search for its basis, or none once keyframes have been chosen for it.
    search: Option<Search>,
}

struct Trial {
    encoded: Encoded,
    errors: ByFrame,
}

struct Round<'a> {
    promise: &'a Promise<'a>,
    header: &'a Header,
    budget: usize,
    method: Method,
    number: usize,
}

impl Round<'_> {
    /// A segment's distinct frames in opponent channels, each divided by its quantiser step, as columns.
    fn matrix(&self, places: &[u32]) -> DMatrix<f32> {
        let (header, sequence) = (self.header, self.promise.sequence);
        let mut frames = DMatrix::zeros(places.len(), header.channels() * header.distinct_frames());
        for distinct in 0..header.distinct_frames() {
            let frame = header.distinct.partition_point(|&other| other < distinct);
            for channel in 0..header.channels() {
                let source = sequence.channel(frame, channel);
                let values: Vec<_> = places.iter().map(|&place| source(place as usize)).collect();
                for (opponent, shares) in OPPONENTS
                    .iter()
                    .enumerate()
                    .filter(|(_, shares)| shares[channel] != 0.0)
                {
                    let column = opponent * header.distinct_frames() + distinct;
                    let share = shares[channel] / header.column_step(column);
                    let sums = &mut frames.as_mut_slice()[column * places.len()..];
                    sums.iter_mut()
                        .zip(&values)
                        .for_each(|(sum, value)| *sum += share * value);
                }
            }
        }
        frames
    }

    fn cost(&self, trial: &Trial) -> f64 {
        let in_steps = |(errors, &distinct): (&[f64; 2], &usize)| {
            let [colour, alpha] = self.header.steps[distinct].map(|step| f64::from(step).powi(2));
            errors[0] / colour + errors[1] / alpha
        };
        trial
            .errors
            .iter()
            .zip(&self.header.distinct)
            .map(in_steps)
            .sum::<f64>()
            + BYTE_WORTH * trial.encoded.bytes() as f64
    }

    /// Encodes a segment, whole or in parts.
    fn encode(&self, work: &Work) -> Vec<(Work, Trial)> {
        let places = places(&work.pieces, self.header.info.width);
        let (frames, dark) = (
            self.matrix(&places),
            dark_frames(self.promise.sequence, &places),
        );
        let measured = |coding, (chunks, images): (Vec<Vec<u8>>, Vec<Images>)| {
            let mut segment = Segment {
                pieces: work.pieces.clone(),
                dark: dark.clone(),
                coding,
                fixes: Vec::new(),
            };
            let errors = self
                .promise
                .fix_and_measure(self.header, &mut segment, &images, &places);
            Trial {
                encoded: Encoded { segment, chunks },
                errors,
            }
        };
        let as_keyframes = || {
            let (keys, chunks) = keyframes::encode(self.header, &work.pieces, &dark, &frames);
            let trial = measured(Coding::Keyframes(keys), chunks.into_iter().unzip());
            vec![(
                Work {
                    pieces: work.pieces.clone(),
                    search: None,
                },
                trial,
            )]
        };
        let in_halves = || -> Vec<_> {
            let halves = halves(work.pieces.clone()).map(|pieces| Work {
                pieces,
                search: Some(Search::default()),
            });
            halves.iter().flat_map(|half| self.encode(half)).collect()
        };
        let Some(mut search) = work.search.clone() else {
            return as_keyframes();
        };
        let found = search.encode(self.header, &work.pieces, &frames, self.budget);
        // The first round's steps are only a guess.
        if found.over_budget && self.number > 0 {
            return in_halves();
        }
        let trial = measured(
            Coding::Basis(found.count),
            (vec![found.bytes], vec![found.images]),
        );
        let mut best = vec![(
            Work {
                pieces: work.pieces.clone(),
                search: Some(search),
            },
            trial,
        )];
        if self.number == CHOOSING_ROUND {
            let others = [
                (places.len() >= LEAST_HALVED).then(in_halves),
                (self.method == Method::Auto).then(as_keyframes),
            ];
            let cost = |parts: &[(Work, Trial)]| {
                parts.iter().map(|(_, trial)| self.cost(trial)).sum::<f64>()
            };
            for other in others.into_iter().flatten() {
                if cost(&other) < cost(&best) {
                    best = other;
                }
            }
        }
        best
    }
}

/// Runs rounds until `accept` takes one that looks within the promise, and gives what it made.
pub(super) fn search<T>(
    promise: &Promise,
    mut header: Header,
    segments: Vec<Vec<Piece>>,
    (method, budget): (Method, usize),
    mut accept: impl FnMut(&Header, &[Encoded]) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let search = (method != Method::Keyframes).then(Search::default);
    let mut works: Vec<_> = segments
        .into_iter()
        .map(|pieces| Work {
            pieces,
            search: search.clone(),
        })
        .collect();
    let (mut steps, mut aim) = (header.steps.clone(), 0.99);
    for number in 0..MOST_ROUNDS {
        header.steps = steps.iter().map(|pair| pair.map(shortened)).collect();
        let round = Round {
            promise,
            header: &header,
            budget,
            method,
            number,
        };
        let trials: Vec<_>;
        (works, trials) = works
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(|work| round.encode(&work))
            .unzip();

        // For each distinct frame, its error as a share of that allowed, in the worst of its repeats.
        let mut used = vec![[0.0_f64; 2]; steps.len()];
        for (frame, (allowed, &distinct)) in
            promise.allowed.iter().zip(&header.distinct).enumerate()
        {
            for group in 0..2 {
                let error: f64 = trials.iter().map(|trial| trial.errors[frame][group]).sum();
                used[distinct][group] = used[distinct][group].max(if error > 0.0 {
                    error / allowed[group]
                } else {
                    0.0
                });
            }
        }
        let worst = used.as_flattened().iter().copied().fold(0.0, f64::max);
        if number + 1 >= FREE_ROUNDS && worst <= 1.0 {
            let encoded: Vec<_> = trials.into_iter().map(|trial| trial.encoded).collect();
            if let Some(accepted) = accept(&header, &encoded)? {
                return Ok(Some(accepted));
            }
        }
        let free = number + 1 < FREE_ROUNDS;
        aim *= if free {
            1.0
        } else {
            1.0 - 0.004 * (number + 2 - FREE_ROUNDS).pow(2).min(100) as f64
        };
        for (step, &used) in steps
            .as_flattened_mut()
            .iter_mut()
            .zip(used.as_flattened())
            .filter(|(_, used)| **used > 0.0)
        {
            // Error grows about as fast as the step. Steps grow more slowly than they shrink, since
            // frames share images.
            let power = if used > aim || number < 2 { 0.65 } else { 0.45 };
            *step *= (aim / used)
                .powf(power)
                .clamp(0.25, if free { 1.5 } else { 1.0 }) as f32;
        }
    }
    Ok(None)
}

//! Packs in rounds. Each encodes every segment and plays it back. A frame with error to spare then
//! gets a coarser step, and one with too much a finer, which also weights it more in the choice of
//! bases and keys.

use rayon::prelude::*;

use super::basis::Search;
use super::control::{Control, Outcome};
use super::options::Method;
use super::promise::Promise;
use super::trial::{Round, Trial, Work};
use crate::basics::Result;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::piece::Piece;
use crate::lightmap::format::segment::Encoded;

/// Rounds that move steps both ways. After them steps only shrink, ever faster.
const FREE_ROUNDS: usize = 5;
const MOST_ROUNDS: usize = 30;
/// The round that chooses between a basis, halves and keyframes.
const CHOOSING_ROUND: usize = 2;

fn outcomes<'a>(frames: usize, trials: impl Iterator<Item = &'a Trial>) -> Vec<Outcome> {
    let mut outcomes = vec![Outcome::default(); frames];
    for Trial { measured, .. } in trials {
        for (outcome, noise) in outcomes.iter_mut().zip(&measured.noise) {
            outcome.noise = [0, 1].map(|group| outcome.noise[group] + noise[group]);
        }
        for outlier in &measured.outliers {
            outcomes[outlier.fix.frame as usize].outliers += 1.0;
        }
    }
    outcomes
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
    let work = |pieces| Work {
        pieces,
        search: search.clone(),
    };
    let mut works: Vec<_> = segments.into_iter().map(work).collect();
    let (mut control, frames) = (Control::new(promise, &header), header.distinct.len());
    let mut refusals = 0;
    for number in 0..MOST_ROUNDS {
        let round = Round {
            promise,
            display_shares: control.apply(&mut header),
            header: &header,
            budget,
            method,
            is_first: number == 0,
            is_choosing: number == CHOOSING_ROUND,
        };
        let trials: Vec<_>;
        (works, trials) = (works.into_par_iter().with_max_len(1))
            .flat_map_iter(|work| round.encode(work))
            .unzip();
        let used = control.used(&header, &outcomes(frames, trials.iter()));
        let late = (number + 2).saturating_sub(FREE_ROUNDS);
        if late > 0 && Control::is_enough(&used, late) {
            let parts = trials
                .into_iter()
                .map(|trial| (trial.encoded, trial.measured.outliers));
            if let Some(accepted) =
                accept(&header, &promise.fix_outliers(parts.collect(), refusals))?
            {
                return Ok(Some(accepted));
            }
            refusals += 1;
        }
        control.steer(&used, late);
    }
    Ok(None)
}

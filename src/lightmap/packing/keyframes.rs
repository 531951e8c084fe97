//! Encodes a segment as keyframes with linear interpolation between them.
//!
//! Keys are chosen by dynamic programming over the true interpolation error, so a lamp that
//! switches gets a key on both sides and a spike gets its own. Each key is coded as what is left
//! after scaling the one before it.

use nalgebra::DMatrix;

use crate::lightmap::format::coefficients::write_images;
use crate::lightmap::format::entropy::Writer;
use crate::lightmap::format::header::{Header, key_fraction};
use crate::lightmap::format::images::Images;
use crate::lightmap::format::keyframes::{Chain, RUN, code_gain_and_step};
use crate::lightmap::format::piece::Piece;
use crate::lightmap::format::wavelet::Wavelet;

/// The most frames from one key to the next, which bounds the search.
const LONGEST_GAP: usize = 96;
/// The squared error per texel, in quantiser steps, that a key must save to be kept.
const KEY_WORTH: f64 = 0.03;

/// The frames after `first` and before `second`, round the loop.
fn between(frames: usize, [first, second]: [usize; 2]) -> impl Iterator<Item = usize> {
    (1..(second + frames - first) % frames).map(move |offset| (first + offset) % frames)
}

/// The frames that are keys. `frames` has a column for each opponent channel of each distinct frame,
/// divided by its quantiser step.
pub(super) fn choose_keys(header: &Header, dark: &[bool], frames: &DMatrix<f32>) -> Vec<usize> {
    let (count, distinct) = (header.info.times.len(), header.distinct_frames());
    // Inner products of distinct frames: of their colours, and of their alphas.
    let mut products = [
        DMatrix::<f32>::zeros(distinct, distinct),
        DMatrix::zeros(distinct, distinct),
    ];
    for channel in 0..header.channels() {
        let columns = frames.columns(channel * distinct, distinct);
        products[channel / 3] += columns.transpose() * columns;
    }
    let error = |keys: [usize; 2]| -> f64 {
        let of_frame = |frame: usize| -> f64 {
            let fraction = f64::from(key_fraction(header, keys, frame));
            let three = [frame, keys[0], keys[1]].map(|frame| header.distinct[frame]);
            let of_group = |group: usize| {
                let step = |i: usize| f64::from(header.steps[three[i]][group]);
                let shares = [
                    -1.0,
                    (1.0 - fraction) * step(1) / step(0),
                    fraction * step(2) / step(0),
                ];
                let term = |i: usize| {
                    shares[i / 3]
                        * shares[i % 3]
                        * f64::from(products[group][(three[i / 3], three[i % 3])])
                };
                (0..9).map(term).sum::<f64>()
            };
            (0..=header.channels() / 4).map(of_group).sum()
        };
        between(count, keys)
            .filter(|&frame| !dark[frame])
            .map(of_frame)
            .sum()
    };
    // A loop starts at the frame that its neighbours predict worst, which must be a key anyway.
    let surprise = |frame: usize| error([(frame + count - 1) % count, (frame + 1) % count]);
    let (start, span) = match header.info.period {
        Some(_) => (
            (0..count)
                .max_by(|&a, &b| surprise(a).total_cmp(&surprise(b)))
                .unwrap_or(0),
            count,
        ),
        None => (0, count - 1),
    };
    let worth = KEY_WORTH * frames.nrows() as f64 + 8.0;
    let mut best = vec![(0.0, 0)];
    for end in 1..=span {
        let mut least = (f64::INFINITY, end - 1);
        for from in (end.saturating_sub(LONGEST_GAP.min((count - 1).max(1)))..end).rev() {
            let error = error([(start + from) % count, (start + end) % count]);
            if best[from].0 + error + worth < least.0 {
                least = (best[from].0 + error + worth, from);
            } else if error > 8.0 * worth {
                break;
            }
        }
        best.push(least);
    }
    let path = std::iter::successors(Some(span), |&at| (at > 0).then(|| best[at].1));
    let mut keys: Vec<_> = path.map(|at| (start + at) % count).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}

/// The quantiser step of a key: fine enough for every frame that it has a share in.
fn key_step(header: &Header, keys: &[usize], key: usize, group: usize) -> f32 {
    let count = header.info.times.len();
    let step = |frame: usize| header.steps[header.distinct[frame]][group];
    let mut least = step(keys[key]);
    for (side, first) in [key + keys.len() - 1, key].into_iter().enumerate() {
        let around = [keys[first % keys.len()], keys[(first + 1) % keys.len()]];
        for frame in between(count, around) {
            let fraction = key_fraction(header, around, frame);
            least = least.min(step(frame) / [fraction, 1.0 - fraction][side]);
        }
    }
    least
}

/// The keys, and each chunk's bytes and images.
pub(super) fn encode(
    header: &Header,
    pieces: &[Piece],
    dark: &[bool],
    frames: &DMatrix<f32>,
) -> (Vec<usize>, Vec<(Vec<u8>, Images)>) {
    let keys = choose_keys(header, dark, frames);
    let (wavelet, channels) = (
        Wavelet::new(pieces, header.has_neighbours()),
        header.channels(),
    );
    let chunks = (0..keys.len()).step_by(RUN).map(|first| {
        let (mut writer, count) = (Writer::new(), RUN.min(keys.len() - first));
        let mut chain = Chain::new(frames.nrows(), channels, count);
        for key in first..first + count {
            let mut residual = vec![0.0; frames.nrows() * channels];
            let mut gains_and_steps = Vec::new();
            for channel in 0..channels {
                let column = channel * header.distinct_frames() + header.distinct[keys[key]];
                let values = frames.column(column) * header.column_step(column);
                let previous = || chain.previous(channel).map(f64::from);
                let fit = previous()
                    .zip(&values)
                    .map(|(a, &b)| a * f64::from(b))
                    .sum::<f64>()
                    / previous().map(|a| a * a).sum::<f64>();
                let gain = if fit.abs() < 1e6 { fit as f32 } else { 0.0 };
                let [gain, step] = code_gain_and_step(
                    &mut writer,
                    [gain, key_step(header, &keys, key, channel / 3)],
                );
                for ((left, value), previous) in residual[channel..]
                    .iter_mut()
                    .step_by(channels)
                    .zip(&values)
                    .zip(chain.previous(channel))
                {
                    *left = (value - gain * previous) / step;
                }
                gains_and_steps.push([gain, step]);
            }
            write_images(&mut writer, &wavelet, &mut residual, channels);
            chain.push(&gains_and_steps, &residual);
        }
        (writer.finish(), chain.images())
    });
    let chunks = chunks.collect();
    (keys, chunks)
}

//! Cuts an atlas into segments along its charts.
//!
//! A chart is a connected set of texels that are ever lit. Each is transformed on its own, so no
//! light spreads to another; and charts share a segment only if they are dark in the same frames,
//! so one that is switched off stays exactly black.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::sequence::Sequence;
use crate::lightmap::format::info::Kind;
use crate::lightmap::format::piece::{Piece, places};

/// The longest side of a piece of a chart.
const PIECE_SIDE: u32 = 128;
/// Pieces are gathered into segments of up to about this many texels.
const SEGMENT_TEXELS: usize = 16384;

/// Which texels are lit in some frame.
pub(super) fn coverage(sequence: &Sequence) -> Vec<bool> {
    let texels = sequence.info.texels();
    let mut covered = vec![false; texels];
    covered
        .par_chunks_mut(4096)
        .enumerate()
        .for_each(|(chunk, covered)| {
            for frame in &sequence.frames {
                for (texel, covered) in (chunk * 4096..).zip(covered.iter_mut()) {
                    *covered |= frame.is_lit(texels, texel);
                }
            }
        });
    covered
}

/// In which frames all these texels are black.
pub(super) fn dark_frames(sequence: &Sequence, places: &[u32]) -> Vec<bool> {
    let lit = |frame: &super::sequence::Frame| {
        places
            .iter()
            .any(|&place| frame.is_lit(sequence.info.texels(), place as usize))
    };
    sequence.frames.iter().map(|frame| !lit(frame)).collect()
}

/// The charts, cut to size. Probes have no neighbours, so each is a chart of its own.
fn pieces(sequence: &Sequence, mut covered: Vec<bool>) -> Vec<Piece> {
    let (width, height) = (sequence.info.width, sequence.info.height);
    let sideways = sequence.info.kind != Kind::Probes;
    let mut pieces = Vec::new();
    for start in 0..covered.len() as u32 {
        let (mut chart, mut open) = (Vec::new(), vec![start]);
        while let Some(place) = open.pop() {
            if std::mem::take(&mut covered[place as usize]) {
                let (x, y) = (place % width, place / width);
                chart.push((x, y));
                open.extend((sideways && x > 0).then(|| place - 1));
                open.extend((sideways && x + 1 < width).then(|| place + 1));
                open.extend((y % height > 0).then(|| place - width));
                open.extend(((y + 1) % height > 0).then(|| place + width));
            }
        }
        let mut uncut = Vec::from_iter((!chart.is_empty()).then(|| Piece::around(&chart)));
        while let Some(piece) = uncut.pop() {
            if piece.width.max(piece.height) > PIECE_SIDE {
                uncut.extend(halves(vec![piece]).into_iter().flatten());
            } else {
                pieces.push(piece);
            }
        }
    }
    pieces
}

/// Cuts across the longer side: between pieces if there are several, else through the one, which
/// must have two texels.
pub(super) fn halves(mut pieces: Vec<Piece>) -> [Vec<Piece>; 2] {
    if let [piece] = &pieces[..] {
        let first = |&(x, y): &(u32, u32)| {
            if piece.width > piece.height {
                x < piece.x + piece.width / 2
            } else {
                y < piece.y + piece.height / 2
            }
        };
        let (first, second): (Vec<_>, Vec<_>) = piece.texels().partition(first);
        return [vec![Piece::around(&first)], vec![Piece::around(&second)]];
    }
    let extent = |along: fn(&Piece) -> u32| {
        pieces.iter().map(along).max().unwrap_or(0) - pieces.iter().map(along).min().unwrap_or(0)
    };
    let wide = extent(|piece| piece.x) > extent(|piece| piece.y);
    pieces.sort_by_key(|piece| {
        if wide {
            (piece.x, piece.y)
        } else {
            (piece.y, piece.x)
        }
    });
    let (total, mut sum) = (pieces.iter().map(Piece::len).sum::<usize>(), 0);
    let before = pieces.iter().take_while(|piece| {
        sum += piece.len();
        2 * sum <= total
    });
    let second = pieces.split_off(before.count().max(1));
    [pieces, second]
}

/// Each segment's pieces.
pub(super) fn segments(sequence: &Sequence, covered: Vec<bool>) -> Vec<Vec<Piece>> {
    let mut by_darkness = BTreeMap::<_, Vec<_>>::new();
    for piece in pieces(sequence, covered) {
        let dark = dark_frames(
            sequence,
            &places(std::slice::from_ref(&piece), sequence.info.width),
        );
        by_darkness.entry(dark).or_default().push(piece);
    }
    let (mut uncut, mut segments): (Vec<_>, _) = (by_darkness.into_values().collect(), Vec::new());
    while let Some(pieces) = uncut.pop() {
        if pieces.len() > 1 && pieces.iter().map(Piece::len).sum::<usize>() > SEGMENT_TEXELS {
            uncut.extend(halves(pieces));
        } else {
            segments.push(pieces);
        }
    }
    segments
}

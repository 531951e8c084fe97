//! The method of Olsson, "Baking and Compression for Dynamic Lighting Data": a k-d tree over the
//! atlas, keyframes where the summed change between frames passes a threshold, and each key stored
//! exactly through PNG's filters and LZ4.

use half::f16;

use super::sequence::Sequence;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::paper::predict;
use crate::lightmap::format::piece::Piece;

/// A rectangle is cut only along a side of this length, and no nearer than this to its ends.
const LEAST_SIDE: u32 = 20;
const MARGIN: u32 = 5;
/// The search for a loop's first key tries this many frames either side of frame 0.
const START_REACH: usize = 30;

/// Cuts the atlas where neighbouring rows or columns differ most, until none differs by more than
/// `threshold`. `means` is each texel's mean over the day, and zero where it is empty.
pub(super) fn segments(width: u32, means: &[f32], threshold: f32) -> Vec<Vec<Piece>> {
    let at = |x: u32, y: u32| means[(y * width + x) as usize];
    let (mut uncut, mut leaves) = (vec![[0, 0, width, means.len() as u32 / width]], Vec::new());
    while let Some(rect @ [x, y, w, h]) = uncut.pop() {
        let cuts = [(0, w, h), (1, h, w)]
            .into_iter()
            .filter(|&(_, side, _)| side >= LEAST_SIDE);
        let cuts = cuts.flat_map(|(axis, side, length)| {
            (MARGIN..=side - MARGIN).map(move |cut| {
                let pair = |i| {
                    if axis == 0 {
                        [at(x + cut - 1, y + i), at(x + cut, y + i)]
                    } else {
                        [at(x + i, y + cut - 1), at(x + i, y + cut)]
                    }
                };
                (edge_strength((0..length).map(pair)), axis, cut)
            })
        });
        let mut cuts: Vec<_> = cuts.collect();
        let strongest = cuts.iter().map(|cut| cut.0).fold(threshold, f32::max);
        cuts.retain(|cut| cut.0 == strongest && strongest > threshold);
        if let Some(&(_, axis, cut)) = cuts.get(cuts.len() / 2) {
            let (mut first, mut second) = (rect, rect);
            first[2 + axis] = cut;
            (second[axis], second[2 + axis]) = (rect[axis] + cut, rect[2 + axis] - cut);
            uncut.extend([second, first]);
        } else {
            let lit: Vec<_> = Piece::full(x, y, w, h)
                .texels()
                .filter(|&(x, y)| at(x, y) != 0.0)
                .collect();
            leaves.extend((!lit.is_empty()).then(|| vec![Piece::around(&lit)]));
        }
    }
    leaves
}

/// The mean difference across a line, where a chart's edge counts 1 and empty space not at all.
fn edge_strength(pairs: impl Iterator<Item = [f32; 2]>) -> f32 {
    let differences = pairs.filter(|&pair| pair != [0.0; 2]).map(|[a, b]| {
        if a == 0.0 || b == 0.0 {
            1.0
        } else {
            (a - b).abs()
        }
    });
    let (sum, count) = differences.fold((0.0, 0.0_f32), |(sum, count), difference| {
        (sum + difference, count + 1.0)
    });
    sum / count.max(1.0)
}

/// The frames that are keys, from the root mean square change after each frame in its most changed
/// channel.
pub(super) fn choose_keys(
    sequence: &Sequence,
    header: &Header,
    places: &[u32],
    threshold: f32,
) -> Vec<usize> {
    let count = sequence.frames.len();
    let change = |frame: usize| {
        let of_channel = |channel| {
            let (now, next) = (
                sequence.channel(frame, channel),
                sequence.channel((frame + 1) % count, channel),
            );
            let sum: f64 = places
                .iter()
                .map(|&place| f64::from(next(place as usize) - now(place as usize)).powi(2))
                .sum();
            (sum / places.len() as f64).sqrt() as f32
        };
        (0..header.channels()).map(of_channel).fold(0.0, f32::max)
    };
    let changes: Vec<_> = (0..count).map(change).collect();
    let from = |start: usize, span: usize| {
        let (mut keys, mut integral) = (vec![start], 0.0);
        for frame in (start..start + span).map(|frame| frame % count) {
            // The frame before the threshold is passed becomes a key, and the sum starts again there.
            integral += changes[frame];
            if integral > threshold {
                keys.push(frame);
                integral = changes[frame];
            }
        }
        keys.extend((span < count).then_some(span));
        keys.sort_unstable();
        keys.dedup();
        keys
    };
    if header.info.period.is_none() {
        return from(0, count - 1);
    }
    let starts = (0..count).filter(|&start| start < START_REACH || start + START_REACH >= count);
    starts
        .map(|start| from(start, count))
        .min_by_key(Vec::len)
        .unwrap_or_default()
}

/// One key of a segment, which is one piece: its rectangle as half floats.
pub(super) fn encode(sequence: &Sequence, header: &Header, piece: &Piece, frame: usize) -> Vec<u8> {
    let channels: Vec<_> = (0..header.channels())
        .map(|channel| sequence.channel(frame, channel))
        .collect();
    let texel_bytes = 2 * channels.len();
    let (mut above, mut filtered) = (vec![0; piece.width as usize * texel_bytes], Vec::new());
    for y in piece.y..piece.y + piece.height {
        let places = (piece.x..piece.x + piece.width).map(|x| (y * header.info.width + x) as usize);
        let values = places.flat_map(|place| {
            channels
                .iter()
                .map(move |channel| channel(place) / header.scale)
        });
        let row: Vec<_> = values
            .flat_map(|value| f16::from_f32(value).to_le_bytes())
            .collect();
        let through = |filter| {
            (0..row.len())
                .map(|i| row[i].wrapping_sub(predict(filter, &row, &above, i, texel_bytes)))
                .collect::<Vec<_>>()
        };
        let size = |(_, bytes): &(u8, Vec<u8>)| {
            bytes
                .iter()
                .map(|&byte| u64::from(byte.cast_signed().unsigned_abs()))
                .sum::<u64>()
        };
        let (filter, bytes) = (0..5)
            .map(|filter| (filter, through(filter)))
            .min_by_key(size)
            .unwrap_or_default();
        filtered.push(filter);
        filtered.extend(bytes);
        above = row;
    }
    lz4_flex::block::compress(&filtered)
}

//! Works out a segment's weights in a frame, as the integers that the kernel takes.

use super::header::Header;
use super::images::{Images, OPPONENTS};
use super::segment::{Coding, Segment};
use super::sequence::{exponent_of, power_of_two};

/// What a segment's texels are in one frame: sums of terms and fixes, times powers of two.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Blend {
    /// For each pair of images: 0 or 1 for its chunk, its number there, and for each channel two
    /// 16-bit weights.
    pub terms: Vec<[i32; 6]>,
    /// A texel and what to add to each channel, in order of texel.
    pub fixes: Vec<[i32; 5]>,
    pub exponents: [i32; 4],
    pub chunks: [usize; 2],
}

/// All of the way from one frame to the next.
pub(super) const WHOLE: i32 = 1 << 15;

/// A segment between two frames, where its texels are a mixture of theirs.
pub(super) struct Span {
    pub frames: [usize; 2],
    pub ends: [Blend; 2],
    is_still: bool,
    /// That of the second frame, out of `WHOLE`.
    pub share: i32,
}

/// The two keys that a moment lies between, by their places in `keys`.
fn keys_around(header: &Header, keys: &[usize], frame: usize) -> [usize; 2] {
    let after = keys.partition_point(|&key| key <= frame);
    match header.info.period {
        Some(_) => [(after + keys.len() - 1) % keys.len(), after % keys.len()],
        None => [after.saturating_sub(1), after.min(keys.len() - 1)],
    }
}

/// The chunks that the time from `frame` to the next needs; often one chunk twice.
pub(super) fn chunks_at(header: &Header, segment: &Segment, frame: usize) -> [usize; 2] {
    (segment.coding.keys()).map_or([0; 2], |(keys, run)| {
        keys_around(header, keys, frame).map(|key| key / run)
    })
}

/// How far a frame is from one key to the next. Any frame is all of a lone key.
pub(super) fn key_fraction(header: &Header, [first, second]: [usize; 2], frame: usize) -> f32 {
    if first == second {
        0.0
    } else {
        (header.info.elapsed(first, frame) / header.info.elapsed(first, second)) as f32
    }
}

impl Span {
    /// `images` are those of [`chunks_at`] the first frame.
    pub fn new(
        header: &Header,
        segment: &Segment,
        images: [&Images; 2],
        frames: [usize; 2],
    ) -> Self {
        let ends = frames.map(|frame| Blend::new(header, segment, images, (frames[0], frame)));
        Self {
            frames,
            is_still: ends[0] == ends[1],
            ends,
            share: 0,
        }
    }

    /// Moves to a fraction of the way, and says whether that changes anything.
    pub fn seek(&mut self, fraction: f32) -> bool {
        let share = if self.is_still {
            0
        } else {
            (fraction * WHOLE as f32 + 0.5) as i32
        };
        std::mem::replace(&mut self.share, share) != share
    }

    /// The exponents of the mixture, and how far each end's sums are shifted down to have them.
    pub fn scales(&self) -> ([i32; 4], [[i32; 4]; 2]) {
        let ends = [0, usize::from(self.share > 0)].map(|end| self.ends[end].exponents);
        let common: [i32; 4] = std::array::from_fn(|c| ends[0][c].max(ends[1][c]));
        (
            common,
            ends.map(|own| std::array::from_fn(|c| (common[c] - own[c]).min(31))),
        )
    }
}

impl Blend {
    /// For `frame`, which is `start` or the one after. `images` are those of [`chunks_at`] `start`.
    pub fn new(
        header: &Header,
        segment: &Segment,
        images: [&Images; 2],
        (start, frame): (usize, usize),
    ) -> Self {
        let chunks = chunks_at(header, segment, start);
        let mut weights = images.map(|images| vec![[0.0; 4]; 2 * images.pairs()]);
        let mut fixes = std::collections::BTreeMap::<_, [f32; 4]>::new();
        if !segment.dark[frame] {
            let share = 1.0 / header.scale;
            let mut add = |side: usize, image: usize, by: [f32; 4], share: f32| {
                let (share, side) = (
                    share * images[side].units[image],
                    if chunks[0] == chunks[1] { 0 } else { side },
                );
                weights[side][image]
                    .iter_mut()
                    .zip(by)
                    .for_each(|(weight, by)| *weight += by * share);
            };
            if let Some((keys, run)) = segment.coding.keys() {
                let around = keys_around(header, keys, start);
                let fraction = key_fraction(header, around.map(|key| keys[key]), frame);
                for (side, (key, part)) in around
                    .into_iter()
                    .zip([1.0 - fraction, fraction])
                    .enumerate()
                {
                    for (channel, &opponent) in OPPONENTS[..header.channels()].iter().enumerate() {
                        let plain = std::array::from_fn(|other| f32::from(other == channel));
                        let by = if matches!(segment.coding, Coding::Paper(_)) {
                            plain
                        } else {
                            opponent
                        };
                        add(
                            side,
                            key % run * header.channels() + channel,
                            by,
                            share * part,
                        );
                    }
                }
            } else {
                let count = images[0].units.len();
                for (image, &by) in images[0].weights[header.distinct[frame] * count..][..count]
                    .iter()
                    .enumerate()
                {
                    add(0, image, by, share);
                }
            }
            for fix in &segment.fixes[segment.fixes_in(frame)] {
                fixes.entry(fix.texel).or_default()[fix.channel as usize] += fix.amount * share;
            }
        }

        // Each weight must fit 16 bits, and each sum 31.
        let exponents: [i32; 4] = std::array::from_fn(|channel| {
            let sizes = weights.iter().flatten().map(|weight| weight[channel].abs());
            let (sum, most) = sizes.fold((0.0, 0.0_f32), |(sum, most), size| {
                (sum + size, most.max(size))
            });
            let fixed = fixes
                .values()
                .map(|amounts| amounts[channel].abs())
                .fold(0.0, f32::max);
            (exponent_of(((sum + fixed / 32767.0) / 65000.0).max(most / 32767.0)) + 1).min(100)
        });
        let units = exponents.map(|exponent: i32| power_of_two(-exponent));
        let level =
            |value: f32, channel: usize| (value * units[channel] + 0.5_f32.copysign(value)) as i32;
        let mut terms = Vec::new();
        for (side, weights) in (0..).zip(&weights) {
            for (pair, [even, odd]) in (0..).zip(weights.as_chunks().0) {
                let [r, g, b, a] =
                    std::array::from_fn(|c| level(even[c], c) & 0xffff | level(odd[c], c) << 16);
                terms.extend((r | g | b | a != 0).then_some([side, pair, r, g, b, a]));
            }
        }
        let fixes = fixes.into_iter().map(|(texel, [r, g, b, a])| {
            [
                texel as i32,
                level(r, 0),
                level(g, 1),
                level(b, 2),
                level(a, 3),
            ]
        });
        Self {
            terms,
            fixes: fixes.collect(),
            exponents,
            chunks,
        }
    }
}

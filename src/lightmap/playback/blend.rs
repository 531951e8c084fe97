//! Works out a segment's weights in a frame, as the integers that the kernel takes.

use bytemuck::{Pod, Zeroable};

use crate::lightmap::format::floats::{exponent_of, power_of_two};
use crate::lightmap::format::header::{Header, key_fraction};
use crate::lightmap::format::images::{Images, OPPONENTS};
use crate::lightmap::format::segment::{Coding, Segment};

/// One pair of images, and how much of each goes into each channel.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Term {
    /// Which of the blend's two chunks holds the pair: 0 or 1.
    pub side: i32,
    /// The pair's number in that chunk.
    pub pair: i32,
    /// For each channel, two signed 16-bit weights, with that of the pair's first image lowest.
    pub weights: [i32; 4],
}

/// The fixes of one texel, in the units of the blend's sums.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Correction {
    /// The texel's number in its segment.
    pub texel: i32,
    /// What to add to each channel.
    pub amounts: [i32; 4],
}

/// What a segment's texels are in one frame: sums of terms and fixes, times powers of two.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::lightmap) struct Blend {
    /// In order of side.
    pub(super) terms: Vec<Term>,
    /// In order of texel.
    pub(super) fixes: Vec<Correction>,
    /// Each channel's sum is to be multiplied by 2 to this power.
    pub exponents: [i32; 4],
    /// The segment's chunks that the two sides stand for.
    pub chunks: [usize; 2],
}

/// The fixed-point 1 of [`Span::share`].
pub(super) const WHOLE: i32 = 1 << 15;

/// A segment between two frames, where its texels are a mixture of theirs.
pub(super) struct Span {
    pub frames: [usize; 2],
    pub ends: [Blend; 2],
    /// Whether both ends are the same.
    is_still: bool,
    /// The second frame's share in the mixture, out of `WHOLE`.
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
pub(in crate::lightmap) fn chunks_at(
    header: &Header,
    segment: &Segment,
    frame: usize,
) -> [usize; 2] {
    (segment.coding.keys()).map_or([0; 2], |(keys, run)| {
        keys_around(header, keys, frame).map(|key| key / run)
    })
}

impl Span {
    /// `images` are the chunks that [`chunks_at`] gives for the first frame.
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
    /// The blend of `frame`, which is `start` or the one after. `images` are the chunks that
    /// [`chunks_at`] gives for `start`.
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
                terms.extend((r | g | b | a != 0).then_some(Term {
                    side,
                    pair,
                    weights: [r, g, b, a],
                }));
            }
        }
        let fixes = fixes.into_iter().map(|(texel, amounts)| Correction {
            texel: texel as i32,
            amounts: std::array::from_fn(|c| level(amounts[c], c)),
        });
        Self {
            terms,
            fixes: fixes.collect(),
            exponents,
            chunks,
        }
    }
}

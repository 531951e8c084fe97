//! A packet's texels under one layout: which subset and plane each value is in, the lines that they
//! lie along, and where on those lines they are.

use super::tables::{DUAL, Tables};
use crate::codec::contest::{Moments, Packet, Planar, fill_planar};
use crate::device::simd::{Color, Int, Mask, Simd};

pub(super) const MAX_TEXELS: usize = 144;
/// The weight, in sixteenths of the format's 64ths, of a texel at the second endpoint.
pub(super) const WHOLE: i32 = 1024;

/// Each subset's two endpoints.
pub(super) type Ends<S> = [[Color<S>; 2]; 4];

/// The working memory for a packet of blocks. It is made once for a whole list, since clearing it
/// would cost as much as encoding a small block.
pub(super) struct Layout<S: Simd> {
    pub s: S,
    pub subsets: usize,
    pub planes: usize,
    pub texels: Vec<Color<S>>,
    pub pairs: Vec<Planar<S>>,
    pub whole: Moments<S>,
    /// Each subset's, once the block is divided.
    pub moments: [Moments<S>; 4],
    /// Each subset's texels, 16 to a word.
    pub masks: [[Int<S>; MAX_TEXELS / 16 + 1]; 4],
    /// For each plane, 1 in its channels and 0 in the others.
    pub channels: [Color<S>; 2],
    importance: Option<Color<S>>,
    /// For each plane and texel: its ideal weight, and how much an error in that weight counts,
    /// which goes with the length of its subset's line.
    pub ideal: [Vec<[Int<S>; 2]>; 2],
}

impl<S: Simd> Layout<S> {
    pub fn new(s: S, tables: &Tables, kind: usize, weights: Option<[i32; 4]>) -> Self {
        let (zero, black) = (Int::splat(s, 0), Color::splat(s, [0; 4]));
        Self {
            s,
            subsets: kind.max(1),
            planes: if kind == DUAL { 2 } else { 1 },
            texels: vec![black; tables.texels()],
            pairs: vec![[black.rb; 4]; tables.texels().div_ceil(2)],
            whole: Moments::zero(s),
            moments: [Moments::zero(s); 4],
            masks: [[zero; _]; 4],
            channels: [Color::splat(s, [1; 4]), black],
            importance: weights.map(|weights| Color::splat(s, weights)),
            ideal: [0, 1].map(|_| vec![[zero; 2]; tables.texels()]),
        }
    }

    #[inline(always)]
    pub fn load(&mut self, packet: &Packet<S>) {
        packet.load(&mut self.texels);
        fill_planar(&self.texels, &mut self.pairs);
        self.whole = Moments::of(&self.pairs, self.texels.len());
    }

    /// `variant` is the second plane's channel, or the number of a pattern.
    #[inline(always)]
    pub fn divide(&mut self, tables: &Tables, variant: Int<S>) {
        if self.planes == 2 {
            self.channels[1] = Color::unpack(Int::splat(self.s, 1) << (variant << 3));
            self.channels[0] = Color::splat(self.s, [1; 4]) - self.channels[1];
        }
        if self.subsets > 1 {
            let first = variant * (1 + 4 * tables.mask_words() as i32)
                + (tables.pattern_at(self.subsets, 0) + 1) as i32;
            for word in 0..tables.mask_words() {
                for subset in 0..self.subsets {
                    let mask = first.lookup(|at| tables.words[at + 4 * word + subset]);
                    (
                        self.masks[subset][2 * word],
                        self.masks[subset][2 * word + 1],
                    ) = (mask & 0xffff, mask.shr_unsigned(16));
                }
            }
        }
        self.moments[0] = self.whole;
        for subset in 1..self.subsets {
            self.moments[subset] = Moments::masked(&self.pairs, &self.masks[subset]);
            self.moments[0] = self.moments[0].minus(&self.moments[subset]);
        }
    }

    #[inline(always)]
    pub fn is_opaque(&self) -> Mask<S> {
        self.whole.sums[3].eq(255 * self.texels.len() as i32)
    }

    #[inline(always)]
    pub fn holds(&self, subset: usize, texel: usize) -> Mask<S> {
        self.masks[subset][texel / 16].has(1 << (texel % 16))
    }

    /// Gives `inside` in the lanes where texel `i` is in the subset, and `outside` in the others.
    #[inline(always)]
    pub fn pick(&self, subset: usize, texel: usize, inside: Int<S>, outside: Int<S>) -> Int<S> {
        if self.subsets == 1 {
            inside
        } else {
            self.holds(subset, texel).select(inside, outside)
        }
    }

    #[inline(always)]
    pub fn weighted(&self, color: Color<S>) -> Color<S> {
        match self.importance {
            Some(importance) => color * importance,
            None => color,
        }
    }

    /// The ends of each subset's texels along its principal axis, the darker first; a second plane
    /// runs along its own channel.
    #[inline(always)]
    pub fn seed(&self) -> Ends<S> {
        let (black, moments) = (Color::splat(self.s, [0; 4]), &self.moments);
        let mut ends = [[black; 2]; 4];
        for subset in 0..self.subsets {
            let mean = moments[subset].mean();
            let mut sums = [mean; 2];
            for plane in 0..self.planes {
                let mut axis = self.channels[1] << 8;
                if plane == 0 {
                    axis = moments[subset]
                        .covariance(self.texels.len())
                        .within(self.channels[0])
                        .axis();
                    axis = Color::select(
                        axis.dot(Color::splat(self.s, [1024, 1024, 1024, 1])).lt(0),
                        black - axis,
                        axis,
                    );
                }
                let (mut low, mut high) =
                    (Int::splat(self.s, i32::MAX), Int::splat(self.s, -i32::MAX));
                for (i, texel) in self.texels.iter().enumerate() {
                    let along = texel.dot(axis);
                    (low, high) = (
                        self.pick(subset, i, low.min(along), low),
                        self.pick(subset, i, high.max(along), high),
                    );
                }
                sums = [
                    sums[0] + mean.along(axis, low) - mean,
                    sums[1] + mean.along(axis, high) - mean,
                ];
            }
            ends[subset] = [
                ((sums[0] + 8) >> 4).clamp(0, 255),
                ((sums[1] + 8) >> 4).clamp(0, 255),
            ];
        }
        ends
    }

    /// The squared length of each subset's line in one plane.
    #[inline(always)]
    pub fn lengths(&self, ends: &Ends<S>, plane: usize) -> [Int<S>; 4] {
        let mut lengths = [Int::splat(self.s, 0); 4];
        for subset in 0..self.subsets {
            let span = (ends[subset][1] - ends[subset][0]) * self.channels[plane];
            lengths[subset] = self.weighted(span).dot(span);
        }
        lengths
    }

    /// Finds each texel's ideal weight in one plane, from half a line before the first endpoint to
    /// half a line past the second. Beside it goes its subset's entry of `error_scales`.
    #[inline(always)]
    pub fn project(&mut self, ends: &Ends<S>, plane: usize, error_scales: [Int<S>; 4]) {
        let lengths = self.lengths(ends, plane);
        for subset in 0..self.subsets {
            let (start, length) = (ends[subset][0], lengths[subset]);
            let direction = self.weighted((ends[subset][1] - start) * self.channels[plane]);
            let (scale, half) = (
                Int::splat(self.s, WHOLE << 19).div_wide(length.max(1)),
                length >> 1,
            );
            let (masks, error_scale) = (&self.masks[subset], error_scales[subset]);
            for (i, (&texel, ideal)) in self.texels.iter().zip(&mut self.ideal[plane]).enumerate() {
                let along = (texel - start).dot(direction).clamp(-half, length + half);
                let weight = (along * scale + (1 << 18)) >> 19;
                // The first subset writes every texel, and each later one overwrites its own.
                *ideal = if subset == 0 {
                    [weight, error_scale]
                } else {
                    let inside = masks[i / 16].has(1 << (i % 16));
                    [
                        inside.select(weight, ideal[0]),
                        inside.select(error_scale, ideal[1]),
                    ]
                };
            }
        }
    }
}

//! The playback kernel: sums a segment's weighted images for two frames, mixes those, and writes half
//! floats or RGB9E5. Twin of `interpolate.wgsl`.
//!
//! It is all in integers, so the GPU's texels equal the CPU's exactly.

use super::blend::{Blend, Correction, Span, Term, WHOLE};
use crate::device::simd::{Int, Level, MAX_LANES, Pair, Simd, dispatch, vectorized};
use crate::lightmap::format::floats::power_of_two;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::{GROUP, Images};
use crate::lightmap::format::info::Kind;

/// The largest finite half float, and the sign bit.
pub(super) const HALF_MAX: i32 = 0x7bff;
pub(super) const HALF_SIGN: i32 = 0x8000;

/// How sums become texels, which is the same for every segment.
#[derive(Clone, Copy)]
pub(in crate::lightmap) struct Output {
    /// Whether values may be negative.
    pub signed: bool,
    /// The half float that alpha always is, unless it is stored.
    pub alpha: Option<u16>,
}

impl Output {
    pub fn of(header: &Header) -> Self {
        Self {
            signed: header.info.kind != Kind::Irradiance,
            alpha: header.alpha,
        }
    }

    /// The lower bound that sums are clamped to.
    pub fn least(self) -> i32 {
        if self.signed { -i32::MAX } else { 0 }
    }
}

/// The half float nearest to `sum` times `2^exponent`.
#[inline(always)]
fn to_half<S: Simd>(sum: Int<S>, exponent: i32) -> Int<S> {
    let size = sum.abs();
    let top = (size | 1).log2();
    let natural = top + (exponent + 15);
    let biased = natural.max(1);
    let halves = (size << (-top + 30)) >> (biased - natural + 19).min(31);
    let bits = (((biased - 1) << 10) + ((halves + 1) >> 1)).min(HALF_MAX);
    size.eq(0).select(0, bits | ((sum >> 16) & HALF_SIGN))
}

/// Three half floats with one exponent and nine bits each. Negative ones become zero.
pub(super) fn to_rgb9e5([r, g, b, _]: [u16; 4]) -> u32 {
    let halves = [r, g, b].map(|half| if half >> 15 == 1 { 0 } else { u32::from(half) });
    let exponents = halves.map(|half| (half >> 10).max(1));
    let shared = exponents.into_iter().fold(1, u32::max);
    let [r, g, b] = [0, 1, 2].map(|c| {
        let significand = halves[c] - ((exponents[c] - 1) << 10);
        ((significand >> (1 + shared - exponents[c])).div_ceil(2)).min(511)
    });
    if r | g | b == 0 {
        0
    } else {
        r | g << 9 | b << 18 | (shared + 1) << 27
    }
}

/// Vectors that are summed together, so that each weight is loaded once for all of them.
const TOGETHER: usize = 4;

/// The sums of `N` vectors of texels from `first`, before their fixes. Those past the last texel
/// repeat the last group.
#[inline(always)]
fn sums<S: Simd, const C: usize, const N: usize>(
    s: S,
    blend: &Blend,
    images: [&Images; 2],
    first: usize,
) -> [[Int<S>; C]; N] {
    let mut sums = [[Int::splat(s, 0); C]; N];
    let sides = blend
        .terms
        .split_at(blend.terms.partition_point(|term| term.side == 0));
    for (terms, images) in [sides.0, sides.1].into_iter().zip(images) {
        let (groups, pairs) = (images.words.as_chunks::<GROUP>().0, images.pairs());
        if terms.is_empty() {
            continue;
        }
        let mut rows = [&groups[..pairs]; N];
        for (vector, row) in rows.iter_mut().enumerate() {
            *row = &groups
                [((first + vector * S::LANES) / GROUP * pairs).min(groups.len() - pairs)..]
                [..pairs];
        }
        for Term { pair, weights, .. } in terms {
            for (vector, sums) in sums.iter_mut().enumerate() {
                let words = &rows[vector][*pair as usize]
                    [(first + vector * S::LANES) % GROUP / S::LANES * S::LANES..];
                let values = Pair::from_bits(Int::load(s, words));
                for (sum, &weight) in sums.iter_mut().zip(weights) {
                    *sum += values.dot(Pair::from_bits(Int::splat(s, weight)));
                }
            }
        }
    }
    sums
}

/// What a texel's channel is before its fix, and before it is clamped.
pub(in crate::lightmap) fn unfixed(
    blend: &Blend,
    images: [&Images; 2],
    texel: usize,
    channel: usize,
) -> f32 {
    let sum = dispatch!(Level::scalar(), s => sums::<_, 4, 1>(s, blend, images, texel)[0][channel].lanes()[0]);
    sum as f32 * power_of_two(blend.exponents[channel])
}

/// Calls `take` with the number and the sums of each vector of a segment's texels.
#[inline(always)]
fn each_vector<S: Simd, const C: usize>(
    s: S,
    (blend, images): (&Blend, [&Images; 2]),
    texels: usize,
    mut take: impl FnMut(usize, [Int<S>; C]),
) {
    let mut fixes = &blend.fixes[..];
    let mut several = [[Int::splat(s, 0); C]; TOGETHER];
    for vector in 0..texels.div_ceil(S::LANES) {
        let first = vector * S::LANES;
        if vector % TOGETHER == 0 {
            several = sums(s, blend, images, first);
        }
        let mut sums = several[vector % TOGETHER];
        while let [Correction { texel, amounts }, rest @ ..] = fixes
            && (*texel as usize) < first + S::LANES
        {
            let here = Int::from_fn(s, |lane| (first + lane) as i32).eq(*texel);
            for (sum, &amount) in sums.iter_mut().zip(amounts) {
                *sum += here.select(amount, 0);
            }
            fixes = rest;
        }
        take(vector, sums);
    }
}

/// Where a segment's texels go.
pub(in crate::lightmap) struct Target<'a> {
    pub output: Output,
    pub places: &'a [u32],
    pub atlas: &'a mut [[u16; 4]],
}

impl Target<'_> {
    #[inline(always)]
    fn put<S: Simd, const C: usize>(
        &mut self,
        s: S,
        vector: usize,
        sums: [Int<S>; C],
        exponents: [i32; 4],
    ) {
        let mut halves = [Int::splat(s, self.output.alpha.unwrap_or(0).into()); 4];
        for (c, sum) in sums.into_iter().enumerate() {
            halves[c] = to_half(sum.max(self.output.least()), exponents[c]);
        }
        let (low, high) = (halves[0] | (halves[1] << 16), halves[2] | (halves[3] << 16));
        let mut texels = [0; MAX_LANES];
        for (texel, (&low, &high)) in texels.iter_mut().zip(low.lanes().iter().zip(high.lanes())) {
            *texel = u64::from(low as u32) | u64::from(high as u32) << 32;
        }
        let places = &self.places[vector * S::LANES..];
        // A loop of known length is unrolled.
        match places.get(..S::LANES) {
            Some(whole) => scatter(&texels, whole, self.atlas),
            None => scatter(&texels, places, self.atlas),
        }
    }
}

/// Runs a kernel for three channels, or for four if alpha is stored.
macro_rules! for_channels {
    ($level:expr, $output:expr, $s:ident => $kernel:ident($($argument:expr),*)) => {
        dispatch!($level, $s => match $output.alpha {
            Some(_) => vectorized!($s, $kernel::<_, 3>($s, $($argument),*)),
            None => vectorized!($s, $kernel::<_, 4>($s, $($argument),*)),
        })
    };
}

/// Writes a segment's texels in one frame.
pub(in crate::lightmap) fn interpolate(
    level: Level,
    blend: &Blend,
    images: [&Images; 2],
    target: &mut Target,
) {
    for_channels!(level, target.output, s => write_frame(blend, images, target))
}

#[inline(always)]
fn write_frame<S: Simd, const C: usize>(
    s: S,
    blend: &Blend,
    images: [&Images; 2],
    target: &mut Target,
) {
    each_vector::<S, C>(
        s,
        (blend, images),
        target.places.len(),
        #[inline(always)]
        |vector, sums| target.put(s, vector, sums, blend.exponents),
    );
}

/// A segment's sums in one frame. They are kept, since a frame lasts for many samples.
#[derive(Default)]
pub(super) struct Held {
    /// The blend that `sums` was computed from.
    blend: Option<Blend>,
    /// For each vector of texels, each channel in turn.
    pub sums: Vec<i32>,
}

#[inline(always)]
fn hold<S: Simd, const C: usize>(
    s: S,
    source: (&Blend, [&Images; 2]),
    texels: usize,
    held: &mut Vec<i32>,
) {
    held.resize(C * texels.next_multiple_of(S::LANES), 0);
    each_vector::<S, C>(
        s,
        source,
        texels,
        #[inline(always)]
        |vector, sums| {
            for (c, sum) in sums.into_iter().enumerate() {
                sum.store(&mut held[(vector * C + c) * S::LANES..]);
            }
        },
    );
}

/// A sum times a share of `WHOLE`, within 32 bits.
#[inline(always)]
fn part<S: Simd>(sum: Int<S>, share: i32) -> Int<S> {
    (sum >> 15) * share + (((sum & (WHOLE - 1)) * share) >> 15)
}

#[inline(always)]
fn mix<S: Simd, const C: usize>(s: S, span: &Span, held: &[Held; 2], target: &mut Target) {
    let (exponents, shifts) = span.scales();
    let [firsts, seconds] = held
        .each_ref()
        .map(|held| held.sums.chunks_exact(C * S::LANES));
    for (vector, (first, second)) in firsts.zip(seconds).enumerate() {
        let mut sums = [Int::splat(s, 0); C];
        for (c, sum) in sums.iter_mut().enumerate() {
            *sum = part(
                Int::load(s, &first[c * S::LANES..]) >> shifts[0][c] as u32,
                WHOLE - span.share,
            ) + part(
                Int::load(s, &second[c * S::LANES..]) >> shifts[1][c] as u32,
                span.share,
            );
        }
        target.put(s, vector, sums, exponents);
    }
}

/// Writes a segment's texels anywhere from one frame to the next.
pub(super) fn play(
    level: Level,
    span: &Span,
    images: [&Images; 2],
    held: &mut [Held; 2],
    target: &mut Target,
) {
    if span.share == 0 {
        return interpolate(level, &span.ends[0], images, target);
    }
    let holds = |held: &Held, end: usize| held.blend.as_ref() == Some(&span.ends[end]);
    if holds(&held[1], 0) || holds(&held[0], 1) {
        held.swap(0, 1);
    }
    for (end, held) in held
        .iter_mut()
        .enumerate()
        .filter(|(end, held)| !holds(held, *end))
    {
        let source = (&span.ends[end], images);
        for_channels!(level, target.output, s => hold(source, target.places.len(), &mut held.sums));
        held.blend = Some(span.ends[end].clone());
    }
    for_channels!(level, target.output, s => mix(span, held, target))
}

#[inline(always)]
fn scatter(texels: &[u64], places: &[u32], atlas: &mut [[u16; 4]]) {
    for (&place, &texel) in places.iter().zip(texels) {
        atlas[place as usize] = [
            texel as u16,
            (texel >> 16) as u16,
            (texel >> 32) as u16,
            (texel >> 48) as u16,
        ];
    }
}

#[cfg(test)]
mod tests {
    use half::f16;

    use super::*;

    #[test]
    fn both_output_formats_hold_the_nearest_value() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut half = || {
            let (sum, exponent) = (
                random.i32(-i32::MAX..) >> random.u32(..31),
                random.i32(-60..10),
            );
            let bits =
                dispatch!(Level::scalar(), s => to_half(Int::splat(s, sum), exponent).lanes()[0]);
            let exact = (f64::from(sum) * 2_f64.powi(exponent)).clamp(-65504.0, 65504.0);
            let miss = |half: f16| (half.to_f64() - exact).abs();
            assert!(
                miss(f16::from_bits(bits as u16)) <= miss(f16::from_f64(exact)),
                "{sum} {exponent}"
            );
            bits as u16
        };
        for _ in 0..20_000 {
            let halves = [half(), half(), half(), 0];
            let packed = to_rgb9e5(halves);
            let unit = 2_f64.powi((packed >> 27).max(2) as i32 - 24);
            for (c, &half) in halves[..3].iter().enumerate() {
                let (found, wanted) = (
                    f64::from(packed >> (9 * c) & 511),
                    f16::from_bits(half).to_f64().max(0.0) / unit,
                );
                assert!((found - wanted.min(511.0)).abs() <= 0.5, "{halves:?}");
            }
        }
    }
}

//! The error that a player sees. A frame is exposed so that the median of its lit texels is a half,
//! and tone-mapped by x / (1 + x) and a gamma of 2.2, to the range 0 to 255. Its display error is the
//! 99.9th percentile of the errors of its lit texels' values.

use rayon::prelude::*;

use super::sequence::Sequence;

const GAMMA: f32 = 2.2;
const PERCENTILE: f64 = 0.999;
/// Kept back from the promise, for the rounding of the source to 16 bits and of a reader's own sums.
const MARGIN: f32 = 0.05;
/// Tolerances are tabled by a float's exponent and this many bits of its mantissa.
const TABLE_BITS: u32 = 4;

/// From exposed light.
pub(crate) fn shown(light: f32) -> f32 {
    let light = light.max(0.0);
    255.0 * (light / (1.0 + light)).powf(1.0 / GAMMA)
}

/// The inverse of [`shown`].
fn light_of(shown: f32) -> f32 {
    let mapped = (shown / 255.0).powf(GAMMA);
    mapped / (1.0 - mapped).max(0.0)
}

/// The value at a share of the way through these, between the two nearest.
fn quantile(values: &mut [f32], share: f64) -> f32 {
    let place = share * (values.len() - 1) as f64;
    let (_, &mut below, above) = values.select_nth_unstable_by(place as usize, f32::total_cmp);
    let next = above.iter().copied().reduce(f32::min).unwrap_or(below);
    below + (next - below) * place.fract() as f32
}

/// A whole frame's colour, and how it is shown.
pub(crate) struct Exposed {
    pub planes: [Vec<f32>; 3],
    pub exposure: f32,
    lit: usize,
}

impl Exposed {
    pub fn new(sequence: &Sequence, frame: usize) -> Self {
        let planes = [0, 1, 2].map(|channel| sequence.plane(frame, channel));
        let [r, g, b] = planes.each_ref().map(|plane| plane.iter());
        let means = r.zip(g).zip(b).map(|((r, g), b)| (r + g + b) / 3.0);
        let mut lit: Vec<_> = means.filter(|&mean| mean > 0.0).collect();
        let median = if lit.is_empty() {
            1.0
        } else {
            quantile(&mut lit, 0.5)
        };
        Self {
            planes,
            exposure: (0.5 / median).min(f32::MAX),
            lit: lit.len(),
        }
    }

    /// Its display error, where `played` gives the value of a texel's channel.
    pub fn error(&self, played: impl Fn(usize, usize) -> f32) -> f32 {
        let [r, g, b] = &self.planes;
        let mut errors = Vec::with_capacity(3 * self.lit);
        for texel in (0..r.len()).filter(|&texel| r[texel] + g[texel] + b[texel] > 0.0) {
            errors.extend((0..3).map(|channel| {
                let values = [self.planes[channel][texel], played(texel, channel)];
                let [wanted, found] = values.map(|value| shown(value * self.exposure));
                (wanted - found).abs()
            }));
        }
        if errors.is_empty() {
            0.0
        } else {
            quantile(&mut errors, PERCENTILE)
        }
    }
}

/// What the promise needs to know of one frame.
pub(super) struct Frame {
    pub exposure: f32,
    /// How many of its values may be further off than the promise.
    pub outliers: usize,
    /// The mean of [`Display::sensitivity`] over its lit values.
    pub sensitivity: f32,
}

pub(super) struct Display {
    /// The error that a value may have, less the margin.
    pub steps: f32,
    pub frames: Vec<Frame>,
    /// By the top bits of exposed light: one over the square of the least change that shows as `steps`.
    table: Box<[f32; 256 << TABLE_BITS]>,
}

impl Display {
    pub fn new(sequence: &Sequence, steps: f32) -> Self {
        let steps = steps - MARGIN;
        let tolerance = |entry: u32| {
            let light = f32::from_bits(entry << (23 - TABLE_BITS)).min(1e6);
            let lower = Some(shown(light) - steps).filter(|&lower| lower > 0.0);
            let down = lower.map_or(f32::MAX, |lower| light - light_of(lower));
            down.min(light_of(shown(light) + steps) - light).min(1e6)
        };
        let entry = |entry| 0.99 * tolerance(entry).min(tolerance(entry + 1));
        let mut display = Self {
            steps,
            frames: Vec::new(),
            table: Box::new(std::array::from_fn(|number| entry(number as u32).powi(-2))),
        };
        let frame = |frame| {
            let Exposed {
                planes,
                exposure,
                lit,
            } = Exposed::new(sequence, frame);
            let values = planes.iter().flatten().filter(|&&value| value > 0.0);
            let sum: f64 = values
                .map(|value| f64::from(display.sensitivity(value * exposure)))
                .sum();
            let last = (3 * lit).saturating_sub(1);
            Frame {
                exposure,
                outliers: last - (PERCENTILE * last as f64).ceil() as usize,
                sensitivity: (sum / (last + 1) as f64) as f32,
            }
        };
        display.frames = (0..sequence.frames.len())
            .into_par_iter()
            .map(frame)
            .collect();
        display
    }

    /// How much a squared error of this exposed light matters. No error for which the product is
    /// under 1 breaks the promise.
    #[inline]
    pub fn sensitivity(&self, light: f32) -> f32 {
        self.table[(light.to_bits() << 1 >> (24 - TABLE_BITS)) as usize]
    }
}

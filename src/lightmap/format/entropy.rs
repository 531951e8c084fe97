//! A binary arithmetic coder, and the logistic mixing of adaptive predictions that drives it.
//!
//! One routine both writes and reads a stream, so the two cannot drift apart. Its floating point
//! is `+ - * /` alone, which is the same on every machine.

use std::sync::LazyLock;

/// Probabilities are of a one, in 4096ths, from 1 to 4095.
const ONE: u32 = 4096;

/// Writes bits, or reads them.
pub(in crate::lightmap) trait Coder {
    /// Writes `bit` and gives it back; or ignores it, and gives the bit read.
    fn code(&mut self, probability: u32, bit: bool) -> bool;

    fn raw(&mut self, value: u32, bits: u32) -> u32 {
        (0..bits).rev().fold(0, |read, bit| {
            read << 1 | u32::from(self.code(ONE / 2, value >> bit & 1 == 1))
        })
    }
}

/// The range that the stream's value is known to lie in.
struct Interval(u32, u32);

impl Interval {
    fn middle(&self, probability: u32) -> u32 {
        self.0 + (u64::from(self.1 - self.0) * u64::from(probability) / u64::from(ONE)) as u32
    }

    /// Keeps one side of `middle`, and hands on each top byte that is now settled.
    fn narrow(&mut self, middle: u32, bit: bool, mut settled: impl FnMut(u8)) {
        *self = if bit {
            Self(self.0, middle)
        } else {
            Self(middle + 1, self.1)
        };
        while (self.0 ^ self.1) >> 24 == 0 {
            settled((self.0 >> 24) as u8);
            *self = Self(self.0 << 8, self.1 << 8 | 255);
        }
    }
}

pub(in crate::lightmap) struct Writer(Interval, Vec<u8>);

impl Writer {
    pub fn new() -> Self {
        Self(Interval(0, u32::MAX), Vec::new())
    }

    /// A reader takes what follows the end as 255s, so one byte settles the value.
    pub fn finish(mut self) -> Vec<u8> {
        self.1.push((self.0.0 >> 24) as u8);
        self.1
    }
}

impl Coder for Writer {
    fn code(&mut self, probability: u32, bit: bool) -> bool {
        self.0
            .narrow(self.0.middle(probability), bit, |byte| self.1.push(byte));
        bit
    }
}

pub(in crate::lightmap) struct Reader<'a> {
    interval: Interval,
    value: u32,
    rest: std::slice::Iter<'a, u8>,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut rest = bytes.iter();
        let value = u32::from_be_bytes([0; 4].map(|_| *rest.next().unwrap_or(&255)));
        Self {
            interval: Interval(0, u32::MAX),
            value,
            rest,
        }
    }
}

impl Coder for Reader<'_> {
    fn code(&mut self, probability: u32, _: bool) -> bool {
        let middle = self.interval.middle(probability);
        let bit = self.value <= middle;
        self.interval.narrow(middle, bit, |_| {
            self.value = self.value << 8 | u32::from(*self.rest.next().unwrap_or(&255))
        });
        bit
    }
}

/// Logits are tabulated in 256ths, to 8 either way.
const LOGITS: usize = 4096;

pub(in crate::lightmap) struct Logistic {
    squash: Vec<u16>,
    stretch: Vec<f32>,
}

pub(in crate::lightmap) static LOGISTIC: LazyLock<Logistic> = LazyLock::new(|| {
    // e^8 and e^(-1/256).
    let odds = std::iter::successors(Some(2_980.957_987_041_728_f64), |odds| {
        Some(odds * 0.996_101_369_470_117_5)
    });
    let exact: Vec<f64> = odds
        .take(LOGITS)
        .map(|against| f64::from(ONE) / (1.0 + against))
        .collect();
    let logit = |probability| {
        exact.partition_point(|&p| p < f64::from(probability) + 0.5) as f32 / 256.0 - 8.0
    };
    Logistic {
        squash: exact
            .iter()
            .map(|&p| (p as u16).clamp(1, ONE as u16 - 1))
            .collect(),
        stretch: (0..ONE).map(logit).collect(),
    }
});

/// How often a bit has been one in some context. It learns fast at first.
#[derive(Clone, Copy)]
pub(in crate::lightmap) struct Counter {
    /// In 65536ths.
    probability: u16,
    seen: u16,
}

impl Counter {
    pub const UNKNOWN: Self = Self {
        probability: 1 << 15,
        seen: 0,
    };

    fn learn(&mut self, bit: bool) {
        let miss = i32::from(bit) * 65535 - i32::from(self.probability);
        self.probability =
            (i32::from(self.probability) + 2 * miss / (2 * i32::from(self.seen) + 3)) as u16;
        self.seen = (self.seen + 1).min(500);
    }
}

/// Weights for `N` counters' opinions.
#[derive(Clone, Copy)]
pub(in crate::lightmap) struct Mixer<const N: usize>([f32; N]);

impl<const N: usize> Mixer<N> {
    pub const EVEN: Self = Self([1.0 / N as f32; N]);

    /// Codes the bit that `choose` picks, which is told the logit of a one; then learns from it.
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        logistic: &Logistic,
        counters: [&mut Counter; N],
        choose: impl FnOnce(f32) -> bool,
    ) -> bool {
        let opinions: [f32; N] =
            std::array::from_fn(|i| logistic.stretch[usize::from(counters[i].probability >> 4)]);
        let logit: f32 = opinions
            .iter()
            .zip(&self.0)
            .map(|(opinion, weight)| opinion * weight)
            .sum();
        let probability =
            u32::from(logistic.squash[(((logit + 8.0) * 256.0) as usize).min(LOGITS - 1)]);
        let bit = coder.code(probability, choose(logit.clamp(-8.0, 8.0)));
        let miss = (f32::from(bit) - probability as f32 / ONE as f32) * 0.01;
        self.0
            .iter_mut()
            .zip(opinions)
            .for_each(|(weight, opinion)| *weight += miss * opinion);
        counters.into_iter().for_each(|counter| counter.learn(bit));
        bit
    }
}

//! Decodes a chunk of keyframes. Each key is the one before it times a gain, plus a coded residual.

use super::coefficients::read_images;
use super::entropy::{Coder, Reader};
use super::header::Header;
use super::images::Images;
use super::piece::Piece;
use super::wavelet::Wavelet;

/// Keys in a chunk. Seeking decodes at most two chunks of a segment.
pub(in crate::lightmap) const RUN: usize = 8;

/// A channel's gain on the key before, and its step, each as the top 20 bits of an `f32`.
pub(in crate::lightmap) fn code_gain_and_step(
    coder: &mut impl Coder,
    values: [f32; 2],
) -> [f32; 2] {
    values.map(|value| f32::from_bits(coder.raw(value.to_bits() >> 12, 20) << 12))
}

/// A chunk's keys as they are rebuilt, texel by texel.
pub(in crate::lightmap) struct Chain {
    values: Vec<f32>,
    channels: usize,
    images: usize,
    done: usize,
}

impl Chain {
    pub fn new(texels: usize, channels: usize, keys: usize) -> Self {
        Self {
            values: vec![0.0; texels * channels * keys],
            channels,
            images: channels * keys,
            done: 0,
        }
    }

    /// The latest key; before the first, zeros.
    pub fn previous(&self, channel: usize) -> impl Iterator<Item = f32> + '_ {
        self.values[self.done.saturating_sub(self.channels) + channel..]
            .iter()
            .step_by(self.images)
            .copied()
    }

    pub fn push(&mut self, gains_and_steps: &[[f32; 2]], residual: &[f32]) {
        let previous = self.done.saturating_sub(self.channels);
        for (texel, residual) in self
            .values
            .chunks_exact_mut(self.images)
            .zip(residual.chunks_exact(self.channels))
        {
            for (channel, ([gain, step], left)) in gains_and_steps.iter().zip(residual).enumerate()
            {
                texel[self.done + channel] = gain * texel[previous + channel] + step * left;
            }
        }
        self.done += self.channels;
    }

    pub fn images(&self) -> Images {
        Images::new(&self.values, self.images)
    }
}

pub(in crate::lightmap) fn decode(
    header: &Header,
    pieces: &[Piece],
    keys: usize,
    bytes: &[u8],
) -> Images {
    let (mut reader, wavelet) = (
        Reader::new(bytes),
        Wavelet::new(pieces, header.has_neighbours()),
    );
    let mut chain = Chain::new(wavelet.sites.len(), header.channels(), keys);
    for _ in 0..keys {
        let gains_and_steps: Vec<_> = (0..header.channels())
            .map(|_| code_gain_and_step(&mut reader, [0.0; 2]))
            .collect();
        chain.push(
            &gains_and_steps,
            &read_images(&mut reader, &wavelet, header.channels()),
        );
    }
    chain.images()
}

//! A basis's gains: factors on the quantiser step for each of its texels and distinct frames, so that
//! it is coded finely where it is dark. Their logarithms are coded as two images.

use super::coefficients::{read_images, write_images};
use super::entropy::{Reader, Writer};
use super::floats::{exponent_of, power_of_two};
use super::header::Header;
use super::piece::Piece;
use super::wavelet::Wavelet;

/// Quantiser steps in an octave: for texels, and for frames.
const FINENESS: [f32; 2] = [0.5, 2.0];
/// A gain lies within this many octaves of 1, which bounds what 16-bit images lose by it.
const OCTAVES: [f32; 2] = [3.0, 8.0];

pub(in crate::lightmap) struct Gains {
    pub texels: Vec<f32>,
    /// They apply to colour, and not to alpha.
    pub frames: Vec<f32>,
}

/// A logarithm that is linear within each octave, so that its inverse is exact on every machine.
fn octaves(gain: f32) -> f32 {
    let exponent = exponent_of(gain);
    exponent as f32 + (gain / power_of_two(exponent) - 1.0)
}

fn from_octaves(octaves: f32) -> f32 {
    power_of_two(octaves.floor() as i32) * (1.0 + (octaves - octaves.floor()))
}

fn over_frames(header: &Header) -> Wavelet {
    Wavelet::new(
        &[Piece::full(0, 0, header.distinct_frames() as u32, 1)],
        true,
    )
}

impl Gains {
    /// Those of a file that has none.
    pub fn even(header: &Header, texels: usize) -> Self {
        Self {
            texels: vec![1.0; texels],
            frames: vec![1.0; header.distinct_frames()],
        }
    }

    fn from_coded(coded: [Vec<f32>; 2]) -> Self {
        let [texels, frames] = [0, 1].map(|i| {
            let gain =
                |coded: &f32| from_octaves((coded / FINENESS[i]).max(-OCTAVES[i]).min(OCTAVES[i]));
            coded[i].iter().map(gain).collect()
        });
        Self { texels, frames }
    }

    /// Writes them, and gives what a reader will get. `over_texels` is the segment's transform.
    pub fn write(self, writer: &mut Writer, header: &Header, over_texels: &Wavelet) -> Self {
        let mut coded = [self.texels, self.frames];
        for (i, wavelet) in [over_texels, &over_frames(header)].into_iter().enumerate() {
            for gain in &mut coded[i] {
                *gain = FINENESS[i] * octaves(*gain).clamp(-OCTAVES[i], OCTAVES[i]);
            }
            write_images(writer, wavelet, &mut coded[i], 1);
        }
        Self::from_coded(coded)
    }

    pub fn read(reader: &mut Reader, header: &Header, over_texels: &Wavelet) -> Self {
        Self::from_coded(
            [over_texels, &over_frames(header)].map(|wavelet| read_images(reader, wavelet, 1)),
        )
    }

    /// The step of a column of the segment's matrix.
    pub fn column_step(&self, header: &Header, column: usize) -> f32 {
        let frames = self.frames.len();
        let gain = if column < 3 * frames {
            self.frames[column % frames]
        } else {
            1.0
        };
        header.column_step(column) * gain
    }
}

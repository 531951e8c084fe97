//! A segment as the file describes it, and the decoding of its chunks.

use std::ops::Range;

use super::header::Header;
use super::images::Images;
use super::piece::Piece;
use super::{basis, keyframes, paper};
use crate::basics::Result;

/// How a segment's images are stored.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::lightmap) enum Coding {
    /// One chunk of this many images, with their weights for every frame.
    Basis(usize),
    /// The frames that are keys, [`keyframes::RUN`] to a chunk.
    Keyframes(Vec<usize>),
    /// The frames that are keys, one to a chunk.
    Paper(Vec<usize>),
}

impl Coding {
    /// The keys, and how many share a chunk.
    pub fn keys(&self) -> Option<(&[usize], usize)> {
        match self {
            Self::Basis(_) => None,
            Self::Keyframes(keys) => Some((keys, keyframes::RUN)),
            Self::Paper(keys) => Some((keys, 1)),
        }
    }

    /// The most images that one of its chunks decodes to.
    pub fn most_images(&self, header: &Header) -> usize {
        match self {
            Self::Basis(images) => *images,
            Self::Keyframes(keys) => keys.len().min(keyframes::RUN) * header.channels(),
            Self::Paper(_) => header.channels(),
        }
    }

    pub fn chunks(&self) -> usize {
        self.keys()
            .map_or(1, |(keys, run)| keys.len().div_ceil(run))
    }
}

/// A correction to one value of one frame, which would otherwise be too far off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lightmap) struct Fix {
    pub frame: u32,
    pub texel: u32,
    pub channel: u32,
    pub amount: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::lightmap) struct Segment {
    pub pieces: Vec<Piece>,
    /// The frames in which it is black all over.
    pub dark: Vec<bool>,
    pub coding: Coding,
    /// In order of frame and then texel.
    pub fixes: Vec<Fix>,
}

impl Segment {
    pub fn fixes_in(&self, frame: usize) -> Range<usize> {
        let before = |frame| {
            self.fixes
                .partition_point(|fix| (fix.frame as usize) < frame)
        };
        before(frame)..before(frame + 1)
    }

    pub fn decode(&self, header: &Header, chunk: usize, bytes: &[u8]) -> Result<Images> {
        match &self.coding {
            Coding::Basis(count) => Ok(basis::decode(header, &self.pieces, *count, bytes)),
            Coding::Keyframes(keys) => {
                let count = (keys.len() - chunk * keyframes::RUN).min(keyframes::RUN);
                Ok(keyframes::decode(header, &self.pieces, count, bytes))
            }
            Coding::Paper(_) => paper::decode(header, &self.pieces, bytes),
        }
    }
}

/// A segment with the bytes of its chunks.
pub(in crate::lightmap) struct Encoded {
    pub segment: Segment,
    pub chunks: Vec<Vec<u8>>,
}

impl Encoded {
    /// About what it adds to the file.
    pub fn bytes(&self) -> usize {
        self.chunks
            .iter()
            .map(|chunk| chunk.len() + 6)
            .sum::<usize>()
            + 5 * self.segment.fixes.len()
    }
}

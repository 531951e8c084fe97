//! Decodes a segment that is a basis: a few images that serve the whole day, with a weight for each
//! image in each frame and channel. The weights are coded as images one texel high.

use super::coefficients::read_images;
use super::entropy::Reader;
use super::gains::Gains;
use super::header::Header;
use super::images::{Images, OPPONENTS};
use super::piece::Piece;
use super::wavelet::Wavelet;

/// Weights get a finer step than images. A frame has few, so their error varies by chance.
pub(in crate::lightmap) const WEIGHT_FINENESS: f32 = 1.5;

/// The transform over time: a row of distinct frames for each channel.
pub(in crate::lightmap) fn over_time(header: &Header) -> Wavelet {
    Wavelet::new(
        &vec![Piece::full(0, 0, header.distinct_frames() as u32, 1); header.channels()],
        true,
    )
}

/// The length of each of `count` images that lie side by side.
pub(in crate::lightmap) fn lengths(values: &[f32], count: usize) -> Vec<f32> {
    let mut sums = vec![0.0; count];
    for texel in values.chunks_exact(count.max(1)) {
        sums.iter_mut()
            .zip(texel)
            .for_each(|(sum, &value)| *sum += f64::from(value) * f64::from(value));
    }
    sums.into_iter()
        .map(|sum| (sum.sqrt() as f32).max(1.0))
        .collect()
}

/// The playable form of `count` images and their weights, both as they were quantised.
pub(in crate::lightmap) fn assemble(
    (header, gains): (&Header, &Gains),
    values: &mut [f32],
    weights: &[f32],
    count: usize,
) -> Images {
    let (frames, lengths) = (header.distinct_frames(), lengths(values, count));
    for (texel, gain) in values.chunks_exact_mut(count.max(1)).zip(&gains.texels) {
        texel.iter_mut().for_each(|value| *value *= gain);
    }
    let mut images = Images::new(values, count);
    images.weights = vec![[0.0; 4]; frames * count];
    for (column, weights) in weights.chunks_exact(count.max(1)).enumerate() {
        let (opponent, step) = (
            OPPONENTS[column / frames],
            gains.column_step(header, column),
        );
        let sums = images.weights[column % frames * count..].iter_mut();
        for ((sums, weight), length) in sums.zip(weights).zip(&lengths) {
            sums.iter_mut().zip(opponent).for_each(|(sum, share)| {
                *sum += share * (weight / length * step / WEIGHT_FINENESS)
            });
        }
    }
    images
}

pub(in crate::lightmap) fn decode(
    header: &Header,
    pieces: &[Piece],
    count: usize,
    bytes: &[u8],
) -> Images {
    let mut reader = Reader::new(bytes);
    let wavelet = Wavelet::new(pieces, header.has_neighbours());
    let gains = match header.has_gains {
        true => Gains::read(&mut reader, header, &wavelet),
        false => Gains::even(header, wavelet.sites.len()),
    };
    let mut values = read_images(&mut reader, &wavelet, count);
    let weights = read_images(&mut reader, &over_time(header), count);
    assemble((header, &gains), &mut values, &weights, count)
}

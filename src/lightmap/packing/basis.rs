//! A segment as a few images that serve the whole day, with weights for each frame and channel.
//!
//! The frames, each divided by the error that it may have, are the columns of a matrix. Its leading
//! singular vectors are the images; they are quantised, the weights are fitted to what is left of
//! them, and the weights are quantised in turn, as images one texel high.

use nalgebra::{DMatrix, SymmetricEigen};

use super::charts::Piece;
use super::coefficients::{read_images, write_images};
use super::entropy::{Reader, Writer};
use super::header::Header;
use super::images::{Images, OPPONENTS};
use super::wavelet::Wavelet;

/// Vectors sought beyond the budget, which speed convergence and show what the budget leaves out.
const SPARE: usize = 8;
/// An image with less energy than this, in steps squared a texel and weight, is not worth playing.
const LEAST_ENERGY: f32 = 0.025;
/// Weights get a finer step than images. A frame has few, so their error varies by chance.
const WEIGHT_FINENESS: f32 = 1.5;

/// The search for one segment's basis, which each round of packing takes a step further.
#[derive(Clone, Default)]
pub(super) struct Search {
    /// A guess at the weights, for frames that are not yet divided.
    guess: Option<DMatrix<f32>>,
}

pub(super) struct Found {
    pub count: usize,
    pub bytes: Vec<u8>,
    pub images: Images,
    /// Whether the budget left out images that matter.
    pub cramped: bool,
}

/// The transform over time: a row of distinct frames for each channel.
fn over_time(header: &Header) -> Wavelet {
    Wavelet::new(
        &vec![Piece::full(0, 0, header.distinct_frames() as u32, 1); header.channels()],
        true,
    )
}

/// The length of each of `count` images that lie side by side.
fn lengths(values: &[f32], count: usize) -> Vec<f32> {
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

impl Search {
    /// `frames` has a column for each opponent channel of each distinct frame, channel by channel,
    /// and has been divided by `header.step`.
    pub fn encode(
        &mut self,
        header: &Header,
        pieces: &[Piece],
        frames: &DMatrix<f32>,
        budget: usize,
    ) -> Found {
        let (texels, columns) = frames.shape();
        let sought = (budget + SPARE).min(texels).min(columns);
        let steps: Vec<_> = (0..columns)
            .map(|column| header.column_step(column))
            .collect();
        let (mut guess, rounds) = match self.guess.take() {
            Some(guess) => (
                DMatrix::from_fn(columns, sought, |column, k| {
                    guess[(column, k)] / steps[column]
                }),
                1,
            ),
            None => (
                DMatrix::from_fn(columns, sought, |column, k| noise(column * sought + k)),
                3,
            ),
        };
        // Subspace iteration. Images are rows here, so that a texel's values lie side by side.
        let (mut images, mut energies) = (DMatrix::zeros(0, 0), Vec::new());
        for _ in 0..rounds {
            let mixed = frames * dithered(guess).qr().q();
            let eigen = SymmetricEigen::new(dithered(mixed.transpose() * &mixed).cast::<f64>());
            let mut order: Vec<_> = (0..sought).collect();
            order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
            energies = order.iter().map(|&k| eigen.eigenvalues[k] as f32).collect();
            images = (mixed * eigen.eigenvectors.select_columns(&order).cast::<f32>()).transpose();
            guess = (&images * frames).transpose();
            for (mut column, energy) in guess.column_iter_mut().zip(&energies) {
                column /= energy.max(1.0);
            }
        }
        self.guess = Some(DMatrix::from_fn(columns, sought, |column, k| {
            guess[(column, k)] * steps[column]
        }));

        let least = LEAST_ENERGY * (texels + columns) as f32;
        let worthwhile = energies
            .iter()
            .take_while(|&&energy| energy > least)
            .count();
        let count = worthwhile.min(budget);
        let cramped = energies[count..worthwhile].iter().sum::<f32>() > 2.0 * SPARE as f32 * least;
        let mut images = images.rows(0, count).into_owned();
        let mut writer = Writer::new();
        write_images(
            &mut writer,
            &Wavelet::new(pieces, header.has_neighbours()),
            images.as_mut_slice(),
            count,
        );

        // Least squares, for images of unit length. The ridge keeps an image that vanished at zero.
        let mut units = images.clone();
        for (mut row, length) in units.row_iter_mut().zip(lengths(images.as_slice(), count)) {
            row /= length;
        }
        let gram =
            (&units * units.transpose()).cast::<f64>() + DMatrix::identity(count, count) * 1e-7;
        let pulls = (&units * frames).cast::<f64>();
        let mut weights = gram
            .cholesky()
            .map_or_else(|| pulls.clone(), |gram| gram.solve(&pulls))
            .cast::<f32>();
        weights *= WEIGHT_FINENESS;
        write_images(
            &mut writer,
            &over_time(header),
            weights.as_mut_slice(),
            count,
        );
        Found {
            count,
            bytes: writer.finish(),
            images: assemble(header, images.as_slice(), weights.as_slice(), count),
            cramped,
        }
    }
}

/// A fixed, arbitrary value within ±2³¹.
fn noise(index: usize) -> f32 {
    let bits = (index as u32 + 1).wrapping_mul(0x9e37_79b1);
    (bits ^ bits >> 15).wrapping_mul(0x85eb_ca6b).cast_signed() as f32
}

/// Adds a trace of noise. Without it, factoring a matrix of low rank underflows and gives NaN.
fn dithered(mut matrix: DMatrix<f32>) -> DMatrix<f32> {
    for (index, value) in matrix.iter_mut().enumerate() {
        *value += 1e-15 * noise(index);
    }
    matrix
}

fn assemble(header: &Header, values: &[f32], weights: &[f32], count: usize) -> Images {
    let (frames, lengths) = (header.distinct_frames(), lengths(values, count));
    let mut images = Images::new(values, count);
    images.weights = vec![[0.0; 4]; frames * count];
    for (column, weights) in weights.chunks_exact(count.max(1)).enumerate() {
        let (opponent, step) = (OPPONENTS[column / frames], header.column_step(column));
        let sums = images.weights[column % frames * count..].iter_mut();
        for ((sums, weight), length) in sums.zip(weights).zip(&lengths) {
            sums.iter_mut().zip(opponent).for_each(|(sum, share)| {
                *sum += share * (weight / length * step / WEIGHT_FINENESS)
            });
        }
    }
    images
}

pub(super) fn decode(header: &Header, pieces: &[Piece], count: usize, bytes: &[u8]) -> Images {
    let mut reader = Reader::new(bytes);
    let values = read_images(
        &mut reader,
        &Wavelet::new(pieces, header.has_neighbours()),
        count,
    );
    assemble(
        header,
        &values,
        &read_images(&mut reader, &over_time(header), count),
        count,
    )
}

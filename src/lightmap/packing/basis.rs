//! Encodes a segment as a few images that serve the whole day, with weights for each frame.
//!
//! The frames, each divided by the error that it may have, are the columns of a matrix. Its leading
//! singular vectors are the images; they are quantised, the weights are fitted to what is left of
//! them, and the weights are quantised in turn, as images one texel high.

use nalgebra::{DMatrix, SymmetricEigen};

use crate::lightmap::format::basis::{WEIGHT_FINENESS, assemble, lengths, over_time};
use crate::lightmap::format::coefficients::write_images;
use crate::lightmap::format::entropy::Writer;
use crate::lightmap::format::gains::Gains;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::Images;
use crate::lightmap::format::wavelet::Wavelet;

/// Vectors sought beyond the budget, which speed convergence and show what the budget leaves out.
const SPARE: usize = 8;
/// An image with less energy than this, in steps squared a texel and weight, is not worth playing.
const LEAST_ENERGY: f32 = 0.025;

/// The search for one segment's basis, which each round of packing takes a step further.
#[derive(Clone, Default)]
pub(super) struct Search {
    /// The last round's weights, in units that do not depend on the quantiser steps.
    guess: Option<DMatrix<f32>>,
    /// How many of them were worth playing.
    count: usize,
}

pub(super) struct Leading {
    /// Each is a row, so that a texel's values lie side by side.
    pub images: DMatrix<f32>,
    /// Whether the budget left out images that matter.
    pub is_over_budget: bool,
}

impl Search {
    /// `frames` has a column for each opponent channel of each distinct frame, channel by channel,
    /// and each column has been divided by its quantiser step.
    pub fn advance(
        &mut self,
        (header, gains): (&Header, &Gains),
        frames: &DMatrix<f32>,
        budget: usize,
    ) -> Leading {
        let (texels, columns) = frames.shape();
        let wanted = self
            .guess
            .as_ref()
            .map_or(budget, |_| budget.min(self.count + self.count / 4 + SPARE));
        let sought = (wanted + SPARE).min(texels).min(columns);
        let steps: Vec<_> = (0..columns)
            .map(|column| gains.column_step(header, column))
            .collect();
        let (mut guess, rounds) = match self.guess.take() {
            Some(guess) => (
                DMatrix::from_fn(columns, sought, |column, k| match k < guess.ncols() {
                    true => guess[(column, k)] / steps[column],
                    false => noise(column * sought + k) / 2e9,
                }),
                1,
            ),
            None => (
                DMatrix::from_fn(columns, sought, |column, k| noise(column * sought + k)),
                2,
            ),
        };
        // Subspace iteration.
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
        self.count = count;
        Leading {
            images: images.rows(0, count).into_owned(),
            is_over_budget: energies[count..worthwhile].iter().sum::<f32>()
                > 2.0 * SPARE as f32 * least,
        }
    }
}

/// Writes a basis's images and the weights that fit them to the frames, and gives them as they will play.
pub(super) fn write(
    (header, gains): (&Header, &Gains),
    (writer, wavelet): (&mut Writer, &Wavelet),
    frames: &DMatrix<f32>,
    mut images: DMatrix<f32>,
) -> Images {
    let count = images.nrows();
    write_images(writer, wavelet, images.as_mut_slice(), count);

    // Least squares, for images of unit length. The ridge keeps an image that vanished at zero.
    let mut units = images.clone();
    for (mut row, length) in units.row_iter_mut().zip(lengths(images.as_slice(), count)) {
        row /= length;
    }
    let gram = (&units * units.transpose()).cast::<f64>() + DMatrix::identity(count, count) * 1e-7;
    let pulls = (&units * frames).cast::<f64>();
    let mut weights = gram
        .cholesky()
        .map_or_else(|| pulls.clone(), |gram| gram.solve(&pulls))
        .cast::<f32>();
    weights *= WEIGHT_FINENESS;
    write_images(writer, &over_time(header), weights.as_mut_slice(), count);
    assemble(
        (header, gains),
        images.as_mut_slice(),
        weights.as_slice(),
        count,
    )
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

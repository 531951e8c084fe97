//! Encodes a segment as a few images that serve the whole day, with weights for each frame.
//!
//! The frames, each divided by the error that it may have, are the columns of a matrix. Its leading
//! singular vectors are the images; they are quantised, the weights are fitted to what is left of
//! them, and the weights are quantised in turn, as images one texel high.

use nalgebra::{DMatrix, SymmetricEigen};

use crate::lightmap::format::basis::{WEIGHT_FINENESS, assemble, lengths, over_time};
use crate::lightmap::format::coefficients::write_images;
use crate::lightmap::format::entropy::Writer;
use crate::lightmap::format::header::Header;
use crate::lightmap::format::images::Images;
use crate::lightmap::format::piece::Piece;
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
}

pub(super) struct Found {
    pub count: usize,
    pub bytes: Vec<u8>,
    pub images: Images,
    /// Whether the budget left out images that matter.
    pub over_budget: bool,
}

impl Search {
    /// `frames` has a column for each opponent channel of each distinct frame, channel by channel,
    /// and each column has been divided by its quantiser step.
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
        let over_budget =
            energies[count..worthwhile].iter().sum::<f32>() > 2.0 * SPARE as f32 * least;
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
            over_budget,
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

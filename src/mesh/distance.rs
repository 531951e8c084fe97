//! The Hausdorff distance between two surfaces, by branch and bound.
//!
//! The distance from a triangle is convex, so no point of a face is further from the other surface than the face's
//! furthest corner is from any one triangle there. Faces whose bound passes the greatest distance yet seen are split.

use glam::{Mat3, Vec3};
use rayon::prelude::*;

use super::locate::nearest_shares;
use super::tree::Tree;
use crate::basics::Result;

/// The result is at most this many times the true distance.
const PRECISION: f32 = 1.03;
/// How many times a face may be halved, and how many are at a time. Past either, the result may fall short.
const ROUNDS: usize = 14;
const MOST_SPLIT: usize = 1 << 12;

fn distance(point: Vec3, triangle @ [a, b, c]: [Vec3; 3]) -> f32 {
    (Mat3::from_cols(a, b, c) * nearest_shares(triangle, point)).distance(point)
}

fn halves(face: [Vec3; 3]) -> [[Vec3; 3]; 2] {
    let longest =
        Vec3::from([0, 1, 2].map(|k| face[k].distance_squared(face[(k + 1) % 3]))).max_position();
    let [a, b, c] = [0, 1, 2].map(|k| face[(longest + k) % 3]);
    [[a, a.midpoint(b), c], [a.midpoint(b), b, c]]
}

/// How far the faces stray from a surface, if that is more than `found`.
fn furthest(faces: &[[Vec3; 3]], surface: &Tree, mut found: f32) -> Result<f32> {
    let mut faces = std::borrow::Cow::Borrowed(faces);
    for _ in 0..ROUNDS {
        let queries: Vec<_> = faces
            .iter()
            .map(|&[a, b, c]| [(a + b + c) / 3.0, Vec3::ZERO])
            .collect();
        let hits = surface.locate(None, &queries)?;
        let gaps = hits
            .iter()
            .zip(&queries)
            .map(|(hit, query)| surface.point(hit).distance(query[0]));
        found = gaps.fold(found, f32::max);
        let bound = |(&face, hit): (&[Vec3; 3], &super::tree::Hit)| {
            let nearest = surface.corners[hit.triangle as usize];
            (
                Vec3::from(face.map(|corner| distance(corner, nearest))).max_element(),
                face,
            )
        };
        let bounds = faces.par_iter().zip(&hits).map(bound);
        let mut open: Vec<_> = bounds
            .filter(|(bound, _)| *bound > found * PRECISION)
            .collect();
        if open.len() > MOST_SPLIT {
            open.select_nth_unstable_by(MOST_SPLIT, |a, b| b.0.total_cmp(&a.0));
            open.truncate(MOST_SPLIT);
        }
        faces = open
            .into_iter()
            .flat_map(|(_, face)| halves(face))
            .collect();
    }
    Ok(found)
}

/// The distance between two surfaces, if it is more than `least`.
pub(super) fn between(a: &Tree, b: &Tree, least: f32) -> Result<f32> {
    // The greatest distance is often at a vertex, and knowing it early spares most of the splitting.
    let mut found = least;
    for (from, to) in [(a, b), (b, a)] {
        let corners = from.corners.as_flattened();
        let first = super::index::first_equal(
            corners.len(),
            |corner| super::index::hash_floats(corners[corner].as_ref()),
            |a, b| corners[a] == corners[b],
        );
        let vertices = (0..).zip(first).filter(|(corner, first)| corner == first);
        let queries: Vec<_> = vertices
            .map(|(corner, _)| [corners[corner as usize], Vec3::ZERO])
            .collect();
        let hits = to.locate(None, &queries)?;
        let gaps = hits
            .iter()
            .zip(&queries)
            .map(|(hit, query)| to.point(hit).distance(query[0]));
        found = gaps.fold(found, f32::max);
    }
    found = furthest(&b.corners, a, found)?;
    Ok(furthest(&a.corners, b, found)? * PRECISION)
}

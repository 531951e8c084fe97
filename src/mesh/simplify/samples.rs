//! Scatters weighted points over the original: on faces for their planes, and on edges for their outlines.

use glam::{Vec2, Vec3};

use super::surface::Surface;
use super::topology::Topology;
use super::weights::{Emphasis, Weights, spot_in_triangle};

/// A point of the original.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub position: Vec3,
    /// The normal there, which tells the two sides of a thin wall apart.
    pub facing: Vec3,
    pub weight: f32,
}

/// A face, or an edge, whose last two corners are then the same.
struct Part {
    corners: [Vec3; 3],
    facing: Vec3,
    weight: f32,
}

fn parts(surface: &Surface, emphasis: Emphasis) -> Vec<Part> {
    let (weights, mut topology) = (Weights::new(surface, emphasis), Topology::new(surface));
    let face = |face: usize| Part {
        corners: surface.faces[face].map(|wedge| surface.position(wedge)),
        facing: surface.area_normal(face).normalize_or_zero(),
        weight: weights.table[face * (1 + surface.channels)],
    };
    let mut parts: Vec<_> = (0..surface.faces.len()).map(face).collect();
    topology.edges(|edge, sides| {
        let crease = weights.crease(surface, emphasis, edge, sides);
        let border = crease.holds.filter(|_| sides.count == 1);
        let [from, to] = edge.pairs[0].map(|wedge| surface.position(wedge));
        let [near, far] = sides.faces.map(|face| parts[face as usize].facing);
        parts.push(Part {
            corners: [from, to, to],
            facing: (near + far).normalize_or_zero(),
            weight: 2.0 * crease.outline + border.map_or(0.0, |[(_, weight), _]| weight),
        });
    });
    parts
}

/// About `count` points, whose weights add up to those of all faces and edges.
pub(super) fn scatter(surface: &Surface, emphasis: Emphasis, count: usize) -> Vec<Sample> {
    let parts = parts(surface, emphasis);
    // By the root of the weight, so that light parts still get enough points to hold their vertices.
    let claim = |part: &Part| f64::from(part.weight).sqrt();
    let density = count as f64 / parts.iter().map(claim).sum::<f64>();
    let (mut samples, mut due) = (Vec::with_capacity(count), 0.5);
    for part in &parts {
        let expected = claim(part) * density;
        due += expected;
        let given = due as usize;
        due -= given as f64;
        // A part that gets a point only now and then also stands for those that got none.
        let weight = part.weight
            / if expected < 1.0 {
                expected as f32
            } else {
                given as f32
            };
        let [a, b, c] = part.corners;
        for k in 0..given {
            let Vec2 { x, y } = spot_in_triangle(samples.len());
            let position = if b == c {
                a.lerp(b, (k as f32 + (x + y).powi(2)) / given as f32)
            } else {
                a + (b - a) * x + (c - a) * y
            };
            samples.push(Sample {
                position,
                facing: part.facing,
                weight,
            });
        }
    }
    samples
}

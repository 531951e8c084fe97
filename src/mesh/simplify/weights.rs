//! Turns each kind of error into squared luminance times area, so that no one has to choose
//! attribute weights: a texture weighs by its contrast where the face lies, a normal by the
//! brightness that it shades, and a shape by how often it is the outline.

use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::edges::Edge;
use super::surface::{Kind, Surface};
use super::topology::{Sides, Topology};
use crate::mesh::index::NONE;
use crate::mesh::map::Map;
use crate::mesh::material::luma_weights;

/// Faces that one thread weighs in a row.
const BLOCK: usize = 1024;
/// The most probes of a texture in one face, and how densely they lie.
const PROBES: usize = 64;
const PROBES_PER_AREA: f32 = 2e3;

// Squared contrasts, fitted to the image metric on a range of textured models. The error is level
// to within a few percent when any one is halved or doubled.

/// The weight of an edge for each radian that it bends, since it is then the outline from more directions.
const OUTLINE: f32 = 0.1;
/// A concave edge is never an outline itself, and gets this share of a convex one's weight.
const VALLEY: f32 = 0.2;
/// The weight of an open border, which is an outline from every direction.
const BORDER: f32 = 0.05;
/// The weight of a texture seam, beyond which lie the texels of another chart.
const SEAM: f32 = 0.015;
/// The weight of any face's plane, since a surface that moves may cut through another.
const SHAPE: f32 = 0.02;
/// The weight of a white surface's normals.
const NORMALS: f32 = 0.17;
/// The weight of a position in each pose, as a share of the weight of the face's plane. More makes the poses
/// no better, and the model at rest worse.
const POSE: f32 = 0.025;
/// The least squared contrast that texture coordinates are given, over a length of one radius.
const LEAST_CONTRAST: f32 = 0.5;

/// What to weigh, and how.
#[derive(Clone, Copy)]
pub(in crate::mesh) struct Emphasis<'a> {
    /// How far the surface is expected to move, in radii. Outlines and texture edges cost in
    /// proportion to that distance, not to its square, so a quadric fits them at one scale only.
    pub shift: f32,
    /// Factors on the weights of outlines, of normals, and of texture coordinates and colours.
    pub outlines: f32,
    pub normals: f32,
    pub textures: f32,
    /// A further factor on keeping texture coordinates and their seams.
    pub mapping: f32,
    /// A factor for each face, or none.
    pub importance: &'a [f32],
}

pub(in crate::mesh) struct Weights {
    /// For each face, the weight of its plane and then of each channel.
    pub table: Vec<f32>,
    /// For each face, its normal and its mean luminance.
    looks: Vec<(Vec3, f32)>,
}

/// What an edge adds to the error.
pub(super) struct Crease {
    /// The weight that the plane of each of its faces gains, for its part in outlines.
    pub outline: f32,
    /// If it is a border or a seam, for each face a plane that holds the edge in place, and its weight.
    pub holds: Option<[(Vec3, f32); 2]>,
}

/// The shares of a triangle's second and third corners, from Roberts's low-discrepancy sequence.
#[inline]
pub(super) fn spot_in_triangle(number: usize) -> Vec2 {
    let fraction = |stride| ((number as u32).wrapping_mul(stride) >> 8) as f32 / (1 << 24) as f32;
    let spot = Vec2::from([0xc13f_a9a9, 0x91e1_0da6].map(fraction));
    if spot.element_sum() > 1.0 {
        1.0 - spot
    } else {
        spot
    }
}

/// The mean luminance under a face, and its mean squared change over a step along u and along v.
fn probe(
    map: &Map,
    luma: Vec3,
    uvs: [Vec2; 3],
    step: f32,
    probes: std::ops::Range<usize>,
) -> (f32, Vec2) {
    let size = map.size();
    let [a, b, c] = uvs.map(|uv| map.transform.transform_point2(uv) * size);
    let steps =
        [map.transform.matrix2.x_axis, map.transform.matrix2.y_axis].map(|axis| axis * size * step);
    let luma = (luma / 255.0).extend(0.0);
    let read = |at: Vec2| Vec4::from(map.pixel(at.x as i32, at.y as i32).map(f32::from)).dot(luma);
    let (mut mean, mut change) = (0.0, Vec2::ZERO);
    // Each face starts at its own place in the sequence, so that a pattern in step with a regular grid is not missed.
    for spot in probes.clone().map(spot_in_triangle) {
        let at = a + (b - a) * spot.x + (c - a) * spot.y;
        let here = read(at);
        let gap = Vec2::from(steps.map(|step| read(at + step) - here));
        (mean, change) = (mean + here, change + gap * gap);
    }
    (mean / probes.len() as f32, change / probes.len() as f32)
}

impl Weights {
    pub fn new(surface: &Surface, emphasis: Emphasis) -> Self {
        let stride = 1 + surface.channels;
        let mut table = vec![0.0; surface.faces.len() * stride];
        let lumas: Vec<_> = surface
            .pieces
            .iter()
            .map(|piece| luma_weights(piece.primitive.material.color))
            .collect();
        let mut looks = vec![(Vec3::ZERO, 0.0); surface.faces.len()];
        let blocks = table
            .par_chunks_mut(BLOCK * stride)
            .zip(looks.par_chunks_mut(BLOCK));
        blocks.enumerate().for_each(|(block, (table, looks))| {
            let mut probed = None;
            for ((face, weights), look) in
                (block * BLOCK..).zip(table.chunks_mut(stride)).zip(looks)
            {
                *look = weigh(
                    surface,
                    face,
                    lumas[surface.piece_of[face] as usize],
                    emphasis,
                    &mut probed,
                    weights,
                );
            }
        });
        Self { table, looks }
    }

    /// The weights, with every edge's contribution to outlines added.
    pub(super) fn with_outlines(surface: &Surface, emphasis: Emphasis) -> Self {
        let (mut weights, mut topology) = (Self::new(surface, emphasis), Topology::new(surface));
        topology.edges(|edge, sides| {
            let crease = weights.crease(surface, emphasis, edge, sides);
            weights.add_outline(surface, sides, &crease);
        });
        weights.weigh_poses(surface);
        weights
    }

    /// Weighs the poses, once the planes have their outlines.
    pub(super) fn weigh_poses(&mut self, surface: &Surface) {
        for run in surface
            .runs
            .iter()
            .filter(|run| matches!(run.kind, Kind::Pose(_)))
        {
            for weights in self.table.chunks_exact_mut(1 + surface.channels) {
                let weight = weights[0] * POSE;
                weights[1..][run.channels.clone()].fill(weight);
            }
        }
    }

    #[inline]
    pub(super) fn add_outline(&mut self, surface: &Surface, sides: Sides, crease: &Crease) {
        for face in sides.faces {
            self.table[face as usize * (1 + surface.channels)] += crease.outline;
        }
    }

    #[inline]
    pub(super) fn crease(
        &self,
        surface: &Surface,
        emphasis: Emphasis,
        edge: &Edge,
        sides: Sides,
    ) -> Crease {
        let faces = sides.faces.map(|face| face as usize);
        let [(normal, luminance), (other_normal, other_luminance)] =
            faces.map(|face| self.looks[face]);
        let along = surface.position(edge.pairs[0][1]) - surface.position(edge.pairs[0][0]);
        let importance = faces
            .iter()
            .map(|&face| emphasis.importance.get(face).unwrap_or(&1.0))
            .sum::<f32>()
            * 0.5;
        let scale = along.length() * importance / emphasis.shift;
        let beyond = surface.faces[faces[1]]
            .iter()
            .map(|&wedge| surface.position(wedge))
            .sum::<Vec3>()
            - 3.0 * surface.position(edge.pairs[0][0]);
        let ridge = if beyond.dot(normal) < 0.0 {
            1.0
        } else {
            VALLEY
        };
        let outline = normal.distance(other_normal) * ridge * OUTLINE * scale * emphasis.outlines;
        let contrast = if sides.count != 2 {
            BORDER
        } else if edge.pairs[1][0] == NONE {
            return Crease {
                outline,
                holds: None,
            };
        } else {
            let mut contrast = 0.1 * (luminance - other_luminance).powi(2);
            let [near, far] = edge.pairs.map(|pair| surface.values(pair[0]));
            for run in &surface.runs {
                let gap: f32 = run
                    .channels
                    .clone()
                    .map(|k| (near[k] - far[k]).powi(2))
                    .sum();
                contrast += match run.kind {
                    Kind::Normal => 0.05 * gap * luminance * other_luminance * emphasis.normals,
                    Kind::Color => 0.05 * gap * emphasis.textures,
                    Kind::Uv(_) if gap > 0.0 => SEAM * emphasis.textures * emphasis.mapping,
                    _ => 0.0,
                };
            }
            contrast
                + if surface.piece_of[faces[0]] == surface.piece_of[faces[1]] {
                    0.0
                } else {
                    0.005
                }
        };
        let hold = |normal| (along.cross(normal).normalize_or_zero(), contrast * scale);
        Crease {
            outline,
            holds: Some([normal, other_normal].map(hold)),
        }
    }
}

fn weigh(
    surface: &Surface,
    face: usize,
    luma: Vec3,
    emphasis: Emphasis,
    probed: &mut Option<(f32, Vec2)>,
    weights: &mut [f32],
) -> (Vec3, f32) {
    let material = &surface.pieces[surface.piece_of[face] as usize]
        .primitive
        .material;
    let area_normal = surface.area_normal(face);
    let area = area_normal.length().max(1e-14);
    let values = surface.faces[face].map(|wedge| surface.values(wedge));
    let (mut luminance, mut parallax) = (luma.element_sum(), 0.0);
    for run in &surface.runs {
        let (Kind::Uv(set), first) = (&run.kind, run.channels.start) else {
            continue;
        };
        let uvs = values.map(|values| Vec2::from_slice(&values[first..]));
        // How far texture coordinates would change in a unit of length, if the mapping were even.
        let density = ((uvs[1] - uvs[0]).perp_dot(uvs[2] - uvs[0]).abs() * 0.5 / area)
            .sqrt()
            .clamp(0.05, 1e4);
        let step = 2.0 * emphasis.shift;
        // Maps that the pictures leave out still must not slide.
        let mut contrast = Vec2::splat(LEAST_CONTRAST);
        if let Some(map) = material.base.as_ref().filter(|map| map.set == *set) {
            let probes = ((area * PROBES_PER_AREA) as usize).clamp(1, PROBES);
            // Texture probes are cache misses, so a small face reuses the result of the neighbour before it.
            let borrowed = probed.take().filter(|_| {
                probes == 1
                    && surface.faces[face - 1]
                        .iter()
                        .any(|wedge| surface.faces[face].contains(wedge))
            });
            let change;
            (luminance, change) = borrowed.unwrap_or_else(|| {
                *probed.insert(probe(map, luma, uvs, step * density, face..face + probes))
            });
            let change = change.lerp(Vec2::splat(change.element_sum() * 0.5), 0.2);
            contrast += change * (0.8 / (step * step));
        }
        parallax += contrast.element_sum() * emphasis.textures;
        (contrast * emphasis.textures * emphasis.mapping / (density * density))
            .write_to_slice(&mut weights[1 + first..]);
    }
    weights[0] = SHAPE / emphasis.shift + 0.5 * parallax;
    for run in &surface.runs {
        let weight = match run.kind {
            // Even a black surface shows its normals, in highlights.
            Kind::Normal => (luminance * luminance + 0.01) * NORMALS * emphasis.normals,
            Kind::Color => (luminance * luminance + 0.01) * 0.2 * emphasis.textures,
            Kind::Motion => SHAPE / emphasis.shift,
            Kind::Uv(_) | Kind::Pose(_) => continue,
        };
        weights[1..][run.channels.clone()].fill(weight);
    }
    let scale = area * emphasis.importance.get(face).unwrap_or(&1.0);
    weights
        .iter_mut()
        .for_each(|weight| *weight = (*weight * scale).max(1e-24));
    (area_normal / area, luminance)
}

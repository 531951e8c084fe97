//! Moves a model's detail into fresh maps (Sander, Snyder, Gortler and Hoppe, "Texture mapping
//! progressive meshes"; Cohen, Olano and Manocha, "Appearance-preserving simplification").
//!
//! A model is first laid out: cut into charts, flattened and packed. Then the original's maps and
//! normals are baked into the atlases. Primitives with the same source maps share one.

pub(super) mod bake;
mod charts;
pub(super) mod locate;
mod pack;
mod paint;
mod stretch;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::Model;
use super::io::{Content, Layer, Wardrobe};
use super::material::Material;
use super::model::{Attribute, Primitive};
use crate::gpu::Gpu;
use crate::{Error, Image, Limits, Result};
use charts::Chart;
use pack::Grid;

pub(super) const MAX_SIZE: u32 = 8192;
/// The share of an atlas that charts are expected to cover.
const EXPECTED_USE: f32 = 0.6;
/// Texels for each original triangle, where there is no map to take the density from.
const TEXELS_PER_TRIANGLE: f32 = 32.0;
/// And for each chart, so that gutters take little.
const TEXELS_PER_CHART: f32 = 80.0 * 80.0;
/// A map with fewer texels is a palette or a small tile, which says nothing of what an atlas needs.
const SMALL_MAP: usize = 512 * 512;

/// How one atlas turned out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Atlas {
    /// Texels along each side.
    pub size: u32,
    /// How many charts it holds.
    pub charts: usize,
    /// The share of its area that triangles cover, without their gutters.
    pub used: f64,
    /// The L2 texture stretch. It is 1 where every part of the surface is sampled alike.
    pub stretch: f64,
    /// The L-infinity texture stretch: that of the worst triangle in its worst direction.
    pub worst_stretch: f64,
}

/// One atlas, laid out.
struct Sheet {
    /// Its primitives, and the chart of each of their triangles.
    members: Vec<usize>,
    charts_of: Vec<Vec<u32>>,
    grid: Grid,
    size_given: bool,
}

/// A model with atlas coordinates, before its maps are baked.
pub(super) struct Layout<'a> {
    original: &'a Model,
    wardrobe: Wardrobe,
    sheets: Vec<Sheet>,
    pub primitives: Vec<Primitive>,
    pub atlases: Vec<Atlas>,
}

/// The source's density, but no more texels than its main map has.
fn default_size(layers: &[Layer], originals: &[&Primitive], charts: usize) -> usize {
    let rank = |layer: &&Layer| {
        (
            layer.content == Content::Color,
            layer.map.as_ref().map(|map| map.image.pixels().len()),
        )
    };
    let triangles = originals
        .iter()
        .map(|primitive| primitive.triangles.len())
        .sum::<usize>() as f32;
    let least = TEXELS_PER_CHART * charts as f32;
    let sizeable = |layer: &&Layer| {
        layer
            .map
            .as_ref()
            .is_some_and(|map| map.image.pixels().len() >= SMALL_MAP)
    };
    let texels = match layers
        .iter()
        .filter(sizeable)
        .max_by_key(rank)
        .and_then(|layer| layer.map.as_ref())
    {
        Some(map) => {
            let covered: f32 = originals
                .iter()
                .map(|primitive| paint::texels_under(primitive, map))
                .sum();
            (covered / EXPECTED_USE)
                .max(least)
                .min(map.size().element_product())
        }
        None => (TEXELS_PER_TRIANGLE * triangles / EXPECTED_USE)
            .max(least)
            .min(2048.0 * 2048.0),
    };
    (texels.sqrt() as usize).clamp(128, 4096) / 32 * 32
}

fn report(charts: &[Chart], size: usize) -> Atlas {
    let faces = charts.iter().flat_map(|chart| {
        chart
            .triangles
            .iter()
            .map(|&triangle| chart.stretch(triangle))
    });
    let (mut surface, mut used, mut mean, mut largest) = (0.0, 0.0, 0.0, 0f32);
    // A triangle of no area has no stretch to speak of.
    for face in faces.filter(|face| face.texture * (size * size) as f32 > 1e-3) {
        (surface, used) = (
            surface + f64::from(face.surface),
            used + f64::from(face.texture),
        );
        (mean, largest) = (
            mean + f64::from(face.surface * face.mean),
            largest.max(face.largest),
        );
    }
    let surface = surface.max(1e-30);
    Atlas {
        size: size as u32,
        charts: charts.len(),
        used,
        stretch: (mean * used).sqrt() / surface,
        worst_stretch: (f64::from(largest) * used / surface).sqrt(),
    }
}

/// A primitive with its charts' coordinates in place of its own, and MikkTSpace's tangents.
fn charted(primitive: &Primitive, charts: &[Chart], first: u32) -> (Primitive, Vec<u32>) {
    let mut result = primitive.unindexed();
    result.attributes.retain(|attribute| {
        attribute.name != "TANGENT" && !attribute.name.starts_with("TEXCOORD_")
    });
    let corners = 3 * primitive.triangles.len();
    let (mut uvs, mut normals, mut chart_of) = (
        vec![0.0; 2 * corners],
        vec![0.0; 3 * corners],
        vec![0; corners / 3],
    );
    for (number, chart) in (first..).zip(charts) {
        let mut smooth = vec![Vec3::ZERO; chart.uvs.len()];
        for triangle in &chart.triangles {
            let [a, b, c] = triangle.map(|vertex| chart.positions[vertex as usize]);
            triangle
                .iter()
                .for_each(|&vertex| smooth[vertex as usize] += (b - a).cross(c - a));
        }
        for (&face, triangle) in chart.faces.iter().zip(&chart.triangles) {
            chart_of[face as usize] = number;
            for (corner, &vertex) in (3 * face as usize..).zip(triangle) {
                chart.uvs[vertex as usize].write_to_slice(&mut uvs[2 * corner..]);
                smooth[vertex as usize]
                    .normalize_or(Vec3::Z)
                    .write_to_slice(&mut normals[3 * corner..]);
            }
        }
    }
    result.set(Attribute::new("TEXCOORD_0", 2, uvs));
    if result.attribute("NORMAL").is_none() {
        result.set(Attribute::new("NORMAL", 3, normals));
    }
    result.material = Material {
        color: primitive.material.color,
        ..Material::default()
    }
    .into();
    (result.with_tangents(0), chart_of)
}

impl<'a> Layout<'a> {
    /// Lays out `primitives`, which are the original's or simplified ones.
    pub fn new(
        original: &'a Model,
        mut primitives: Vec<Primitive>,
        size: Option<u32>,
        limits: &Limits,
    ) -> Result<Self> {
        let wardrobe = Wardrobe::new(original, limits)?;
        let (mut sheets, mut atlases) = (Vec::new(), Vec::new());
        let radius = original.sphere().1;
        for (layers, members) in &wardrobe.sets {
            let originals: Vec<_> = members
                .iter()
                .map(|&number| &original.primitives[number])
                .collect();
            let lay_out = |style| {
                let (mut charts, mut starts) = (Vec::new(), vec![0]);
                for primitive in members.iter().map(|&number| &primitives[number]) {
                    let scale = primitive
                        .instances
                        .iter()
                        .map(|place| place.matrix3.determinant().abs().cbrt())
                        .fold(0.0, f32::max);
                    charts.extend(charts::cut(
                        primitive,
                        if scale.is_normal() { scale } else { 1.0 } / radius,
                        style,
                    ));
                    starts.push(charts.len());
                }
                charts.par_iter_mut().for_each(Chart::relax);
                let mut side = size.map_or_else(
                    || default_size(layers, &originals, charts.len()),
                    |size| size as usize,
                );
                loop {
                    limits.check_images(side as u32, side as u32, layers.len())?;
                    match pack::pack(&mut charts, side) {
                        Some(grid) => return Ok((report(&charts, side), charts, starts, grid)),
                        None if size.is_none() && 2 * side <= MAX_SIZE as usize => side *= 2,
                        None => {
                            return Err(Error::InvalidArgument(format!(
                                "{} charts do not fit an atlas of {side}; choose a larger one, or fewer triangles",
                                charts.len()
                            )));
                        }
                    }
                }
            };
            let used =
                |laid: &Result<(Atlas, _, _, _)>| laid.as_ref().map_or(-1.0, |laid| laid.0.used);
            let mut laid = lay_out(charts::STYLES[0]);
            if used(&laid) < EXPECTED_USE.into() {
                laid = std::cmp::max_by(laid, lay_out(charts::STYLES[1]), |a, b| {
                    used(a).total_cmp(&used(b))
                });
            }
            let (atlas, charts, starts, grid) = laid?;
            let mut charts_of = Vec::new();
            for (&number, span) in members.iter().zip(starts.windows(2)) {
                let chart_of;
                (primitives[number], chart_of) = charted(
                    &primitives[number],
                    &charts[span[0]..span[1]],
                    span[0] as u32,
                );
                charts_of.push(chart_of);
            }
            atlases.push(atlas);
            sheets.push(Sheet {
                members: members.clone(),
                charts_of,
                grid,
                size_given: size.is_some(),
            });
        }
        Ok(Self {
            original,
            wardrobe,
            sheets,
            primitives,
            atlases,
        })
    }

    /// Gives every vertex the normal and tangent that a coarse version has at its place in the
    /// atlas. One normal map then suits the coarse version, this one, and all between.
    pub fn adopt_frames(&mut self, gpu: Option<&Gpu>, coarse: &[Primitive]) -> Result<()> {
        for (primitive, coarse) in self.primitives.iter_mut().zip(coarse) {
            let coarse = coarse.with_tangents(0);
            let queries: Vec<_> = primitive
                .uvs(0)
                .iter()
                .map(|uv| [uv.extend(0.0), Vec3::ZERO])
                .collect();
            let hits =
                locate::Tree::new(paint::flat_corners(&coarse, 1.0)).locate(gpu, &queries)?;
            let (mut normals, mut tangents) = (
                primitive.values::<Vec3>("NORMAL").to_vec(),
                primitive.values::<[f32; 4]>("TANGENT").to_vec(),
            );
            let (coarse_normals, coarse_tangents) = (
                coarse.values::<Vec3>("NORMAL"),
                coarse.values::<[f32; 4]>("TANGENT"),
            );
            for (vertex, hit) in hits.iter().enumerate() {
                let corners = || {
                    coarse.triangles[hit.triangle as usize]
                        .into_iter()
                        .map(|corner| corner as usize)
                        .zip(hit.shares.to_array())
                };
                let normal = corners()
                    .map(|(corner, share)| coarse_normals[corner] * share)
                    .sum::<Vec3>()
                    .normalize_or_zero();
                let tangent: Vec4 = corners()
                    .map(|(corner, share)| Vec4::from(coarse_tangents[corner]) * share)
                    .sum();
                // Where a chart has gone from the coarse version, the hit is in another.
                if normal.dot(normals[vertex]) > 0.3 {
                    (normals[vertex], tangents[vertex]) =
                        (normal, tangent.with_w(tangents[vertex][3]).into());
                }
            }
            primitive.set(Attribute::new("NORMAL", 3, bytemuck::cast_vec(normals)));
            primitive.set(Attribute::new("TANGENT", 4, tangents.into_flattened()));
            primitive.mend_frames();
        }
        Ok(())
    }

    pub fn bake(self, gpu: Option<&Gpu>, limits: &Limits) -> Result<Model> {
        let sets = self.sheets.iter().zip(&self.wardrobe.sets);
        let pictures = sets.map(|(sheet, (layers, _))| {
            paint::paint(
                gpu,
                sheet,
                layers,
                &self.primitives,
                &self.original.primitives,
            )
        });
        let pictures = pictures.collect::<Result<Vec<Vec<Image>>>>()?;
        self.wardrobe
            .dress(self.original.with(self.primitives), pictures, limits)
    }
}

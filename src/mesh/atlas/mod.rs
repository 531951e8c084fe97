//! Moves a model's detail into fresh maps (Sander, Snyder, Gortler and Hoppe, "Texture mapping
//! progressive meshes"; Cohen, Olano and Manocha, "Appearance-preserving simplification").
//!
//! A model is first laid out: cut into charts, flattened and packed. Then the original's maps and
//! normals are baked into the atlases. Primitives with the same source maps share one.

pub(super) mod bake;
mod charts;
pub(super) mod cover;
mod layout;
mod merge;
mod occupancy;
mod pack;
mod paint;
mod size;
pub(super) mod soften;
mod stretch;

use glam::{Vec3, Vec4};

use super::Model;
use super::io::MaterialMaps;
use super::map::Map;
use super::material::Material;
use super::model::{Attribute, Primitive};
use crate::basics::{Error, Limits, Result};
use crate::device::gpu::Gpu;
use crate::mesh::tree::Tree;
use crate::texture::Image;
use charts::Chart;
use layout::{Arrangement, Unpacked};
use pack::Grid;

pub(super) const MAX_SIZE: u32 = 8192;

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
struct PackedAtlas {
    /// Its primitives, and the chart of each of their triangles.
    members: Vec<usize>,
    charts_of: Vec<Vec<u32>>,
    grid: Grid,
    size_given: bool,
}

/// A model with atlas coordinates, before its maps are baked.
pub(super) struct Layout<'a> {
    original: &'a Model,
    material_maps: MaterialMaps,
    packed_atlases: Vec<PackedAtlas>,
    /// Each primitive that shares the charts of an earlier one, and that one.
    twins: Vec<(usize, usize)>,
    pub primitives: Vec<Primitive>,
    pub atlases: Vec<Atlas>,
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

fn twin_of(primitive: &Primitive, first: &Primitive) -> Primitive {
    Primitive {
        shape: first.shape,
        material: first.material.clone(),
        ..primitive.with_geometry_of(first)
    }
}

/// Whether a primitive is better off without an atlas. It is if it has stayed whole while others were simplified, and
/// its maps repeat: there is nothing to bake, and an atlas could only blur them.
fn keeps_its_maps(before: &Primitive, after: &Primitive) -> bool {
    let maps = [&before.material.base, &before.material.normal];
    let repeats = |map: &Map| size::texels_under(before, map) > 2.0 * map.size().element_product();
    after.triangles.len() == before.triangles.len() && maps.into_iter().flatten().any(repeats)
}

impl<'a> Layout<'a> {
    /// Lays out `primitives`, which are the original's or simplified ones.
    pub fn new(
        original: &'a Model,
        mut primitives: Vec<Primitive>,
        size: Option<u32>,
        limits: &Limits,
    ) -> Result<Self> {
        let is_simplified = (original.primitives.iter().zip(&primitives))
            .any(|(before, after)| after.triangles.len() < before.triangles.len());
        let material_maps = MaterialMaps::new(
            original,
            |number| {
                is_simplified && keeps_its_maps(&original.primitives[number], &primitives[number])
            },
            limits,
        )?;
        // Primitives with the same shape and the same maps are charted once.
        let (mut sets, mut twins) = (Vec::new(), Vec::new());
        for (layers, members) in &material_maps.sets {
            let (mut firsts, mut distinct) = (rustc_hash::FxHashMap::default(), Vec::new());
            for &member in members {
                match *firsts.entry(primitives[member].shape).or_insert(member) {
                    first if first == member => distinct.push(member),
                    first => twins.push((member, first)),
                }
            }
            sets.push((layers, distinct));
        }
        let (mut packed_atlases, mut atlases) = (Vec::new(), Vec::new());
        let (radius, uncharted) = (original.sphere().1, primitives.clone());
        let unpacked = |(_, members): &(_, Vec<usize>)| {
            Unpacked::new(
                members.iter().map(|&number| &uncharted[number]).collect(),
                radius,
            )
        };
        let unpacked_atlases: Vec<_> = sets.iter().map(unpacked).collect();
        let needs = sets
            .iter()
            .zip(&unpacked_atlases)
            .map(|((layers, members), unpacked)| size::Need {
                layers,
                originals: members
                    .iter()
                    .map(|&number| &original.primitives[number])
                    .collect(),
                squares: unpacked.squares(),
            });
        let sides = size::sides(&needs.collect::<Vec<_>>());
        for (((layers, members), unpacked), side) in sets.iter().zip(unpacked_atlases).zip(sides) {
            let mut side = size.map_or(side, |size| size as usize);
            let Arrangement {
                atlas,
                grid,
                charts,
            } = loop {
                limits.check_images(side as u32, side as u32, layers.len())?;
                match unpacked.lay(side) {
                    Some(packed) => break packed,
                    None if size.is_none() && 2 * side <= MAX_SIZE as usize => side *= 2,
                    None => {
                        return Err(Error::InvalidArgument(format!(
                            "{} charts do not fit an atlas of {side}; choose a larger one, or fewer triangles",
                            unpacked.charts()
                        )));
                    }
                }
            };
            let (mut charts_of, mut first) = (Vec::new(), 0);
            for (&number, charts) in members.iter().zip(charts) {
                let chart_of;
                (primitives[number], chart_of) = charted(&uncharted[number], &charts, first);
                primitives[number].shape = original.primitives.len() + number;
                charts_of.push(chart_of);
                first += charts.len() as u32;
            }
            atlases.push(atlas);
            packed_atlases.push(PackedAtlas {
                members: members.clone(),
                charts_of,
                grid,
                size_given: size.is_some(),
            });
        }
        for &(twin, first) in &twins {
            primitives[twin] = twin_of(&primitives[twin], &primitives[first]);
        }
        Ok(Self {
            original,
            material_maps,
            twins,
            packed_atlases,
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
            let hits = Tree::new(paint::flat_corners(&coarse, 1.0)).locate(gpu, &queries)?;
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
        for &(twin, first) in &self.twins {
            self.primitives[twin] = twin_of(&self.primitives[twin], &self.primitives[first]);
        }
        Ok(())
    }

    pub fn bake(self, gpu: Option<&Gpu>, limits: &Limits) -> Result<Model> {
        let sets = self.packed_atlases.iter().zip(&self.material_maps.sets);
        let pictures = sets.map(|(packed, (layers, _))| {
            paint::paint(
                gpu,
                packed,
                layers,
                &self.primitives,
                &self.original.primitives,
            )
        });
        let pictures = pictures.collect::<Result<Vec<Vec<Image>>>>()?;
        self.material_maps
            .replace(self.original.with(self.primitives), pictures, limits)
    }
}

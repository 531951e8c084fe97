//! A model as the renderer takes it: every instance, placed in the unit sphere.

use std::sync::Arc;

use glam::{Affine3A, Vec3};

use super::areas::Projected;
use super::camera::Camera;
use super::point::Point;
use crate::mesh::map::Map;
use crate::mesh::material::{Material, luma_weights};
use crate::mesh::model::{Model, Primitive};

/// The most triangles in a batch, so that its vertices fit one GPU buffer.
const BATCH: usize = 1 << 19;

/// What the pictures show besides shape, normals and base colour.
#[derive(Clone, Copy)]
pub(in crate::mesh) struct Shading {
    pub normal_maps: bool,
    pub vertex_colors: bool,
}

/// Triangles in a row that have one material.
pub(in crate::mesh) struct Batch {
    pub triangles: std::ops::Range<usize>,
    pub base: Option<Map>,
    pub normal: Option<Map>,
    /// The least alpha of `base` that is drawn.
    pub cutoff: u8,
}

#[derive(Default)]
pub(in crate::mesh) struct Scene {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    pub batches: Vec<Batch>,
    /// For each instance: its first triangle here, its primitive, and its place in the sphere.
    pub draws: Vec<(usize, usize, Affine3A)>,
}

impl Primitive {
    /// The vertices, transformed by `place`. With a normal map, the primitive must have tangents.
    pub fn points(&self, place: Affine3A, vertex_colors: bool) -> impl Iterator<Item = Point> {
        let Material {
            color,
            base,
            normal,
            normal_scale,
            ..
        } = &*self.material;
        let (normals, tangents) = (
            self.values::<Vec3>("NORMAL"),
            self.values::<[f32; 4]>("TANGENT"),
        );
        let colors = self.attribute("COLOR_0").filter(|_| vertex_colors);
        let uvs =
            [base, normal].map(|map| map.as_ref().map(|map| (self.uvs(map.set), map.transform)));
        let (turn, luma) = (place.matrix3.inverse().transpose(), luma_weights(*color));
        let handedness = place.matrix3.determinant().signum();
        self.positions()
            .iter()
            .enumerate()
            .map(move |(vertex, &position)| {
                let normal = normals
                    .get(vertex)
                    .map_or(Vec3::ZERO, |&normal| (turn * normal).normalize_or_zero());
                let [x, y, z, sign] = tangents.get(vertex).copied().unwrap_or_default();
                let tangent = place
                    .transform_vector3(Vec3::new(x, y, z))
                    .normalize_or_zero()
                    * *normal_scale;
                let [base_uv, normal_uv] = uvs.map(|map| {
                    map.and_then(|(uvs, change)| Some(change.transform_point2(*uvs.get(vertex)?)))
                        .unwrap_or_default()
                });
                Point {
                    position: place.transform_point3(position),
                    luma: colors.map_or(luma, |colors| {
                        luma_weights(*color * Vec3::from_slice(colors.at(vertex)))
                    }),
                    bitangent: normal.cross(tangent) * sign * handedness,
                    normal,
                    base_uv,
                    normal_uv,
                    tangent,
                }
            })
    }

    /// A copy with the tangents that its normal map needs, or `None` if it has them or needs none.
    pub fn framed(&self) -> Option<Self> {
        let map = self
            .material
            .normal
            .as_ref()
            .filter(|map| !self.uvs(map.set).is_empty())?;
        (self.attribute("TANGENT").is_none() || self.attribute("NORMAL").is_none())
            .then(|| self.with_tangents(map.set))
    }
}

impl Scene {
    /// `sphere` is the centre and radius that become the unit sphere.
    pub fn new(model: &Model, sphere: (Vec3, f32), shading: Shading) -> Self {
        let shrink = crate::mesh::model::shrink(sphere);
        let (mut scene, mut last) = (Self::default(), None);
        for (number, primitive) in model.primitives.iter().enumerate() {
            let framed = shading.normal_maps.then(|| primitive.framed()).flatten();
            let primitive = framed.as_ref().unwrap_or(primitive);
            for &instance in primitive.instances.iter() {
                let (first, mut next) = (scene.points.len() as u32, scene.triangles.len());
                scene.draws.push((next, number, shrink * instance));
                scene
                    .points
                    .extend(primitive.points(shrink * instance, shading.vertex_colors));
                scene.triangles.extend(
                    primitive
                        .triangles
                        .iter()
                        .map(|triangle| triangle.map(|vertex| vertex + first)),
                );
                while next < scene.triangles.len() {
                    let material = &primitive.material;
                    let same = last.replace(Arc::as_ptr(material)) == Some(Arc::as_ptr(material));
                    match scene
                        .batches
                        .last_mut()
                        .filter(|batch| same && batch.triangles.len() < BATCH)
                    {
                        Some(batch) => {
                            next = scene.triangles.len().min(batch.triangles.start + BATCH);
                            batch.triangles.end = next;
                        }
                        None => scene.batches.push(Batch {
                            triangles: next..next,
                            base: material.base.clone(),
                            cutoff: material.cutoff,
                            normal: material.normal.clone().filter(|_| shading.normal_maps),
                        }),
                    }
                }
            }
        }
        scene
    }

    pub fn project(&self, camera: &Camera, size: usize) -> Vec<Projected> {
        self.points
            .iter()
            .map(|point| camera.project(point.position, size))
            .collect()
    }

    #[inline]
    pub fn batch_of(&self, triangle: usize) -> &Batch {
        &self.batches[self
            .batches
            .partition_point(|batch| batch.triangles.end <= triangle)]
    }

    #[inline]
    pub fn draw_of(&self, triangle: usize) -> usize {
        self.draws.partition_point(|draw| draw.0 <= triangle) - 1
    }
}

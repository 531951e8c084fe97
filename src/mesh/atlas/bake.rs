//! Reads one of the original's maps for texels of the atlas. Twin of `bake.wgsl`.

use glam::{Affine3A, Mat3, Vec3, Vec4};
use rayon::prelude::*;

use crate::basics::Result;
use crate::device::gpu::{Gpu, Params, constants, kernels, params};
use crate::mesh::buffers::{output, upload, upload_map};
use crate::mesh::map::{CLAMP, MIRROR, Map};
use crate::mesh::material::Material;
use crate::mesh::model::Primitive;
use crate::mesh::render::{Point, mapped_normal};
use crate::mesh::tree::Hit;

params! {
    Uniforms {
        /// 1 to bake normals, and 0 to copy colours or plain data.
        normals,
        /// The map's size and wrap modes. The width is zero if there is no map.
        width,
        height,
        wrap_s,
        wrap_t,
    }
}

kernels! {
    "mesh", || constants!(CLAMP, MIRROR) + &Point::layout() + Uniforms::WGSL;
    BAKE = point map bake;
}

/// One map of an original primitive.
pub(in crate::mesh) struct Source {
    points: Vec<Point>,
    triangles: Vec<[u32; 3]>,
    map: Option<Map>,
    /// Whether it gives normals, in which case there need be no map.
    normals: bool,
}

impl Source {
    /// `normal_scale` is none for a map of colours or plain data.
    pub fn new(
        original: &Primitive,
        place: Affine3A,
        map: Option<Map>,
        normal_scale: Option<f32>,
    ) -> Self {
        let normal = map.clone().filter(|_| normal_scale.is_some());
        let material = Material {
            base: map.clone(),
            normal,
            normal_scale: normal_scale.unwrap_or(1.0),
            ..Material::default()
        };
        let primitive = Primitive {
            material: material.into(),
            ..original.clone()
        };
        let primitive = primitive.framed().unwrap_or(primitive);
        let points = primitive.points(place, false).collect();
        Self {
            points,
            triangles: primitive.triangles,
            map,
            normals: normal_scale.is_some(),
        }
    }

    fn texel(&self, hit: Hit, frame: &Mat3) -> [u8; 4] {
        let point = Point::between(
            self.triangles[hit.triangle as usize].map(|point| &self.points[point as usize]),
            hit.shares,
        );
        let texel = self.map.as_ref().map(|map| map.sample(point.base_uv));
        let mut value = texel.unwrap_or(Vec4::ONE);
        if self.normals {
            // A viewer does not make the frame orthonormal, so this inverts it as it is.
            let (normal, [t, b, n]) = (
                texel.map_or(point.normal, |texel| mapped_normal(&point, texel)),
                [frame.x_axis, frame.y_axis, frame.z_axis],
            );
            let bend = Vec3::new(
                normal.dot(b.cross(n)),
                normal.dot(n.cross(t)),
                normal.dot(t.cross(b)),
            ) * 1f32.copysign(t.dot(b.cross(n)));
            let bend = bend.with_z(bend.z.abs() + 1e-15);
            value = (bend / bend.length() * 0.5 + 0.5).extend(1.0);
        }
        (value * 255.0 + 0.5).to_array().map(|value| value as u8)
    }

    /// The texel for each hit, given the tangent, bitangent and normal of the new surface there.
    pub fn bake(&self, gpu: Option<&Gpu>, hits: &[Hit], frames: &[Mat3]) -> Result<Vec<[u8; 4]>> {
        let Some(gpu) = gpu else {
            return Ok(hits
                .par_iter()
                .zip(frames)
                .map(|(&hit, frame)| self.texel(hit, frame))
                .collect());
        };
        let outputs = gpu.run(|job| {
            let (map, [width, height, wrap_s, wrap_t]) = upload_map(job, self.map.as_ref())?;
            let uniforms = Uniforms {
                normals: self.normals.into(),
                width,
                height,
                wrap_s,
                wrap_t,
            };
            let buffers = [
                upload(job, &self.points)?,
                upload(job, &self.triangles)?,
                map,
                upload(job, hits)?,
                upload(job, frames)?,
                job.storage(hits.len())?,
            ];
            job.dispatch(&BAKE, uniforms, &buffers.each_ref(), (hits.len(), 8))?;
            output(job, &buffers[5], hits.len());
            Ok(())
        })?;
        Ok(outputs[0].as_chunks().0.to_vec())
    }
}

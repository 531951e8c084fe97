//! Normals and tangents.

use glam::{Vec2, Vec3, Vec4};

use super::model::{Attribute, Primitive};

/// A primitive with a vertex for each corner, as MikkTSpace reads it.
struct Corners<'a> {
    positions: &'a [Vec3],
    normals: &'a [Vec3],
    uvs: &'a [Vec2],
    tangents: Vec<f32>,
}

impl bevy_mikktspace::Geometry for Corners<'_> {
    fn num_faces(&self) -> usize {
        self.positions.len() / 3
    }

    fn num_vertices_of_face(&self, _: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        self.positions[3 * face + corner].into()
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        self.normals[3 * face + corner].into()
    }

    /// In glTF v runs down the image, and a normal map's green points up.
    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        let uv = self.uvs[3 * face + corner];
        [uv.x, 1.0 - uv.y]
    }

    fn set_tangent(
        &mut self,
        space: Option<bevy_mikktspace::TangentSpace>,
        face: usize,
        corner: usize,
    ) {
        let tangent = space.unwrap_or_default().tangent_encoded();
        self.tangents[4 * (3 * face + corner)..][..4].copy_from_slice(&tangent);
    }
}

impl Primitive {
    /// A copy with its face's normal at each corner.
    pub fn faceted(&self) -> Self {
        let mut corners = self.unindexed();
        let normals = self
            .triangles
            .iter()
            .flat_map(|&triangle| [self.face_normal(triangle).normalize_or(Vec3::Z).to_array(); 3]);
        corners.set(Attribute::new("NORMAL", 3, normals.flatten().collect()));
        corners.welded()
    }

    /// A copy with MikkTSpace's tangents, for a set of texture coordinates that it must have.
    pub fn with_tangents(&self, set: usize) -> Self {
        let mut split = if self.attribute("NORMAL").is_some() {
            self.unindexed()
        } else {
            self.faceted().unindexed()
        };
        let mut corners = Corners {
            positions: split.positions(),
            normals: split.values("NORMAL"),
            uvs: split.uvs(set),
            tangents: vec![0.0; 4 * split.positions().len()],
        };
        // A failure leaves zeros, which are mended like any other unusable tangent.
        bevy_mikktspace::generate_tangents(&mut corners).ok();
        split.set(Attribute::new("TANGENT", 4, corners.tangents));
        split.mend_frames();
        split.welded()
    }

    /// Makes normals and tangents unit vectors at right angles, as glTF demands.
    pub fn mend_frames(&mut self) {
        let mut normals: Vec<Vec3> = self.values("NORMAL").to_vec();
        if normals.is_empty() {
            return;
        }
        for &triangle in &self.triangles {
            for vertex in triangle {
                if normals[vertex as usize] == Vec3::ZERO {
                    normals[vertex as usize] = self.face_normal(triangle);
                }
            }
        }
        normals
            .iter_mut()
            .filter(|normal| !normal.is_normalized())
            .for_each(|normal| *normal = normal.normalize_or(Vec3::Z));
        if let Some(tangents) = self
            .attributes
            .iter_mut()
            .find(|attribute| attribute.is("TANGENT"))
        {
            for (values, &normal) in tangents.values.chunks_exact_mut(4).zip(&normals) {
                let tangent = Vec4::from_slice(values);
                let across = tangent
                    .truncate()
                    .reject_from_normalized(normal)
                    .try_normalize();
                across
                    .unwrap_or_else(|| normal.any_orthonormal_vector())
                    .extend(tangent.w.signum())
                    .write_to_slice(values);
            }
        }
        self.set(Attribute::new("NORMAL", 3, bytemuck::cast_vec(normals)));
    }
}

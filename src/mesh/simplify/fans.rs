//! The quadric and the fields of each wedge, from the triangles round it. Twin of `fans.wgsl`.

use glam::{Vec3, Vec3A, Vec4};

use super::quadric::{Field, Planes, Quadric};

/// The most corners in one fan, which bounds a kernel's loops. A wedge may have several fans.
pub(in crate::mesh) const FAN: usize = 256;

/// A face thinner than this, for its length, has its slopes flattened.
pub(in crate::mesh) const SLIVER: f32 = 1e-3;

/// What the fans read.
#[derive(Clone, Copy)]
pub(in crate::mesh) struct Tables<'a> {
    pub channels: usize,
    /// For each wedge, its position and then its channels.
    pub points: &'a [f32],
    /// The wedges of each face.
    pub faces: &'a [[u32; 3]],
    /// For each face, the weight of its plane and then of each channel.
    pub weights: &'a [f32],
}

/// Sums up some corners of one wedge. The quadric is about the wedge's position.
#[inline]
pub(in crate::mesh) fn fan(tables: Tables, corners: &[u32], fields: &mut [Field]) -> Quadric {
    let Tables {
        channels,
        points,
        faces,
        weights,
    } = tables;
    let mut planes = Planes::default();
    for &corner in corners {
        let (face, turn) = (corner as usize / 3, corner as usize % 3);
        let point = |k: usize| {
            &points[faces[face][(turn + k) % 3] as usize * (3 + channels)..][..3 + channels]
        };
        let (own, next, last) = (point(0), point(1), point(2));
        let weights = &weights[face * (1 + channels)..][..1 + channels];
        let origin = Vec3A::from_slice(own);
        let (a, b) = (
            Vec3A::from_slice(next) - origin,
            Vec3A::from_slice(last) - origin,
        );
        let twice_area = a.cross(b).length().max(1e-18);
        let normal = a.cross(b) / twice_area;
        planes.add(normal.extend(0.0), Vec4::ZERO, weights[0]);
        // Across a sliver, a slope would be all noise.
        let scale = 1.0 / twice_area.max(SLIVER * (a.length_squared() + b.length_squared()));
        let [along_a, along_b] = [b.cross(normal) * scale, normal.cross(a) * scale]
            .map(|along| along.extend(-along.dot(origin)));
        let values = own[3..]
            .iter()
            .zip(&next[3..])
            .zip(&last[3..])
            .zip(&weights[1..]);
        for (field, (((own, next), last), &weight)) in fields.iter_mut().zip(values) {
            let plane = along_a * (next - own) + along_b * (last - own) + Vec4::W * *own;
            *field = field.merge(
                Field {
                    plane: plane.into(),
                    weight,
                },
                origin.into(),
                &mut planes,
            );
        }
    }
    // Every face passes through the wedge, so anything else here is rounding.
    Quadric {
        b: Vec3::ZERO,
        c: 0.0,
        ..planes.quadric()
    }
}

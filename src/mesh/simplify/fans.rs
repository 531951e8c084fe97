//! The quadric and the fields of each wedge, from the triangles round it. Twin of `fans.wgsl`.

use glam::{Vec3A, Vec3Swizzles, Vec4};

use super::quadric::{Field, Quadric};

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
    // Every field has the wedge's own value at its position, so only slopes are merged, and offsets come last.
    let (mut diagonal, mut mixed, mut centre) = (Vec3A::ZERO, Vec3A::ZERO, None);
    let mut add = |slope: Vec3A, weight: f32| {
        diagonal += slope * weight * slope;
        mixed += slope * weight * slope.yzx();
    };
    for &corner in corners {
        let (face, turn) = (corner as usize / 3, corner as usize % 3);
        let point = |k: usize| {
            &points[faces[face][[0, 1, 2, 0, 1][turn + k]] as usize * (3 + channels)..]
                [..3 + channels]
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
        add(normal, weights[0]);
        // Across a sliver, a slope would be all noise.
        let scale = 1.0 / twice_area.max(SLIVER * (a.length_squared() + b.length_squared()));
        let (along_a, along_b) = (b.cross(normal) * scale, normal.cross(a) * scale);
        let values = own[3..]
            .iter()
            .zip(&next[3..])
            .zip(&last[3..])
            .zip(&weights[1..]);
        for (field, (((own, next), last), &weight)) in fields.iter_mut().zip(values) {
            let mean = Vec3A::from_vec4(field.plane.into());
            let gap = along_a * (next - own) + along_b * (last - own) - mean;
            let share = weight / (field.weight + weight + 1e-30);
            add(gap, field.weight * share);
            *field = Field {
                plane: Vec4::from((mean + gap * share, 0.0)).into(),
                weight: field.weight + weight,
            };
        }
        centre = Some(own);
    }
    if let Some(own) = centre {
        for (field, value) in fields.iter_mut().zip(&own[3..]) {
            field.plane[3] =
                value - Vec3A::from_vec4(field.plane.into()).dot(Vec3A::from_slice(own));
        }
    }
    Quadric {
        diagonal: diagonal.into(),
        mixed: mixed.into(),
        ..Quadric::default()
    }
}

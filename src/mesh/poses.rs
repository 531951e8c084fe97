//! A skinned model as its animation bends it.

use std::borrow::Cow;

use glam::{Affine3A, Mat4, Vec3};

use super::influences::InfluenceSets;
use super::model::{Model, Primitive};

impl Primitive {
    /// What a pose does to each vertex, or nothing if the primitive has no skin.
    pub fn skinning(&self, pose: usize) -> Option<impl Fn(usize) -> Affine3A> {
        let joints = self.poses.get(pose)?;
        let sets = InfluenceSets::of(self);
        (!sets.0.is_empty()).then_some(move |vertex| {
            let each = sets.read(self, vertex).filter_map(|influence| {
                Some(Mat4::from(*joints.get(influence.joint as usize)?) * influence.weight)
            });
            let sum: Mat4 = each.sum();
            let blend = Affine3A::from_mat4(sum / sum.w_axis.w);
            if blend.is_finite() {
                blend
            } else {
                Affine3A::IDENTITY
            }
        })
    }

    fn posed(&self, pose: usize) -> Self {
        let mut posed = self.clone();
        let Some(skinning) = self.skinning(pose) else {
            return posed;
        };
        for attribute in &mut posed.attributes {
            let apply = match &*attribute.name {
                _ if attribute.target.is_some() => continue,
                "POSITION" => Affine3A::transform_point3,
                "NORMAL" | "TANGENT" => Affine3A::transform_vector3,
                _ => continue,
            };
            for (vertex, values) in attribute
                .values
                .chunks_exact_mut(attribute.width)
                .enumerate()
            {
                apply(&skinning(vertex), Vec3::from_slice(values)).write_to_slice(values);
            }
        }
        posed
    }
}

impl Model {
    /// The model at rest, and then in each pose.
    pub(super) fn in_poses(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let poses = self
            .primitives
            .iter()
            .map(|primitive| primitive.poses.len())
            .max()
            .unwrap_or(0);
        let posed = |pose| {
            Cow::Owned(
                self.with(
                    self.primitives
                        .iter()
                        .map(|primitive| primitive.posed(pose))
                        .collect(),
                ),
            )
        };
        std::iter::once(Cow::Borrowed(self)).chain((0..poses).map(posed))
    }
}

//! Primitives that a file draws from the same accessors are simplified once, so that they go on sharing.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::index::Numbering;
use super::model::{Model, Primitive};

/// For each primitive of a model, the one that stands for it.
pub(super) struct Sharing(Vec<usize>);

impl Sharing {
    /// Also gives a model that has each shape once, with the instances of all that share it.
    pub fn new(model: &Model) -> (Self, Cow<'_, Model>) {
        let mut shapes = Numbering::new();
        let slots = model
            .primitives
            .iter()
            .map(|primitive| shapes.number(primitive.shape) as usize);
        let sharing = Self(slots.collect());
        if shapes.keys.len() == model.primitives.len() {
            return (sharing, Cow::Borrowed(model));
        }
        let mut users = vec![Vec::new(); shapes.keys.len()];
        for (&slot, primitive) in sharing.0.iter().zip(&model.primitives) {
            users[slot].push(primitive);
        }
        let mut bodies = FxHashMap::default();
        let merge = |users: &Vec<&Primitive>| {
            // Texture coordinates must suit whichever user shows them most.
            let texels = |user: &&&Primitive| {
                user.material
                    .base
                    .as_ref()
                    .map(|map| map.image.pixels().len())
            };
            let mut merged =
                Primitive::clone(users.iter().rev().max_by_key(texels).unwrap_or(&users[0]));
            if users.len() > 1 {
                let meshes: Vec<_> = users.iter().map(|user| user.place.0).collect();
                // Shapes that are always drawn together are one body. Those of a scene count up from zero.
                let next = usize::MAX - bodies.len();
                merged.body = *bodies.entry(meshes).or_insert(next);
                merged.instances = users
                    .iter()
                    .flat_map(|user| user.instances.iter().copied())
                    .collect();
                merged.undrawn = users
                    .iter()
                    .filter(|user| user.instances.is_empty())
                    .count();
            }
            merged
        };
        let mut distinct = model.with(users.iter().map(merge).collect());
        // A shared shape cannot follow each of its neighbours, so where it has any, both hold still.
        let contacts = distinct
            .contacts(|primitive, instance| (distinct.primitives[primitive].body, instance));
        for pair in contacts
            .into_iter()
            .filter(|pair| pair.iter().any(|&slot| users[slot].len() > 1))
        {
            pair.into_iter()
                .for_each(|slot| distinct.primitives[slot].sealed = true);
        }
        (sharing, Cow::Owned(distinct))
    }

    /// The model's primitives, each with the geometry of the one that stood for it.
    pub fn spread(&self, model: &Model, distinct: Vec<Primitive>) -> Vec<Primitive> {
        if distinct.len() == self.0.len() {
            return distinct;
        }
        let users = model.primitives.iter().zip(&self.0);
        users
            .map(|(user, &slot)| user.with_geometry_of(&distinct[slot]))
            .collect()
    }
}

//! Finds where the open borders of primitives meet in the scene, so that they can be kept from cracking apart.

use std::collections::BTreeSet;

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::index::{first_equal, hash_floats};
use super::model::{Model, Primitive, shrink};

/// Points meet if they fall in one cell of a grid with this many cells to a radius. It is no round
/// number, so that round coordinates do not lie on the cells' walls.
const CELLS: f32 = 20_011.37;
/// The most instances of one primitive that are looked at.
const INSTANCES: usize = 256;

/// For each of `count` vertices, whether an edge leaves it that no other face runs back along.
pub(super) fn on_borders(faces: impl Iterator<Item = [u32; 3]>, count: usize) -> Vec<bool> {
    // Round an inner vertex, the neighbours that come after it are those that come before it.
    let mut balances = vec![0u32; count];
    for face in faces {
        let [a, b, c] = face.map(|vertex| {
            let mixed = (vertex + 1).wrapping_mul(0x9e37_79b9);
            mixed ^ mixed >> 15
        });
        for (vertex, (after, before)) in face.into_iter().zip([(b, c), (c, a), (a, b)]) {
            let balance = &mut balances[vertex as usize];
            *balance = balance.wrapping_add(after).wrapping_sub(before);
        }
    }
    balances.iter().map(|&balance| balance != 0).collect()
}

impl Primitive {
    /// For each vertex, the first one at its position.
    pub fn first_at_position(&self) -> Vec<u32> {
        let positions = self.positions();
        first_equal(
            positions.len(),
            |vertex| hash_floats(positions[vertex].as_ref()),
            |a, b| positions[a] == positions[b],
        )
    }
}

impl Model {
    /// Pairs of primitives whose borders have a vertex in common. `owner` is given the numbers of a
    /// primitive and of one of its instances, and those with one owner are not paired.
    pub(super) fn contacts<T: Copy + PartialEq>(
        &self,
        owner: impl Fn(usize, usize) -> T,
    ) -> BTreeSet<[usize; 2]> {
        let shrink = shrink(self.sphere());
        let (mut cells, mut pairs) = (FxHashMap::<IVec3, (usize, T)>::default(), BTreeSet::new());
        for (number, primitive) in self.primitives.iter().enumerate() {
            let first = primitive.first_at_position();
            let faces = primitive
                .triangles
                .iter()
                .map(|face| face.map(|vertex| first[vertex as usize]));
            let open = on_borders(faces, first.len());
            let border: Vec<_> = primitive
                .positions()
                .iter()
                .zip(open)
                .filter(|(_, open)| *open)
                .collect();
            for (instance, &place) in primitive.instances.iter().enumerate().take(INSTANCES) {
                let (place, own) = (shrink * place, owner(number, instance));
                for &(&position, _) in &border {
                    let cell = (place.transform_point3(position) * CELLS)
                        .round()
                        .as_ivec3();
                    let (other, others) = *cells.entry(cell).or_insert((number, own));
                    if others != own {
                        pairs.insert([other, number]);
                    }
                }
            }
        }
        pairs
    }

    /// Pairs of meshes that meet along a border.
    pub(super) fn meshes_in_contact(&self) -> BTreeSet<[usize; 2]> {
        let mesh = |primitive: usize| self.primitives[primitive].place.0;
        if (0..self.primitives.len()).all(|primitive| mesh(primitive) == mesh(0)) {
            return BTreeSet::new();
        }
        let pairs = self.contacts(|primitive, _| mesh(primitive));
        pairs.into_iter().map(|pair| pair.map(mesh)).collect()
    }
}

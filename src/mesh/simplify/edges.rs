//! Where an edge would collapse to, and at what cost. Twin of `edges.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::quadric::{Field, Planes, Quadric, Vertex};
use crate::mesh::index::NONE;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(in crate::mesh) struct Edge {
    /// The vertex that stays, and the one that goes.
    pub ends: [u32; 2],
    /// The wedges that merge, on either side of the edge; or `NONE`.
    pub pairs: [[u32; 2]; 2],
    pub position: Vec3,
    pub cost: f32,
}

impl Edge {
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.pairs
            .into_iter()
            .filter(|pair| pair[0] != NONE)
            .map(|[kept, gone]| [kept as usize, gone as usize])
    }

    /// The error of the merged vertex, about `origin`.
    #[inline(always)]
    pub fn quadric(
        &self,
        vertices: &[Vertex],
        fields: &[Field],
        channels: usize,
        origin: Vec3,
    ) -> Quadric {
        let mut planes = Planes::default();
        for end in self.ends {
            planes.add_vertex(&vertices[end as usize], origin);
        }
        for [kept, gone] in self.pairs() {
            let (kept, gone) = (
                &fields[kept * channels..][..channels],
                &fields[gone * channels..][..channels],
            );
            for (kept, gone) in kept.iter().zip(gone) {
                kept.merge(*gone, origin, &mut planes);
            }
        }
        planes.quadric()
    }

    /// What a collapse that ends with this error adds. Never minus zero: costs sort by their bits.
    pub fn charge(&self, vertices: &[Vertex], error: f32) -> f32 {
        let [u, v] = self.ends.map(|end| &vertices[end as usize]);
        (error - u.quadric.c - v.quadric.c).max(0.0).abs()
    }

    /// Fills in the position and the cost.
    #[inline]
    pub fn place(&mut self, vertices: &[Vertex], fields: &[Field], channels: usize) {
        let [u, v] = self.ends.map(|end| &vertices[end as usize]);
        let middle = (u.position + v.position) * 0.5;
        let quadric = self.quadric(vertices, fields, channels, middle);
        self.position = if u.locked > 0.0 {
            u.position
        } else if v.locked > 0.0 {
            v.position
        } else {
            let (step, reach) = (quadric.minimum(), u.position.distance_squared(v.position));
            middle + step * (reach / step.length_squared().max(1e-30)).min(1.0).sqrt()
        };
        self.cost = self.charge(vertices, quadric.about(self.position - middle).c);
    }
}

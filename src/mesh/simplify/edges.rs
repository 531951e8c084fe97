//! Where an edge would collapse to, and at what cost. Twin of `edges.wgsl`.
//!
//! Edges are priced four at a time, one in each lane of a vector.

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec3, Vec4};

use super::quadric::{Field, Planes, Quadric, RIDGE, Vertex};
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
}

/// A vector's x, y and z, for four edges.
type Wide = [Vec4; 3];

#[inline(always)]
fn each(lane: impl Fn(usize) -> Vec4) -> Wide {
    [lane(0), lane(1), lane(2)]
}

#[inline(always)]
fn dot(a: Wide, b: Wide) -> Vec4 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Turns four numbers of each of four edges into four vectors.
#[inline(always)]
fn transposed(row: impl Fn(usize) -> Vec4) -> [Vec4; 4] {
    let turned = Mat4::from_cols(row(0), row(1), row(2), row(3)).transpose();
    [turned.x_axis, turned.y_axis, turned.z_axis, turned.w_axis]
}

/// A [`Quadric`] for each of four edges.
#[derive(Clone, Copy, Default)]
struct Quadrics {
    diagonal: Wide,
    mixed: Wide,
    b: Wide,
    c: Vec4,
}

impl Quadrics {
    /// Those of four vertices, with their positions and which are locked.
    #[inline(always)]
    fn of(vertices: [&Vertex; 4]) -> (Self, Wide, Vec4) {
        let words = |first: usize| {
            transposed(|lane| {
                Vec4::from_slice(&bytemuck::cast_ref::<_, [f32; 14]>(vertices[lane])[first..])
            })
        };
        let ([x, y, z, xx], [yy, zz, xy, yz], [zx, bx, ..], [by, bz, c, locked]) =
            (words(0), words(4), words(8), words(10));
        (
            Self {
                diagonal: [xx, yy, zz],
                mixed: [xy, yz, zx],
                b: [bx, by, bz],
                c,
            },
            [x, y, z],
            locked,
        )
    }

    #[inline(always)]
    fn times(&self, x: Wide) -> Wide {
        each(|k| {
            self.diagonal[k] * x[k]
                + self.mixed[k] * x[(k + 1) % 3]
                + self.mixed[(k + 2) % 3] * x[(k + 2) % 3]
        })
    }

    #[inline(always)]
    fn about(self, x: Wide) -> Self {
        let moved = self.times(x);
        let b = each(|k| self.b[k] + moved[k]);
        Self {
            c: self.c + dot(x, each(|k| b[k] + self.b[k])),
            b,
            ..self
        }
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.diagonal = each(|k| self.diagonal[k] + other.diagonal[k]);
        self.mixed = each(|k| self.mixed[k] + other.mixed[k]);
        self.b = each(|k| self.b[k] + other.b[k]);
        self.c += other.c;
    }

    /// Adds what merging two fields fails to explain, as [`Field::merge`] does.
    #[inline(always)]
    fn add_merge(&mut self, kept: [&Field; 4], gone: [&Field; 4], origin: Wide) {
        let weights = |[a, b, c, d]: [&Field; 4]| Vec4::new(a.weight, b.weight, c.weight, d.weight);
        let weight = weights(kept) * (weights(gone) / (weights(kept) + weights(gone) + 1e-30));
        let [x, y, z, w] =
            transposed(|lane| Vec4::from(gone[lane].plane) - Vec4::from(kept[lane].plane));
        let (slope, offset) = ([x, y, z], dot([x, y, z], origin) + w);
        let weighted = each(|k| slope[k] * weight);
        self.add(Self {
            diagonal: each(|k| weighted[k] * slope[k]),
            mixed: each(|k| weighted[k] * slope[(k + 1) % 3]),
            b: each(|k| weighted[k] * offset),
            c: weight * offset * offset,
        });
    }

    #[inline(always)]
    fn minimum(&self) -> Wide {
        let scale =
            1.0 / (self.diagonal[0] + self.diagonal[1] + self.diagonal[2]).max(Vec4::splat(1e-30));
        let (d, m) = (
            each(|k| self.diagonal[k] * scale + RIDGE),
            each(|k| self.mixed[k] * scale),
        );
        let adjugate = Self {
            diagonal: each(|k| d[(k + 1) % 3] * d[(k + 2) % 3] - m[(k + 1) % 3] * m[(k + 1) % 3]),
            mixed: each(|k| m[(k + 1) % 3] * m[(k + 2) % 3] - m[k] * d[(k + 2) % 3]),
            ..Self::default()
        };
        let determinant =
            d[0] * adjugate.diagonal[0] + m[0] * adjugate.mixed[0] + m[2] * adjugate.mixed[2];
        let (step, factor) = (
            adjugate.times(each(|k| self.b[k] * scale)),
            -1.0 / determinant.max(Vec4::splat(1e-9)),
        );
        each(|k| step[k] * factor)
    }
}

/// Fills in the position and the cost of up to four edges.
#[inline]
pub(super) fn place(edges: &mut [Edge], vertices: &[Vertex], fields: &[Field], channels: usize) {
    let last = edges.len() - 1;
    let four = [
        &edges[0],
        &edges[last.min(1)],
        &edges[last.min(2)],
        &edges[last],
    ];
    let end = |k: usize| {
        Quadrics::of(std::array::from_fn(|lane| {
            &vertices[four[lane].ends[k] as usize]
        }))
    };
    let ((kept, from, is_kept_locked), (gone, to, is_gone_locked)) = (end(0), end(1));
    let middle = each(|k| (from[k] + to[k]) * 0.5);
    let mut sum = kept.about(each(|k| middle[k] - from[k]));
    sum.add(gone.about(each(|k| middle[k] - to[k])));
    let has_seam = four.iter().any(|edge| edge.pairs[1][0] != NONE);
    for side in 0..1 + usize::from(has_seam) {
        // An edge with no second pair merges a wedge with itself, which adds nothing.
        let wedges = |k: usize| -> [&[Field]; 4] {
            std::array::from_fn(|lane| {
                let pairs = &four[lane].pairs;
                let wedge = if pairs[side][k] == NONE {
                    pairs[0][0]
                } else {
                    pairs[side][k]
                };
                &fields[wedge as usize * channels..][..channels]
            })
        };
        let ([a, b, c, d], [e, f, g, h]) = (wedges(0), wedges(1));
        for k in 0..channels {
            sum.add_merge(
                [&a[k], &b[k], &c[k], &d[k]],
                [&e[k], &f[k], &g[k], &h[k]],
                middle,
            );
        }
    }
    let (step, along) = (sum.minimum(), each(|k| to[k] - from[k]));
    let share = (dot(along, along) / dot(step, step).max(Vec4::splat(1e-30))).min(Vec4::ONE);
    let share = Vec4::from(share.to_array().map(f32::sqrt));
    let free = |k: usize| {
        Vec4::select(
            is_gone_locked.cmpgt(Vec4::ZERO),
            to[k],
            middle[k] + step[k] * share,
        )
    };
    let position = each(|k| Vec4::select(is_kept_locked.cmpgt(Vec4::ZERO), from[k], free(k)));
    let cost = (sum.about(each(|k| position[k] - middle[k])).c - kept.c - gone.c).max(Vec4::ZERO);
    for (edge, found) in edges
        .iter_mut()
        .zip(transposed(|k| if k < 3 { position[k] } else { cost }))
    {
        (edge.position, edge.cost) = (found.truncate(), found.w.max(0.0).abs());
    }
}

//! Finds what covers a point of a surface: the last face through which a segment from it leaves.
//! Twin of `cover.wgsl`.

use glam::Vec3;

use crate::basics::Result;
use crate::device::gpu::{Gpu, Params, kernels};
use crate::mesh::index::NONE;
use crate::mesh::tree::{Hit, Search, Tree, VISITS};

kernels! {
    "mesh", || Search::WGSL.into();
    COVER = tree cover;
}

/// How high above a texel to look, for a surface that is one unit across.
const REACH: f32 = 0.03;
/// How far a segment starts from the surface that it is not to hit.
const LIFT: f32 = 1e-4;

impl Tree {
    fn last_exit(&self, [start, way]: [Vec3; 2]) -> Hit {
        let inverse =
            Vec3::select(way.abs().cmplt(Vec3::splat(1e-12)), Vec3::splat(1e-12), way).recip();
        let (mut hit, mut furthest) = (
            Hit {
                shares: Vec3::X,
                triangle: NONE,
            },
            0.0,
        );
        let (mut stack, mut depth) = ([0; 32], 1);
        for _ in 0..VISITS {
            if depth == 0 {
                break;
            }
            depth -= 1;
            let number = stack[depth];
            let node = &self.nodes[number as usize];
            let (low, high) = ((node.low - start) * inverse, (node.high - start) * inverse);
            if low.min(high).max_element().max(furthest) > low.max(high).min_element().min(1.0) {
            } else if node.second == 0 {
                let [a, b, c] = self.corners[node.triangle as usize].map(|corner| corner - start);
                let (ab, ac) = (b - a, c - a);
                let (total, along) = (ab.cross(ac).dot(way), ab.cross(ac).dot(a));
                let (of_b, of_c) = (ac.cross(a).dot(way), a.cross(ab).dot(way));
                let areas = Vec3::new(total - of_b - of_c, of_b, of_c);
                if areas.min_element() >= 0.0 && along > furthest * total && along <= total {
                    (hit, furthest) = (
                        Hit {
                            shares: areas / total,
                            triangle: node.triangle,
                        },
                        along / total,
                    );
                }
            } else {
                (stack[depth], stack[depth + 1]) = (number + 1, node.second);
                depth += 2;
            }
        }
        hit
    }

    /// The hit for each start and way. Its triangle is `NONE` if the segment leaves through none.
    pub fn cover(&self, gpu: Option<&Gpu>, segments: &[[Vec3; 2]]) -> Result<Vec<Hit>> {
        self.search(gpu, &COVER, Self::last_exit, segments)
    }
}

/// The point of the original that each texel shows, given its position, its face's normal and its
/// smooth normal. That is the nearest one, unless something lies over it that the simplified
/// surface has lost, such as a button or a strap.
pub(super) fn shown_points(
    gpu: Option<&Gpu>,
    [original, simplified]: [&Tree; 2],
    queries: &[[Vec3; 2]],
    normals: &[Vec3],
) -> Result<Vec<Hit>> {
    let mut hits = original.locate(gpu, queries)?;
    let upward = |((hit, &[position, _]), &up): ((&Hit, &[Vec3; 2]), &Vec3)| {
        let start = original.point(hit) + up * LIFT;
        [start, up * (REACH + (position - start).dot(up).max(0.0))]
    };
    let segments: Vec<_> = hits.iter().zip(queries).zip(normals).map(upward).collect();
    let covers = original.cover(gpu, &segments)?.into_iter().enumerate();
    let covers: Vec<_> = covers.filter(|(_, cover)| cover.triangle != NONE).collect();
    // What the simplified surface has kept lies at about the same height.
    let clearance = |(texel, cover): &(usize, Hit)| {
        let ([position, facing], up) = (queries[*texel], normals[*texel]);
        [
            position + facing * LIFT,
            up * 2.0 * (original.point(cover) - position).dot(up).max(0.0),
        ]
    };
    let kept = simplified.cover(gpu, &covers.iter().map(clearance).collect::<Vec<_>>())?;
    for ((texel, cover), _) in covers
        .into_iter()
        .zip(kept)
        .filter(|(_, kept)| kept.triangle == NONE)
    {
        hits[texel] = cover;
    }
    Ok(hits)
}

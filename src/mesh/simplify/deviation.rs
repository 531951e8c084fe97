//! Bounds texture deviation: how far a point of the texture is from where it was on the original
//! (Cohen, Olano and Manocha, "Appearance-preserving simplification").
//!
//! The faces before and after a collapse are laid over each other in the texture. Both are linear,
//! so they are furthest apart at a vertex or where two edges cross. Without texture coordinates
//! they are laid over each other in their mean plane, which bounds the distance between surfaces.

use glam::{Vec2, Vec3};

use super::edges::Edge;
use super::quadric::Planes;
use super::state::State;
use super::surface::{Kind, Surface};

/// A corner's place in the texture and in space.
type Point = (Vec2, Vec3);

/// A face near a collapse, with the corner that moves first.
struct Patch {
    /// The wedge that its moving corner becomes; faces with the same one are in one chart.
    wedge: u32,
    face: usize,
    before: [Point; 3],
    after: Option<[Point; 3]>,
}

pub(super) struct Bounds {
    faces: Vec<f32>,
    pub worst: f32,
    /// The first channel of the texture coordinates that count, for each piece.
    uvs: Vec<Option<usize>>,
    patches: Vec<Patch>,
}

fn area(face: &[Point; 3]) -> f32 {
    (face[1].0 - face[0].0).perp_dot(face[2].0 - face[0].0)
}

/// The squared distance in the texture to a face's nearest point, and that point in space.
fn nearest(uv: Vec2, face: &[Point; 3]) -> (f32, Vec3) {
    let shares = Vec3::from([1, 2, 0].map(|k| (face[k].0 - uv).perp_dot(face[(k + 1) % 3].0 - uv)))
        / area(face);
    if shares.is_finite() && shares.min_element() >= 0.0 {
        return (
            0.0,
            face[0].1 + (face[1].1 - face[0].1) * shares.y + (face[2].1 - face[0].1) * shares.z,
        );
    }
    let on_side = |k: usize| {
        let (a, b) = (face[k], face[(k + 1) % 3]);
        let share =
            ((uv - a.0).dot(b.0 - a.0) / a.0.distance_squared(b.0).max(1e-30)).clamp(0.0, 1.0);
        (
            a.0.lerp(b.0, share).distance_squared(uv),
            a.1.lerp(b.1, share),
        )
    };
    [on_side(1), on_side(2)].into_iter().fold(
        on_side(0),
        |best, side| if side.0 < best.0 { side } else { best },
    )
}

/// How far a point is from its place among other faces, if there are any.
fn offset<'a>(point: Point, faces: impl Iterator<Item = &'a [Point; 3]>) -> Option<f32> {
    let found = faces
        .map(|face| nearest(point.0, face))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    found.map(|(_, position)| position.distance(point.1))
}

/// How far apart two edges are where they cross in the texture, or zero.
fn crossing([a, b]: [Point; 2], [c, d]: [Point; 2]) -> f32 {
    let (first, second, gap) = (b.0 - a.0, d.0 - c.0, c.0 - a.0);
    let shares = Vec2::new(gap.perp_dot(second), gap.perp_dot(first)) / first.perp_dot(second);
    if shares.cmpgt(Vec2::ZERO).all() && shares.cmplt(Vec2::ONE).all() {
        a.1.lerp(b.1, shares.x).distance(c.1.lerp(d.1, shares.y))
    } else {
        0.0
    }
}

/// The most that any point of one chart moves.
fn chart_step(chart: &mut [Patch], textured: bool, target: Vec3) -> f32 {
    if !textured || chart.iter().all(|patch| area(&patch.before) == 0.0) {
        let normal: Vec3 = chart
            .iter()
            .map(
                |Patch {
                     before: [a, b, c], ..
                 }| (b.1 - a.1).cross(c.1 - a.1),
            )
            .sum();
        let (x, y) = normal.normalize_or(Vec3::Z).any_orthonormal_pair();
        for point in chart.iter_mut().flat_map(|patch| {
            patch
                .before
                .iter_mut()
                .chain(patch.after.iter_mut().flatten())
        }) {
            point.0 = Vec2::new((point.1 - target).dot(x), (point.1 - target).dot(y));
        }
    }
    let (before, after) = (
        chart.iter().map(|patch| &patch.before),
        chart.iter().filter_map(|patch| patch.after.as_ref()),
    );
    let mut step = after
        .clone()
        .next()
        .and_then(|face| offset(face[0], before.clone()))
        .unwrap_or(0.0);
    let mut last = None;
    for Patch {
        before: old,
        after: new,
        ..
    } in chart.iter()
    {
        let travel = old[0].1.distance(target);
        if last.replace(old[0]) != Some(old[0]) {
            step = step.max(offset(old[0], after.clone()).unwrap_or(travel));
        }
        // A face that folds over in the texture has no one place there.
        if new.is_some_and(|new| area(&new) * area(old) < 0.0) {
            step = step.max(2.0 * travel);
        }
        for new in after.clone() {
            for (i, k) in [(1, 1), (1, 2), (2, 1), (2, 2)] {
                step = step.max(crossing([old[0], old[i]], [new[0], new[k]]));
            }
        }
    }
    step
}

impl Bounds {
    pub fn new(surface: &Surface) -> Self {
        let uvs = surface.pieces.iter().map(|piece| {
            let set = piece
                .primitive
                .material
                .base
                .as_ref()
                .map_or(0, |map| map.set);
            surface.run(&Kind::Uv(set)).map(|run| run.channels.start)
        });
        Self {
            faces: vec![0.0; surface.faces.len()],
            worst: 0.0,
            uvs: uvs.collect(),
            patches: Vec::new(),
        }
    }

    /// Records a collapse if it stays within the tolerance, and else gives the tolerance that it needs.
    pub fn admit(
        &mut self,
        surface: &Surface,
        state: &State,
        edge: &Edge,
        tolerance: f32,
    ) -> Result<(), f32> {
        self.patches.clear();
        let mut inherited = 0f32;
        for [end, other_end] in [edge.ends, [edge.ends[1], edge.ends[0]]] {
            for corner in state.topology.around(end) {
                let first = self.uvs[surface.piece_of[corner.face] as usize];
                let field = |wedge: usize, k: usize| {
                    first.map_or_else(Default::default, |first| {
                        state.fields[wedge * surface.channels + first + k]
                    })
                };
                let (vertices, wedges) = (
                    state.topology.vertices[corner.face],
                    state.topology.wedges[corner.face],
                );
                let before = [0, 1, 2].map(|k| (corner.turn + k) % 3).map(|turn| {
                    let position = state.position(vertices[turn]);
                    (
                        Vec2::from([0, 1].map(|k| field(wedges[turn] as usize, k).at(position))),
                        position,
                    )
                });
                let wedge = edge.wedge_after(wedges[corner.turn]);
                let partner = edge
                    .pairs()
                    .find(|pair| pair[0] == wedge as usize)
                    .map_or(wedge as usize, |pair| pair[1]);
                let merged = |k| {
                    field(wedge as usize, k).merge(
                        field(partner, k),
                        Vec3::ZERO,
                        &mut Planes::default(),
                    )
                };
                let moved = (
                    Vec2::from([0, 1].map(|k| merged(k).at(edge.position))),
                    edge.position,
                );
                let after =
                    (!corner.others.contains(&other_end)).then_some([moved, before[1], before[2]]);
                inherited = inherited.max(self.faces[corner.face]);
                self.patches.push(Patch {
                    wedge,
                    face: corner.face,
                    before,
                    after,
                });
            }
        }
        self.patches.sort_by_key(|patch| patch.wedge);
        let mut bound = inherited;
        for chart in self.patches.chunk_by_mut(|a, b| a.wedge == b.wedge) {
            let textured = self.uvs[surface.piece_of[chart[0].face] as usize].is_some();
            bound = bound.max(inherited + chart_step(chart, textured, edge.position));
        }
        if bound > tolerance {
            return Err(bound);
        }
        self.patches
            .iter()
            .for_each(|patch| self.faces[patch.face] = bound);
        self.worst = self.worst.max(bound);
        Ok(())
    }
}

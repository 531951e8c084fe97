//! Cuts a primitive into charts: patches that face one way, and so lie flat without a fold.

use std::collections::BinaryHeap;

use glam::{Vec2, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::mesh::index::{NONE, Numbering, first_equal, hash_floats};
use crate::mesh::model::Primitive;

/// How far a chart may grow.
#[derive(Clone, Copy)]
pub(super) struct ChartLimits {
    /// The least cosine of the angle between its first face's normal and any other's.
    pub cone: f32,
    /// The furthest that it may reach from its first face, divided by the square root of the primitive's area.
    pub reach: f32,
}

/// The most faces in a chart. The test for overlaps is quadratic in this.
pub(super) const MAX_FACES: usize = 4096;

#[derive(Clone)]
pub(super) struct Chart {
    /// The primitive's triangles that are in it, and their corners as places in `positions`.
    pub faces: Vec<u32>,
    pub triangles: Vec<[u32; 3]>,
    /// The primitive's vertex for each of those, with equal positions counted as one.
    pub vertices: Vec<u32>,
    pub positions: Vec<Vec3>,
    /// Every triangle runs anticlockwise here.
    pub uvs: Vec<Vec2>,
}

impl Chart {
    /// Its area on the surface.
    pub fn area(&self) -> f32 {
        self.triangles
            .iter()
            .map(|&triangle| self.stretch(triangle).surface)
            .sum()
    }

    /// Its area in the texture.
    pub fn covered(&self) -> f32 {
        self.triangles
            .iter()
            .map(|&triangle| self.stretch(triangle).texture)
            .sum()
    }

    /// The length of its border in the texture.
    pub fn border(&self) -> f32 {
        let sides = || {
            self.triangles
                .iter()
                .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
        };
        let all: FxHashSet<_> = sides().collect();
        let open = sides().filter(|&(a, b)| !all.contains(&(b, a)));
        open.map(|(a, b)| self.uvs[a as usize].distance(self.uvs[b as usize]))
            .sum()
    }
}

/// Triangles in a plane, none of which overlap.
#[derive(Default)]
pub(super) struct FlatTriangles {
    /// Each triangle's bounding box: its low corner, and its high corner negated.
    boxes: Vec<glam::Vec4>,
    triangles: Vec<[Vec2; 3]>,
}

impl FlatTriangles {
    /// Adds an anticlockwise triangle, unless it would cover part of another.
    pub fn lay(&mut self, new @ [a, b, c]: [Vec2; 3]) -> bool {
        let (low, high) = (a.min(b).min(c), a.max(b).max(c));
        let reach = glam::Vec4::from((high, -low));
        let apart = |one: &[Vec2; 3], other: &[Vec2; 3]| {
            (0..3).any(|k| {
                other
                    .iter()
                    .all(|&point| (one[(k + 1) % 3] - one[k]).perp_dot(point - one[k]) <= 0.0)
            })
        };
        let mut near = self
            .boxes
            .iter()
            .zip(&self.triangles)
            .filter(|(bounds, _)| bounds.cmplt(reach).all());
        let free = near.all(|(_, old)| apart(old, &new) || apart(&new, old));
        if free {
            self.put(new);
        }
        free
    }

    /// Adds a triangle that is known to cover no other.
    pub fn put(&mut self, new @ [a, b, c]: [Vec2; 3]) {
        self.boxes.push((a.min(b).min(c), -a.max(b).max(c)).into());
        self.triangles.push(new);
    }

    pub fn len(&self) -> usize {
        self.triangles.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.boxes.truncate(len);
        self.triangles.truncate(len);
    }
}

/// `scale` takes the primitive's lengths to the chart's.
pub(super) fn cut(primitive: &Primitive, scale: f32, style: ChartLimits) -> Vec<Chart> {
    let positions = primitive.positions();
    let same = first_equal(
        positions.len(),
        |vertex| hash_floats(positions[vertex].as_ref()),
        |a, b| positions[a] == positions[b],
    );
    let corners =
        |face: u32| primitive.triangles[face as usize].map(|vertex| same[vertex as usize]);
    let sides = |face: u32| [0, 1, 2].map(|k| (corners(face)[k], corners(face)[(k + 1) % 3]));
    let count = primitive.triangles.len() as u32;
    let owners: FxHashMap<_, _> = (0..count)
        .flat_map(|face| sides(face).map(|side| (side, face)))
        .collect();
    let normals: Vec<_> = primitive
        .triangles
        .iter()
        .map(|&triangle| primitive.face_normal(triangle))
        .collect();
    let area = |face: u32| {
        let [a, b, c] = corners(face).map(|vertex| positions[vertex as usize] * scale);
        (b - a).cross(c - a).length()
    };
    let reach = style.reach * ((0..count).map(area).sum::<f32>() * 0.5).sqrt();
    let mut seeds: Vec<_> = (0..count).collect();
    seeds.sort_by_cached_key(|&face| !area(face).to_bits());
    let (mut taken, mut tried_by, mut charts) = (
        vec![false; seeds.len()],
        vec![NONE; seeds.len()],
        Vec::new(),
    );
    for seed in seeds {
        if taken[seed as usize] {
            continue;
        }
        let (facing, origin) = (
            normals[seed as usize].normalize_or(Vec3::Z),
            positions[corners(seed)[0] as usize],
        );
        let across = facing.any_orthonormal_vector();
        let placed = |vertex: u32| (positions[vertex as usize] - origin) * scale;
        let flat = |point: Vec3| Vec2::new(point.dot(across), point.dot(facing.cross(across)));
        let (mut covered, mut faces, mut front) = (
            FlatTriangles::default(),
            Vec::new(),
            BinaryHeap::from([(0, seed)]),
        );
        while let Some((_, face)) = front.pop().filter(|_| faces.len() < MAX_FACES) {
            if !covered.lay(corners(face).map(|vertex| flat(placed(vertex)))) {
                continue;
            }
            taken[face as usize] = true;
            faces.push(face);
            for &next in sides(face).iter().filter_map(|&(a, b)| owners.get(&(b, a))) {
                let cosine = normals[next as usize].dot(facing);
                let middle = corners(next).map(placed).iter().sum::<Vec3>() / 3.0
                    - placed(corners(seed)[1]) * 0.5;
                let near = flat(middle).abs().max_element() < reach;
                if cosine > style.cone
                    && near
                    && !taken[next as usize]
                    && std::mem::replace(&mut tried_by[next as usize], seed) != seed
                {
                    front.push((cosine.to_bits(), next));
                }
            }
        }
        let mut vertices = Numbering::new();
        let triangles = faces
            .iter()
            .map(|&face| corners(face).map(|vertex| vertices.number(vertex)))
            .collect();
        let vertices = vertices.keys;
        charts.push(Chart {
            faces,
            triangles,
            uvs: vertices
                .iter()
                .map(|&vertex| flat(placed(vertex)))
                .collect(),
            positions: vertices
                .iter()
                .map(|&vertex| (positions[vertex as usize] - positions[0]) * scale)
                .collect(),
            vertices,
        });
    }
    charts
}

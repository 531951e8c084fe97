//! Finds the nearest point of a surface that faces a given way. Twin of `locate.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::*;

use crate::basics::Result;
use crate::basics::trace::Trace;
use crate::device::gpu::{Gpu, Kernel};
use crate::mesh::kernels::{LOCATE, Uniforms, output, upload};

/// The most nodes that one search visits, which bounds a kernel's loop.
pub(super) const VISITS: usize = 4096;
/// What is added to the squared distance of a face that looks away, such as the far side of a
/// thin wall. The surface is about one unit across.
pub(super) const AVERTED: f32 = 1e-3;

/// A box. With n triangles, node k's first child is k + 1, and a subtree of n has 2n - 1 nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub low: Vec3,
    /// The second child, or zero in a leaf.
    pub second: u32,
    pub high: Vec3,
    pub triangle: u32,
}

pub(super) struct Tree {
    pub nodes: Vec<Node>,
    pub corners: Vec<[Vec3; 3]>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Hit {
    pub shares: Vec3,
    pub triangle: u32,
}

/// Each corner's share in the point of a triangle that is nearest to `point`.
#[inline]
pub(super) fn nearest_shares([a, b, c]: [Vec3; 3], point: Vec3) -> Vec3 {
    let [a, b, c] = [a - point, b - point, c - point];
    let normal = (b - a).cross(c - a);
    let areas = Vec3::new(
        b.cross(c).dot(normal),
        c.cross(a).dot(normal),
        a.cross(b).dot(normal),
    );
    if areas.min_element() > 0.0 {
        return areas / areas.element_sum();
    }
    let side = |p: Vec3, q: Vec3| {
        let share = (p.dot(p - q) / p.distance_squared(q).max(1e-30)).clamp(0.0, 1.0);
        (p.lerp(q, share).length_squared(), share)
    };
    let [(ab, s), (bc, t), (ca, u)] = [side(a, b), side(b, c), side(c, a)];
    if ab <= bc.min(ca) {
        Vec3::new(1.0 - s, s, 0.0)
    } else if bc <= ca {
        Vec3::new(0.0, 1.0 - t, t)
    } else {
        Vec3::new(u, 0.0, 1.0 - u)
    }
}

impl Tree {
    /// There must be at least one triangle.
    pub fn new(corners: Vec<[Vec3; 3]>) -> Self {
        let mut tree = Self {
            nodes: Vec::new(),
            corners,
        };
        tree.split(&mut (0..tree.corners.len() as u32).collect::<Vec<_>>());
        tree
    }

    fn split(&mut self, triangles: &mut [u32]) {
        let points = triangles
            .iter()
            .flat_map(|&triangle| self.corners[triangle as usize]);
        let (low, high) = points.fold((Vec3::MAX, Vec3::MIN), |(low, high), point| {
            (low.min(point), high.max(point))
        });
        let half = triangles.len() / 2;
        let second = if half == 0 {
            0
        } else {
            (self.nodes.len() + 2 * half) as u32
        };
        self.nodes.push(Node {
            low,
            second,
            high,
            triangle: triangles[0],
        });
        if half > 0 {
            let axis = (high - low).max_position();
            let middle = |&triangle: &u32| {
                self.corners[triangle as usize]
                    .iter()
                    .map(|corner| corner[axis])
                    .sum::<f32>()
            };
            triangles.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
            let (first, second) = triangles.split_at_mut(half);
            self.split(first);
            self.split(second);
        }
    }

    fn nearest(&self, [point, facing]: [Vec3; 2]) -> Hit {
        let gap = |node: u32| {
            (self.nodes[node as usize].low - point)
                .max(point - self.nodes[node as usize].high)
                .max(Vec3::ZERO)
                .length_squared()
        };
        let (mut hit, mut least) = (
            Hit {
                shares: Vec3::X,
                triangle: 0,
            },
            f32::MAX,
        );
        let (mut stack, mut depth) = ([(0, 0.0); 32], 1);
        for _ in 0..VISITS {
            if depth == 0 {
                break;
            }
            depth -= 1;
            let (number, distance) = stack[depth];
            let Node {
                second, triangle, ..
            } = self.nodes[number as usize];
            if distance >= least {
            } else if second == 0 {
                let corners @ [a, b, c] = self.corners[triangle as usize];
                let shares = nearest_shares(corners, point);
                let averted = if (b - a).cross(c - a).dot(facing) < 0.0 {
                    AVERTED
                } else {
                    0.0
                };
                let distance =
                    (a * shares.x + b * shares.y + c * shares.z).distance_squared(point) + averted;
                if distance < least {
                    (hit, least) = (Hit { shares, triangle }, distance);
                }
            } else {
                let (one, other) = ((number + 1, gap(number + 1)), (second, gap(second)));
                (stack[depth], stack[depth + 1]) = if one.1 < other.1 {
                    (other, one)
                } else {
                    (one, other)
                };
                depth += 2;
            }
        }
        hit
    }

    pub fn point(&self, hit: &Hit) -> Vec3 {
        let [a, b, c] = self.corners[hit.triangle as usize];
        a * hit.shares.x + b * hit.shares.y + c * hit.shares.z
    }

    /// The hit for each point and direction.
    pub fn locate(&self, gpu: Option<&Gpu>, queries: &[[Vec3; 2]]) -> Result<Vec<Hit>> {
        self.search(gpu, &LOCATE, Self::nearest, queries)
    }

    /// Answers each query with a kernel, or else with its twin.
    pub fn search(
        &self,
        gpu: Option<&Gpu>,
        kernel: &Kernel,
        twin: impl Fn(&Self, [Vec3; 2]) -> Hit + Sync,
        queries: &[[Vec3; 2]],
    ) -> Result<Vec<Hit>> {
        let Some(gpu) = gpu.filter(|_| !queries.is_empty()) else {
            return Ok(queries.par_iter().map(|&query| twin(self, query)).collect());
        };
        let outputs = gpu.run(0, Trace(None), |job| {
            let inputs = [
                upload(job, &self.nodes)?,
                upload(job, &self.corners)?,
                upload(job, queries)?,
            ];
            let hits = job.storage(4 * queries.len())?;
            job.dispatch(
                kernel,
                Uniforms::default(),
                &[&inputs[0], &inputs[1], &inputs[2], &hits],
                (queries.len(), 256),
            )?;
            output(job, &hits, 4 * queries.len());
            Ok(())
        })?;
        Ok(bytemuck::pod_collect_to_vec(&outputs[0]))
    }
}

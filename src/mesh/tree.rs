//! A bounding-volume hierarchy over triangles, and how a search of it is run. Twin of `tree.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::*;

use super::buffers::{output, upload};
use crate::basics::Result;
use crate::device::gpu::{Gpu, Kernel, params};

params! {
    Search {
        /// [`VISITS`].
        visits,
    }
}

/// The most nodes that one search visits, which bounds a kernel's loop.
pub(super) const VISITS: usize = 4096;

/// A bounding box. Its first child is the next node, and a subtree of n triangles has 2n - 1 nodes.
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

/// A point of the surface: a triangle, and its corners' barycentric weights.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Hit {
    pub shares: Vec3,
    pub triangle: u32,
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

    pub fn point(&self, hit: &Hit) -> Vec3 {
        let [a, b, c] = self.corners[hit.triangle as usize];
        a * hit.shares.x + b * hit.shares.y + c * hit.shares.z
    }

    /// Answers each query with a kernel, or else with its twin.
    pub fn search(
        &self,
        gpu: Option<&Gpu>,
        kernel: &'static Kernel,
        twin: impl Fn(&Self, [Vec3; 2]) -> Hit + Sync,
        queries: &[[Vec3; 2]],
    ) -> Result<Vec<Hit>> {
        let Some(gpu) = gpu.filter(|_| !queries.is_empty()) else {
            return Ok(queries.par_iter().map(|&query| twin(self, query)).collect());
        };
        let outputs = gpu.run(|job| {
            let inputs = [
                upload(job, &self.nodes)?,
                upload(job, &self.corners)?,
                upload(job, queries)?,
            ];
            let hits = job.storage(4 * queries.len())?;
            job.dispatch(
                kernel,
                Search {
                    visits: VISITS as i32,
                },
                &[&inputs[0], &inputs[1], &inputs[2], &hits],
                (queries.len(), 256),
            )?;
            output(job, &hits, 4 * queries.len());
            Ok(())
        })?;
        Ok(bytemuck::pod_collect_to_vec(&outputs[0]))
    }
}

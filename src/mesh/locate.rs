//! Finds the nearest point of a surface that faces a given way. Twin of `locate.wgsl`.

use glam::Vec3;

use super::buffers::floats;
use super::tree::{Hit, Node, Search, Tree, VISITS};
use crate::basics::Result;
use crate::device::gpu::{Gpu, Params, kernels};

kernels! {
    "mesh", || floats!(AVERTED) + Search::WGSL;
    LOCATE = tree locate;
}

/// What is added to the squared distance of a face that looks away, such as the far side of a
/// thin wall. The surface is about one unit across.
const AVERTED: f32 = 1e-3;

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

    /// The hit for each point and direction.
    pub fn locate(&self, gpu: Option<&Gpu>, queries: &[[Vec3; 2]]) -> Result<Vec<Hit>> {
        self.search(gpu, &LOCATE, Self::nearest, queries)
    }
}

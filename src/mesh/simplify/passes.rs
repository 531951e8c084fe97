//! Chooses collapses, in passes: price the edges that changed, all at once; then take the cheapest
//! in order, each vertex at most once. Nothing depends on the number of threads.

use super::deviation::Bounds;
use super::edges::Edge;
use super::stages;
use super::state::State;
use super::surface::Surface;
use super::topology::Star;
use crate::basics::Result;
use crate::device::gpu::Gpu;

/// The cost given to an edge that cannot collapse until its surroundings change. An edge that waits
/// for a larger tolerance has a negative cost instead: minus the deviation that it needs.
const BLOCKED: f32 = f32::INFINITY;

/// When to stop, and what to keep track of.
#[derive(Clone, Copy)]
pub(in crate::mesh) struct Goal {
    pub triangles: usize,
    /// The texture deviation that no collapse may pass at first, and the most that this may grow
    /// to, in radii. None if deviation is not tracked.
    pub deviation: Option<[f32; 2]>,
    /// A pass considers only the cheapest edges: their number divided by this.
    pub pass_divisor: usize,
    /// When the tolerance rises, it frees the waiting edges that need least: their number divided by
    /// this. Freeing few keeps the bound tight. Freeing many leaves more choice to the quadrics, which looks better.
    pub release_divisor: usize,
}

struct Run<'a> {
    surface: &'a Surface,
    state: &'a mut State,
    bounds: Option<Bounds>,
    tolerance: f32,
    /// That of the edge that was checked last.
    star: Star,
}

impl Run<'_> {
    /// Whether the edge may collapse now. If not, it is blocked, or moved and priced anew.
    fn admits(&mut self, edge: &mut Edge) -> bool {
        let Self {
            surface,
            state,
            star,
            ..
        } = self;
        let ends = edge.ends.map(|end| state.vertices[end as usize]);
        edge.cost = BLOCKED;
        // Attributes of absurd size can overflow a quadric.
        if !edge.position.is_finite() {
            edge.position = ends[0].position;
        }
        if !state.may_merge(edge, star) {
            return false;
        }
        if !state.spoils(surface, edge, star) {
            let admitted = self.bounds.as_mut().map_or(Ok(()), |bounds| {
                bounds.admit(surface, state, edge, self.tolerance)
            });
            return admitted.map_err(|needed| edge.cost = -needed).is_ok();
        }
        if ends[0].locked + ends[1].locked == 0.0 {
            for share in [0.0, 0.5, 1.0] {
                let position = ends[0].position.lerp(ends[1].position, share);
                let error = edge
                    .quadric(&state.vertices, &state.fields, surface.channels, position)
                    .c;
                let moved = Edge {
                    position,
                    cost: edge.charge(&state.vertices, error),
                    ..*edge
                };
                if moved.cost < edge.cost && !state.spoils(surface, &moved, star) {
                    *edge = moved;
                }
            }
        }
        false
    }

    /// Raises the tolerance so that some waiting edges fit. They are moved to the end, and where
    /// they start is given; none if no edge waits for a tolerance within the ceiling.
    fn release(&mut self, edges: &mut [Edge], ceiling: f32, divisor: usize) -> Option<usize> {
        let mut needs: Vec<_> = edges
            .iter()
            .map(|edge| -edge.cost)
            .filter(|&needed| needed > 0.0 && needed <= ceiling)
            .collect();
        let rank = needs.len().checked_sub(1)? / divisor;
        self.tolerance = self
            .tolerance
            .max(*needs.select_nth_unstable_by(rank, f32::total_cmp).1);
        let mut first = edges.len();
        for index in (0..edges.len()).rev() {
            if (-self.tolerance..0.0).contains(&edges[index].cost) {
                first -= 1;
                edges.swap(index, first);
            }
        }
        Some(first)
    }
}

/// Puts the indices of the `count` cheapest edges into `sorted`, cheapest first. A key is a cost's bits and then an index.
fn cheapest(keys: &[u64], count: usize, sorted: &mut Vec<u32>) {
    /// Many edges are sorted by counting, which tells costs apart by their exponent and four more bits.
    const BUCKETS: usize = 1 << 12;
    sorted.clear();
    if keys.len() < BUCKETS {
        let mut keys = keys.to_vec();
        keys.select_nth_unstable(count - 1);
        keys[..count].sort_unstable();
        return sorted.extend(keys[..count].iter().map(|&key| key as u32));
    }
    let (bucket, mut starts, mut total) = (
        |key: u64| (key >> 51) as usize % BUCKETS,
        [0u32; BUCKETS],
        0,
    );
    keys.iter().for_each(|&key| starts[bucket(key)] += 1);
    starts
        .iter_mut()
        .for_each(|start| total += std::mem::replace(start, total));
    // Those that are not wanted all land on one spare place.
    sorted.resize(count + 1, 0);
    for &key in keys {
        let start = &mut starts[bucket(key)];
        sorted[count.min(*start as usize)] = key as u32;
        *start += 1;
    }
    sorted.pop();
}

/// Collapses edges until the goal is met or nothing more can go. `done` hears of each collapse,
/// with the state after it and the deviation so far.
pub(in crate::mesh) fn collapse(
    gpu: Option<&Gpu>,
    surface: &Surface,
    (state, mut edges): (&mut State, Vec<Edge>),
    goal: Goal,
    mut done: impl FnMut(&Edge, &State, f32),
) -> Result<()> {
    let [tolerance, ceiling] = goal.deviation.unwrap_or([f32::INFINITY; 2]);
    let mut touched = vec![false; state.vertices.len()];
    let bounds = goal.deviation.map(|_| Bounds::new(surface));
    let mut run = Run {
        surface,
        state,
        bounds,
        tolerance,
        star: Star::default(),
    };
    let (mut order, mut changed, mut sides) = (Vec::new(), Vec::new(), Vec::new());
    let mut sorted = Vec::new();
    let (mut priced, mut haste, mut at_last_stall) = (0, 1, usize::MAX);
    while run.state.triangles > goal.triangles {
        stages::place(
            gpu,
            &run.state.vertices,
            &run.state.fields,
            surface.channels,
            &mut edges[priced..],
        )?;
        order.clear();
        let open = (0..)
            .zip(&edges)
            .filter(|(_, edge)| (0.0..BLOCKED).contains(&edge.cost));
        order.extend(
            open.map(|(index, edge): (u64, _)| u64::from(edge.cost.to_bits()) << 32 | index),
        );
        if order.len() <= edges.len() / 16
            && run.bounds.is_some()
            && let Some(first) = run.release(&mut edges, ceiling, goal.release_divisor)
        {
            priced = first;
            continue;
        }
        if order.is_empty() {
            // Blocked edges are tried again. If that frees none, the rules on topology and turning are relaxed.
            let stuck =
                std::mem::replace(&mut at_last_stall, run.state.triangles) == run.state.triangles;
            if stuck && (ceiling.is_finite() || std::mem::replace(&mut run.state.relaxed, true)) {
                break;
            }
            priced = 0;
            continue;
        }
        let wanted = (run.state.triangles - goal.triangles).max(edges.len() / 64);
        let taken = (wanted.min(edges.len() / goal.pass_divisor) * haste).clamp(1, order.len());
        cheapest(&order, taken, &mut sorted);
        let mut tried = 0;
        for &index in &sorted {
            let edge = &mut edges[index as usize];
            if edge.ends.iter().any(|&end| touched[end as usize]) {
                continue;
            }
            tried += 1;
            if run.admits(edge) {
                run.state.collapse(surface, edge, &run.star);
                done(
                    edge,
                    run.state,
                    run.bounds.as_ref().map_or(0.0, |bounds| bounds.worst),
                );
                edge.ends
                    .iter()
                    .for_each(|&end| touched[end as usize] = true);
                changed.push(edge.ends[0]);
                if run.state.triangles <= goal.triangles {
                    return Ok(());
                }
            }
        }
        // If the cheapest edges crowd round a few vertices, look further, or passes would be many.
        haste = if tried * 16 < taken { haste * 2 } else { 1 };
        edges.retain(|edge| !(touched[edge.ends[0] as usize] | touched[edge.ends[1] as usize]));
        priced = edges.len();
        changed.sort_unstable();
        for &vertex in &changed {
            run.state.topology.spokes(
                vertex,
                |other| other > vertex || !touched[other as usize],
                &mut edges,
                &mut sides,
            );
        }
        changed
            .drain(..)
            .for_each(|vertex| touched[vertex as usize] = false);
    }
    Ok(())
}

//! Orders triangles for a GPU's vertex cache (Sander, Nehab and Barczak, "Fast triangle reordering
//! for vertex locality and reduced overdraw"), and vertices by first use.

use super::index::{Groups, compact};
use super::model::Primitive;

/// The entries that the cache is taken to have.
const CACHE: usize = 16;

impl Primitive {
    pub fn in_cache_order(&self) -> Self {
        let count = self.positions().len();
        let corners = Groups::new(count, self.triangles.as_flattened());
        let mut live: Vec<_> = (0..count).map(|vertex| corners.of(vertex).len()).collect();
        let (mut entered, mut clock) = (vec![0; count], CACHE + 1);
        let (mut done, mut ordered, mut recent) =
            (vec![false; self.triangles.len()], Vec::new(), Vec::new());
        let (mut unseen, mut next) = (1..count, Some(0));
        while let Some(centre) = next {
            let first = recent.len();
            for face in corners
                .of(centre)
                .iter()
                .map(|&corner| corner as usize / 3)
                .filter(|&face| !std::mem::replace(&mut done[face], true))
            {
                ordered.push(self.triangles[face]);
                for vertex in self.triangles[face].map(|vertex| vertex as usize) {
                    recent.push(vertex);
                    live[vertex] -= 1;
                    if clock - entered[vertex] > CACHE {
                        (entered[vertex], clock) = (clock, clock + 1);
                    }
                }
            }
            // The oldest neighbour whose whole fan can be drawn before it leaves the cache.
            let age = |&vertex: &usize| {
                Some(clock - entered[vertex]).filter(|age| age + 2 * live[vertex] <= CACHE)
            };
            let neighbour = recent[first..]
                .iter()
                .copied()
                .filter(|&vertex| live[vertex] > 0)
                .max_by_key(age);
            next = neighbour.or_else(|| {
                std::iter::from_fn(|| recent.pop())
                    .chain(&mut unseen)
                    .find(|&vertex| live[vertex] > 0)
            });
        }
        let used = compact(&mut ordered, count);
        self.gather(&used, ordered)
    }
}

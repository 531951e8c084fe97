//! Thins foliage, after Cook, Halstead, Planck and Ryu, "Stochastic simplification of aggregate detail".
//!
//! A *card* is a loose, flat part whose outline is cut by its texture's alpha. A collapse would cut
//! through the leaf that it shows, so whole cards go, and the others grow to cover as much.

use glam::Vec3;

use super::index::{Groups, Sets};
use super::model::{Model, Primitive};

/// Collapses leave a card this many triangles, which is enough for a bend or for two sides.
pub(super) const CARD_TRIANGLES: usize = 4;
/// The least mean cosine between a card's faces and its largest. That of a tube is about 0.64.
const FLATNESS: f32 = 0.75;
/// Fewer cards are signs or decals, which must stay where they are.
const LEAST_CARDS: usize = 8;
/// A card with more than this many times the median area is no leaf among others.
const LARGEST: f32 = 16.0;
/// Foliage is thinned only as far as it would take more than this share of the triangles.
const FAIR_SHARE: f64 = 0.25;

pub(super) struct Card {
    pub triangles: Vec<u32>,
    centre: Vec3,
    area: f32,
}

/// Orders cards so that those near each other in space are near in the list.
fn sort_in_space(cards: &mut [Card]) {
    if cards.len() > 1 {
        let centres = cards.iter().map(|card| card.centre);
        let (low, high) = centres.fold((Vec3::MAX, Vec3::MIN), |(low, high), at| {
            (low.min(at), high.max(at))
        });
        let (axis, half) = ((high - low).max_position(), cards.len() / 2);
        cards.select_nth_unstable_by(half, |a, b| a.centre[axis].total_cmp(&b.centre[axis]));
        let (first, second) = cards.split_at_mut(half);
        sort_in_space(first);
        sort_in_space(second);
    }
}

impl Primitive {
    pub fn cards(&self) -> Vec<Card> {
        if !self.material.has_holes {
            return Vec::new();
        }
        let first = self.first_at_position();
        let mut sets = Sets::new(first.len());
        for [a, b, c] in self
            .triangles
            .iter()
            .map(|face| face.map(|vertex| first[vertex as usize]))
        {
            sets.join(a, b);
            sets.join(a, c);
        }
        let part_of: Vec<_> = self
            .triangles
            .iter()
            .map(|face| sets.find(first[face[0] as usize]))
            .collect();
        let parts = Groups::new(first.len(), &part_of);
        let card = |part: usize| {
            let faces = parts.of(part).iter().map(|&face| {
                let [a, b, c] =
                    self.triangles[face as usize].map(|vertex| self.positions()[vertex as usize]);
                ((b - a).cross(c - a) * 0.5, (a + b + c) / 3.0)
            });
            let largest = faces
                .clone()
                .map(|face| face.0)
                .max_by(|a, b| a.length().total_cmp(&b.length()));
            let facing = largest?.try_normalize()?;
            let area: f32 = faces.clone().map(|(normal, _)| normal.length()).sum();
            let shown: f32 = faces
                .clone()
                .map(|(normal, _)| normal.dot(facing).abs())
                .sum();
            (shown > FLATNESS * area).then(|| Card {
                triangles: parts.of(part).to_vec(),
                centre: faces
                    .map(|(normal, centre)| centre * (normal.length() / area))
                    .sum(),
                area,
            })
        };
        (0..first.len()).filter_map(card).collect()
    }

    /// The cards that may go.
    pub fn leaves(&self) -> Vec<Card> {
        let mut cards = self.cards();
        cards.sort_by(|a, b| a.area.total_cmp(&b.area));
        let median = cards.get(cards.len() / 2).map_or(0.0, |card| card.area);
        cards.retain(|card| card.area <= LARGEST * median);
        if cards.len() < LEAST_CARDS {
            Vec::new()
        } else {
            cards
        }
    }

    /// Keeps leaves with at most this share of their triangles, and gives how many went.
    fn thin(&mut self, mut leaves: Vec<Card>, share: f64) -> usize {
        sort_in_space(&mut leaves);
        // With the bits of their places reversed, any first few are evenly spread. So each level
        // of detail keeps some of the last one's leaves.
        let mut ranked: Vec<_> = (0u32..).zip(&leaves).collect();
        ranked.sort_by_key(|(place, _)| place.reverse_bits());
        let mut room = share
            * leaves
                .iter()
                .map(|leaf| leaf.triangles.len())
                .sum::<usize>() as f64
            + 1e-6;
        let fits = |(_, leaf): &&(u32, &Card)| {
            room -= leaf.triangles.len() as f64;
            room >= 0.0
        };
        let (kept, gone) = ranked.split_at(ranked.iter().take_while(fits).count().max(1));
        let area = |leaves: &[(u32, &Card)]| leaves.iter().map(|(_, leaf)| leaf.area).sum::<f32>();
        let growth = (area(&ranked) / area(kept)).sqrt();
        let mut positions = self.positions().to_vec();
        for (_, leaf) in kept {
            for vertex in leaf
                .triangles
                .iter()
                .flat_map(|&face| self.triangles[face as usize])
            {
                positions[vertex as usize] =
                    leaf.centre.lerp(self.positions()[vertex as usize], growth);
            }
        }
        self.attributes[0].values = bytemuck::cast_vec(positions);
        let mut stays = vec![true; self.triangles.len()];
        gone.iter()
            .flat_map(|(_, leaf)| &leaf.triangles)
            .for_each(|&face| stays[face as usize] = false);
        let mut stays = stays.into_iter();
        self.triangles.retain(|_| stays.next() == Some(true));
        *self = self.in_cache_order();
        gone.len()
    }
}

/// How many triangles a model's leaves have.
#[derive(Clone, Copy, Default)]
pub(super) struct Foliage {
    whole_model: usize,
    now: usize,
    /// Once collapses have taken all that they may.
    least: usize,
}

impl Foliage {
    pub fn of(model: &Model) -> Self {
        let mut foliage = Self {
            whole_model: model.triangles(),
            ..Self::default()
        };
        for primitive in &model.primitives {
            for leaf in primitive.leaves() {
                foliage.now += leaf.triangles.len() * primitive.copies();
                foliage.least += leaf.triangles.len().min(CARD_TRIANGLES) * primitive.copies();
            }
        }
        foliage
    }

    /// How many triangles should go by thinning and not by collapses, to leave this many.
    pub fn surplus(self, triangles: usize) -> usize {
        let share = (self.now as f64 / self.whole_model.max(1) as f64).max(FAIR_SHARE);
        self.least
            .saturating_sub((triangles as f64 * share) as usize)
    }

    /// Thins a model that collapses have brought within the surplus of this count. Gives whether
    /// any card went, which is then among its warnings.
    pub fn thin(self, model: &mut Model, triangles: usize) -> bool {
        let excess = model
            .triangles()
            .saturating_sub(triangles)
            .min(self.surplus(triangles));
        if excess == 0 {
            return false;
        }
        let share = 1.0 - excess as f64 / Self::of(model).now.max(1) as f64;
        let (mut gone, mut all) = (0, 0);
        for primitive in &mut model.primitives {
            let leaves = primitive.leaves();
            if !leaves.is_empty() {
                all += leaves.len();
                gone += primitive.thin(leaves, share);
            }
        }
        if gone > 0 {
            model.warnings.push(format!(
                "{gone} of {all} cut-out cards went, and the others grew to cover as much"
            ));
        }
        gone > 0
    }
}

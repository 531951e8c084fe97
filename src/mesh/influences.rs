//! The joints that move each vertex of a skinned primitive, and their weights.

use super::model::Primitive;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Influence {
    pub joint: f32,
    pub weight: f32,
}

/// The places, among a primitive's attributes, of each set of four joints and of their weights.
pub(super) struct InfluenceSets(pub Vec<[usize; 2]>);

impl InfluenceSets {
    pub fn of(primitive: &Primitive) -> Self {
        let place = |name: String| {
            let mut attributes = primitive.attributes.iter();
            attributes.position(|attribute| attribute.is(&name) && attribute.width == 4)
        };
        let set = |set| {
            Some([
                place(format!("JOINTS_{set}"))?,
                place(format!("WEIGHTS_{set}"))?,
            ])
        };
        Self((0..).map_while(set).collect())
    }

    /// How many joints can move one vertex.
    pub fn slots(&self) -> usize {
        4 * self.0.len()
    }

    pub fn read(&self, primitive: &Primitive, vertex: usize) -> impl Iterator<Item = Influence> {
        self.0.iter().flat_map(move |set| {
            let [joints, weights] = set.map(|place| primitive.attributes[place].at(vertex));
            joints
                .iter()
                .zip(weights)
                .map(|(&joint, &weight)| Influence {
                    joint,
                    weight: weight.max(0.0),
                })
        })
    }

    /// Fills a vertex's slots, in order. The weights become whole numbers of `1 / steps` that add up
    /// to one, and a weight of 0 gets joint 0, as glTF asks.
    pub fn write(
        &self,
        primitive: &mut Primitive,
        vertex: usize,
        influences: &[Influence],
        steps: f32,
    ) {
        let whole: f32 = influences.iter().map(|influence| influence.weight).sum();
        // Rounding the running total keeps the sum exact.
        let (mut total, mut given) = (0.0, 0.0);
        for (k, &Influence { joint, weight }) in influences.iter().enumerate() {
            total += weight;
            let so_far = if whole.is_normal() {
                (total / whole * steps).round()
            } else {
                steps
            };
            let share = so_far - std::mem::replace(&mut given, so_far);
            let ([joints, weights], slot) = (self.0[k / 4], 4 * vertex + k % 4);
            primitive.attributes[joints].values[slot] = if share > 0.0 { joint } else { 0.0 };
            primitive.attributes[weights].values[slot] = share / steps;
        }
    }
}

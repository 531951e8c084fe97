//! How large atlases and their pictures are, unless the user says.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::mesh::io::{Content, Layer};
use crate::mesh::map::Map;
use crate::mesh::model::Primitive;

/// The share of an atlas that charts are expected to cover.
pub(super) const EXPECTED_USE: f32 = 0.62;
/// Texels for each original triangle, where there is no map to take the density from.
const TEXELS_PER_TRIANGLE: f32 = 32.0;
/// The fewest texels for each of `Need::squares`, so that gutters take little of the atlas.
const TEXELS_PER_SQUARE: f32 = 64.0 * 64.0;
/// A map with fewer texels is a palette or a small tile, which says nothing of what an atlas needs.
const SMALL_MAP: usize = 512 * 512;
const LEAST_SIDE: usize = 128;
/// Sides are multiples of this, so that the first mips halve exactly.
const STEP: usize = 32;

/// What one atlas is to hold.
pub(super) struct Need<'a> {
    pub layers: &'a [Layer],
    pub originals: Vec<&'a Primitive>,
    /// How many square charts would need as much gutter.
    pub squares: f32,
}

fn texels(map: &Map) -> usize {
    map.image.pixels().len()
}

/// How many texels of a map a primitive covers, repeats included.
pub(super) fn texels_under(primitive: &Primitive, map: &Map) -> f32 {
    let uvs = primitive.uvs(map.set);
    let area = |triangle: &[u32; 3]| {
        let [a, b, c] =
            triangle.map(|vertex| uvs.get(vertex as usize).copied().unwrap_or_default());
        (b - a).perp_dot(c - a).abs() * 0.5
    };
    primitive.triangles.iter().map(area).sum::<f32>()
        * map.transform.matrix2.determinant().abs()
        * map.size().element_product()
}

/// How many times a layer's picture is halved. A small source map needs only a small picture, and
/// one of a single colour needs about 8x8.
pub(super) fn halvings(layer: &Layer, side: usize) -> u32 {
    match layer
        .map
        .as_ref()
        .filter(|_| layer.content != Content::Normals)
    {
        None => 0,
        Some(map) if map.image.pixels().is_sorted_by(|a, b| a == b) => (side / 8).ilog2(),
        Some(map) => (side * side / texels(map).max(SMALL_MAP)).max(1).ilog(4),
    }
}

impl Need<'_> {
    /// The texels that keep the density of its main map, though no more than that map has.
    fn texels(&self) -> f32 {
        let least = TEXELS_PER_SQUARE * self.squares;
        let sizeable = |map: &&Map| texels(map) >= SMALL_MAP;
        let maps = self.layers.iter().filter_map(|layer| layer.map.as_ref());
        let base = self.originals[0].material.base.as_ref().filter(sizeable);
        let Some(map) = base.or(maps.filter(sizeable).max_by_key(|map| texels(map))) else {
            let triangles = self
                .originals
                .iter()
                .map(|primitive| primitive.triangles.len())
                .sum::<usize>();
            return (TEXELS_PER_TRIANGLE * triangles as f32 / EXPECTED_USE)
                .max(least)
                .min(2048.0 * 2048.0);
        };
        let covered: f32 = self
            .originals
            .iter()
            .map(|primitive| texels_under(primitive, map))
            .sum();
        // A map that repeats is smaller than its density makes it.
        let most = texels(map).max(if covered > 2.0 * texels(map) as f32 {
            1024 * 1024
        } else {
            0
        });
        (covered / EXPECTED_USE).max(least).min(most as f32)
    }
}

/// The side of each atlas. All their pictures together have no more texels than the original's
/// maps, unless those have next to none.
pub(super) fn sides(needs: &[Need]) -> Vec<usize> {
    let maps = needs
        .iter()
        .flat_map(|need| need.layers)
        .filter_map(|layer| layer.map.as_ref());
    let images: FxHashMap<_, _> = maps
        .map(|map| (Arc::as_ptr(&map.image), texels(map)))
        .collect();
    let budget = Some(images.values().sum::<usize>()).filter(|&budget| budget >= SMALL_MAP);
    let (wanted, mut share) = (needs.iter().map(Need::texels).collect::<Vec<_>>(), 1f32);
    loop {
        // Atlases with long chart borders shrink more slowly, or they would be mostly gutter.
        let side = |(need, &wanted): (&Need, &f32)| {
            let texels = (wanted * share)
                .max(TEXELS_PER_SQUARE * need.squares * share.sqrt())
                .min(wanted);
            (texels.sqrt() as usize).clamp(LEAST_SIDE, 4096) / STEP * STEP
        };
        let sides: Vec<_> = needs.iter().zip(&wanted).map(side).collect();
        let pictures = needs.iter().zip(&sides).flat_map(|(need, &side)| {
            need.layers
                .iter()
                .map(move |layer| side.div_ceil(1 << halvings(layer, side)).pow(2))
        });
        let total: usize = pictures.sum();
        if budget.is_none_or(|budget| total <= budget)
            || sides.iter().all(|&side| side == LEAST_SIDE)
        {
            return sides;
        }
        share *= 0.95;
    }
}

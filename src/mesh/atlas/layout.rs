//! Lays out one atlas: cuts its primitives into charts, flattens and merges those, and packs them.

use rayon::prelude::*;

use super::Atlas;
use super::charts::{self, Chart, ChartLimits};
use super::merge::merge;
use super::pack::{self, Grid};
use super::size::EXPECTED_USE;
use crate::mesh::model::Primitive;

/// The ways of cutting charts that are tried: limits on a chart, and the largest share of the atlas
/// that a merged one may take.
///
/// Compact charts pack most tightly.
/// Where their gutters take too much, fewer and larger ones do better, and on a curved
/// surface a narrow cone cuts crescents where a wide one cuts squares. A short reach keeps a thin
/// strip, such as piping, in straight pieces, while the patches of a broad surface merge again.
#[rustfmt::skip]
const CHARTINGS: [(ChartLimits, f32); 6] = [
    (ChartLimits { cone: 0.7, reach: 0.3 },  0.04),
    (ChartLimits { cone: 0.3, reach: 0.06 }, 0.2),
    (ChartLimits { cone: 0.3, reach: 0.25 }, 0.1),
    (ChartLimits { cone: 0.5, reach: 0.2 },  0.03),
    (ChartLimits { cone: 0.7, reach: 0.15 }, 0.01),
    (ChartLimits { cone: 0.1, reach: 0.15 }, 0.05),
];

/// With few triangles the charts are few too, and how they pack is much a matter of luck. Cutting them is quick,
/// so up to this many, a loose atlas also tries every pair of these cones and of these reaches and shares.
const FEW_TRIANGLES: usize = 1000;
const CONES: [f32; 4] = [0.6, 0.85, 0.4, 0.2];
const REACHES_AND_SHARES: [(f32, f32); 5] = [
    (0.4, 0.06),
    (0.25, 0.02),
    (0.1, 0.03),
    (0.6, 0.15),
    (0.35, 0.0),
];

pub(super) struct Arrangement {
    pub atlas: Atlas,
    pub grid: Grid,
    /// The charts of each primitive.
    pub charts: Vec<Vec<Chart>>,
}

/// The primitives of one atlas, and their charts as the first of `CHARTINGS` cuts them.
pub(super) struct Unpacked<'a> {
    primitives: Vec<&'a Primitive>,
    radius: f32,
    first: Vec<Vec<Chart>>,
}

fn cut(
    primitives: &[&Primitive],
    radius: f32,
    (style, share): (ChartLimits, f32),
) -> Vec<Vec<Chart>> {
    let cut = |primitive: &&Primitive| {
        let scales = primitive
            .instances
            .iter()
            .map(|place| place.matrix3.determinant().abs().cbrt());
        let scale = Some(scales.fold(0.0, f32::max)).filter(|scale| scale.is_normal());
        charts::cut(primitive, scale.unwrap_or(1.0) / radius, style)
    };
    let mut charts: Vec<_> = primitives.par_iter().map(cut).collect();
    let area: f32 = charts.iter().flatten().map(Chart::area).sum();
    charts.par_iter_mut().flatten().for_each(Chart::relax);
    // Once merged charts have been flattened again, more of them may merge.
    for _ in 0..2 {
        charts = charts
            .into_par_iter()
            .map(|charts| merge(charts, share * area))
            .collect();
        charts.par_iter_mut().flatten().for_each(Chart::relax);
    }
    charts
}

fn report(charts: &[Chart], size: usize) -> Atlas {
    let faces = charts.iter().flat_map(|chart| {
        chart
            .triangles
            .iter()
            .map(|&triangle| chart.stretch(triangle))
    });
    let (mut surface, mut used, mut mean, mut largest) = (0.0, 0.0, 0.0, 0f32);
    // A triangle of no area has no stretch to speak of.
    for face in faces.filter(|face| face.texture * (size * size) as f32 > 1e-3) {
        surface += f64::from(face.surface);
        used += f64::from(face.texture);
        mean += f64::from(face.surface * face.mean);
        largest = largest.max(face.largest);
    }
    let surface = surface.max(1e-30);
    Atlas {
        size: size as u32,
        charts: charts.len(),
        used,
        stretch: (mean * used).sqrt() / surface,
        worst_stretch: (f64::from(largest) * used / surface).sqrt(),
    }
}

fn packed(charts: Vec<Vec<Chart>>, side: usize) -> Option<Arrangement> {
    let counts: Vec<_> = charts.iter().map(Vec::len).collect();
    let mut all: Vec<_> = charts.into_iter().flatten().collect();
    let grid = pack::pack(&mut all, side)?;
    let (atlas, mut all) = (report(&all, side), all.into_iter());
    let charts = counts
        .into_iter()
        .map(|count| all.by_ref().take(count).collect())
        .collect();
    Some(Arrangement {
        atlas,
        grid,
        charts,
    })
}

impl<'a> Unpacked<'a> {
    /// `radius` is that of the model.
    pub fn new(primitives: Vec<&'a Primitive>, radius: f32) -> Self {
        Self {
            first: cut(&primitives, radius, CHARTINGS[0]),
            primitives,
            radius,
        }
    }

    pub fn charts(&self) -> usize {
        self.first.iter().map(Vec::len).sum()
    }

    /// How many equal squares would have the same ratio of border to area; at least the number of charts.
    pub fn squares(&self) -> f32 {
        let total =
            |measure: fn(&Chart) -> f32| self.first.iter().flatten().map(measure).sum::<f32>();
        let squares = (total(Chart::border) / 4.0).powi(2) / total(Chart::covered).max(1e-20);
        squares.max(self.charts() as f32)
    }

    /// Packs the charts, or gives `None` if their gutters alone overfill an atlas of this side.
    pub fn lay(&self, side: usize) -> Option<Arrangement> {
        let used =
            |packed: &Option<Arrangement>| packed.as_ref().map_or(0.0, |packed| packed.atlas.used);
        let mut best = packed(self.first.clone(), side);
        let triangles: usize = self
            .primitives
            .iter()
            .map(|primitive| primitive.triangles.len())
            .sum();
        let cones = CONES
            .into_iter()
            .filter(|_| triangles <= FEW_TRIANGLES && side <= 1024);
        let further = cones.flat_map(|cone| {
            REACHES_AND_SHARES.map(|(reach, share)| (ChartLimits { cone, reach }, share))
        });
        for settings in CHARTINGS[1..].iter().copied().chain(further) {
            if used(&best) < EXPECTED_USE.into() {
                let other = packed(cut(&self.primitives, self.radius, settings), side);
                best = std::cmp::max_by(other, best, |a, b| used(a).total_cmp(&used(b)));
            }
        }
        best
    }
}

//! Joins small charts to their neighbours, since every border costs a gutter.
//!
//! A chart is turned and moved to fit its host along the vertices that they share. It stays there
//! if none of its triangles then flips, stretches far or covers another.

use glam::Vec2;
use rustc_hash::FxHashMap;

use super::charts::{Chart, FlatTriangles, MAX_FACES};
use super::stretch::stretch;

/// The least share of its border that a chart must have with its host, so that both stay compact.
const LEAST_CONTACT: f32 = 0.25;
/// The most that joining may stretch a chart, squared: on average, and in any triangle.
const MEAN_STRETCH: f32 = 1.4;
const WORST_STRETCH: f32 = 6.0;

struct Host {
    chart: Chart,
    flat: FlatTriangles,
    /// The place of each of the primitive's vertices among the chart's.
    places: FxHashMap<u32, u32>,
    area: f32,
}

impl Chart {
    /// The sides of its triangles, as vertices of the primitive, with their lengths.
    fn sides(&self) -> impl Iterator<Item = ([u32; 2], f32)> {
        let sides = self
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        sides.map(|ends| {
            let [a, b] = ends.map(|end| end as usize);
            (
                [self.vertices[a], self.vertices[b]],
                self.positions[a].distance(self.positions[b]),
            )
        })
    }
}

impl Host {
    fn new(chart: Chart) -> Self {
        let mut flat = FlatTriangles::default();
        chart
            .triangles
            .iter()
            .for_each(|triangle| flat.put(triangle.map(|vertex| chart.uvs[vertex as usize])));
        Self {
            flat,
            places: chart.vertices.iter().copied().zip(0..).collect(),
            area: chart.area(),
            chart,
        }
    }

    /// Where each vertex of a chart that joins this one would lie.
    fn fitted(&self, guest: &Chart) -> Vec<Vec2> {
        let shared = |vertex| {
            self.places
                .get(vertex)
                .map(|&place| self.chart.uvs[place as usize])
        };
        let own = || guest.vertices.iter().zip(&guest.uvs);
        let pairs: Vec<_> = own()
            .filter_map(|(vertex, &uv)| Some([uv, shared(vertex)?]))
            .collect();
        let [from, to] = [0, 1]
            .map(|side| pairs.iter().map(|pair| pair[side]).sum::<Vec2>() / pairs.len() as f32);
        let turns = pairs
            .iter()
            .map(|&[a, b]| Vec2::new((a - from).dot(b - to), (a - from).perp_dot(b - to)));
        let turn = turns.sum::<Vec2>().normalize_or(Vec2::X);
        own()
            .map(|(vertex, &uv)| shared(vertex).unwrap_or(to + turn.rotate(uv - from)))
            .collect()
    }

    fn take(&mut self, guest: &Host) -> bool {
        let (uvs, before, mut energy) = (self.fitted(&guest.chart), self.flat.len(), 0.0);
        let fits = guest.chart.triangles.iter().all(|triangle| {
            let flat = triangle.map(|vertex| uvs[vertex as usize]);
            let face = stretch(
                triangle.map(|vertex| guest.chart.positions[vertex as usize]),
                flat,
            );
            energy += face.surface * face.mean + face.texture;
            face.texture > 0.0 && face.largest < WORST_STRETCH && self.flat.lay(flat)
        });
        if !(fits && energy < 2.0 * MEAN_STRETCH * guest.area) {
            self.flat.truncate(before);
            return false;
        }
        let chart = &mut self.chart;
        let mut place = |vertex: usize| {
            *self
                .places
                .entry(guest.chart.vertices[vertex])
                .or_insert_with(|| {
                    chart.vertices.push(guest.chart.vertices[vertex]);
                    chart.positions.push(guest.chart.positions[vertex]);
                    chart.uvs.push(uvs[vertex]);
                    chart.uvs.len() as u32 - 1
                })
        };
        let places: Vec<_> = (0..uvs.len()).map(&mut place).collect();
        chart.triangles.extend(
            guest
                .chart
                .triangles
                .iter()
                .map(|triangle| triangle.map(|vertex| places[vertex as usize])),
        );
        chart.faces.extend(&guest.chart.faces);
        self.area += guest.area;
        true
    }
}

/// The charts are flat, and of one primitive. No merged one has a larger area than `largest`.
pub(super) fn merge(charts: Vec<Chart>, largest: f32) -> Vec<Chart> {
    let mut owners = FxHashMap::default();
    for (number, chart) in charts.iter().enumerate() {
        owners.extend(chart.sides().map(|(ends, _)| (ends, number)));
    }
    let mut hosts: Vec<_> = charts
        .into_iter()
        .map(|chart| Some(Host::new(chart)))
        .collect();
    let mut order: Vec<_> = (0..hosts.len()).collect();
    order.sort_by_key(|&number| hosts[number].as_ref().map(|host| host.area.to_bits()));
    for number in order {
        let Some(guest) = hosts[number].take() else {
            continue;
        };
        let (mut contacts, mut border) = (std::collections::BTreeMap::new(), 0.0);
        for ([a, b], length) in guest.chart.sides() {
            let other = owners.get(&[b, a]).copied();
            if other != Some(number) {
                border += length;
                other
                    .into_iter()
                    .for_each(|other| *contacts.entry(other).or_insert(0f32) += length);
            }
        }
        let mut contacts: Vec<_> = contacts
            .into_iter()
            .filter(|&(_, length)| length > LEAST_CONTACT * border)
            .collect();
        contacts.sort_by(|a, b| b.1.total_cmp(&a.1));
        let taker = contacts.into_iter().map(|(other, _)| other).find(|&other| {
            hosts[other].as_mut().is_some_and(|host| {
                host.area + guest.area < largest
                    && host.flat.len() + guest.flat.len() <= MAX_FACES
                    && host.take(&guest)
            })
        });
        match taker {
            Some(taker) => owners.extend(guest.chart.sides().map(|(ends, _)| (ends, taker))),
            None => hosts[number] = Some(guest),
        }
    }
    hosts.into_iter().flatten().map(|host| host.chart).collect()
}

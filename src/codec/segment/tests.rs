use std::collections::HashSet;

use super::cells::STEP;
use super::connect::ORPHAN;
use super::*;
use crate::basics::trace::Trace;
use crate::device::cpu::Cpu;
use crate::device::simd::Level;
use crate::parity::patterns::noise;
use crate::texture::Image;

const BOTH: [Matching; 2] = [Matching::Approximate, Matching::Exact];

/// Seeded labels below `subsets`, in runs, as shapes and superpixels have them.
fn labels(texels: usize, subsets: u32, seed: u32) -> Vec<u32> {
    let random = noise(texels as u32, 1, seed);
    let run = 1 + seed as usize % 4;
    (0..texels)
        .map(|i| u32::from(random.pixels()[i / run][0]) % subsets)
        .collect()
}

fn segments(image: &Image, alpha: bool) -> Segments {
    segment(
        Cpu::serial(Level::fastest()),
        image.into(),
        0..image.height() as usize,
        alpha,
        Trace(None),
    )
}

#[test]
fn the_exact_distance_is_the_least_over_every_renaming() {
    let renamings: Vec<_> = (0..256_u32)
        .map(|n| [n & 3, n >> 2 & 3, n >> 4 & 3, n >> 6])
        .filter(|r| HashSet::from(*r).len() == 4)
        .collect();
    for seed in 0..200 {
        let texels = [16, 36, 144][seed as usize % 3];
        let (a, b) = (
            labels(texels, 2 + seed % 3, seed),
            labels(texels, 4, seed + 1000),
        );
        let differing = |names: &[u32; 4]| {
            a.iter()
                .zip(&b)
                .filter(|&(&a, &b)| names[a as usize] != b)
                .count() as u32
        };
        let [approximate, exact] = BOTH
            .map(|matching| Pattern::new(&a, 4).distance(&Pattern::new(&b, 4), texels, matching));
        assert_eq!(Some(exact), renamings.iter().map(differing).min());
        assert!(approximate >= exact);
    }
}

#[test]
fn names_do_not_matter_but_the_first_texel_misleads_the_approximate_matching() {
    let halves: Vec<_> = (0..16).map(|i| i / 8).collect();
    let mut renamed: Vec<_> = halves.iter().map(|label| 70 - label).collect();
    let distances = |other: &[u32]| {
        BOTH.map(|matching| {
            Pattern::new(&halves, 2).distance(&Pattern::new(other, 2), 16, matching)
        })
    };
    assert_eq!(distances(&renamed), [0, 0]);
    renamed[0] = 69;
    assert_eq!(distances(&renamed), [15, 1]);
}

#[test]
fn the_tree_finds_what_brute_force_finds() {
    for (texels, shapes) in [(16, 64), (64, 700), (144, 300)] {
        for matching in BOTH {
            let shapes: Vec<_> = (0..shapes)
                .map(|id| (id, Pattern::new(&labels(texels, 2 + id % 3, id), 4)))
                .collect();
            let tree = Tree::new(shapes.clone(), texels, matching);
            for seed in 0..100 {
                // Up to six labels, so that some texels are in no subset.
                let query = Pattern::new(
                    &labels(texels, 1 + seed % 6, seed * 7),
                    2 + seed as usize % 3,
                );
                let mut ranked: Vec<_> = shapes
                    .iter()
                    .map(|(id, shape)| (query.distance(shape, texels, matching), *id))
                    .collect();
                ranked.sort_unstable();
                assert_eq!(tree.nearest(&query), [0, 1, 2].map(|rank| ranked[rank].1));
            }
        }
    }
}

#[test]
fn superpixels_follow_an_edge_in_colour_and_if_asked_in_alpha() {
    let inside = |x: u32, y: u32| 3 * x + 2 * y > 101;
    let straddling = |colors: [[u8; 4]; 2], alpha| {
        let found = segments(
            &Image::from_fn(43, 38, |x, y| colors[usize::from(inside(x, y))]),
            alpha,
        );
        let mut sides = [HashSet::new(), HashSet::new()];
        for (x, y) in (0..38).flat_map(|y| (0..43).map(move |x| (x, y))) {
            sides[usize::from(inside(x, y))].insert(found.label(x as usize, y as usize));
        }
        sides[0].intersection(&sides[1]).count()
    };
    assert_eq!(
        straddling([[200, 30, 30, 255], [30, 30, 200, 255]], false),
        0
    );
    assert_eq!(straddling([[90, 90, 90, 0], [90, 90, 90, 255]], true), 0);
    assert!(straddling([[90, 90, 90, 0], [90, 90, 90, 255]], false) > 5);
}

#[test]
fn every_superpixel_is_connected_even_in_noise() {
    let (width, height) = (12 * STEP, STRIP + 4 * STEP);
    let found = segments(&noise(width as u32, height as u32, 9), true);
    let (mut seen, mut bodies) = (HashSet::new(), HashSet::new());
    for start in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
        if seen.contains(&start) {
            continue;
        }
        let label = found.label(start.0, start.1);
        assert!(
            bodies.insert(label),
            "{label} has a second piece at {start:?}"
        );
        let mut open = vec![start];
        while let Some((x, y)) = open.pop() {
            if x < width && y < height && found.label(x, y) == label && seen.insert((x, y)) {
                assert_eq!(y / STRIP, start.1 / STRIP);
                open.extend([
                    (x + 1, y),
                    (x.wrapping_sub(1), y),
                    (x, y + 1),
                    (x, y.wrapping_sub(1)),
                ]);
            }
        }
    }
    assert!(bodies.iter().filter(|&label| label & ORPHAN != 0).count() < 10);
    assert!(bodies.len() > width * height / STEP.pow(2) / 2);
}

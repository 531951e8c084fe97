//! A shape-adaptive CDF 9/7 wavelet transform, by lifting, of many images at once.
//!
//! Each piece is transformed alone, and mirrored wherever its mask ends. The transform is nearly
//! orthonormal, so one quantiser step suits every coefficient. Values are stored texel by texel,
//! with all the images of a texel side by side.

use super::piece::Piece;

/// The lifting steps, odd samples first, and then the gains of even and odd samples.
const LIFTS: [f32; 4] = [-1.586_134_3, -0.052_980_117, 0.882_911_1, 0.443_506_87];
const GAINS: [f32; 2] = [1.149_604_4, 0.869_864_45];

/// A coefficient, and those near it that are coded before it. `NONE` stands for one that is missing.
pub(in crate::lightmap) struct Site {
    pub texel: u32,
    /// 0 for the finest detail.
    pub level: u8,
    /// 1 if it is high-pass across, 2 if down, 3 if both.
    pub band: u8,
    /// Left, above, two diagonals or sibling bands, and parent.
    pub neighbours: [u32; 5],
}

pub(in crate::lightmap) const NONE: u32 = u32::MAX;

pub(in crate::lightmap) struct Wavelet {
    /// The samples of each one-dimensional transform in turn,
    samples: Vec<u32>,
    /// and for each, its length and whether it starts on an odd sample.
    runs: Vec<(u32, bool)>,
    /// In coding order: coarse before fine.
    pub sites: Vec<Site>,
}

impl Wavelet {
    /// Without `transform` every texel is its own coefficient.
    pub fn new(pieces: &[Piece], transform: bool) -> Self {
        let mut wavelet = Self {
            samples: Vec::new(),
            runs: Vec::new(),
            sites: Vec::new(),
        };
        for piece in pieces {
            let mut next = wavelet.sites.len() as u32;
            let number = |&inside: &bool| {
                next += u32::from(inside);
                if inside { next - 1 } else { NONE }
            };
            let grid = Grid {
                width: piece.width,
                height: piece.height,
                texels: piece.mask.iter().map(number).collect(),
            };
            let levels = if transform {
                piece.width.max(piece.height).next_power_of_two().ilog2()
            } else {
                0
            };
            for level in 0..levels {
                wavelet.add_runs(&grid, level);
            }
            wavelet.add_sites(&grid, levels);
        }
        wavelet
    }

    fn add_runs(&mut self, grid: &Grid, level: u32) {
        let step = 1 << level;
        for across in [true, false] {
            let (length, lines) = if across {
                (grid.width, grid.height)
            } else {
                (grid.height, grid.width)
            };
            for line in (0..lines).step_by(step).filter(|_| length > step as u32) {
                let at = |along| {
                    if across {
                        grid.at(along, line)
                    } else {
                        grid.at(line, along)
                    }
                };
                let texels: Vec<_> = (0..length).step_by(step).map(at).collect();
                let mut start = 0;
                for run in texels.split(|&texel| texel == NONE) {
                    // A lone odd sample has nothing to be predicted from, and stays as it is.
                    if run.len() > start % 2 {
                        self.samples.extend(run);
                        self.runs.push((run.len() as u32, start % 2 == 1));
                    }
                    start += run.len() + 1;
                }
            }
        }
    }

    fn add_sites(&mut self, grid: &Grid, levels: u32) {
        let bands = (0..levels)
            .rev()
            .flat_map(|level| [1, 2, 3].map(|band| (level, band)));
        for (level, band) in [(levels, 0)].into_iter().chain(bands) {
            let (half, step) = (1 << level, if band == 0 { 1 << level } else { 2 << level });
            let (first_x, first_y) = (half * (band & 1), half * (band >> 1));
            for y in (first_y..grid.height).step_by(step as usize) {
                for x in (first_x..grid.width)
                    .step_by(step as usize)
                    .filter(|&x| grid.at(x, y) != NONE)
                {
                    let (left, up) = (x.wrapping_sub(step), y.wrapping_sub(step));
                    let parent = |at: u32, first: u32| at / (2 * step) * 2 * step + 2 * first;
                    let neighbours = [
                        grid.at(left, y),
                        grid.at(x, up),
                        if band == 3 {
                            grid.at(x - half, y)
                        } else {
                            grid.at(x + step, up)
                        },
                        if band >= 2 {
                            grid.at(x | half, y - half)
                        } else {
                            grid.at(left, up)
                        },
                        if band == 0 {
                            NONE
                        } else {
                            grid.at(parent(x, first_x), parent(y, first_y))
                        },
                    ];
                    self.sites.push(Site {
                        texel: grid.at(x, y),
                        level: level as u8,
                        band: band as u8,
                        neighbours,
                    });
                }
            }
        }
    }

    pub fn forward(&self, values: &mut [f32], images: usize) {
        let mut rest = &self.samples[..];
        for &(len, odd) in &self.runs {
            let run;
            (run, rest) = rest.split_at(len as usize);
            for (step, &lift) in LIFTS.iter().enumerate() {
                lift_run(values, images, run, (step + 1 + usize::from(odd)) % 2, lift);
            }
            scale_run(values, images, run, odd, |gain| gain);
        }
    }

    pub fn inverse(&self, values: &mut [f32], images: usize) {
        let mut rest = &self.samples[..];
        for &(len, odd) in self.runs.iter().rev() {
            let run;
            (rest, run) = rest.split_at(rest.len() - len as usize);
            scale_run(values, images, run, odd, f32::recip);
            for (step, &lift) in LIFTS.iter().enumerate().rev() {
                lift_run(
                    values,
                    images,
                    run,
                    (step + 1 + usize::from(odd)) % 2,
                    -lift,
                );
            }
        }
    }
}

/// The number of each texel of a piece's rectangle.
struct Grid {
    width: u32,
    height: u32,
    texels: Vec<u32>,
}

impl Grid {
    fn at(&self, x: u32, y: u32) -> u32 {
        if x < self.width && y < self.height {
            self.texels[(y * self.width + x) as usize]
        } else {
            NONE
        }
    }
}

/// Adds `lift` times both neighbours to every other sample, from `first`.
fn lift_run(values: &mut [f32], images: usize, run: &[u32], first: usize, lift: f32) {
    for i in (first..run.len()).step_by(2).filter(|_| run.len() > 1) {
        // A run's texels are numbered in rising order.
        let (before, rest) = values.split_at_mut(run[i] as usize * images);
        let (own, after) = rest.split_at_mut(images);
        let previous = i
            .checked_sub(1)
            .map(|i| &before[run[i] as usize * images..]);
        let next = run
            .get(i + 1)
            .map(|&texel| &after[(texel - run[i] - 1) as usize * images..]);
        if let (Some(left), Some(right)) = (previous.or(next), next.or(previous)) {
            for ((value, left), right) in own.iter_mut().zip(left).zip(right) {
                *value += lift * (left + right);
            }
        }
    }
}

fn scale_run(values: &mut [f32], images: usize, run: &[u32], odd: bool, direction: fn(f32) -> f32) {
    let gains = if run.len() == 1 {
        [std::f32::consts::SQRT_2; 2]
    } else {
        GAINS
    }
    .map(direction);
    for (i, &texel) in (usize::from(odd)..).zip(run) {
        values[texel as usize * images..][..images]
            .iter_mut()
            .for_each(|value| *value *= gains[i % 2]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_shape_comes_back_and_every_context_is_coded_before_its_site() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let mut piece = Piece::full(0, 0, random.u32(1..40), random.u32(1..40));
            let density = random.f32() + 0.3;
            piece
                .mask
                .iter_mut()
                .for_each(|inside| *inside = random.f32() < density);
            let wavelet = Wavelet::new(&[piece.clone(), piece.clone()], true);
            let original: Vec<_> = (0..2 * piece.len() * 3).map(|_| random.f32()).collect();
            let mut values = original.clone();
            wavelet.forward(&mut values, 3);
            wavelet.inverse(&mut values, 3);
            assert!(
                values
                    .iter()
                    .zip(&original)
                    .all(|(a, b)| (a - b).abs() < 1e-4)
            );
            let mut coded = vec![false; 2 * piece.len()];
            for site in &wavelet.sites {
                assert!(
                    site.neighbours
                        .iter()
                        .all(|&other| other == NONE || coded[other as usize])
                );
                assert!(!std::mem::replace(&mut coded[site.texel as usize], true));
            }
            assert!(coded.iter().all(|&coded| coded));
        }
    }

    #[test]
    fn a_flat_rectangle_is_one_coefficient() {
        let mut values = vec![1.0; 13 * 6];
        Wavelet::new(&[Piece::full(0, 0, 13, 6)], true).forward(&mut values, 1);
        assert!(values[0] > 8.0 && values[1..].iter().all(|value| value.abs() < 1e-4));
    }
}

//! How the CPU lays an image across lanes.
//!
//! The image is cut into as many vertical strips as there are lanes, and a vector holds the same
//! place in every strip. A texel's neighbour is then the next vector, with no shuffle, and kernels
//! read like their WGSL twins. Each row ends in a halo copied from the adjoining strips, which is
//! also how the image wraps. An image too narrow for two blocks a lane repeats.

use std::ops::Range;

use super::block::{Around, Block};
use super::layout::Layout;
use crate::device::cpu::Cpu;
use crate::device::simd::{Int, MAX_LANES, Simd, deinterleave, vectorized};
use crate::texture::ImageView;

/// A value that holds one strip a lane.
pub(super) trait Lanes: Copy + Send + Sync {
    /// The values of the next strips, or of the previous ones.
    fn shifted(self, forward: bool) -> Self;
}

impl<S: Simd> Lanes for Int<S> {
    #[inline(always)]
    fn shifted(self, forward: bool) -> Self {
        if forward {
            self.next_lanes()
        } else {
            self.previous_lanes()
        }
    }
}

impl<S: Simd> Lanes for Block<S> {
    #[inline(always)]
    fn shifted(self, forward: bool) -> Self {
        Self {
            a: self.a.shifted(forward),
            b: self.b.shifted(forward),
            codes: self.codes.shifted(forward),
            flags: self.flags.shifted(forward),
        }
    }
}

/// Rows of vectors, each with `halo` more at both ends.
pub(super) struct Plane<T> {
    halo: usize,
    rows: Vec<Vec<T>>,
}

impl<T: Lanes> Plane<T> {
    /// `N` vectors of row `y` from column `x`, which may reach into the halo. Rows wrap.
    #[inline(always)]
    pub fn run<const N: usize>(&self, x: i32, y: i32) -> &[T; N] {
        self.row(x, y).first_chunk().expect("inside the halo")
    }

    /// Row `y` from column `x` to the end of the halo.
    #[inline(always)]
    pub fn row(&self, x: i32, y: i32) -> &[T] {
        let height = self.rows.len() as i32;
        let y = if (0..height).contains(&y) {
            y
        } else {
            y.rem_euclid(height)
        };
        &self.rows[y as usize][(x + self.halo as i32) as usize..]
    }

    #[inline(always)]
    pub fn at(&self, x: i32, y: i32) -> T {
        self.row(x, y)[0]
    }
}

#[inline(always)]
fn fill_halo<T: Lanes>(row: &mut [T], halo: usize) {
    let width = row.len() - 2 * halo;
    for i in 0..halo {
        row[i] = row[width + i].shifted(false);
        row[halo + width + i] = row[halo + i].shifted(true);
    }
}

/// One image's division into strips.
#[derive(Clone, Copy)]
pub(super) struct Strips<S: Simd> {
    pub s: S,
    pub cpu: Cpu,
    pub layout: Layout,
    /// Blocks across a strip: a power of two, at least 2.
    pub columns: usize,
    /// The image's block column where each strip starts.
    starts: Int<S>,
}

impl<S: Simd> Strips<S> {
    pub fn new(s: S, cpu: Cpu, layout: Layout) -> Self {
        let columns = (layout.columns / Int::<S>::LANES).max(2);
        Self {
            s,
            cpu,
            layout,
            columns,
            starts: Int::from_fn(s, |lane| (lane * columns % layout.columns) as i32),
        }
    }

    /// Texels across a strip.
    pub fn width(&self) -> usize {
        self.columns * self.layout.block_width
    }

    /// The image's block column for column `x` of each strip.
    #[inline(always)]
    pub fn image_column(&self, x: i32) -> Int<S> {
        self.starts + x
    }

    /// Lays the image out, with `halo` texels beside each strip.
    pub fn load(&self, image: ImageView, halo: usize) -> Plane<Int<S>> {
        let rows = self.cpu.map(self.layout.height(), |y| {
            let pixels = image.row(y % image.height() as usize);
            vectorized!(self.s, self.load_row(pixels, halo))
        });
        Plane { halo, rows }
    }

    #[inline(always)]
    fn load_row(&self, pixels: &[[u8; 4]], halo: usize) -> Vec<Int<S>> {
        let (width, lanes) = (self.width(), Int::<S>::LANES);
        let mut repeated;
        let pixels = if pixels.len() < width * lanes {
            repeated = [[0; 4]; 2 * 8 * MAX_LANES];
            for chunk in repeated.chunks_exact_mut(pixels.len()) {
                chunk.copy_from_slice(pixels);
            }
            &repeated
        } else {
            pixels
        };
        let zero = Int::splat(self.s, 0);
        let mut row = Vec::with_capacity(width + 2 * halo);
        row.resize(halo, zero);
        match Int::<S>::LANES {
            1 => self.transpose::<1>(pixels, &mut row),
            4 => self.transpose::<4>(pixels, &mut row),
            8 => self.transpose::<8>(pixels, &mut row),
            _ if width == 8 => self.transpose::<8>(pixels, &mut row),
            _ => self.transpose::<16>(pixels, &mut row),
        }
        row.resize(width + 2 * halo, zero);
        fill_halo(&mut row, halo);
        row
    }

    /// `N` is the number of lanes, or the strip's width where that is less.
    #[inline(always)]
    fn transpose<const N: usize>(&self, pixels: &[[u8; 4]], row: &mut Vec<Int<S>>) {
        let stride = self.width().max(Int::<S>::LANES);
        for x in (0..self.width()).step_by(N) {
            let mut vectors = [Int::splat(self.s, 0); N];
            for (i, vector) in vectors.iter_mut().enumerate() {
                *vector = Int::load_pixels(self.s, &pixels[i * stride + x..]);
            }
            row.extend_from_slice(&deinterleave(vectors));
        }
    }

    /// Builds a plane from `kernel(x, y)`, which must be `#[inline(always)]`.
    pub fn map<T: Lanes>(
        &self,
        (width, height): (usize, usize),
        halo: usize,
        kernel: impl Fn(i32, i32) -> T + Sync,
    ) -> Plane<T> {
        let rows = self.cpu.map(height, |y| {
            vectorized!(self.s, {
                let mut row = Vec::with_capacity(width + 2 * halo);
                for x in 0..width {
                    let value = kernel(x as i32, y as i32);
                    if x == 0 {
                        row.resize(halo, value);
                    }
                    row.push(value);
                }
                row.resize(width + 2 * halo, row[0]);
                fill_halo(&mut row, halo);
                row
            })
        });
        Plane { halo, rows }
    }

    /// Replaces every block with `kernel(x, y, around)`, which must be `#[inline(always)]`, in the
    /// four phases of a 2x2 colouring: even rows before odd, and even columns before odd. No block
    /// sees another of its own phase, so any schedule gives one result.
    pub fn update(
        &self,
        blocks: &mut Plane<Block<S>>,
        kernel: impl Fn(i32, i32, &Around<S>) -> Block<S> + Sync,
    ) {
        self.update_rows(blocks, 0..self.layout.rows, kernel);
    }

    /// The same for some rows, from an even one.
    pub fn update_rows(
        &self,
        blocks: &mut Plane<Block<S>>,
        rows: Range<usize>,
        kernel: impl Fn(i32, i32, &Around<S>) -> Block<S> + Sync,
    ) {
        for top in [rows.start, rows.start + 1] {
            let mut changing: Vec<_> = (blocks.rows[top..rows.end].iter_mut().step_by(2))
                .map(std::mem::take)
                .collect();
            self.cpu.for_chunks(&mut changing, 1, &|i, rows| {
                let (y, row) = ((top + 2 * i) as i32, &mut rows[0]);
                vectorized!(self.s, {
                    for first in 0..2 {
                        for x in (first..self.columns as i32).step_by(2) {
                            let middle = row[x as usize..].first_chunk().expect("a halo of one");
                            let around =
                                [blocks.run(x - 1, y - 1), middle, blocks.run(x - 1, y + 1)];
                            row[x as usize + 1] = kernel(x, y, &around);
                        }
                        fill_halo(row, 1);
                    }
                })
            });
            for (i, row) in changing.into_iter().enumerate() {
                blocks.rows[top + 2 * i] = row;
            }
        }
    }

    /// A plane's `words` in the image's raster order, as the GPU holds them.
    pub fn raster<T, const N: usize>(
        &self,
        plane: &Plane<T>,
        words: fn(&T) -> [Int<S>; N],
    ) -> Vec<u32> {
        let mut raster = Vec::new();
        for row in &plane.rows {
            for lane in 0..self.layout.columns / self.columns {
                for item in &row[plane.halo..row.len() - plane.halo] {
                    raster.extend(words(item).map(|word| word.lanes()[lane] as u32));
                }
            }
        }
        raster
    }
}

impl<S: Simd> Plane<Block<S>> {
    #[inline(always)]
    pub fn around(&self, x: i32, y: i32) -> Around<'_, S> {
        [
            self.run(x - 1, y - 1),
            self.run(x - 1, y),
            self.run(x - 1, y + 1),
        ]
    }
}

/// The image's pixels, four bytes a lane.
pub(super) type Texels<S> = Plane<Int<S>>;

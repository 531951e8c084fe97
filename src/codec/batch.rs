//! A batch of images on the GPU: where a codec wants their pixels, and where it leaves their blocks.
//!
//! A codec sees only sizes. Whoever has the pixels, in memory or in a texture, moves them.

use std::ops::Range;

use crate::basics::Result;
use crate::device::gpu::{Buffer, Job, Params, Variant, kernels, params};

params! {
    Swap {
        unused,
    }
}

kernels! {
    "gpu", || Swap::WGSL.into();
    SWAP = swap;
}

/// The bytes of a pixel in a codec's input: of eight-bit channels, and of half floats.
const PIXEL_BYTES: usize = 4;
const HDR_PIXEL_BYTES: usize = 8;

/// Images that share every dispatch.
pub(crate) struct Batch {
    pub sizes: Vec<(u32, u32)>,
    /// Rows of pixels, and rows of blocks, start at multiples of this many bytes.
    pub pixel_alignment: usize,
    pub block_alignment: usize,
    pub is_bgra: bool,
    /// The most pixels in a band, for a codec that divides an image itself.
    pub band_pixels: usize,
}

/// Rows of an image's pixels or blocks, in a buffer.
pub(crate) struct Rows {
    pub buffer: Buffer,
    pub image: usize,
    pub rows: Range<u32>,
    /// In bytes: where the first row is, and the distance from one to the next.
    pub offset: usize,
    pub stride: usize,
}

impl Rows {
    pub fn bytes(&self) -> Range<usize> {
        self.offset..self.offset + self.rows.len() * self.stride
    }
}

/// What a job reads and writes.
#[derive(Default)]
pub(crate) struct Ports {
    pub pixels: Vec<Rows>,
    /// For each encoding, the blocks of each image. One encoding's are all in one buffer.
    pub blocks: Vec<Vec<Rows>>,
}

/// Where a kernel finds a run of rows, in pixels.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub origin: i32,
    pub stride: i32,
}

impl Batch {
    /// For pixels that come from memory, and blocks that go there.
    pub fn packed(sizes: Vec<(u32, u32)>, band_pixels: usize) -> Self {
        Self {
            sizes,
            pixel_alignment: 1,
            block_alignment: 1,
            is_bgra: false,
            band_pixels,
        }
    }

    /// The pixels from one row of an image to the next.
    pub(super) fn stride(&self, image: usize) -> usize {
        self.stride_with(PIXEL_BYTES, image)
    }

    fn stride_with(&self, pixel_bytes: usize, image: usize) -> usize {
        let bytes = pixel_bytes * self.sizes[image].0 as usize;
        bytes.next_multiple_of(self.pixel_alignment) / pixel_bytes
    }

    /// Makes one buffer of RGBA for these runs of rows, and adds them to `ports`. Each run names its
    /// image, and wraps round at its top and bottom.
    pub(super) fn place(
        &self,
        job: &mut Job,
        runs: &[(usize, Range<i32>)],
        ports: &mut Ports,
    ) -> Result<(Buffer, Vec<Placed>)> {
        self.place_with(PIXEL_BYTES, job, runs, ports)
    }

    fn place_with(
        &self,
        pixel_bytes: usize,
        job: &mut Job,
        runs: &[(usize, Range<i32>)],
        ports: &mut Ports,
    ) -> Result<(Buffer, Vec<Placed>)> {
        let stride = |image| self.stride_with(pixel_bytes, image);
        let area = |(image, rows): &(usize, Range<i32>)| stride(*image) * rows.len();
        let total: usize = runs.iter().map(area).sum();
        let buffer = job.storage(total * pixel_bytes / 4)?;
        let (mut placed, mut at) = (Vec::new(), 0);
        for (image, rows) in runs.iter().cloned() {
            let (stride, height) = (stride(image), self.sizes[image].1 as i32);
            placed.push(Placed {
                origin: at as i32,
                stride: stride as i32,
            });
            let mut y = rows.start;
            while y < rows.end {
                let first = y.rem_euclid(height);
                let count = (height - first).min(rows.end - y);
                ports.pixels.push(Rows {
                    buffer: buffer.clone(),
                    image,
                    rows: first as u32..(first + count) as u32,
                    offset: pixel_bytes * at,
                    stride: pixel_bytes * stride,
                });
                (y, at) = (y + count, at + count as usize * stride);
            }
        }
        if self.is_bgra {
            job.dispatch(
                Variant::from(&SWAP),
                Swap::default(),
                &[&buffer],
                (total, 1),
            )?;
        }
        Ok((buffer, placed))
    }

    /// The same for every image, whole.
    pub(super) fn place_all(
        &self,
        job: &mut Job,
        ports: &mut Ports,
    ) -> Result<(Buffer, Vec<Placed>)> {
        self.place(job, &self.whole_images(), ports)
    }

    /// The same for pixels of half floats, which are two words each.
    pub(super) fn place_halves(
        &self,
        job: &mut Job,
        ports: &mut Ports,
    ) -> Result<(Buffer, Vec<Placed>)> {
        self.place_with(HDR_PIXEL_BYTES, job, &self.whole_images(), ports)
    }

    fn whole_images(&self) -> Vec<(usize, Range<i32>)> {
        let whole = |(image, size): (usize, &(u32, u32))| (image, 0..size.1 as i32);
        self.sizes.iter().enumerate().map(whole).collect()
    }
}

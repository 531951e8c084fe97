//! Playback on the GPU, into the caller's texture and in the caller's command encoder.

use std::collections::HashMap;
use std::sync::Arc;

use wgpu::TextureFormat;

use super::blend::WHOLE;
use super::cache::{Cache, ChunkId};
use super::file::Lightmap;
use super::images::GROUP;
use super::interpolate::{HALF_MAX, HALF_SIGN};
use crate::basics::{Error, Result};
use crate::compressor::CompressorOptions;
use crate::device::cpu::CHUNK_PIXELS;
use crate::device::gpu::{Gpu, Job, Params, constants, kernels, params};

params! {
    /// The atlas; then the span, whose blends are in a buffer.
    Uniforms {
        width,
        stride,
        shared_exponent,
        least,
        alpha,
        share,
        first_pairs,
        second_pairs,
    }
}

kernels! {
    "lightmap", || constants!(GROUP, HALF_MAX, HALF_SIGN, WHOLE) + Uniforms::WGSL;
    INTERPOLATE = interpolate;
}

/// Writes a lightmap's texels at any time into a texture. They equal those of a
/// [`Player`](super::Player) exactly.
///
/// Only the chunks in use are on the device, each uploaded once, and only segments that have
/// changed are computed. A thread of its own decodes the chunks that are about to be needed.
pub struct GpuPlayer {
    gpu: Arc<Gpu>,
    cache: Cache,
    chunks: HashMap<ChunkId, wgpu::Buffer>,
    places: HashMap<usize, wgpu::Buffer>,
    /// The texels as last computed, and whether in RGB9E5.
    atlas: Option<(wgpu::Buffer, bool)>,
    uploaded: u64,
}

impl GpuPlayer {
    /// Makes a player on the caller's device, which needs only default limits.
    pub fn new(lightmap: &Lightmap, device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::on(
            Arc::new(Gpu::adopt(
                device,
                queue,
                CompressorOptions::default().timeout,
            )),
            lightmap,
        )
    }

    pub(crate) fn on(gpu: Arc<Gpu>, lightmap: &Lightmap) -> Self {
        Self {
            gpu,
            cache: Cache::new(lightmap),
            chunks: HashMap::new(),
            places: HashMap::new(),
            atlas: None,
            uploaded: 0,
        }
    }

    /// As [`Player::prefetch`](super::Player::prefetch).
    ///
    /// # Errors
    /// If `time` is not finite.
    pub fn prefetch(&mut self, time: f64) -> Result<()> {
        self.cache.prefetch(time)
    }

    /// Records the commands that fill `target` with the texels at this time. Submit the encoders in
    /// the order that they were recorded in, and all of them: each builds on the last.
    ///
    /// `target` is `Rgba16Float` or `Rgb9e5Ufloat`, has `COPY_DST`, and has the lightmap's width,
    /// height and layers.
    ///
    /// # Errors
    /// If the texture does not suit, `time` is not finite, a chunk is damaged or the device fails.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        time: f64,
        target: &wgpu::Texture,
    ) -> Result<()> {
        let info = self.cache.lightmap.info();
        let size = wgpu::Extent3d {
            width: info.width,
            height: info.height,
            depth_or_array_layers: info.layers,
        };
        let shared_exponent = target.format() == TextureFormat::Rgb9e5Ufloat;
        let suits = (shared_exponent || target.format() == TextureFormat::Rgba16Float)
            && target.usage().contains(wgpu::TextureUsages::COPY_DST)
            && (target.size(), target.sample_count()) == (size, 1);
        if !suits {
            return Err(Error::InvalidArgument(format!(
                "the target must be an Rgba16Float or Rgb9e5Ufloat texture with COPY_DST, of {size:?}"
            )));
        }
        self.gpu.clone().record(encoder, CHUNK_PIXELS, |job| {
            let (buffer, row_bytes) = &self.update(job, time, shared_exponent)?;
            let layout = wgpu::TexelCopyBufferLayout {
                offset: 0,
                bytes_per_row: Some(*row_bytes as u32),
                rows_per_image: Some(size.height),
            };
            job.commands().copy_buffer_to_texture(
                wgpu::TexelCopyBufferInfo { buffer, layout },
                target.as_image_copy(),
                size,
            );
            Ok(())
        })
    }

    /// The bytes of images uploaded so far.
    pub fn uploaded_bytes(&self) -> u64 {
        self.uploaded
    }

    /// Brings the atlas up to date. Gives it, and the bytes from one row to the next.
    fn update(
        &mut self,
        job: &mut Job,
        time: f64,
        shared_exponent: bool,
    ) -> Result<(wgpu::Buffer, usize)> {
        let contents = self.cache.lightmap.0.clone();
        let (info, output) = (&contents.header.info, contents.header.output());
        let words = if shared_exponent { 1 } else { 2 };
        let stride = (info.width as usize * words)
            .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize / 4);
        let moment = info.moment(time)?;
        // Taken, so that after a failure everything is computed afresh.
        let atlas = match self.atlas.take() {
            Some((atlas, format)) if format == shared_exponent => atlas,
            _ => {
                self.cache.forget_shown();
                self.gpu
                    .lasting(stride * (info.height * info.layers) as usize, &[])?
            }
        };
        self.cache.update(moment, |segment, span, images| {
            let chunks = span.ends[0].chunks;
            for (&chunk, images) in chunks.iter().zip(images) {
                if let std::collections::hash_map::Entry::Vacant(entry) =
                    self.chunks.entry((segment, chunk))
                {
                    entry.insert(self.gpu.lasting(images.words.len(), &images.words)?);
                    self.uploaded += size_of_val(&images.words[..]) as u64;
                }
            }
            let places = &contents.places[segment];
            if let std::collections::hash_map::Entry::Vacant(entry) = self.places.entry(segment) {
                entry.insert(
                    self.gpu
                        .lasting(places.len(), bytemuck::cast_slice(places))?,
                );
            }
            // The first frame's blend, and the second's if it has a share.
            let (exponents, shifts) = span.scales();
            let mut words = [exponents, shifts[0], shifts[1]].concat();
            let ends = &span.ends[..1 + usize::from(span.share > 0)];
            for blend in ends {
                words.extend([blend.terms.len() as i32, blend.fixes.len() as i32]);
                words.extend(
                    blend
                        .terms
                        .as_flattened()
                        .iter()
                        .chain(blend.fixes.as_flattened()),
                );
            }
            let uniforms = Uniforms {
                width: info.width as i32,
                stride: stride as i32,
                shared_exponent: shared_exponent.into(),
                least: output.least(),
                alpha: output.alpha.map_or(-1, i32::from),
                share: span.share,
                first_pairs: images[0].pairs() as i32,
                second_pairs: images[1].pairs() as i32,
            };
            let weights = job.upload(&words)?;
            let [first, second] = chunks.map(|chunk| &self.chunks[&(segment, chunk)]);
            let buffers = [first, second, &weights, &self.places[&segment], &atlas];
            job.dispatch(
                &INTERPOLATE,
                uniforms,
                &buffers,
                (
                    places.len(),
                    4 + ends
                        .iter()
                        .map(|blend| blend.terms.len() as u32)
                        .sum::<u32>(),
                ),
            )
        })?;
        self.chunks.retain(|&id, _| self.cache.holds(id));
        self.atlas = Some((atlas.clone(), shared_exponent));
        Ok((atlas, 4 * stride))
    }

    /// Runs the kernel and reads back one word a texel, or two, for `parity` and `sample`.
    #[cfg(any(feature = "cli", test))]
    pub(crate) fn read(&mut self, time: f64, shared_exponent: bool) -> Result<Vec<u32>> {
        let info = self.cache.lightmap.info();
        let (rows, wanted) = (
            (info.height * info.layers) as usize,
            info.width as usize * if shared_exponent { 4 } else { 8 },
        );
        let outputs =
            self.gpu
                .clone()
                .run(CHUNK_PIXELS, crate::basics::trace::Trace(None), |job| {
                    let (atlas, row_bytes) = self.update(job, time, shared_exponent)?;
                    job.begin_output(rows * row_bytes);
                    job.read_back(&atlas, (rows * row_bytes) as u64);
                    Ok(())
                })?;
        Ok(outputs[0]
            .chunks(outputs[0].len() / rows)
            .flat_map(|row| crate::basics::trace::words_of(&row[..wanted]))
            .collect())
    }
}

impl std::fmt::Debug for GpuPlayer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GpuPlayer")
            .field(&self.cache.lightmap)
            .finish()
    }
}

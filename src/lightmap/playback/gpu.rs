//! Playback on the GPU, into the caller's texture and in the caller's command encoder.
//!
//! A frame is one dispatch, over a table of the segments that have changed. Where the images or the
//! atlas outgrow one storage binding, it is one for each bank of images and page of the atlas that meet.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use wgpu::TextureFormat;

use super::atlas::Atlas;
use super::banks::Banks;
use super::blend::WHOLE;
use super::blocks::{Blocks, bc6h_options};
use super::cache::Cache;
use super::interpolate::{HALF_MAX, HALF_SIGN, Output};
use super::table::{self, Stored, Table, TableBuffers};
use crate::basics::trace::words_of;
use crate::basics::{Error, Result};
use crate::codec::{Format, Quality};
use crate::device::gpu::{Gpu, Job, Params, constants, kernels, params};
use crate::lightmap::format::file::Lightmap;
use crate::lightmap::format::images::GROUP;

/// The most invocations in a dispatch. Beyond this, each takes several texels.
const MOST_INVOCATIONS: usize = 1 << 20;
/// The most words in a buffer, however many the device binds. It bounds an invocation's loops.
const MOST_WORDS: usize = 1 << 27;

params! {
    Uniforms {
        /// The atlas's width in texels.
        width,
        /// The first row of the atlas that the page has, how many it has, and the words in each.
        first_row,
        rows,
        stride,
        /// 1 for RGB9E5, and 0 for half floats.
        shared_exponent,
        /// The lower bound that sums are clamped to.
        least,
        /// The half float that alpha always is, or -1 if it is stored.
        alpha,
        /// The offset of the first patch in the table, and how many there are.
        patches,
        patch_count,
        /// The texels of all patches, and the invocations that share them.
        texels,
        invocations,
    }
}

kernels! {
    "lightmap", || constants!(GROUP, HALF_MAX, HALF_SIGN, WHOLE) + &table::layout() + Uniforms::WGSL;
    INTERPOLATE = interpolate;
}

/// Writes a lightmap's texels at any time into a texture. They equal those of a
/// [`Player`](super::Player) exactly.
///
/// A frame is one dispatch while the atlas and its images each fit a storage binding, and a few
/// beyond that. Only the chunks in use are on the device, and only segments that have changed are
/// computed. A thread of its own decodes the chunks that are about to be needed.
pub struct GpuPlayer {
    gpu: Arc<Gpu>,
    cache: Cache,
    /// The most words in one buffer.
    limit: usize,
    banks: Option<Banks>,
    atlas: Option<Atlas>,
    blocks: Option<Blocks>,
    quality: Quality,
    tables: TableBuffers,
    uploaded: u64,
    encoded: u64,
}

impl GpuPlayer {
    /// Makes a player on the caller's device, which needs only default limits.
    pub fn new(lightmap: &Lightmap, device: wgpu::Device, queue: wgpu::Queue) -> Self {
        // `record` never waits for the device, so the time-out is never reached.
        Self::on(
            Arc::new(Gpu::adopt(device, queue, Duration::from_secs(60))),
            lightmap,
        )
    }

    pub(crate) fn on(gpu: Arc<Gpu>, lightmap: &Lightmap) -> Self {
        let limits = gpu.device.limits();
        let bytes = limits
            .max_storage_buffer_binding_size
            .min(limits.max_buffer_size);
        Self {
            gpu,
            cache: Cache::new(lightmap),
            limit: (bytes / 4).min(MOST_WORDS as u64) as usize,
            banks: None,
            atlas: None,
            blocks: None,
            quality: Quality::Fast,
            tables: TableBuffers::default(),
            uploaded: 0,
            encoded: 0,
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
    /// height and layers. It may also be `Bc6hRgbUfloat` or `Bc6hRgbFloat`, which take an eighth of
    /// the memory: the blocks that have changed are then encoded in the same commands. An empty texel
    /// that shares a block with lit ones then takes their light.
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
        let bc6h = match target.format() {
            TextureFormat::Bc6hRgbUfloat => Some(Format::Bc6h),
            TextureFormat::Bc6hRgbFloat => Some(Format::Bc6hSigned),
            _ => None,
        };
        let suits =
            (shared_exponent || bc6h.is_some() || target.format() == TextureFormat::Rgba16Float)
                && target.usage().contains(wgpu::TextureUsages::COPY_DST)
                && (target.size(), target.sample_count()) == (size, 1);
        if !suits {
            return Err(Error::InvalidArgument(format!(
                "the target must be an Rgba16Float, Rgb9e5Ufloat or BC6H texture with COPY_DST, of {size:?}"
            )));
        }
        // wgpu's OpenGL back end silently drops a compressed upload whose rows are padded.
        let is_gl = self.gpu.device.adapter_info().backend == wgpu::Backend::Gl;
        if bc6h.is_some() && is_gl && !info.width.is_multiple_of(64) {
            return Err(Error::Unsupported(
                "on OpenGL a BC6H target's width must be a multiple of 64".into(),
            ));
        }
        // Checked first, so that a bad time does not cost what is on the device.
        info.moment(time)?;
        let recorded = self.gpu.clone().record(encoder, |job| {
            let (gpu, limit, contents) =
                (self.gpu.clone(), self.limit, self.cache.lightmap.0.clone());
            let options = bc6h.map(|format| bc6h_options(format, self.quality));
            let kept = self
                .blocks
                .take()
                .filter(|kept| Some(&kept.options) == options.as_ref());
            let (atlas, changed) = self.update(job, time, shared_exponent)?;
            let Some(options) = options else {
                atlas.copy_to(job, target);
                return Ok(());
            };
            if !atlas.page_rows.is_multiple_of(4) {
                return Err(Error::LimitExceeded(
                    "four rows of the atlas do not fit a binding".into(),
                ));
            }
            let mut blocks =
                kept.map_or_else(|| Blocks::new(&gpu, &contents, &atlas, options), Ok)?;
            self.encoded +=
                blocks.update((&gpu, job), (&atlas, &mut self.tables, limit), &changed)? as u64;
            blocks.copy_to(job, &atlas, target);
            self.blocks = Some(blocks);
            Ok(())
        });
        recorded.inspect_err(|_| self.forget())
    }

    /// The bytes of images uploaded so far.
    pub fn uploaded_bytes(&self) -> u64 {
        self.uploaded
    }

    /// The blocks of BC6H encoded so far.
    pub fn encoded_blocks(&self) -> u64 {
        self.encoded
    }

    /// Sets the preset for a BC6H target. The default is `Fast`.
    pub fn set_quality(&mut self, quality: Quality) {
        self.quality = quality;
    }

    /// After a failure, what the device holds is unknown, and the next frame starts afresh.
    fn forget(&mut self) {
        (self.banks, self.atlas, self.blocks) = (None, None, None);
    }

    /// Brings the atlas up to date, and gives it with the segments that have changed.
    fn update(
        &mut self,
        job: &mut Job,
        time: f64,
        shared_exponent: bool,
    ) -> Result<(Atlas, Vec<usize>)> {
        let (contents, limit) = (self.cache.lightmap.0.clone(), self.limit);
        let moment = contents.header.info.moment(time)?;
        let banks = match self.banks.take() {
            Some(banks) => banks,
            None => Banks::new(&self.gpu, &contents, limit)?,
        };
        let atlas = match self.atlas.take() {
            Some(atlas) if atlas.shared_exponent == shared_exponent => atlas,
            _ => {
                self.cache.forget_shown();
                Atlas::new(&self.gpu, &contents, shared_exponent, limit)?
            }
        };
        let (banks, atlas) = (self.banks.insert(banks), self.atlas.insert(atlas));

        // By bank and page. A second table starts only if the first is full.
        let mut tables = BTreeMap::<_, Vec<Table>>::new();
        let mut changed = Vec::new();
        self.cache.update(moment, |segment, span, images| {
            changed.push(segment);
            for slice in &mut banks.slices[segment] {
                let (bank, chunks) = (&banks.buffers[slice.bank], span.ends[0].chunks);
                let stored = Stored {
                    places: slice.places,
                    images: slice.load(job, bank, (chunks, images), &mut self.uploaded)?,
                    pairs: images.map(|images| images.pairs()),
                };
                for page in
                    slice.rows.start / atlas.page_rows..slice.rows.end.div_ceil(atlas.page_rows)
                {
                    let tables = tables.entry((slice.bank, page)).or_default();
                    let open = tables.pop_if(|table| table.has_room(span, &slice.texels, limit));
                    let mut table = open.unwrap_or_default();
                    table.push(span, &slice.texels, &stored);
                    tables.push(table);
                }
            }
            Ok(())
        })?;

        let output = Output::of(&contents.header);
        for ((bank, page), tables) in tables {
            let (rows, page) = &atlas.pages[page];
            for table in tables {
                let (texels, invocations) = (table.texels, table.texels.min(MOST_INVOCATIONS));
                let (words, patches, patch_count) = table.finish();
                let uniforms = Uniforms {
                    width: contents.header.info.width as i32,
                    first_row: rows.start as i32,
                    rows: rows.len() as i32,
                    stride: atlas.stride as i32,
                    shared_exponent: shared_exponent.into(),
                    least: output.least(),
                    alpha: output.alpha.map_or(-1, i32::from),
                    patches,
                    patch_count,
                    texels: texels as i32,
                    invocations: invocations as i32,
                };
                let table = self.tables.upload((&self.gpu, job), &words, limit)?;
                // The least work is declared, so that the dispatch stays whole. A frame is one
                // submission however it is divided, and reads no word of a bank more than twice.
                let buffers = [&table, &banks.buffers[bank], page];
                job.dispatch(&INTERPOLATE, uniforms, &buffers, (invocations, 1))?;
                self.tables.release_when_done(job);
            }
        }
        Ok((atlas.clone(), changed))
    }

    /// Plays a frame and reads back one word a texel, or two, for `parity` and `sample`.
    pub(crate) fn read(&mut self, time: f64, shared_exponent: bool) -> Result<Vec<u32>> {
        let info = self.cache.lightmap.info();
        let (rows, wanted) = (
            (info.height * info.layers) as usize,
            info.width as usize * if shared_exponent { 4 } else { 8 },
        );
        let outputs = self.gpu.clone().run(|job| {
            self.blocks = None;
            let (atlas, _) = self.update(job, time, shared_exponent)?;
            job.begin_output(4 * atlas.stride * rows);
            for (rows, page) in &atlas.pages {
                job.read_back(page, 4 * (atlas.stride * rows.len()) as u64);
            }
            Ok(())
        });
        let outputs = outputs.inspect_err(|_| self.forget())?;
        let rows = outputs[0].chunks(outputs[0].len() / rows);
        Ok(rows.flat_map(|row| words_of(&row[..wanted])).collect())
    }

    /// How many buffers it keeps for its tables.
    #[cfg(test)]
    pub(in crate::lightmap) fn table_buffers(&self) -> usize {
        self.tables.len()
    }
}

impl std::fmt::Debug for GpuPlayer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("GpuPlayer")
            .field(&self.cache.lightmap)
            .finish()
    }
}

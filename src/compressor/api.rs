//! The compressor's public methods.

use std::sync::Arc;
use std::time::Duration;

use wgpu::TexelCopyTextureInfo;

use super::candidates;
use super::engine::{self, Target as Destination};
use super::options::CompressorOptions;
use super::pipeline::{EncodedTexture, suited_to};
use super::runner::{Encoded, Runner};
use super::target;
use crate::basics::{Error, Result};
use crate::codec::segment::Segments;
use crate::codec::{AstcBlock, EncodeOptions, Format};
use crate::device::gpu::Gpu;
use crate::device::routing::Router;
use crate::mesh::{
    self, CompareOptions, Comparison, Effort, Method, Model, ProgressiveMesh, Simplified,
    SimplifyOptions, Target,
};
use crate::texture::{Image, ImageView, Prepared};

/// What the CPU is taken to need for the 24 views of a model.
const PICTURES: Duration = Duration::from_millis(200);

/// Encodes images and simplifies meshes. Cheap to clone and share between threads.
///
/// Dropping the last clone waits for a GPU that is being got ready in the background.
#[derive(Clone, Debug)]
pub struct Compressor(pub(super) Arc<Runner>);

impl Compressor {
    /// Makes a compressor that opens a device of its own: at once with [`Backend::Gpu`](crate::Backend::Gpu), and
    /// with [`Backend::Auto`](crate::Backend::Auto) when there is enough work.
    ///
    /// # Errors
    /// If threads cannot be started, or the GPU is demanded and no adapter opens.
    pub fn new(options: CompressorOptions) -> Result<Self> {
        let router = Router::new(options.preferences(), None)?;
        Ok(Self(Arc::new(Runner::new(options, router)?)))
    }

    /// Makes a compressor that uses the caller's device, which needs only default limits. The
    /// device's own error and loss callbacks are left alone.
    ///
    /// # Errors
    /// If threads cannot be started.
    pub fn with_device(
        device: wgpu::Device,
        queue: wgpu::Queue,
        options: CompressorOptions,
    ) -> Result<Self> {
        let gpu = Gpu::adopt(device, queue, options.timeout);
        let router = Router::new(options.preferences(), Some(gpu))?;
        Ok(Self(Arc::new(Runner::new(options, router)?)))
    }

    /// Encodes one image on another thread. It needs no particular async runtime.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub async fn encode(
        &self,
        image: impl Into<Arc<Image>>,
        options: &EncodeOptions,
    ) -> Result<Encoded> {
        Ok(self
            .encode_batch(vec![image.into()], options)
            .await?
            .remove(0))
    }

    /// Encodes several images on another thread.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub async fn encode_batch(
        &self,
        images: Vec<Arc<Image>>,
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        let (this, options) = (self.clone(), options.clone());
        on_own_thread(move || {
            let images: Vec<_> = images.iter().map(Arc::as_ref).collect();
            this.encode_batch_blocking(&images, &options)
        })
        .await
    }

    /// Encodes one image.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub fn encode_blocking(&self, image: &Image, options: &EncodeOptions) -> Result<Encoded> {
        Ok(self.encode_batch_blocking(&[image], options)?.remove(0))
    }

    /// Encodes several images, such as a mip chain. On a GPU they share every dispatch.
    ///
    /// # Errors
    /// If an image is over the limits or of a size that the format cannot hold; or, with
    /// [`Backend::Gpu`](crate::Backend::Gpu), if the device fails.
    pub fn encode_batch_blocking(
        &self,
        images: &[&Image],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        let views: Vec<_> = images.iter().copied().map(ImageView::from).collect();
        self.encode_views_blocking(&views, options)
    }

    /// [`Self::encode_batch_blocking`] for pixels that are borrowed, and whose rows may lie apart.
    /// They are read where they are.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub fn encode_views_blocking(
        &self,
        images: &[ImageView],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        self.0.encode(images, std::slice::from_ref(options))
    }

    /// Encodes an image in each of these block sizes, which take the place of `options.format`.
    /// The bytes are those of separate calls, but [`Quality::Paper`](crate::Quality::Paper)
    /// segments the image only once.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub fn encode_astc_sizes_blocking(
        &self,
        image: &Image,
        sizes: &[AstcBlock],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        let with_size = |&size| EncodeOptions {
            format: Format::Astc(size),
            ..options.clone()
        };
        let sizes: Vec<_> = sizes.iter().map(with_size).collect();
        self.0.encode(&[image.into()], &sizes)
    }

    /// [`Self::encode_texture_blocking`], without blocking the caller's executor.
    ///
    /// # Errors
    /// As [`Self::encode_batch`].
    pub async fn encode_texture(
        &self,
        prepared: Prepared,
        options: &EncodeOptions,
    ) -> Result<EncodedTexture> {
        let (this, options) = (self.clone(), options.clone());
        on_own_thread(move || this.encode_texture_blocking(&prepared, &options)).await
    }

    /// Encodes every level, layer and face as one batch. The colour space is that of `prepared`,
    /// whatever `options` says.
    ///
    /// # Errors
    /// As [`Self::encode_batch_blocking`].
    pub fn encode_texture_blocking(
        &self,
        prepared: &Prepared,
        options: &EncodeOptions,
    ) -> Result<EncodedTexture> {
        Ok(self.encode_textures(&[prepared], options)?.swap_remove(0))
    }

    /// Encodes each texture with its own options. Those with the same are one batch.
    pub(crate) fn encode_each_way(
        &self,
        textures: &[&Prepared],
        options: &[EncodeOptions],
    ) -> Result<Vec<EncodedTexture>> {
        let mut encoded = vec![None; textures.len()];
        while let Some(first) = encoded.iter().position(Option::is_none) {
            let alike: Vec<_> = (first..textures.len())
                .filter(|&i| options[i] == options[first])
                .collect();
            let batch: Vec<_> = alike.iter().map(|&i| textures[i]).collect();
            for (i, texture) in alike
                .into_iter()
                .zip(self.encode_textures(&batch, &options[first])?)
            {
                encoded[i] = Some(texture);
            }
        }
        Ok(encoded.into_iter().flatten().collect())
    }

    /// Encodes several textures as one batch, so that on a GPU they share every dispatch. They must
    /// have been prepared alike.
    fn encode_textures(
        &self,
        textures: &[&Prepared],
        options: &EncodeOptions,
    ) -> Result<Vec<EncodedTexture>> {
        let images: Vec<_> = textures.iter().flat_map(|levels| levels.images()).collect();
        let Some(options) = &textures.first().map(|first| suited_to(first, options)) else {
            return Ok(Vec::new());
        };
        if images.iter().any(|image| image.is_hdr()) && !options.format.is_hdr() {
            return Err(Error::FloatInput);
        }
        options.check()?;
        if let Some(wanted) = options.target {
            let encode = |levels: &&Prepared| target::encode(&self.0, levels, options, wanted);
            return textures.iter().map(encode).collect();
        }
        let inputs = candidates::of(&images, options);
        let inputs: Vec<&Image> = inputs.iter().map(AsRef::as_ref).collect();
        let encoded = self.encode_batch_blocking(&inputs, options)?;
        let mut encoded = candidates::choose(&images, encoded, options)?.into_iter();
        let own = |levels: &&Prepared| {
            let images = encoded.by_ref().take(levels.images().len()).collect();
            EncodedTexture::new(options.format, levels.info().clone(), images)
        };
        textures.iter().map(own).collect()
    }

    /// Encodes an image and gives the time that each stage took. For benchmarks; not part of the
    /// stable API.
    #[doc(hidden)]
    pub fn time_stages(
        &self,
        image: &Image,
        options: &EncodeOptions,
    ) -> Result<Vec<(&'static str, Duration)>> {
        Ok(self.0.time_stages(image.into(), options)?.totals)
    }

    /// Records the encoding of one level and layer of `source`, from its origin to its far
    /// corner, into a compressed texture. The work runs when the caller submits `encoder`.
    ///
    /// `source` is `Rgba8Unorm` or `Bgra8Unorm`, sRGB or not, with `COPY_SRC`. `target` has the
    /// format that [`Format::to_wgpu`] gives, `COPY_DST`, and room for the blocks from its origin.
    ///
    /// The first call for a size and set of options makes the buffers and bind groups. Later calls
    /// use them again, and so allocate nothing on the device.
    ///
    /// # Errors
    /// If a texture does not suit, in which case nothing is recorded; if the compressor was not
    /// made by [`Self::with_device`]; or if the device fails.
    pub fn record_to_texture(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        target: TexelCopyTextureInfo,
        options: &EncodeOptions,
    ) -> Result<()> {
        self.record(encoder, source, Destination::Texture(target), options)
    }

    /// Like [`Self::record_to_texture`], into [`Format::encoded_len`] bytes of a `COPY_DST` buffer
    /// from `offset`, a multiple of 4. The bytes are those that [`Self::encode`] gives.
    ///
    /// # Errors
    /// As [`Self::record_to_texture`].
    pub fn record_to_buffer(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        target: &wgpu::Buffer,
        offset: u64,
        options: &EncodeOptions,
    ) -> Result<()> {
        self.record(
            encoder,
            source,
            Destination::Buffer(target, offset),
            options,
        )
    }

    fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        source: TexelCopyTextureInfo,
        target: Destination,
        options: &EncodeOptions,
    ) -> Result<()> {
        let size = engine::check(source, target, options.format)?;
        let gpu = self.0.router.adopted().ok_or_else(|| {
            Error::InvalidArgument(
                "recording needs a compressor made by `Compressor::with_device`".into(),
            )
        })?;
        self.0.check(size, options)?;
        (self.0.recordings).record(gpu, encoder, (source, size), target, options)
    }

    /// Simplifies a model. The result does not depend on the number of threads; it is worked out
    /// in floats, so it may differ a little between devices.
    ///
    /// # Errors
    /// If the options are out of range or the model is over the limits; or, with
    /// [`Backend::Gpu`](crate::Backend::Gpu), if the device fails.
    pub fn simplify_mesh(&self, model: &Model, options: &SimplifyOptions) -> Result<Simplified> {
        // A GPU repays its round trips only where there are pictures to draw.
        let draws = options.effort == Effort::Best
            || options.method == Method::Atlas
            || options.max_rms.is_some()
            || matches!(options.target, Target::MaxRms(_));
        self.on_meshes(
            &[model],
            if draws { 16 * PICTURES } else { Duration::ZERO },
            |gpu| mesh::simplify(gpu, model, options, &self.0.options.limits),
        )
    }

    /// Records a model's collapses down to the options' target, which must not be an image error.
    /// With [`Method::Atlas`], every level shares the same maps.
    ///
    /// # Errors
    /// As [`Self::simplify_mesh`].
    pub fn progressive_mesh(
        &self,
        model: &Model,
        options: &SimplifyOptions,
    ) -> Result<ProgressiveMesh> {
        let cpu_time = if options.method == Method::Atlas {
            16 * PICTURES
        } else {
            Duration::ZERO
        };
        self.on_meshes(&[model], cpu_time, |gpu| {
            ProgressiveMesh::record(gpu, model, options, &self.0.options.limits)
        })
    }

    /// Measures how different a model looks from its original, in 24 pictures of each.
    ///
    /// # Errors
    /// As [`Self::simplify_mesh`].
    pub fn compare_meshes(
        &self,
        original: &Model,
        other: &Model,
        options: &CompareOptions,
    ) -> Result<Comparison> {
        self.on_meshes(&[original, other], 2 * PICTURES, |gpu| {
            mesh::compare(gpu, original, other, options)
        })
    }

    /// Runs work that would take the CPU about this long, on a GPU or else on this one's threads.
    pub(crate) fn on_meshes<T: Send>(
        &self,
        models: &[&Model],
        cpu_time: Duration,
        work: impl Fn(Option<&Gpu>) -> Result<T> + Sync,
    ) -> Result<T> {
        self.0.on_meshes(models, cpu_time, work)
    }

    /// The superpixels of each strip of an image.
    pub(crate) fn segment(&self, image: &Image, alpha: bool) -> Result<Vec<Segments>> {
        self.0.segment(image.into(), alpha)
    }

    /// Whether a GPU is open for any work.
    pub(crate) fn has_gpu(&self) -> bool {
        self.0.router.has_gpu()
    }

    /// Whether a GPU takes part in this encoding now, so that gathering images into batches pays.
    pub(crate) fn uses_gpu(&self, options: &EncodeOptions) -> bool {
        self.0.uses_gpu(options)
    }
}

async fn on_own_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, result) = futures_channel::oneshot::channel();
    std::thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    let stopped = |_| std::io::Error::other("the encoding thread stopped");
    result.await.map_err(stopped)?
}

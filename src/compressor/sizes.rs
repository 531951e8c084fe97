//! One image in several ASTC block sizes at once.

use super::{Compressor, Encoded};
use crate::basics::Result;
use crate::basics::trace::Trace;
use crate::codec::{AstcBlock, Codec, EncodeOptions, Format, astc};
use crate::device::cpu::CHUNK_PIXELS;
use crate::device::gpu::{Gpu, Picture};
use crate::texture::Image;

impl Compressor {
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
        let [first, _, ..] = &sizes[..] else {
            return sizes
                .iter()
                .map(|only| self.encode_blocking(image, only))
                .collect();
        };
        self.check((image.width(), image.height()), first)?;
        let on_gpu = |gpu: &Gpu, trace: Trace| {
            let strips = gpu.run(CHUNK_PIXELS, trace, |job| {
                astc::gpu::encode_sizes(job, Picture::Memory(image), &sizes)
            })?;
            let joined = |size| {
                strips
                    .iter()
                    .skip(size)
                    .step_by(sizes.len())
                    .flatten()
                    .copied()
                    .collect()
            };
            Ok((0..sizes.len()).map(joined).collect())
        };
        let pixels = (image.pixels().len() * sizes.len()) as u64;
        let cpu_time = Codec::of(first.format).cpu_time(pixels, options.quality);
        self.route(cpu_time, Trace(None), on_gpu, |cpu, trace| {
            astc::cpu::encode_sizes(cpu, image, &sizes, trace)
        })
    }
}

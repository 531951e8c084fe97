//! The encoder's front door: picks a back end and runs a codec on it.

use crate::{EncodeOptions, Error, Image, Limits, Result};

/// Where the work runs. The bytes are the same on all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware adapter where the job repays its start-up, else the CPU.
    #[default]
    Auto,
    /// The CPU. No graphics driver is loaded.
    Cpu,
    /// Any adapter, software ones included. Fails rather than fall back.
    Gpu,
}

/// How to make a [`Compressor`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompressorOptions {
    /// Where the work runs.
    pub backend: Backend,
    /// CPU threads. Zero uses the rayon pool of the caller.
    pub threads: usize,
    /// Takes only an adapter whose description contains this text, in any case.
    pub adapter: Option<String>,
    /// Bounds on input size.
    pub limits: Limits,
}

/// Encodes images. Cheap to clone and share between threads.
#[derive(Clone, Debug)]
pub struct Compressor {
    options: CompressorOptions,
}

/// One encoded image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The blocks, in the order that graphics APIs and containers take them.
    pub blocks: Vec<u8>,
    /// Where the work ran: `Cpu` or `Gpu`.
    pub backend: Backend,
}

impl Compressor {
    /// Makes a compressor. With [`Backend::Gpu`] it opens the device now.
    pub fn new(options: CompressorOptions) -> Result<Self> {
        Ok(Self { options })
    }

    /// Encodes one image.
    pub fn encode_blocking(&self, image: &Image, options: &EncodeOptions) -> Result<Encoded> {
        Ok(self.encode_batch_blocking(&[image], options)?.remove(0))
    }

    /// Encodes several images, such as a mip chain. On the GPU small ones share a submission.
    pub fn encode_batch_blocking(
        &self,
        images: &[&Image],
        options: &EncodeOptions,
    ) -> Result<Vec<Encoded>> {
        for image in images {
            let (width, height) = (image.width(), image.height());
            self.options.limits.check_pixels(width, height)?;
            options.format.check_size(width, height)?;
        }
        Err(Error::Unsupported(format!(
            "{} has no encoder yet",
            options.format
        )))
    }
}

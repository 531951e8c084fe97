//! Makes the levels to encode, on the CPU or in a GPU job, as the command does with its default filter.

use crate::basics::Result;
use crate::device::gpu::{
    Buffer, Job, Params, constants, kernels, params, region_prelude, upload_regions,
};
use crate::request::{Settings, Size};
use crate::texture::resample::{ALPHA, Resampler, Taps};
use crate::texture::transfer::{STEPS, Transfer};
use crate::texture::{AlphaMode, ColorSpace, Edges, Filter, Image, alpha};

/// The pixels that a row is padded to, as copies from a texture need.
pub(crate) const ROW_PIXELS: usize = 64;

/// Where each table starts in `tables`.
const TO_LINEAR: usize = 0;
const ALPHA_WEIGHTS: usize = 256;
const ALPHA_FRACTIONS: usize = 512;
const FROM_LINEAR: usize = 768;

params! {
    Uniforms {
        weighted,
        wraps,
        /// Always 0, which a shader compiler cannot know.
        zero,
    }
}

params! {
    /// One image to make, and the image that it is filtered from. Places are in pixels.
    Region {
        width,
        origin,
        stride,
        source_width,
        source_height,
        source_origin,
        source_stride,
        /// Where the taps of each axis start.
        across,
        down,
    }
}

kernels! {
    "texture", || {
        constants!(TO_LINEAR, ALPHA_WEIGHTS, ALPHA_FRACTIONS, FROM_LINEAR, STEPS)
            + Uniforms::WGSL
            + &region_prelude::<Region>()
    };
    RESAMPLE = gpu::regions transfer resample;
    PREMULTIPLY = transfer premultiply;
}

fn resampler(settings: &Settings) -> Resampler {
    Resampler {
        filter: Filter::Tent,
        edges: settings.options.edges,
        color_space: settings.options.color_space,
        weighted: settings.alpha != AlphaMode::Data,
    }
}

pub(crate) fn on_cpu(settings: &Settings, source: Image) -> Result<Vec<Image>> {
    let (sizes, resampler) = (settings.levels(source.size())?, resampler(settings));
    let mut levels = vec![match source.size() == sizes[0] {
        true => source,
        false => resampler.resize(&source, sizes[0]),
    }];
    for (above, &size) in sizes[1..].iter().enumerate() {
        levels.push(resampler.resize(&levels[above], size));
    }
    if settings.alpha == AlphaMode::Premultiply {
        (levels.iter_mut()).for_each(|level| alpha::premultiply(level, resampler.color_space));
    }
    Ok(levels)
}

/// An image in the job's buffer of pixels.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    pub size: Size,
    pub origin: usize,
    pub stride: usize,
}

/// A source and its levels. The first level is the source itself, unless it has another size.
pub(crate) struct Chain {
    pub images: Vec<Placed>,
    pub first_level: usize,
}

/// Lays out sources of these sizes and their levels in one buffer, and adds the dispatches that fill
/// in the levels: one for each depth, however many sources there are.
pub(crate) fn on_gpu(
    job: &mut Job,
    settings: &Settings,
    sources: &[Size],
) -> Result<(Buffer, Vec<Chain>)> {
    let (mut chains, mut total) = (Vec::new(), 0_usize);
    for &source in sources {
        let levels = settings.levels(source)?;
        let is_resized = levels[0] != source;
        let place = |size: Size| {
            let (origin, stride) = (total, (size.0 as usize).next_multiple_of(ROW_PIXELS));
            total = total.saturating_add(stride * size.1 as usize);
            Placed {
                size,
                origin,
                stride,
            }
        };
        let sizes = is_resized.then_some(source).into_iter().chain(levels);
        chains.push(Chain {
            images: sizes.map(place).collect(),
            first_level: is_resized.into(),
        });
    }
    let (pixels, resampler) = (job.storage(total)?, resampler(settings));
    let space = resampler.color_space;
    let tables = (job.gpu).table(("transfer", space as usize), || tables(space))?;
    let uniforms = Uniforms {
        weighted: resampler.weighted.into(),
        wraps: (resampler.edges == Edges::Wrap).into(),
        zero: 0,
    };
    let depths = chains.iter().map(|chain| chain.images.len()).max();
    for depth in 1..depths.unwrap_or(0) {
        let mut taps = TapTable::default();
        let pairs = (chains.iter()).filter_map(|chain| chain.images.get(depth - 1..=depth));
        let regions: Vec<_> = pairs.map(|pair| taps.region(pair[0], pair[1])).collect();
        let (regions, count) = upload_regions(job, &regions)?;
        let buffers = [&regions, &pixels, &tables, &job.upload(&taps.words)?];
        job.dispatch(&RESAMPLE, uniforms, &buffers, (count, 16))?;
    }
    if settings.alpha == AlphaMode::Premultiply {
        // It declares no first binding.
        let buffers = [&tables, &pixels, &tables];
        job.dispatch(&PREMULTIPLY, uniforms, &buffers, (total, 1))?;
    }
    Ok((pixels, chains))
}

fn tables(color_space: ColorSpace) -> Vec<i32> {
    let transfer = Transfer::of(color_space);
    let floats = ((0..=255).map(|value| transfer.decode(value)).chain(ALPHA))
        .chain((0..=255_u8).map(|alpha| f32::from(alpha) / 255.0));
    let from_linear = (0..=STEPS as u16).map(|step| transfer.encode_step(step).into());
    (floats
        .map(|float| float.to_bits() as i32)
        .chain(from_linear))
    .collect()
}

/// The taps of one dispatch. An axis is their count, and then, for each output texel, the position
/// of its first tap and their weights.
#[derive(Default)]
struct TapTable {
    words: Vec<i32>,
    /// Where the taps from one length to another start.
    starts: Vec<((u32, u32), i32)>,
}

impl TapTable {
    fn axis(&mut self, from: u32, to: u32) -> i32 {
        if let Some(known) = self.starts.iter().find(|known| known.0 == (from, to)) {
            return known.1;
        }
        let (taps, start) = (Taps::new(Filter::Tent, from, to), self.words.len() as i32);
        self.words.push(taps.count as i32);
        for (&first, weights) in taps.first.iter().zip(taps.weights.chunks(taps.count)) {
            self.words.push(first as i32 - taps.count as i32);
            self.words.extend(bytemuck::cast_slice::<_, i32>(weights));
        }
        self.starts.push(((from, to), start));
        start
    }

    /// Also gives its number of texels.
    fn region(&mut self, source: Placed, output: Placed) -> (usize, Region) {
        let region = Region {
            width: output.size.0 as i32,
            origin: output.origin as i32,
            stride: output.stride as i32,
            source_width: source.size.0 as i32,
            source_height: source.size.1 as i32,
            source_origin: source.origin as i32,
            source_stride: source.stride as i32,
            across: self.axis(source.size.0, output.size.0),
            down: self.axis(source.size.1, output.size.1),
        };
        ((output.size.0 * output.size.1) as usize, region)
    }
}

//! What is encoded for each image of a texture. Usually that is the image itself. A normal map is
//! [flattened](crate::texture::flatten) in one or more ways, all are encoded in one batch, and each
//! block is taken from the one whose normals come out nearest.

use std::borrow::Cow;

use super::runner::Encoded;
use crate::basics::Result;
use crate::codec::{EncodeOptions, Format, Quality, decode};
use crate::texture::flatten::{Plane, block_errors, flattened};
use crate::texture::{Image, NormalChannels};

/// None stands for the image as it is.
fn planes(options: &EncodeOptions) -> &'static [Option<Plane>] {
    let suits = matches!(
        options.format,
        Format::Bc7 | Format::Astc(_) | Format::Uastc
    );
    match options.quality {
        _ if !suits || options.normals != Some(NormalChannels::Xyz) => &[None],
        Quality::Paper => &[None],
        // Choosing blocks afterwards would break the matches between them.
        _ if options.rdo.lambda > 0 || options.target.is_some() => &[Some(Plane::Level)],
        Quality::Realtime => &[Some(Plane::Level)],
        Quality::Fast | Quality::Balanced => &[Some(Plane::Level), Some(Plane::Tangent)],
        Quality::Best => &[Some(Plane::Level), Some(Plane::Tangent), None],
    }
}

/// The candidates of each image in turn.
pub(super) fn of<'a>(images: &[&'a Image], options: &EncodeOptions) -> Vec<Cow<'a, Image>> {
    let candidates = |&image: &&'a Image| {
        planes(options).iter().map(move |plane| match *plane {
            Some(plane) => Cow::Owned(flattened(image, options.format.block_size(), plane)),
            None => Cow::Borrowed(image),
        })
    };
    images.iter().flat_map(candidates).collect()
}

/// From the encodings of all candidates, one for each image.
pub(super) fn choose(
    images: &[&Image],
    encoded: Vec<Encoded>,
    options: &EncodeOptions,
) -> Result<Vec<Encoded>> {
    let (count, format) = (planes(options).len(), options.format);
    if count == 1 {
        return Ok(encoded);
    }
    let best_of = |(image, candidates): (&&Image, &[Encoded])| {
        let (mut best, mut least) = (candidates[0].clone(), Vec::new());
        for candidate in candidates {
            let (width, height) = image.size();
            let decoded = decode(
                format,
                options.color_space,
                width,
                height,
                &candidate.blocks,
            )?;
            let errors = block_errors(image, &decoded, format.block_size());
            least.resize(errors.len(), f32::INFINITY);
            let blocks = (best.blocks.chunks_mut(format.block_bytes()))
                .zip(candidate.blocks.chunks(format.block_bytes()));
            for ((kept, block), (least, error)) in blocks.zip(least.iter_mut().zip(errors)) {
                if error < *least {
                    *least = error;
                    kept.copy_from_slice(block);
                }
            }
        }
        best.gpu_pixels = candidates.iter().map(|each| each.gpu_pixels).sum::<usize>() / count;
        Ok(best)
    };
    images
        .iter()
        .zip(encoded.chunks(count))
        .map(best_of)
        .collect()
}

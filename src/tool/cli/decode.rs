//! `texkiln decode`: one image of a texture file to a PNG.

use std::path::PathBuf;

use serde_json::json;

use super::{Context, Global, Outcome, files, flags::InputFlags};
use crate::basics::Error;
use crate::compressor::DecodeOptions;
use crate::container::{Container, Texture};
use crate::texture::{Image, LoadOptions, Source};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A texture or image file, or - for standard input
    input: PathBuf,
    /// The PNG to write, or - for standard output
    #[arg(short, long)]
    output: PathBuf,
    #[command(flatten)]
    select: Select,
    #[command(flatten)]
    input_flags: InputFlags,
}

/// The flags that pick one image of a texture.
#[derive(clap::Args)]
pub(super) struct Select {
    /// The mip level; 0 is the largest
    #[arg(long, value_name = "N", default_value_t = 0)]
    level: u32,
    /// The array layer
    #[arg(long, value_name = "N", default_value_t = 0)]
    layer: u32,
    /// The cube face, from 0 to 5: +X -X +Y -Y +Z -Z
    #[arg(long, value_name = "N", default_value_t = 0)]
    face: u32,
    /// Keep padding, flipping and premultiplied alpha as the file stores them
    #[arg(long)]
    as_stored: bool,
}

impl Select {
    /// Whether an image other than the first was asked for.
    pub(super) fn is_beyond_first(&self) -> bool {
        (self.level, self.layer, self.face) != (0, 0, 0)
    }

    /// The selected image of a texture file, or the only image of an image file.
    pub(super) fn picture(
        &self,
        bytes: &[u8],
        options: &LoadOptions,
    ) -> crate::basics::Result<Image> {
        if Container::detect(bytes).is_none() {
            return Ok(Source::load(bytes, options)?.into_images().swap_remove(0));
        }
        Texture::read(bytes, &options.limits)?.decode(&DecodeOptions {
            level: self.level,
            layer: self.layer,
            face: self.face,
            as_stored: self.as_stored,
            color_space: options.color_space,
            clamp_float: options.clamp_float,
        })
    }
}

pub(super) fn no_such_image() -> Error {
    Error::InvalidArgument(
        "an image file has no levels, layers or faces; leave out --level, --layer and --face"
            .into(),
    )
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let Args {
        input,
        output,
        select,
        input_flags,
    } = args;
    files::check_png_name(&output)?;
    files::Inputs::new([&input])?.check_output(&output, global)?;
    files::check_vacant(&output, global)?;
    let options = input_flags.options(global);
    let bytes = files::read(&input, &options.limits)?;
    let image = select.picture(&bytes, &options).about(&input)?;
    if select.is_beyond_first() && Container::detect(&bytes).is_none() {
        return Err(no_such_image()).about(&input);
    }
    files::write_png(&output, global, &image)?;
    if global.json {
        files::print(json!({
            "input": input.to_string_lossy(),
            "output": output.to_string_lossy(),
            "width": image.width(),
            "height": image.height(),
        }))?;
    }
    Ok(())
}

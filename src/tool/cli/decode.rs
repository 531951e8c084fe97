//! `texkiln decode`: one image of a texture file to a PNG or an EXR.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Context, Global, Outcome, files, flags::InputFlags};
use crate::basics::{Error, Result};
use crate::compressor::DecodeOptions;
use crate::container::{Container, Texture};
use crate::texture::{ColorSpace, Image, LoadOptions, Source, Swizzle, hdr, normal, write_png};
use crate::tool::sequences::{Frame, pictures};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A texture or image file, or - for standard input
    input: PathBuf,
    /// The PNG or EXR to write, or - for a PNG on standard output
    #[arg(short, long)]
    output: PathBuf,
    /// The texture is a normal map: if it has only two channels, rebuild Z
    #[arg(long, conflicts_with = "srgb")]
    normal_map: bool,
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
    pub(super) fn picture(&self, bytes: &[u8], options: &LoadOptions) -> Result<Source> {
        if Container::detect(bytes).is_none() {
            return Source::load(bytes, options);
        }
        let texture = Texture::read(bytes, &options.limits)?;
        let decode = DecodeOptions {
            level: self.level,
            layer: self.layer,
            face: self.face,
            as_stored: self.as_stored,
            color_space: options.color_space,
            clamp_float: options.clamp_float,
            hdr: options.hdr,
            ignore_profile: options.ignore_profile,
        };
        let mut picture = Source::from(texture.decode(&decode)?);
        picture.color_space = texture.decoded_color_space(&decode);
        picture.notes = texture.notes(&decode);
        picture.make_finite();
        Ok(picture)
    }
}

/// Prints what loading left out of a file, or changed.
pub(super) fn tell_notes(path: &Path, source: &Source, global: &Global) {
    for note in source.notes() {
        global.note(format_args!("note: {}: {note}", files::name(path)));
    }
}

pub(super) fn no_such_image() -> Error {
    Error::InvalidArgument(
        "an image file has no levels, layers or faces; leave out --level, --layer and --face"
            .into(),
    )
}

/// As linear light, with alpha only if there is any.
fn to_exr(image: &Image, color_space: ColorSpace) -> Result<Vec<u8>> {
    let widened = (!image.is_hdr()).then(|| hdr::widened(image.into(), color_space));
    let (image, channels) = (
        widened.as_ref().unwrap_or(image),
        3 + usize::from(image.has_alpha()),
    );
    let values = |pixel| hdr::light_of(pixel).into_iter().take(channels);
    let frame = Frame {
        size: image.size(),
        layers: 1,
        channels: channels as u32,
        values: image.half_pixels().iter().flat_map(values).collect(),
    };
    pictures::to_exr(&frame, 0)
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let Args {
        input,
        output,
        normal_map,
        select,
        input_flags,
    } = args;
    let is_exr =
        (output.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case("exr"));
    if !is_exr {
        files::check_png_name(&output)?;
    }
    files::Inputs::new([&input])?.check_output(&output, global)?;
    files::check_vacant(&output, global)?;
    let mut options = input_flags.options(global);
    options.color_space = options
        .color_space
        .or(normal_map.then_some(ColorSpace::Linear));
    options.hdr = is_exr;
    let bytes = files::read(&input, &options.limits)?;
    let picture = select.picture(&bytes, &options).about(&input)?;
    if select.is_beyond_first() && Container::detect(&bytes).is_none() {
        return Err(no_such_image()).about(&input);
    }
    tell_notes(&input, &picture, global);
    let color_space = picture.color_space;
    let lacks_z =
        normal_map && !picture.is_hdr() && normal::lacks_z(picture.images(), Swizzle::default());
    let mut image = picture.into_images().swap_remove(0);
    if lacks_z {
        normal::rebuild_z(&mut image);
    }
    files::write(&output, global, |file| match is_exr {
        true => Ok(file.write_all(&to_exr(&image, color_space)?)?),
        false => write_png(&image, color_space, file),
    })?;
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

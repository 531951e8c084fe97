//! The flags of `texkiln encode`, and the library options that they come to.

use std::path::{Path, PathBuf};

use super::jobs::is_folder;
use crate::{
    AlphaMode, ColorSpace, Container, Edges, EncodeOptions, Filter, Fit, Format, LoadOptions,
    PrepareOptions, Quality, Resize, Shape, TextureInfo, WriteOptions,
    cli::{
        Failure, Global, Outcome, files,
        flags::{InputFlags, one_of},
    },
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Image or texture files, folders of them, or - for standard input
    #[arg(required = true)]
    pub(super) inputs: Vec<PathBuf>,
    /// A file, a folder ending in /, or - for standard output
    #[arg(short, long)]
    pub(super) output: PathBuf,
    /// The compressed format [default: bc7; pvrtc4 for .pvr; astc4x4 for .astc]
    #[arg(short, long, ignore_case = true, value_parser = one_of(Format::all()))]
    format: Option<Format>,
    /// How long the encoder searches
    #[arg(short, long, default_value_t, ignore_case = true, value_parser = one_of(Quality::all()))]
    quality: Quality,
    /// The file format [default: the output's extension; ktx2 for a folder]
    #[arg(long, ignore_case = true, value_parser = one_of([Container::Ktx2, Container::Ktx, Container::Dds, Container::Pvr, Container::Astc]))]
    container: Option<Container>,
    /// Compress a KTX2 file's levels with Zstandard, at a level from 1 to 22 [default: 9]
    #[arg(long, value_name = "LEVEL", num_args = 0..=1, require_equals = true, default_missing_value = "9")]
    zstd: Option<u8>,
    /// Whether the texture repeats, or ends as a map tile does
    #[arg(long, default_value_t, value_parser = one_of([Edges::Wrap, Edges::Clamp]))]
    edges: Edges,
    /// Weight green above red and blue, as the eye does (BC7 and ASTC)
    #[arg(long)]
    perceptual: bool,
    #[command(flatten)]
    prepare: PrepareFlags,
    #[command(flatten)]
    input_flags: InputFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Preparation")]
struct PrepareFlags {
    /// Make mip levels down to 1x1
    #[arg(long)]
    mips: bool,
    /// The filter for mips and resizing
    #[arg(long, default_value_t, value_parser = one_of([Filter::Box, Filter::Tent, Filter::Cubic]))]
    filter: Filter,
    /// What to do about alpha; data means that it is not opacity
    #[arg(long, default_value_t, value_parser = one_of([AlphaMode::Keep, AlphaMode::Bleed, AlphaMode::Premultiply, AlphaMode::Cutout, AlphaMode::Data]))]
    alpha: AlphaMode,
    /// The renderer's alpha test, above 0 and up to 1, for --alpha cutout [default: 0.5]
    #[arg(long, value_name = "ALPHA", value_parser = cutoff)]
    alpha_cutoff: Option<u8>,
    /// RGB is a unit vector: linear, and renormalised in every mip
    #[arg(long, conflicts_with = "srgb")]
    normal_map: bool,
    /// Store the bottom row first, as OpenGL expects
    #[arg(long)]
    flip_y: bool,
    /// A new size: 512x256, 512x, x256, or 512 for at most that on the longer side
    #[arg(long, value_name = "SIZE")]
    resize: Option<Resize>,
    /// How to reach powers of two [default: pad for PVRTC or --square (cube maps scale), else none]
    #[arg(long, value_parser = one_of([Fit::Pad, Fit::Scale, Fit::None]))]
    fit: Option<Fit>,
    /// Fit to a square, as PVRTC needs on iOS
    #[arg(long)]
    square: bool,
    /// Make one cube map of six inputs, in the order +X -X +Y -Y +Z -Z
    #[arg(long)]
    cube: bool,
    /// Make one array texture of all the inputs; with --cube, of six inputs a layer
    #[arg(long)]
    array: bool,
}

/// The least 8-bit alpha that passes a test against this fraction.
fn cutoff(text: &str) -> Result<u8, &'static str> {
    match text.parse::<f32>() {
        Ok(fraction) if fraction > 0.0 && fraction <= 1.0 => Ok((fraction * 255.0).ceil() as u8),
        _ => Err("give a number above 0 and up to 1"),
    }
}

/// What every job of one run is to do.
pub(super) struct Settings {
    pub load: LoadOptions,
    /// The shape to stack the inputs into, unless it is `Single`.
    pub shape: Shape,
    prepare: PrepareOptions,
    /// The user chose no fit, and the format or `--square` needs one.
    pub fit_implied: bool,
    pub encode: EncodeOptions,
    pub write: WriteOptions,
}

impl Settings {
    /// Resolves the defaults, and refuses flags that no input could satisfy.
    pub(super) fn new(args: &Args, global: &Global) -> Outcome<Self> {
        let flags = &args.prepare;
        if flags.alpha_cutoff.is_some() && flags.alpha != AlphaMode::Cutout {
            return Err(Failure::usage(
                "--alpha-cutoff applies only with --alpha cutout",
            ));
        }
        let container = container(&args.output, args.container)?;
        let format = match (args.format, container) {
            (Some(format), _) => format,
            (None, Container::Pvr) => Format::Pvrtc4,
            (None, Container::Astc) => "astc4x4".parse()?,
            (None, _) => Format::default(),
        };
        let mut load = args.input_flags.options(global);
        if flags.normal_map {
            load.color_space = Some(ColorSpace::Linear);
        }
        let fit_implied = flags.fit.is_none() && (format.is_pvrtc() || flags.square);
        let mut prepare = PrepareOptions {
            color_space: load.color_space,
            mips: flags.mips,
            filter: flags.filter,
            edges: args.edges,
            alpha: flags.alpha,
            normal_map: flags.normal_map,
            flip_y: flags.flip_y,
            resize: flags.resize,
            fit: if fit_implied {
                Fit::Pad
            } else {
                flags.fit.unwrap_or_default()
            },
            square: flags.square,
            limits: global.limits(),
            ..PrepareOptions::default()
        };
        prepare.alpha_cutoff = flags.alpha_cutoff.unwrap_or(prepare.alpha_cutoff);
        prepare.check().map_err(Failure::usage)?;

        let shape = Shape::new(flags.array, flags.cube);
        let write = WriteOptions {
            container,
            zstd: args.zstd,
        };
        let asked = TextureInfo {
            levels: if flags.mips { 2 } else { 1 },
            shape,
            premultiplied: flags.alpha == AlphaMode::Premultiply,
            flipped_y: flags.flip_y,
            ..TextureInfo::new(2, 2)
        };
        write.check(format, &asked).map_err(Failure::usage)?;
        let encode = EncodeOptions {
            edges: args.edges,
            perceptual: args.perceptual,
            ..EncodeOptions::new(format, args.quality)
        };
        Ok(Self {
            load,
            shape,
            prepare,
            fit_implied,
            encode,
            write,
        })
    }

    /// The preparation for a source of this shape, which a texture file may bring with it.
    pub(super) fn prepare(&self, shape: Shape) -> PrepareOptions {
        let fit = if self.fit_implied && shape.is_cube() {
            Fit::Scale
        } else {
            self.prepare.fit
        };
        PrepareOptions {
            fit,
            ..self.prepare.clone()
        }
    }
}

fn container(output: &Path, chosen: Option<Container>) -> Outcome<Container> {
    if files::is_stdio(output) || is_folder(output) {
        return Ok(chosen.unwrap_or_default());
    }
    let named = output
        .extension()
        .and_then(|extension| extension.to_str()?.parse::<Container>().ok());
    let name = output.display();
    match (chosen, named) {
        (Some(chosen), Some(named)) if chosen != named => Err(Failure::Usage(format!(
            "{name}: the extension contradicts --container {chosen}; change one of them"
        ))),
        (Some(container), _) | (None, Some(container)) => Ok(container),
        (None, None) => Err(Failure::Usage(format!(
            "{name}: cannot tell the container; end the name in .ktx2, .ktx, .dds, .pvr or .astc, \
             or in / for a folder, or pass --container"
        ))),
    }
}

//! The flags of `texkiln encode`, and the library options that they come to.

use std::path::{Path, PathBuf};

use super::inputs::{Joining, Packing};
use super::jobs::is_folder;
use crate::codec::{Quality, RateTarget, Rdo};
use crate::container::Container;
use crate::texture::{
    AlphaMode, ColorSpace, Edges, Filter, Fit, NormalChannels, Resize, Shape, Swizzle,
};
use crate::tool::cli::flags::{InputFlags, one_of, two_channels};
use crate::tool::cli::{Failure, Global, Outcome, files};
use crate::tool::platform::Platform;
use crate::tool::rate::{self, FormatChoice, Rate, Size};
use crate::tool::recipe::{Choices, TextureRecipe, alpha_cutoff};

#[derive(clap::Args)]
pub(in crate::tool::cli) struct Args {
    /// Image or texture files, folders of them, or - for standard input
    #[arg(required = true)]
    pub(super) inputs: Vec<PathBuf>,
    /// A file, a folder ending in /, or - for standard output
    #[arg(short, long)]
    pub(super) output: PathBuf,
    /// The compressed format; with astc, a target chooses the block size [default: bc7; pvrtc4 for .pvr; astc4x4 for .astc; etc2 for .pkm]
    #[arg(short, long, ignore_case = true, value_parser = one_of(FormatChoice::all()))]
    format: Option<FormatChoice>,
    /// Make a texture that works there: choose its format by its content, and turn on mips, bleeding
    /// and whole blocks. Other flags win
    #[arg(long = "for", value_name = "PLATFORM", ignore_case = true, value_parser = one_of([Platform::Desktop, Platform::Mobile, Platform::Web]))]
    platform: Option<Platform>,
    /// How long the encoder searches
    #[arg(short, long, default_value_t, ignore_case = true, value_parser = one_of(Quality::all()))]
    quality: Quality,
    /// The file format [default: the output's extension; ktx2 for a folder]
    #[arg(long, ignore_case = true, value_parser = one_of([Container::Ktx2, Container::Ktx, Container::Dds, Container::Pvr, Container::Astc, Container::Pkm]))]
    container: Option<Container>,
    /// Compress a KTX2 file's levels with Zstandard, at a level from 1 to 22 [default: 9]
    #[arg(long, value_name = "LEVEL", num_args = 0..=1, require_equals = true, default_missing_value = "9")]
    zstd: Option<u8>,
    /// Give a DDS file the DX10 header, which tells Direct3D of sRGB, even where the old one would do
    #[arg(long)]
    dx10: bool,
    /// Whether the texture repeats, or ends as a map tile does
    #[arg(long, default_value_t, value_parser = one_of([Edges::Wrap, Edges::Clamp]))]
    edges: Edges,
    /// Weight green above red and blue, as the eye does (BC7 and ASTC)
    #[arg(long)]
    perceptual: bool,
    #[command(flatten)]
    rate: RateFlags,
    #[command(flatten)]
    prepare: PrepareFlags,
    #[command(flatten)]
    input_flags: InputFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Size after zstd or deflate")]
struct RateFlags {
    /// Accept error for blocks that compress better: 1 is hard to see, and 16 is coarse
    #[arg(long, value_name = "LAMBDA", value_parser = rate::lambda)]
    rdo: Option<Rdo>,
    /// How much smooth blocks are spared; 0 gives the least squared error [default: 1]
    #[arg(long, value_name = "N", value_parser = rate::smooth)]
    rdo_smooth: Option<Rdo>,
    /// Make the smallest texture that reaches this PSNR
    #[arg(long, value_name = "DB", value_parser = rate::psnr)]
    target_psnr: Option<RateTarget>,
    /// Make the best texture within this many bits a pixel after --zstd, or with source, within the
    /// input file's size
    #[arg(long, value_name = "BITS", value_parser = rate::size)]
    target_bpp: Option<Size>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Preparation")]
struct PrepareFlags {
    /// Where red, green, blue and alpha come from: four of r, g, b, a, 0 and 1, such as rrr1
    #[arg(long, value_name = "RGBA")]
    swizzle: Option<Swizzle>,
    /// Invert green, which turns a DirectX normal map into an OpenGL one, and back
    #[arg(long)]
    flip_green: bool,
    /// Make mip levels down to 1x1
    #[arg(long)]
    mips: bool,
    /// Make none, even with --for
    #[arg(long, conflicts_with = "mips")]
    no_mips: bool,
    /// Keep a texture file's own mip levels; with --mips, only those it lacks are made
    #[arg(long)]
    keep_mips: bool,
    /// The filter for mips and resizing
    #[arg(long, default_value_t, value_parser = one_of([Filter::Box, Filter::Tent, Filter::Cubic]))]
    filter: Filter,
    /// What to do about alpha; data means that it is not opacity [default: keep; data with --pack; bleed with --for]
    #[arg(long, value_parser = one_of([AlphaMode::Keep, AlphaMode::Bleed, AlphaMode::Premultiply, AlphaMode::Cutout, AlphaMode::Data]))]
    alpha: Option<AlphaMode>,
    /// The renderer's alpha test, above 0 and up to 1, for --alpha cutout [default: 0.5]
    #[arg(long, value_name = "ALPHA", value_parser = alpha_cutoff)]
    alpha_cutoff: Option<u8>,
    /// RGB is a unit vector: linear, renormalised in every mip, and encoded for the least angle
    #[arg(long, conflicts_with = "srgb")]
    normal_map: bool,
    /// The shader rebuilds Z from X and Y, which it finds in these channels; ra suits ASTC, and ag BC3
    #[arg(long, value_name = "CHANNELS", num_args = 0..=1, require_equals = true, default_missing_value = "rg", requires = "normal_map", value_parser = two_channels())]
    rebuild_z: Option<NormalChannels>,
    /// Store the bottom row first, as OpenGL expects
    #[arg(long)]
    flip_y: bool,
    /// A new size: 512x256, 512x, x256, or 512 for at most that on the longer side
    #[arg(long, value_name = "SIZE")]
    resize: Option<Resize>,
    /// How to reach powers of two, or with blocks, whole blocks [default: pad for PVRTC or --square (cube maps scale), else none]
    #[arg(long, value_parser = one_of([Fit::Pad, Fit::Scale, Fit::Blocks, Fit::None]))]
    fit: Option<Fit>,
    /// Fit to a square, as PVRTC needs on iOS
    #[arg(long)]
    square: bool,
    /// Make one cube map of six inputs, in the order +X -X +Y -Y +Z -Z
    #[arg(long)]
    cube: bool,
    /// Make a cube map of each input, which is an equirectangular panorama; --resize sets a face's size
    #[arg(long, conflicts_with_all = ["cube", "array", "pack"])]
    panorama: bool,
    /// Make one array texture of all the inputs; with --cube, of six inputs a layer
    #[arg(long)]
    array: bool,
    /// Make one texture of the inputs' channels, as linear data: the red of each in turn, or what
    /// the list takes from each, such as rgb,r
    #[arg(long, value_name = "CHANNELS", num_args = 0..=1, require_equals = true, default_missing_value = "", conflicts_with_all = ["cube", "array", "keep_mips"])]
    pack: Option<Packing>,
}

impl Args {
    pub(super) fn joining(&self) -> Joining {
        match (
            &self.prepare.pack,
            Shape::new(self.prepare.array, self.prepare.cube),
        ) {
            (Some(packing), _) => Joining::Pack(packing.clone()),
            (None, Shape::Single) => Joining::None,
            (None, shape) => Joining::Stack(shape),
        }
    }

    /// What every job of the run is to do. Flags that no input could satisfy are refused.
    pub(super) fn recipe(&self, global: &Global) -> Outcome<TextureRecipe> {
        let (flags, load) = (&self.prepare, self.input_flags.options(global));
        if flags.alpha_cutoff.is_some() && flags.alpha != Some(AlphaMode::Cutout) {
            return Err(Failure::usage(
                "--alpha-cutoff applies only with --alpha cutout",
            ));
        }
        let packs = flags.pack.is_some();
        let choices = Choices {
            format: self.format,
            platform: self.platform,
            quality: self.quality,
            rate: Rate {
                rdo: self.rate.rdo,
                rdo_smooth: self.rate.rdo_smooth,
                target_psnr: self.rate.target_psnr,
                target_bpp: self.rate.target_bpp,
            },
            container: container(&self.output, self.container)?,
            zstd: self.zstd,
            dx10: self.dx10,
            edges: self.edges,
            perceptual: self.perceptual,
            swizzle: flags.swizzle.unwrap_or_default(),
            flip_green: flags.flip_green,
            mips: (flags.mips || flags.no_mips).then_some(flags.mips),
            keep_mips: flags.keep_mips,
            filter: flags.filter,
            alpha: flags.alpha.or(packs.then_some(AlphaMode::Data)),
            alpha_cutoff: flags.alpha_cutoff,
            normal_map: flags.normal_map,
            rebuild_z: flags.rebuild_z,
            flip_y: flags.flip_y,
            resize: flags.resize,
            fit: flags.fit,
            square: flags.square,
            fills: false,
            color_space: load.color_space.or(packs.then_some(ColorSpace::Linear)),
            ignore_profile: load.ignore_profile,
            clamp: load.clamp_float,
            panorama: flags.panorama,
        };
        choices
            .resolve(self.joining().shape())
            .map_err(Failure::usage)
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
            "{name}: cannot tell the container; end the name in .ktx2, .ktx, .dds, .pvr, .astc or .pkm, \
             or in / for a folder, or pass --container"
        ))),
    }
}

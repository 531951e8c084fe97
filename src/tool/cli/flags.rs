//! Flags that several commands share.

use std::{fmt::Display, path::PathBuf, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use etcetera::BaseStrategy;

use super::{Failure, Outcome, terminal};
use crate::basics::{Error, Limits};
use crate::compressor::{Compressor, CompressorOptions};
use crate::device::routing::Backend;
use crate::device::simd::Level;
use crate::texture::{ColorSpace, LoadOptions, NormalChannels};
use crate::tool::units;

/// The flags that every command takes.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Global options")]
pub(super) struct Global {
    /// Where the work runs: auto shares it between the CPU and a hardware GPU, and both with any
    /// adapter. Textures have the same bytes everywhere
    #[arg(long, global = true, env = "TEXKILN_BACKEND", default_value = "auto", value_parser = backend())]
    pub backend: Backend,
    /// Take only a GPU adapter whose description contains this text
    #[arg(long, global = true, env = "TEXKILN_ADAPTER", value_name = "TEXT")]
    pub adapter: Option<String>,
    /// CPU threads; 0 is one for each core
    #[arg(long, global = true, env = "TEXKILN_THREADS", value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=1024))]
    pub threads: u16,
    /// The CPU's instruction set: scalar, sse4.2, avx2, avx512 or neon [default: the fastest that it
    /// has]. The bytes are the same with each
    #[arg(long, global = true, env = "TEXKILN_SIMD", value_name = "LEVEL", value_parser = Level::named)]
    simd: Option<Level>,
    /// Print one JSON object a line on standard output
    #[arg(long, global = true)]
    pub json: bool,
    /// Replace existing outputs
    #[arg(long, global = true)]
    pub force: bool,
    /// Print no progress or notes, only results and errors
    #[arg(long, global = true)]
    pub quiet: bool,
    /// Refuse an image with more pixels
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_pixels)]
    max_pixels: u64,
    /// Refuse an array with more layers
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_layers)]
    max_layers: u32,
    /// Refuse more mip levels, or levels of detail
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_levels)]
    max_levels: u32,
    /// Refuse a lightmap with more frames
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_frames)]
    max_frames: u32,
    /// Refuse to bake a set with more tiles
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_tiles)]
    max_tiles: u64,
    /// Refuse a file that is larger, or decompresses to more
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_bytes, value_parser = units::bytes)]
    max_bytes: u64,
    /// Refuse a model with more triangles
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_triangles)]
    max_triangles: u64,
    /// Refuse a model whose nodes nest deeper
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().max_nesting)]
    max_nesting: u32,
}

impl Global {
    /// Chooses the instruction set, and sizes the one rayon pool that loading, preparation and
    /// encoding share. With one thread, that is the main thread.
    pub(super) fn set_up_cpu(&self) -> Outcome {
        if let Some(level) = self.simd {
            level.choose();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.into());
        let pool = if self.threads == 1 {
            pool.use_current_thread()
        } else {
            pool
        };
        pool.build_global().map_err(|error| {
            Failure::Job(format!("cannot start threads ({error}); try --threads 1"))
        })
    }

    /// The same flags with `--force`, for files that a command owns.
    pub(super) fn forced(&self) -> Self {
        Self {
            force: true,
            ..self.clone()
        }
    }

    pub(super) fn limits(&self) -> Limits {
        Limits {
            max_pixels: self.max_pixels,
            max_layers: self.max_layers,
            max_levels: self.max_levels,
            max_frames: self.max_frames,
            max_tiles: self.max_tiles,
            max_bytes: self.max_bytes,
            max_triangles: self.max_triangles,
            max_nesting: self.max_nesting,
        }
    }

    pub(super) fn compressor_options(&self) -> CompressorOptions {
        CompressorOptions {
            backend: self.backend,
            adapter: self.adapter.clone(),
            limits: self.limits(),
            pipeline_cache: pipeline_cache(),
            note: match self.quiet {
                true => |_| {},
                false => |text| terminal::tell(format_args!("note: {text}")),
            },
            ends_with_process: true,
            ..CompressorOptions::default()
        }
    }

    pub(super) fn compressor(&self) -> Outcome<Compressor> {
        Ok(Compressor::new(self.compressor_options())?)
    }

    /// Prints a command's result on standard output, as JSON if that was asked for.
    pub(super) fn report(&self, json: &serde_json::Value, text: impl Display) -> Outcome {
        if self.json {
            terminal::print(json)
        } else {
            terminal::print(text)
        }
    }

    /// Prints a remark on standard error, unless quiet.
    pub(super) fn note(&self, text: impl Display) {
        if !self.quiet {
            terminal::tell(text);
        }
    }
}

/// The folder that `TEXKILN_CACHE` names, or none if it is empty; by default, the user's own cache.
fn pipeline_cache() -> Option<PathBuf> {
    match std::env::var_os("TEXKILN_CACHE") {
        Some(folder) => (!folder.is_empty()).then(|| folder.into()),
        None => Some(
            etcetera::choose_base_strategy()
                .ok()?
                .cache_dir()
                .join("texkiln"),
        ),
    }
}

/// The flags that say what an input's values mean.
#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputFlags {
    /// The values are linear or data: no sRGB curve and no ICC profile is applied
    #[arg(long)]
    linear: bool,
    /// The values are sRGB, whatever a texture file records [default for image files]
    #[arg(long, conflicts_with = "linear")]
    srgb: bool,
    /// Do not convert from an embedded ICC profile, or from the primaries that a file names
    #[arg(long)]
    ignore_profile: bool,
    /// Accept floating-point input by clamping it to the range 0 to 1
    #[arg(long)]
    clamp: bool,
}

impl InputFlags {
    pub(super) fn options(&self, global: &Global) -> LoadOptions {
        LoadOptions {
            color_space: self
                .linear
                .then_some(ColorSpace::Linear)
                .or(self.srgb.then_some(ColorSpace::Srgb)),
            ignore_profile: self.ignore_profile,
            clamp_float: self.clamp,
            limits: global.limits(),
            ..LoadOptions::default()
        }
    }
}

/// A parser for one of these choices, which help and completions then list.
pub(super) fn one_of<T>(choices: impl IntoIterator<Item = T>) -> impl TypedValueParser<Value = T>
where
    T: Display + FromStr<Err = Error> + Clone + Send + Sync + 'static,
{
    let names = choices.into_iter().map(|choice| choice.to_string());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// A parser for the places of a normal's X and Y.
pub(super) fn two_channels() -> impl TypedValueParser<Value = NormalChannels> {
    one_of([NormalChannels::Rg, NormalChannels::Ra, NormalChannels::Ag])
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(["auto", "cpu", "gpu", "both"]).map(|name| match name.as_str() {
        "cpu" => Backend::Cpu,
        "gpu" => Backend::Gpu,
        "both" => Backend::Both,
        _ => Backend::Auto,
    })
}

//! Makes one source of a job's files: as faces and layers, or as the channels of one image.

use std::{path::PathBuf, str::FromStr};

use rayon::prelude::*;

use crate::basics::Error;
use crate::texture::{Image, LoadOptions, Shape, Source, Swizzle};
use crate::tool::cli::{Context, Failure, Outcome, files};

/// How the files of one job are joined.
#[derive(Clone)]
pub(super) enum Joining {
    /// Each file is a job of its own.
    None,
    Stack(Shape),
    Pack(Packing),
}

/// For each input in turn, the channels that it gives: such as `rgb` and `r`. With none, each gives
/// its red.
#[derive(Clone)]
pub(super) struct Packing(Vec<String>);

impl FromStr for Packing {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let groups: Vec<_> = text.split_terminator(',').map(String::from).collect();
        let valid = format!("{:0<4}", groups.concat())
            .parse::<Swizzle>()
            .is_ok();
        match valid && groups.iter().all(|group| !group.is_empty()) {
            true => Ok(Self(groups)),
            false => Err(
                "list what each input gives, from r, g, b, a, 0 and 1, and at most four \
                          in all, such as rgb,r",
            ),
        }
    }
}

impl Packing {
    fn groups(&self, inputs: usize) -> Outcome<Vec<String>> {
        match self.0.len() {
            0 if inputs <= 4 => Ok(vec!["r".into(); inputs]),
            0 => Err(Failure::Usage(format!(
                "--pack takes at most 4 inputs, not {inputs}"
            ))),
            listed if listed == inputs => Ok(self.0.clone()),
            listed => Err(Failure::Usage(format!(
                "--pack lists channels for {listed} inputs, but there are {inputs}"
            ))),
        }
    }

    /// Channels that no input fills are 0, or 255 for alpha.
    fn pack(&self, paths: &[PathBuf], sources: &[Source]) -> Outcome<Source> {
        let (width, height) = sources[0].images()[0].size();
        let mut packed = Image::from_fn(width, height, |_, _| [0, 0, 0, 255]);
        let mut first = 0;
        for ((group, source), path) in self.groups(paths.len())?.iter().zip(sources).zip(paths) {
            let [image] = source.images() else {
                return Err(Failure::about(path, "--pack takes no cube map or array"));
            };
            if image.is_hdr() {
                return Err(Error::FloatInput).about(path);
            }
            let swizzle: Swizzle = format!("{group:0<4}").parse()?;
            for (texel, &own) in packed.pixels_mut().iter_mut().zip(image.pixels()) {
                texel[first..][..group.len()].copy_from_slice(&swizzle.pick(own)[..group.len()]);
            }
            first += group.len();
        }
        Ok(packed.into())
    }
}

impl Joining {
    pub fn shape(&self) -> Shape {
        match *self {
            Self::Stack(shape) => shape,
            _ => Shape::Single,
        }
    }

    pub fn load(&self, paths: &[PathBuf], options: &LoadOptions) -> Outcome<Source> {
        let sources: Vec<_> = (paths.par_iter())
            .map(|path| files::load(path, options))
            .collect();
        let mut sources = sources.into_iter().collect::<Outcome<Vec<_>>>()?;
        for (path, source) in paths.iter().zip(&sources) {
            mismatch(source, &sources[0])
                .map_or(Ok(()), |fault| Err(Failure::about(path, fault)))?;
        }
        let color_space = sources[0].color_space;
        let mut notes: Vec<_> = sources.iter().flat_map(Source::notes).copied().collect();
        notes.dedup();
        let file_bytes = sources.iter().map(|source| source.file_bytes).sum();
        let premultiplied = sources.iter().any(|source| source.premultiplied);
        let mut joined = match self {
            Self::None => return Ok(sources.swap_remove(0)),
            Self::Pack(packing) => packing.pack(paths, &sources)?,
            Self::Stack(shape) => {
                let mips = (sources.iter_mut()).flat_map(|source| std::mem::take(&mut source.mips));
                let mips = mips.collect();
                let images = sources.into_iter().flat_map(Source::into_images).collect();
                let mut stacked = Source::stack(images, *shape).map_err(Failure::usage)?;
                (stacked.mips, stacked.premultiplied) = (mips, premultiplied);
                stacked
            }
        };
        (joined.color_space, joined.notes, joined.file_bytes) = (color_space, notes, file_bytes);
        Ok(joined)
    }
}

/// Why a source cannot be joined to the first.
fn mismatch(source: &Source, first: &Source) -> Option<String> {
    let [(width, height), size] = [source, first].map(|source| source.images()[0].size());
    let [levels, first_levels] =
        [source, first].map(|source| source.mips.first().map_or(0, Vec::len));
    if (width, height) != size {
        let (first_width, first_height) = size;
        Some(format!(
            "it is {width}x{height}, but the first input is {first_width}x{first_height}; give all one size"
        ))
    } else if source.is_hdr() != first.is_hdr() {
        Some("only one of it and the first input holds floating-point values".into())
    } else if source.color_space != first.color_space {
        Some(format!(
            "it is {}, but the first input is {}; pass --srgb or --linear",
            source.color_space, first.color_space
        ))
    } else {
        (levels != first_levels).then(|| {
            format!("it has {levels} mips, but the first input has {first_levels}; make new ones with --mips")
        })
    }
}

//! Reading inputs and writing outputs, so that a failure never leaves part of a file or loses one.

use std::{
    fs::{self, File},
    io::{self, BufWriter, IsTerminal, Write},
    path::{Path, PathBuf},
};

pub(super) use super::failure::{is_stdio, name};
use super::terminal::STDOUT;
pub(super) use super::terminal::{print, tell};
use super::{Context, Failure, Global, Outcome};
use crate::basics::{Error, Limits};
use crate::texture::{self, ColorSpace, Image, LoadOptions, Source};
use crate::tool::disk;

pub(super) fn read(path: &Path, limits: &Limits) -> Outcome<Vec<u8>> {
    if is_stdio(path) {
        disk::read_stream(io::stdin(), 0, limits).about(path)
    } else {
        disk::read(path, limits).about(path)
    }
}

/// Loads an image or texture file. Its bytes are freed before this returns.
pub(super) fn load(path: &Path, options: &LoadOptions) -> Outcome<Source> {
    Source::load(&read(path, &options.limits)?, options).about(path)
}

/// Loads the first image of a file, which may be HDR if `hdr` is set.
pub(super) fn load_first(path: &Path, hdr: bool, global: &Global) -> Outcome<Image> {
    let options = LoadOptions {
        hdr,
        limits: global.limits(),
        ..LoadOptions::default()
    };
    Ok(load(path, &options)?.into_images().swap_remove(0))
}

/// The inputs that no output may replace.
pub(super) struct Inputs(std::collections::HashSet<PathBuf>);

impl Inputs {
    pub(super) fn new<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Outcome<Self> {
        let (piped, named): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_stdio(path));
        if piped.len() > 1 {
            return Err(Failure::usage(
                "standard input can be read only once; name the other inputs",
            ));
        }
        Ok(Self(
            named
                .into_iter()
                .filter_map(|path| path.canonicalize().ok())
                .collect(),
        ))
    }

    /// Refuses an output that is an input under any name, or that would garble standard output.
    pub(super) fn check_output(&self, path: &Path, global: &Global) -> Outcome {
        let fault = if !is_stdio(path) {
            if !path.canonicalize().is_ok_and(|real| self.0.contains(&real)) {
                return Ok(());
            }
            format!(
                "{} is an input, which is never replaced; choose another output",
                path.display()
            )
        } else if global.json {
            "--json needs standard output for itself; write to a file".into()
        } else if io::stdout().is_terminal() {
            "standard output is a terminal; redirect it, or write to a file".into()
        } else {
            return Ok(());
        };
        Err(Failure::Usage(fault))
    }
}

/// Refuses to replace a file without `--force`. Call it before the work, so that none is wasted.
pub(super) fn check_vacant(path: &Path, global: &Global) -> Outcome {
    if !global.force && !is_stdio(path) && path.is_file() {
        return Err(Failure::about(
            path,
            "already exists; pass --force to replace it",
        ));
    }
    Ok(())
}

/// Writes a file whole or not at all, making its folder if need be.
pub(super) fn write(
    path: &Path,
    global: &Global,
    fill: impl FnOnce(&mut dyn Write) -> crate::basics::Result<()>,
) -> Outcome {
    let pour = |sink: &mut dyn Write| {
        let mut buffered = BufWriter::new(sink);
        fill(&mut buffered)?;
        Ok::<_, Error>(buffered.flush()?)
    };
    if is_stdio(path) {
        return pour(&mut io::stdout().lock()).about(STDOUT.as_ref());
    }
    let existing = fs::metadata(path).ok();
    // Renaming onto a device or a named pipe would destroy it.
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return pour(&mut File::options().write(true).open(path).about(path)?).about(path);
    }
    check_vacant(path, global)?;
    // A symbolic link stays, and what it points to is replaced.
    let target = path
        .canonicalize()
        .or_else(|_| std::path::absolute(path))
        .about(path)?;
    let folder = target.parent().unwrap_or(&target);
    fs::create_dir_all(folder).about(path)?;
    let temporary = disk::Temporary::new(folder).about(path)?;
    pour(&mut temporary.file()).about(path)?;
    if let Some(existing) = existing {
        let file = temporary.file();
        file.set_permissions(existing.permissions()).about(path)?;
        // The old file goes only once the new one is on the disk.
        file.sync_data().about(path)?;
    }
    temporary
        .finish(&target, global.force)
        .map(drop)
        .about(path)
}

/// Refuses a name that promises another format than the PNG it would get.
pub(super) fn check_png_name(path: &Path) -> Outcome {
    match path.extension() {
        Some(extension) if !extension.eq_ignore_ascii_case("png") => Err(Failure::Usage(format!(
            "{}: pictures are written as PNG; end the name in .png",
            path.display()
        ))),
        _ => Ok(()),
    }
}

pub(super) fn write_png(path: &Path, global: &Global, image: &Image) -> Outcome {
    write(path, global, |output| {
        texture::write_png(image, ColorSpace::Srgb, output)
    })
}

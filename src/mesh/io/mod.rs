//! Model files. Whatever is read becomes a glTF document, from which every format is written.

mod accessor;
mod assemble;
mod document;
#[cfg(feature = "draco")]
mod draco;
mod flat;
mod gltf;
mod leaves;
mod levels;
mod material_maps;
mod materials;
#[cfg(feature = "meshopt")]
mod meshopt;
mod mtl;
mod mtl_maps;
mod nodes;
mod obj;
mod obj_write;
#[cfg(feature = "meshopt")]
pub(crate) mod pack;
mod ply;
mod ply_table;
mod ply_write;
mod scene;
mod skins;
mod slices;
mod statements;
mod stl;
mod stl_write;
mod tally;
mod write;

use std::io;
use std::path::{Path, PathBuf};

pub(crate) use material_maps::Content;
pub(super) use material_maps::{Layer, MaterialMaps};
pub use slices::Slices;

use super::Model;
use super::document::Document;
use super::sizes::Sizes;
use crate::basics::{Error, Limits, Result};

/// A format that models are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Binary glTF: one file.
    Glb,
    /// JSON glTF, and a `.bin` with the geometry and the images.
    Gltf,
    /// Wavefront OBJ, with an MTL and its images. It holds no animation and no hierarchy.
    Obj,
    /// Binary PLY, and its colour maps.
    Ply,
    /// STL: triangles alone.
    Stl,
}

crate::basics::names::named!(
    FileFormat,
    "model format",
    Glb = "glb",
    Gltf = "gltf",
    Obj = "obj",
    Ply = "ply",
    Stl = "stl"
);

/// What a reader needs besides the file, and what it has to tell.
struct Context<'a> {
    fetch: &'a mut dyn FnMut(&str) -> Result<Vec<u8>>,
    limits: &'a Limits,
    warnings: Vec<String>,
    sizes: Sizes,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!("{cause}; export the model again"))
}

impl Model {
    /// Reads a glTF, GLB, OBJ, PLY or STL file, and the files that it names, wherever they are.
    /// For a file that is not trusted, use [`Self::read`].
    ///
    /// # Errors
    /// As [`Self::read`], or if the file cannot be opened.
    pub fn open(path: impl AsRef<Path>, limits: &Limits) -> Result<Self> {
        let path = path.as_ref();
        Self::read(
            &read_file(path, limits)?,
            |name| read_file(&locate(path, name), limits),
            limits,
        )
    }

    /// Reads a model from memory; the format is told by content. `fetch` is asked for each buffer,
    /// MTL and image that it names, by a path with forward slashes.
    ///
    /// # Errors
    /// If the file is damaged, over the limits, or lacks a buffer
    /// or any triangle. A missing MTL or image is only among the [`Self::warnings`].
    pub fn read(
        bytes: &[u8],
        mut fetch: impl FnMut(&str) -> Result<Vec<u8>>,
        limits: &Limits,
    ) -> Result<Self> {
        limits.check_bytes(bytes.len() as u64)?;
        let total = std::cell::Cell::new(bytes.len() as u64);
        let context = &mut Context {
            fetch: &mut |name| {
                fetch(name).inspect(|file| total.set(total.get() + file.len() as u64))
            },
            limits,
            warnings: Vec::new(),
            sizes: Sizes {
                geometry: bytes.len() as u64,
                ..Sizes::default()
            },
        };
        let mut model = if bytes.starts_with(b"glTF") {
            gltf::read(Document::from_glb(bytes, context)?, context)?
        } else if is_ply(bytes) && bytes.contains(&b'\n') {
            ply::read(bytes, context)?
        } else if stl::is_binary(bytes) {
            stl::read_binary(bytes, context)?
        } else {
            let text = decode(bytes)?;
            match text.trim_start() {
                json if json.starts_with('{') => {
                    gltf::read(Document::from_json(json, None, context)?, context)?
                }
                stl if stl
                    .get(..5)
                    .is_some_and(|word| word.eq_ignore_ascii_case("solid")) =>
                {
                    stl::read_text(stl, context)?
                }
                // In UTF-16, after empty lines, or with carriage returns alone.
                ply if is_ply(ply.as_bytes()) => ply::read(
                    ply.replace("\r\n", "\n").replace('\r', "\n").as_bytes(),
                    context,
                )?,
                _ => obj::read(&text, context)?,
            }
        };
        if model.triangles() == 0 {
            return Err(Error::InvalidData(
                "it has no triangles; give a glTF, GLB, OBJ, PLY or STL file with a surface in it"
                    .into(),
            ));
        }
        model.warnings = std::mem::take(&mut context.warnings);
        let Sizes {
            geometry,
            animation,
            images,
            ..
        } = context.sizes;
        model.sizes = Sizes {
            other: total
                .get()
                .saturating_sub(geometry.saturating_add(animation).saturating_add(images)),
            ..context.sizes
        };
        Ok(model)
    }

    /// The names and contents of the model's files, which belong in one folder. The last is
    /// `stem` with the format's extension, and names the others.
    ///
    /// # Errors
    /// If a GLB would pass 4 GiB, or a KTX2 image that an OBJ or a PLY needs as PNG cannot be read.
    pub fn to_files(&self, format: FileFormat, stem: &str) -> Result<Vec<(String, Vec<u8>)>> {
        match format {
            FileFormat::Glb => Ok(vec![(format!("{stem}.glb"), write::glb(self)?)]),
            FileFormat::Gltf => Ok(write::gltf(self, stem)),
            FileFormat::Obj => obj_write::files(self, stem),
            FileFormat::Ply => ply_write::files(self, stem),
            FileFormat::Stl => Ok(vec![(format!("{stem}.stl"), stl_write::file(self))]),
        }
    }
}

fn is_ply(bytes: &[u8]) -> bool {
    let word = bytes
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(bytes)
        .get(..3);
    word.is_some_and(|word| word.eq_ignore_ascii_case(b"ply"))
}

/// Text in Unicode. In OBJ, MTL and STL only names and comments can hold anything but ASCII, so a
/// legacy code page does no harm there, and is read as Latin-1.
fn decode(bytes: &[u8]) -> Result<String> {
    let binary = || {
        Error::InvalidData(
            "it is not a model, or it is cut short; give a whole glTF, GLB, OBJ, PLY or STL file"
                .into(),
        )
    };
    match crate::basics::text::decode(bytes) {
        Ok(text) if text.trim_end_matches('\0').contains('\0') => Err(binary()),
        Err(error)
            if bytes.starts_with(b"\xff\xfe")
                || bytes.starts_with(b"\0\0\xfe\xff")
                || bytes.trim_ascii_start().starts_with(b"{") =>
        {
            Err(error)
        }
        Err(_) if bytes.contains(&0) => Err(binary()),
        Err(_) => Ok(bytes.iter().map(|&byte| char::from(byte)).collect()),
        text => text,
    }
}

/// Finds a file that a model names. Exporters leave paths of other machines, and in the wrong
/// case, so failing all else a file of that name beside the model is taken.
pub(crate) fn locate(model: &Path, name: &str) -> PathBuf {
    let folder = model
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let exact = folder.join(name);
    let Some(file) = exact.file_name().filter(|_| !exact.exists()) else {
        return exact;
    };
    let folders = exact.parent().into_iter().chain([folder]);
    let entries = folders
        .filter_map(|folder| folder.read_dir().ok())
        .flatten()
        .flatten();
    entries
        .filter(|entry| entry.file_name().eq_ignore_ascii_case(file))
        .map(|entry| entry.path())
        .min()
        .unwrap_or(exact)
}

pub(crate) fn read_file(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is not a regular file").into());
    }
    limits.check_bytes(metadata.len())?;
    Ok(std::fs::read(path)?)
}

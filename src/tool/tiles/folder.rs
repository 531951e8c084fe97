//! A folder of `z/x/y.png` files, with an optional `metadata.json` of MBTiles keys.

use std::{
    collections::BTreeSet,
    ffi::OsStr,
    fs::{self, File},
    io::ErrorKind,
    path::{Path, PathBuf},
};

use serde_json::{Map, Value};

use super::{
    MAX_INDEX_BYTES, MAX_ZOOM, Metadata, TileId, TileKind, TileSet, Visitor, metadata::parse_keys,
    read_at_most, vector_refusal,
};
use crate::basics::{Error, Result};

pub(super) struct Folder {
    root: PathBuf,
    /// In order of preference.
    extensions: Vec<String>,
    max_tile_bytes: u64,
    /// Whether rows count from the south.
    tms: bool,
}

/// Whether a folder has a zoom level in it.
pub(crate) fn is_folder(path: &Path) -> bool {
    (0..=MAX_ZOOM).any(|zoom| path.join(zoom.to_string()).is_dir())
}

impl Folder {
    /// A folder of files with these extensions, whose rows count from the north.
    pub fn of(root: &Path, extensions: &[&str], max_tile_bytes: u64) -> Self {
        Self {
            root: root.to_owned(),
            extensions: extensions
                .iter()
                .map(|&extension| extension.into())
                .collect(),
            max_tile_bytes,
            tms: false,
        }
    }

    pub fn open(root: &Path, max_tile_bytes: u64) -> Result<Self> {
        let mut folder = Self::of(root, &TileKind::EXTENSIONS, max_tile_bytes);
        folder.metadata()?;
        // gdal2tiles writes this file beside tiles that it numbers from the south.
        folder.tms = match folder.keys()?.get("scheme").and_then(Value::as_str) {
            Some(scheme) => scheme.eq_ignore_ascii_case("tms"),
            None => root.join("tilemapresource.xml").exists(),
        };
        Ok(folder)
    }

    /// Reads a plain file of the folder. A link that leads out of it counts as no file.
    fn file(&self, name: &Path, limit: u64, what: &str) -> Result<Option<Vec<u8>>> {
        // The root may itself be a link, which a deployment points at each new version.
        let root = self.root.canonicalize()?;
        let path = match root.join(name).canonicalize() {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            path => path?,
        };
        if !path.starts_with(&root) || !path.is_file() {
            return Ok(None);
        }
        read_at_most(File::open(path)?, limit, what).map(Some)
    }

    fn keys(&self) -> Result<Map<String, Value>> {
        let json = self.file("metadata.json".as_ref(), MAX_INDEX_BYTES, "metadata.json")?;
        parse_keys(&json.unwrap_or_default())
    }

    /// The entries of a subfolder whose stems are numbers, as paths from the root.
    fn numbered<'a>(&self, folder: &'a Path) -> impl Iterator<Item = PathBuf> + use<'a> {
        let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten();
        let paths = entries
            .flatten()
            .map(|entry| folder.join(entry.file_name()));
        paths.filter(|path| {
            let stem = path.file_stem().and_then(|stem| stem.to_str());
            stem.is_some_and(|stem| stem.parse::<u32>().is_ok())
        })
    }

    /// Takes the place of every tile's file. Only one column's names are held at a time.
    fn places(&self, visit: &mut dyn FnMut(TileId) -> Result<()>) -> Result<()> {
        let number = |name: Option<&OsStr>| name?.to_str()?.parse::<u64>().ok();
        for z in 0..=MAX_ZOOM {
            let zoom = self.root.join(z.to_string());
            if !zoom.is_dir() {
                continue;
            }
            for column in fs::read_dir(zoom)? {
                let column = column?.path();
                let Some(x) = number(column.file_name()).filter(|_| column.is_dir()) else {
                    continue;
                };
                let mut rows = BTreeSet::new();
                for file in fs::read_dir(column)? {
                    let file = file?.path();
                    let extension = file.extension().unwrap_or_default();
                    let wanted = self.extensions.iter().any(|wanted| extension == &**wanted);
                    rows.extend(number(file.file_stem()).filter(|_| wanted));
                }
                for id in rows.into_iter().filter_map(|y| TileId::new(z.into(), x, y)) {
                    visit(if self.tms {
                        TileId {
                            y: id.flipped_y(),
                            ..id
                        }
                    } else {
                        id
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Any one tile of a zoom.
    fn sample(&self, zoom: u8) -> Result<Option<Vec<u8>>> {
        let zoom = PathBuf::from(zoom.to_string());
        for column in self.numbered(&zoom) {
            for path in self.numbered(&column) {
                match path.extension().and_then(|extension| extension.to_str()) {
                    Some(vector @ ("pbf" | "mvt")) => {
                        return Err(vector_refusal(&format!("its files end in .{vector}")));
                    }
                    Some(extension) if TileKind::EXTENSIONS.contains(&extension) => {
                        // One bad tile must not keep the rest from being served.
                        let tile = self.file(&path, self.max_tile_bytes, "the tile");
                        if let Some(tile) = tile.ok().flatten().filter(|t| TileKind::of(t).is_ok())
                        {
                            return Ok(Some(tile));
                        }
                    }
                    _ => {}
                }
            }
        }
        Ok(None)
    }
}

impl TileSet for Folder {
    fn metadata(&self) -> Result<Metadata> {
        fs::read_dir(&self.root)?;
        let zooms: Vec<u8> = (0..=MAX_ZOOM)
            .filter(|zoom| self.root.join(zoom.to_string()).is_dir())
            .collect();
        for &zoom in &zooms {
            if let Some(sample) = self.sample(zoom)? {
                let range = (zooms[0], zooms[zooms.len() - 1]);
                return Metadata::from_keys(&self.keys()?, range, Some(&sample));
            }
        }
        Err(Error::InvalidData(
            "the folder has no PNG, JPEG or WebP tiles named like 0/0/0.png; \
             name the folder that holds the zoom levels"
                .into(),
        ))
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let row = if self.tms { id.flipped_y() } else { id.y };
        for extension in &self.extensions {
            let name = format!("{}/{}/{row}.{extension}", id.z, id.x);
            if let Some(tile) = self.file(name.as_ref(), self.max_tile_bytes, "the tile")? {
                return Ok(Some(tile));
            }
        }
        Ok(None)
    }

    fn count(&self, _: u64) -> Result<u64> {
        let mut count = 0;
        self.places(&mut |_| {
            count += 1;
            Ok(())
        })?;
        Ok(count)
    }

    fn each(&self, visit: Visitor) -> Result<()> {
        self.places(&mut |id| match self.read(id) {
            Ok(Some(tile)) => visit(id, Ok(&tile)),
            Ok(None) => visit(
                id,
                Err(Error::Unsupported(
                    "it is a link out of the folder, or its name is padded with zeros; \
                     copy it in as z/x/y"
                        .into(),
                )),
            ),
            Err(error) => visit(id, Err(error)),
        })
    }
}

//! A folder of `z/x/y.png` files, with an optional `metadata.json` of MBTiles keys.

use std::{
    collections::BTreeMap,
    ffi::OsStr,
    fs::{self, File},
    io::ErrorKind,
    path::{Path, PathBuf},
};

use super::grid::{Grid, Scheme, TileId};
use super::kind::{TileKind, refuse_extension};
use super::layout::{Claims, Layout, OFF_THE_GRID};
use super::metadata::{self, Keys, parse_keys};
use super::packing::without_gzip;
use super::sidecars::{self, MAP_ML, TILE_MAP};
use super::survey::{Span, Survey};
use super::{
    MAX_INDEX_BYTES, MAX_ZOOM, Metadata, Overrides, Skipped, TileSet, Visitor, read_at_most,
};
use crate::basics::{Error, Result};
use crate::container::Container;

const KEYS: &str = "metadata.json";

pub(super) struct Folder {
    root: PathBuf,
    /// In order of preference.
    extensions: Vec<String>,
    layout: Layout,
    max_tile_bytes: u64,
}

/// A file that is named like `z/x/y.extension`.
struct Numbered {
    z: u8,
    x: u64,
    y: u64,
    extension: String,
    /// From the root.
    path: PathBuf,
}

/// Whether a folder has a zoom level in it.
pub(crate) fn is_folder(path: &Path) -> bool {
    (0..=MAX_ZOOM).any(|zoom| path.join(zoom.to_string()).is_dir())
}

fn number(name: Option<&OsStr>) -> Option<u64> {
    name?.to_str()?.parse().ok()
}

impl Folder {
    /// A folder of files with these extensions, whose rows count from the north.
    pub fn of(root: &Path, extensions: &[&str], max_tile_bytes: u64) -> Self {
        Self {
            root: root.to_owned(),
            extensions: extensions.iter().map(|&name| name.into()).collect(),
            // It has every place that the other grid has.
            layout: Layout::new(Grid::Geodetic, Scheme::Xyz),
            max_tile_bytes,
        }
    }

    pub fn open(root: &Path, overrides: Overrides, max_tile_bytes: u64) -> Result<Self> {
        let mut folder = Self::of(root, &TileKind::EXTENSIONS, max_tile_bytes);
        let keys = folder.keys()?;
        folder.choose_extensions(&keys)?;
        folder.layout = Layout::decide(overrides, folder.claims(&keys)?, &folder.survey());
        folder.metadata()?;
        Ok(folder)
    }

    /// The tiles are textures if the metadata says so, or if the folder has no images.
    fn choose_extensions(&mut self, keys: &Keys) -> Result<()> {
        let format = metadata::text(keys, "format").unwrap_or_default();
        let declared = match TileKind::named(&format) {
            Some(TileKind::Texture(container)) => Some(container),
            _ => Some(Container::Pvr).filter(|pvr| format == pvr.media_type()),
        };
        let (mut image, mut texture, mut refusal) = (None, None, Ok(()));
        self.files(&mut |file| {
            match TileKind::named(&file.extension) {
                Some(TileKind::Texture(container)) if Some(container) == declared => {
                    (image, texture) = (None, Some(file.extension));
                    return Ok(false);
                }
                Some(TileKind::Texture(_)) => _ = texture.get_or_insert(file.extension),
                Some(_) => _ = image.get_or_insert(file.extension),
                None if refusal.is_ok() => {
                    refusal = refuse_extension("its files end", &file.extension);
                }
                None => {}
            }
            Ok(image.is_none() || declared.is_some())
        })?;
        match (image, texture) {
            // It may be in capitals.
            (Some(image), _) if !self.extensions.contains(&image) => self.extensions.push(image),
            (Some(_), _) => {}
            (None, Some(texture)) => self.extensions = vec![texture],
            (None, None) => refusal?,
        }
        Ok(())
    }

    fn claims(&self, keys: &Keys) -> Result<Claims> {
        let mut claims = metadata::claims(keys, Scheme::Xyz, "nothing in it says otherwise");
        if let Some(file) = self.file(TILE_MAP.as_ref(), MAX_INDEX_BYTES, TILE_MAP)? {
            sidecars::read_tile_map(&file, &mut claims);
        }
        if let Some(file) = self.file(MAP_ML.as_ref(), MAX_INDEX_BYTES, MAP_ML)? {
            sidecars::read_map_ml(&file, &mut claims);
        }
        if let Some(name) = metadata::text(keys, "scheme") {
            let scheme = name.parse().unwrap_or(Scheme::Xyz);
            claims.scheme = (scheme, format!("its {KEYS} gives the scheme {name:?}"));
        }
        Ok(claims)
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

    fn tile(&self, name: &Path) -> Result<Option<Vec<u8>>> {
        let (file, limit) = (
            self.file(name, self.max_tile_bytes, "the tile")?,
            self.max_tile_bytes,
        );
        file.map(|file| without_gzip(file, limit)).transpose()
    }

    fn keys(&self) -> Result<Keys> {
        let json = self.file(KEYS.as_ref(), MAX_INDEX_BYTES, KEYS)?;
        parse_keys(&json.unwrap_or_default())
    }

    /// The entries of a subfolder, as paths from the root.
    fn entries<'a>(
        &self,
        folder: &'a Path,
    ) -> Result<impl Iterator<Item = Result<PathBuf>> + use<'a>> {
        let entries = fs::read_dir(self.root.join(folder))?;
        Ok(entries.map(|entry| Ok(folder.join(entry?.file_name()))))
    }

    /// Goes through the numbered files, by zoom and then a column at a time, while `more` says so.
    /// `stray` takes every other entry, and every folder that cannot be listed, with the cause.
    fn walk(
        &self,
        more: &mut dyn FnMut(Numbered) -> Result<bool>,
        stray: &mut dyn FnMut(&Path, Option<Error>) -> Result<()>,
    ) -> Result<()> {
        let is_numbered =
            |path: &Path| number(path.file_name()).filter(|_| self.root.join(path).is_dir());
        let mut zooms = Vec::new();
        for path in self.entries("".as_ref())? {
            let path = path?;
            match is_numbered(&path).filter(|&z| z <= MAX_ZOOM.into()) {
                Some(z) => zooms.push((z as u8, path)),
                None => stray(&path, None)?,
            }
        }
        zooms.sort();
        for (z, zoom) in zooms {
            let columns = match self.entries(&zoom) {
                Ok(columns) => columns,
                Err(error) => {
                    stray(&zoom, Some(error))?;
                    continue;
                }
            };
            for column in columns {
                let column = column?;
                let (x, files) = match is_numbered(&column).map(|x| (x, self.entries(&column))) {
                    Some((x, Ok(files))) => (x, files),
                    other => {
                        stray(&column, other.and_then(|(_, files)| files.err()))?;
                        continue;
                    }
                };
                for path in files {
                    let path = path?;
                    let extension = path.extension().and_then(OsStr::to_str).map(String::from);
                    let Some((y, extension)) = number(path.file_stem()).zip(extension) else {
                        stray(&path, None)?;
                        continue;
                    };
                    let file = Numbered {
                        z,
                        x,
                        y,
                        extension,
                        path,
                    };
                    if !more(file)? {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// Goes through the numbered files that can be listed, while `more` says so.
    fn files(&self, more: &mut dyn FnMut(Numbered) -> Result<bool>) -> Result<()> {
        self.walk(more, &mut |_, _| Ok(()))
    }

    /// A file's rank among those of its tile, if it is a tile.
    fn rank(&self, file: &Numbered) -> Option<usize> {
        self.extensions
            .iter()
            .position(|own| *own == file.extension)
    }

    fn survey(&self) -> Vec<Span> {
        let mut survey = Survey::default();
        let walked = self.files(&mut |file| {
            Ok(self.rank(&file).is_none() || survey.add(file.z, file.x, file.y))
        });
        walked.map_or(Vec::new(), |()| survey.spans)
    }

    /// Counts a file, or all under a folder, as no tile.
    fn skip(&self, path: &Path, skipped: &mut Skipped) -> Result<()> {
        let is_folder = (self.root.join(path).symlink_metadata()).is_ok_and(|found| found.is_dir());
        match is_folder.then(|| self.entries(path)) {
            Some(Ok(mut entries)) => entries.try_for_each(|entry| self.skip(&entry?, skipped))?,
            _ => skipped.add(path.display(), "it is not named like a tile"),
        }
        Ok(())
    }
}

impl TileSet for Folder {
    fn metadata(&self) -> Result<Metadata> {
        let (mut sample, mut refusal) = (None, None);
        self.files(&mut |file| {
            // One bad tile must not keep the rest from being served.
            let tile = self.rank(&file).and_then(|_| self.tile(&file.path).ok()?);
            match tile.as_deref().map(TileKind::of) {
                Some(Ok(_)) => sample = tile,
                Some(Err(error @ Error::Unsupported(_))) => refusal = Some(error),
                _ => {}
            }
            Ok(sample.is_none())
        })?;
        let mut zooms = (0..=MAX_ZOOM).filter(|zoom| self.root.join(zoom.to_string()).is_dir());
        let Some(first) = zooms.next().filter(|_| sample.is_some()) else {
            return Err(refusal.unwrap_or(Error::InvalidData(
                "the folder has no PNG, JPEG or WebP tiles named like 0/0/0.png; \
                 name the folder that holds the zoom levels"
                    .into(),
            )));
        };
        let zooms = [first, zooms.next_back().unwrap_or(first)];
        Metadata::from_keys(&self.keys()?, &self.layout, zooms, sample, || self.survey())
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let Some((z, x, row)) = self.layout.stored(id) else {
            return Ok(None);
        };
        for extension in &self.extensions {
            if let Some(tile) = self.tile(format!("{z}/{x}/{row}.{extension}").as_ref())? {
                return Ok(Some(tile));
            }
        }
        Ok(None)
    }

    fn count(&self, _: u64) -> Result<u64> {
        let mut count = 0;
        self.files(&mut |file| {
            count += u64::from(self.rank(&file).is_some());
            Ok(true)
        })?;
        Ok(count)
    }

    fn each(&self, visit: Visitor) -> Result<Skipped> {
        let (mut skipped, mut strays) = (Skipped::default(), Skipped::default());
        // Only one column's tiles are held at a time.
        let (mut column, mut met) = (None, BTreeMap::new());
        let mut take = |file: Numbered| {
            if column.replace((file.z, file.x)) != Some((file.z, file.x)) {
                met.clear();
            }
            let name = file.path.display();
            match (
                self.rank(&file),
                self.layout.place(file.z.into(), file.x, file.y),
            ) {
                (None, _) => skipped.add(name, "its extension is not that of the set's tiles"),
                (_, None) => skipped.add(name, OFF_THE_GRID),
                (Some(rank), Some(id)) => match (met.get_mut(&id.y), (rank, file.path)) {
                    (Some(best), own) => {
                        let (_, worse) = if own < *best {
                            std::mem::replace(best, own)
                        } else {
                            own
                        };
                        skipped.add(worse.display(), "another file holds the same tile");
                    }
                    (None, own) => {
                        met.insert(id.y, own);
                        match self.read(id) {
                            Ok(Some(tile)) => visit(id, Ok(&tile))?,
                            Ok(None) => visit(id, Err(unreachable_tile()))?,
                            Err(error) => visit(id, Err(error))?,
                        }
                    }
                },
            }
            Ok(true)
        };
        self.walk(&mut take, &mut |path, error| match error {
            Some(error) => Err(error.about(path.display())),
            None if [KEYS, TILE_MAP, MAP_ML].map(Path::new).contains(&path) => Ok(()),
            None => self.skip(path, &mut strays),
        })?;
        skipped.merge(strays);
        Ok(skipped)
    }
}

fn unreachable_tile() -> Error {
    Error::Unsupported(
        "it is a link out of the folder, or its name is padded with zeros; copy it in as z/x/y"
            .into(),
    )
}

//! PMTiles version 3: a header, directories of runs along a Hilbert curve, and tile data.
//!
//! The `pmtiles` crate reads only asynchronously and puts no bound on what a directory expands to,
//! so this module reads them, and the tests check it against that crate.

use std::sync::Arc;

use quick_cache::{Weighter, sync::Cache};
use serde_json::json;

use super::grid::{Grid, Scheme, TileId};
use super::kind::{format_refusal, vector_refusal};
use super::layout::Layout;
use super::metadata::parse_keys;
use super::packing::{Packing, without_gzip};
use super::survey::{Span, Survey};
use super::{MAX_INDEX_BYTES, Metadata, Ranges, Skipped, TileSet, Visitor, check_len};
use crate::basics::{Error, Result};

pub(super) const MAGIC: &[u8] = b"PMTiles\x03";
pub(super) const HEADER_LEN: u64 = 127;
/// The root and up to three levels of leaves. Writers use one.
const MAX_DEPTH: usize = 4;
/// Directory entries kept in memory, 32 bytes each.
const CACHED_ENTRIES: u64 = 1 << 19;

/// Where the header keeps the offset and then the length of each section.
#[derive(Clone, Copy)]
pub(super) enum Section {
    Root = 8,
    Metadata = 24,
    Leaves = 40,
    Tiles = 56,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub first: u64,
    /// How many tiles from `first` on have these bytes. Zero marks a leaf directory.
    pub run: u64,
    pub offset: u64,
    pub len: u64,
}

#[derive(Clone)]
struct ByEntries;

impl Weighter<u64, Arc<[Entry]>> for ByEntries {
    fn weight(&self, _: &u64, entries: &Arc<[Entry]>) -> u64 {
        entries.len() as u64 + 4
    }
}

struct PmTiles {
    file: Arc<dyn Ranges>,
    header: Vec<u8>,
    root: Arc<[Entry]>,
    leaves: Cache<u64, Arc<[Entry]>, ByEntries>,
    max_tile_bytes: u64,
}

pub(super) fn open(file: Arc<dyn Ranges>, max_tile_bytes: u64) -> Result<Box<dyn TileSet>> {
    let mut set = PmTiles {
        file,
        header: Vec::new(),
        root: Arc::new([]),
        leaves: Cache::with_weighter(128, CACHED_ENTRIES, ByEntries),
        max_tile_bytes,
    };
    set.header = set.read_at(0, HEADER_LEN)?;
    if !set.header.starts_with(MAGIC) {
        return Err(damaged("it has no version 3 header"));
    }
    let (start, len) = set.span(Section::Tiles);
    set.check_within_file(start, len)?;
    let root = set.part(Section::Root, 0, set.span(Section::Root).1)?;
    set.root = parse_directory(&root)?;
    Ok(Box::new(set))
}

impl PmTiles {
    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        std::array::from_fn(|i| self.header[at + i])
    }

    fn span(&self, section: Section) -> (u64, u64) {
        let word = |at| u64::from_le_bytes(self.field(at));
        (word(section as usize), word(section as usize + 8))
    }

    fn check_within_file(&self, start: u64, len: u64) -> Result<()> {
        if start.saturating_add(len) > self.file.size() {
            return Err(damaged("it ends early"));
        }
        Ok(())
    }

    fn read_at(&self, start: u64, len: u64) -> Result<Vec<u8>> {
        self.check_within_file(start, len)?;
        self.file.read(start, len)
    }

    /// A tile, a directory or the metadata, decompressed.
    fn part(&self, section: Section, offset: u64, len: u64) -> Result<Vec<u8>> {
        let (compression, limit, what) = match section {
            Section::Tiles => (self.header[98], self.max_tile_bytes, "the tile"),
            _ => (self.header[97], MAX_INDEX_BYTES, "the PMTiles index"),
        };
        let (start, section_len) = self.span(section);
        if offset.saturating_add(len) > section_len {
            return Err(damaged("an entry points outside its section"));
        }
        check_len(len, limit, what)?;
        let stored = self.read_at(start.saturating_add(offset), len)?;
        let packing = match compression {
            _ if stored.is_empty() => return Ok(stored),
            0 | 1 if matches!(section, Section::Tiles) => return without_gzip(stored, limit),
            0 | 1 => return Ok(stored),
            2 => Packing::Gzip,
            3 => Packing::Brotli,
            4 => Packing::Zstd,
            unknown => return Err(damaged(&format!("it names the compression {unknown}"))),
        };
        let expanded = packing.unpack(&stored, limit, what);
        expanded.map_err(|error| match error {
            Error::Io(cause) => damaged(&cause.to_string()),
            other => other,
        })
    }

    /// Descends from the root to the tile that `choose` leads to.
    fn descend(&self, choose: impl Fn(&[Entry]) -> Option<Entry>) -> Result<Option<Vec<u8>>> {
        let mut directory = self.root.clone();
        for _ in 0..MAX_DEPTH {
            let Some(Entry {
                run, offset, len, ..
            }) = choose(&directory)
            else {
                return Ok(None);
            };
            if run > 0 {
                return self.part(Section::Tiles, offset, len).map(Some);
            }
            directory = self.leaves.get_or_insert_with(&offset, || {
                parse_directory(&self.part(Section::Leaves, offset, len)?)
            })?;
        }
        Err(damaged("its directories nest too deeply"))
    }

    /// Takes the runs of tiles in order while `more` says so. `next` is the least number that a
    /// tile may have, so that no directory is walked twice.
    fn runs(
        &self,
        directory: &[Entry],
        (depth, next): (usize, &mut u64),
        more: &mut dyn FnMut(&Entry) -> Result<bool>,
    ) -> Result<bool> {
        for entry in directory {
            if entry.first < *next || depth == MAX_DEPTH {
                return Err(damaged(
                    "its directories are out of order or nest too deeply",
                ));
            }
            let going = if entry.run > 0 {
                *next = entry.first.saturating_add(entry.run);
                more(entry)?
            } else {
                let leaf =
                    parse_directory(&self.part(Section::Leaves, entry.offset, entry.len)?)?;
                if leaf.is_empty() {
                    return Err(damaged("a leaf directory is empty"));
                }
                self.runs(&leaf, (depth + 1, next), more)?
            };
            if !going {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Where the tiles are, as far as the directories can be read.
    fn survey(&self) -> Vec<Span> {
        let mut survey = Survey::default();
        let mut run = |entry: &Entry| {
            let mut ids = (0..entry.run).map(|step| tile(entry, step));
            Ok(ids.all(|id| id.is_ok_and(|id| survey.add(id.z, id.x.into(), id.y.into()))))
        };
        let walked = self.runs(&self.root, (0, &mut 0), &mut run);
        walked.map_or(Vec::new(), |_| survey.spans)
    }
}

/// One of the tiles of a run.
fn tile(entry: &Entry, step: u64) -> Result<TileId> {
    let id = TileId::numbered(entry.first.saturating_add(step));
    (id.filter(|&id| Grid::Mercator.holds(id)))
        .ok_or_else(|| damaged("a tile is beyond the deepest zoom"))
}

impl TileSet for PmTiles {
    fn metadata(&self) -> Result<Metadata> {
        let format = match self.header[99] {
            1 | 6 => return Err(vector_refusal("its header says so")),
            2 => Some("png"),
            3 => Some("jpg"),
            4 => Some("webp"),
            5 => return Err(format_refusal("AVIF")),
            _ => None,
        };
        let json = self.part(Section::Metadata, 0, self.span(Section::Metadata).1)?;
        let mut keys = parse_keys(&json)?;
        let degrees = |at| f64::from(i32::from_le_bytes(self.field(at))) / 1e7;
        // A writer that knows no bounds leaves them at zero.
        let bounds = [102, 106, 110, 114].map(degrees);
        if bounds != [0.0; 4] {
            keys.insert("bounds".into(), json!(bounds));
        }
        let center = [degrees(119), degrees(123), self.header[118].into()];
        keys.insert("center".into(), json!(center));
        let sample = self.descend(|entries| entries.first().copied());
        let sample = match format {
            Some(format) => {
                keys.entry("format").or_insert(format.into());
                // One bad tile must not keep the rest from being served.
                sample.ok().flatten()
            }
            None => sample?,
        };
        let layout = Layout::new(Grid::Mercator, Scheme::Xyz);
        let zooms = [self.header[100], self.header[101]];
        Metadata::from_keys(&keys, &layout, zooms, sample, || self.survey())
    }

    fn read(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        let wanted = id.number();
        self.descend(|entries| {
            let after = entries.partition_point(|entry| entry.first <= wanted);
            let entry = *entries[..after].last()?;
            (entry.run == 0 || wanted - entry.first < entry.run).then_some(entry)
        })
        .map(|file| file.filter(|file| !file.is_empty()))
    }

    fn count(&self, enough: u64) -> Result<u64> {
        let mut count = 0u64;
        self.runs(&self.root, (0, &mut 0), &mut |entry| {
            count = count.saturating_add(entry.run);
            Ok(count <= enough)
        })?;
        Ok(count)
    }

    fn each(&self, visit: Visitor) -> Result<Skipped> {
        let mut skipped = Skipped::default();
        let mut run = |entry: &Entry| {
            let file = self.part(Section::Tiles, entry.offset, entry.len);
            for step in 0..entry.run {
                let id = tile(entry, step)?;
                match &file {
                    Ok(file) if file.is_empty() => skipped.add(id, "the tile is empty"),
                    Ok(file) => visit(id, Ok(file))?,
                    Err(error) => visit(id, Err(Error::InvalidData(error.to_string())))?,
                }
            }
            Ok(true)
        };
        self.runs(&self.root, (0, &mut 0), &mut run)?;
        Ok(skipped)
    }
}

/// A count, then four columns of variable-length integers.
fn parse_directory(mut bytes: &[u8]) -> Result<Arc<[Entry]>> {
    let most = (bytes.len() as u64 / 4).min(2 * CACHED_ENTRIES);
    let mut next = || varint(&mut bytes).ok_or_else(|| damaged("a directory ends early"));
    let count = next()?;
    if count > most {
        return Err(damaged("a directory counts too many entries"));
    }
    let mut entries = vec![Entry::default(); count as usize];
    let mut first = 0u64;
    for entry in &mut entries {
        first = first.saturating_add(next()?);
        entry.first = first;
    }
    for entry in &mut entries {
        entry.run = next()?;
    }
    for entry in &mut entries {
        entry.len = next()?;
    }
    // An offset is stored plus one; zero means straight after the entry before.
    let mut end = 0;
    for entry in &mut entries {
        entry.offset = next()?.checked_sub(1).unwrap_or(end);
        end = entry.offset.saturating_add(entry.len);
    }
    Ok(entries.into())
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

fn damaged(cause: &str) -> Error {
    Error::InvalidData(format!(
        "the PMTiles file is damaged or truncated ({cause}); export or copy it again"
    ))
}

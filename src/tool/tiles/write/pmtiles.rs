//! PMTiles version 3. The header and the root directory are padded to the first 16 KiB, which a
//! client fetches at once, so that tiles can be written as they come. Metadata and leaves go last.

use std::{
    fs::File,
    io::{BufWriter, Seek, SeekFrom, Write},
};

use flate2::{Compression, write::GzEncoder};
use serde_json::json;

use super::TileWriter;
use crate::basics::{Error, Result};
use crate::tool::tiles::pmtiles::{Entry, HEADER_LEN, MAGIC, Section};
use crate::tool::tiles::{Metadata, TileId};

const FRONT: u64 = 16384;
/// With no more leaves than this, the root fits the front however badly it compresses.
const MAX_LEAVES: u64 = 1000;
const LEAST_LEAF: u64 = 4096;

pub(crate) struct PmTilesWriter<'a> {
    file: BufWriter<&'a File>,
    leaf_entries: usize,
    /// The entries that are in no leaf yet.
    entries: Vec<Entry>,
    root: Vec<Entry>,
    /// The finished leaf directories, compressed to a byte or two an entry.
    leaves: Vec<u8>,
    data_len: u64,
    /// The counts of tiles, of directory entries and of distinct tiles.
    counts: [u64; 3],
}

fn gzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}

fn directory(entries: &[Entry]) -> Result<Vec<u8>> {
    let previous = [None].into_iter().chain(entries.iter().map(Some));
    let pairs = entries.iter().zip(previous);
    let gaps = (pairs.clone()).map(|(entry, last)| entry.first - last.map_or(0, |last| last.first));
    let offsets = pairs.map(|(entry, last)| match last {
        Some(last) if entry.offset == last.offset + last.len => 0,
        _ => entry.offset + 1,
    });
    let numbers = ([entries.len() as u64].into_iter().chain(gaps))
        .chain(entries.iter().map(|entry| entry.run))
        .chain(entries.iter().map(|entry| entry.len))
        .chain(offsets);
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    gzip(&bytes)
}

impl<'a> PmTilesWriter<'a> {
    /// `file` is empty, and will get about this many tiles.
    pub fn new(file: &'a File, tiles: u64) -> Result<Self> {
        let mut file = BufWriter::new(file);
        file.write_all(&[0; FRONT as usize])?;
        Ok(Self {
            file,
            leaf_entries: tiles.div_ceil(MAX_LEAVES).max(LEAST_LEAF) as usize,
            entries: Vec::new(),
            root: Vec::new(),
            leaves: Vec::new(),
            data_len: 0,
            counts: [0; 3],
        })
    }

    fn end_leaf(&mut self) -> Result<()> {
        let leaf = directory(&self.entries)?;
        self.root.push(Entry {
            first: self.entries[0].first,
            run: 0,
            offset: self.leaves.len() as u64,
            len: leaf.len() as u64,
        });
        self.leaves.extend(leaf);
        self.entries.clear();
        Ok(())
    }

    fn header(&self, root: &[u8], json: &[u8], metadata: &Metadata) -> Vec<u8> {
        let mut header = [MAGIC, &[0; 64]].concat();
        let (end, json) = (FRONT + self.data_len, json.len() as u64);
        for (section, span) in [
            (Section::Root, [HEADER_LEN, root.len() as u64]),
            (Section::Tiles, [FRONT, self.data_len]),
            (Section::Metadata, [end, json]),
            (Section::Leaves, [end + json, self.leaves.len() as u64]),
        ] {
            header[section as usize..][..16].copy_from_slice(&span.map(u64::to_le_bytes).concat());
        }
        header.extend(self.counts.map(u64::to_le_bytes).concat());
        // Clustered; directories in gzip; tiles as they are, and of no type that the format names.
        header.extend([1, 2, 1, 0, metadata.min_zoom, metadata.max_zoom]);
        let degrees = |degrees: f64| ((degrees * 1e7).round() as i32).to_le_bytes();
        let [west, south, east, north] = metadata.bounds;
        let middle = [
            (west + east) / 2.0,
            (south + north) / 2.0,
            metadata.min_zoom.into(),
        ];
        let [longitude, latitude, zoom] = metadata.center.unwrap_or(middle);
        header.extend(metadata.bounds.map(degrees).concat());
        header.push(zoom as u8);
        header.extend([longitude, latitude].map(degrees).concat());
        header
    }
}

impl TileWriter for PmTilesWriter<'_> {
    fn add(&mut self, id: TileId, tile: &[u8], earlier: Option<u64>) -> Result<u64> {
        let (first, len, offset) = (
            id.number(),
            tile.len() as u64,
            earlier.unwrap_or(self.data_len),
        );
        if earlier.is_none() {
            self.file.write_all(tile)?;
            self.data_len += len;
            self.counts[2] += 1;
        }
        self.counts[0] += 1;
        match self.entries.last_mut() {
            Some(last) if last.offset == offset && last.first + last.run == first => last.run += 1,
            _ => {
                if self.entries.len() == self.leaf_entries {
                    self.end_leaf()?;
                }
                self.entries.push(Entry {
                    first,
                    run: 1,
                    offset,
                    len,
                });
                self.counts[1] += 1;
            }
        }
        Ok(offset)
    }

    fn finish(mut self: Box<Self>, metadata: &Metadata, format: &str) -> Result<()> {
        let fits = |root: &[u8]| HEADER_LEN + (root.len() as u64) < FRONT;
        let mut root = directory(&self.entries)?;
        if !self.root.is_empty() || !fits(&root) {
            self.end_leaf()?;
            root = directory(&self.root)?;
        }
        if !fits(&root) {
            return Err(Error::Unsupported(
                "the set is too large for a PMTiles root directory; write it as MBTiles".into(),
            ));
        }
        let mut keys = metadata.to_keys(format);
        keys.retain(|key, _| !["minzoom", "maxzoom", "bounds", "center"].contains(key));
        let json = gzip(json!(keys).to_string().as_bytes())?;
        let header = self.header(&root, &json, metadata);
        self.file.write_all(&json)?;
        self.file.write_all(&self.leaves)?;
        self.file.seek(SeekFrom::Start(0))?;
        self.file.write_all(&[header, root].concat())?;
        Ok(self.file.flush()?)
    }
}

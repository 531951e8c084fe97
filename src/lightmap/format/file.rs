//! A `.tkl` file: a checksummed header with an index, and chunks that are read when needed.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use super::header::Header;
use super::images::Images;
use super::info::Info;
use super::layout::{self, Entry};
use super::piece::places;
use super::segment::{Encoded, Segment};
use crate::basics::{Error, Limits, Result};

const MAGIC: [u8; 8] = *b"\x89TKL\r\n\x1a\n";
/// The latest. A file with no gains is written as version 1.
const VERSION: u32 = 2;
/// The magic, then the version, the header's stored and full lengths, and a CRC-32 of all that and
/// of the stored header.
const PRELUDE: usize = 24;

trait Stream: Read + Seek + Send {}
impl<T: Read + Seek + Send> Stream for T {}

/// An open `.tkl` file. Clones share it.
#[derive(Clone)]
pub struct Lightmap(pub(in crate::lightmap) Arc<Contents>);

pub(in crate::lightmap) struct Contents {
    pub header: Header,
    pub segments: Vec<Segment>,
    /// Where each segment's texels are in the atlas.
    pub places: Vec<Vec<u32>>,
    /// For each segment, each chunk's offset and entry.
    pub index: Vec<Vec<(u64, Entry)>>,
    stream: Mutex<Box<dyn Stream>>,
}

pub(in crate::lightmap) fn write(header: &Header, segments: &[Encoded]) -> Result<Vec<u8>> {
    let chunks = || segments.iter().flat_map(|encoded| &encoded.chunks);
    let entries: Vec<_> = chunks()
        .map(|chunk| (chunk.len() as u32, crc32fast::hash(chunk)))
        .collect();
    let full = layout::write(
        header,
        &segments
            .iter()
            .map(|encoded| &encoded.segment)
            .collect::<Vec<_>>(),
        &entries,
    );
    let mut file = front_of_file(&full, header.has_gains)?;
    file.extend(chunks().flatten());
    Ok(file)
}

/// All that comes before the chunks.
pub(crate) fn front_of_file(header: &[u8], has_gains: bool) -> Result<Vec<u8>> {
    let stored = zstd::bulk::compress(header, if cfg!(fuzzing) { 1 } else { 15 })?;
    let version = if has_gains { VERSION } else { 1 };
    let fields = [version, stored.len() as u32, header.len() as u32].map(u32::to_le_bytes);
    let fields = [&MAGIC[..], fields.as_flattened()].concat();
    Ok([
        &fields[..],
        &checksum(&fields, &stored).to_le_bytes(),
        &stored,
    ]
    .concat())
}

fn checksum(fields: &[u8], stored: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(fields);
    crc.update(stored);
    crc.finalize()
}

fn read_at(stream: &mut dyn Stream, offset: u64, len: u32) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.seek(SeekFrom::Start(offset))?;
    if stream.take(len.into()).read_to_end(&mut bytes)? < len as usize {
        return Err(Error::InvalidData("the lightmap is truncated".into()));
    }
    Ok(bytes)
}

impl Lightmap {
    /// Reads the header and index from a file or any other stream, and keeps it for the chunks.
    ///
    /// # Errors
    /// If it is no `.tkl` file, is of a later version, is damaged or truncated, or is over the
    /// limits. Damage within a chunk is found when that chunk is played.
    pub fn open(mut stream: impl Read + Seek + Send + 'static, limits: &Limits) -> Result<Self> {
        let len = stream.seek(SeekFrom::End(0))?;
        if !Self::is_tkl(&read_at(&mut stream, 0, len.min(8) as u32)?) {
            return Err(Error::InvalidData("it is not a .tkl lightmap".into()));
        }
        let prelude = read_at(&mut stream, 0, PRELUDE as u32)?;
        let [version, stored, full, crc] =
            [2, 3, 4, 5].map(|word| u32::from_le_bytes(prelude.as_chunks().0[word]));
        if !(1..=VERSION).contains(&version) {
            return Err(Error::Unsupported(format!(
                "it is a version {version} lightmap, and this texkiln reads versions 1 to {VERSION}"
            )));
        }
        let stored = read_at(&mut stream, PRELUDE as u64, stored)?;
        if checksum(&prelude[..PRELUDE - 4], &stored) != crc {
            return Err(Error::InvalidData(
                "the lightmap's header fails its checksum".into(),
            ));
        }
        limits.check_bytes(full.into())?;
        let mut bytes = Vec::new();
        zstd::Decoder::new(&stored[..])?
            .take(full.into())
            .read_to_end(&mut bytes)?;
        let (header, segments, entries) = layout::read(&bytes, version >= 2, limits)?;

        let (mut offset, mut entries) = ((PRELUDE + stored.len()) as u64, entries.into_iter());
        let mut index = Vec::new();
        for segment in &segments {
            let located = |entry: Entry| {
                offset += u64::from(entry.0);
                (offset - u64::from(entry.0), entry)
            };
            index.push(
                entries
                    .by_ref()
                    .take(segment.coding.chunks())
                    .map(located)
                    .collect(),
            );
        }
        if offset != len {
            return Err(Error::InvalidData(format!(
                "the lightmap is truncated or extended: it has {len} bytes of {offset}"
            )));
        }
        let places = segments
            .iter()
            .map(|segment| places(&segment.pieces, header.info.width))
            .collect();
        Ok(Self(Arc::new(Contents {
            header,
            segments,
            places,
            index,
            stream: Mutex::new(Box::new(stream)),
        })))
    }

    /// Opens a file that is in memory.
    ///
    /// # Errors
    /// As [`Self::open`].
    pub fn from_bytes(bytes: Vec<u8>, limits: &Limits) -> Result<Self> {
        Self::open(Cursor::new(bytes), limits)
    }

    pub(crate) fn is_tkl(bytes: &[u8]) -> bool {
        bytes.starts_with(&MAGIC)
    }

    /// The shape and timing.
    pub fn info(&self) -> &Info {
        &self.0.header.info
    }

    /// The power of two to multiply played texels by. It is 1 unless the light lies outside the
    /// range of half floats.
    pub fn scale(&self) -> f32 {
        self.0.header.scale
    }

    /// Reads and checks a chunk.
    pub(in crate::lightmap) fn chunk(&self, segment: usize, chunk: usize) -> Result<Vec<u8>> {
        let (offset, (len, crc)) = self.0.index[segment][chunk];
        let bytes = read_at(
            &mut **self.0.stream.lock().unwrap_or_else(PoisonError::into_inner),
            offset,
            len,
        )?;
        if crc32fast::hash(&bytes) != crc && !cfg!(fuzzing) {
            return Err(Error::InvalidData(format!(
                "the lightmap's chunk at byte {offset} fails its checksum"
            )));
        }
        Ok(bytes)
    }

    pub(in crate::lightmap) fn images(&self, segment: usize, chunk: usize) -> Result<Images> {
        self.0.segments[segment].decode(&self.0.header, chunk, &self.chunk(segment, chunk)?)
    }
}

/// One segment, for `info` and `compare`.
pub(crate) struct Summary<'a> {
    pub method: &'static str,
    /// Keyframes, or images of the basis.
    pub images: usize,
    pub bytes: usize,
    pub places: &'a [u32],
}

impl Lightmap {
    /// Describes the segments, and checks every chunk.
    pub(crate) fn summarise(&self) -> Result<Vec<Summary<'_>>> {
        use super::segment::Coding;
        let summary = |(number, segment): (usize, &Segment)| {
            let chunks =
                (0..segment.coding.chunks()).map(|chunk| Ok(self.chunk(number, chunk)?.len()));
            let (method, images) = match &segment.coding {
                Coding::Basis(images) => ("basis", *images),
                Coding::Keyframes(keys) => ("keyframes", keys.len()),
                Coding::Paper(keys) => ("paper", keys.len()),
            };
            Ok(Summary {
                method,
                images,
                bytes: chunks.sum::<Result<_>>()?,
                places: &self.0.places[number],
            })
        };
        self.0.segments.iter().enumerate().map(summary).collect()
    }
}

impl std::fmt::Debug for Lightmap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Lightmap").field(self.info()).finish()
    }
}

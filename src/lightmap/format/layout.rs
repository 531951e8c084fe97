//! Writes and reads the part of a `.tkl` file that is read whole: everything but the chunks.
//! docs/tkl.md gives the layout.

use super::header::Header;
use super::info::{Info, Kind, MAX_FRAMES};
use super::keyframes::RUN;
use super::piece::Piece;
use super::segment::{Coding, Fix, Segment};
use crate::basics::{Error, Limits, Result};

/// The most images in a basis.
pub(in crate::lightmap) const MAX_IMAGES: usize = 256;
const KINDS: [Kind; 3] = [Kind::Irradiance, Kind::Direction, Kind::Probes];

/// A chunk's length and CRC-32.
pub(in crate::lightmap) type Entry = (u32, u32);

#[derive(Default)]
struct Out(Vec<u8>);

impl Out {
    /// Writes a number as LEB128.
    fn number(&mut self, number: usize) {
        let mut rest = number;
        while rest >= 128 {
            self.0.push(rest as u8 | 128);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    fn word(&mut self, bits: u32) {
        self.0.extend(bits.to_le_bytes());
    }

    /// Writes the top 16 bits of a float.
    fn short(&mut self, value: f32) {
        self.0.extend(&value.to_le_bytes()[2..]);
    }

    /// Writes flags as the lengths of alternating runs, starting with a run of `false`.
    fn flags(&mut self, flags: &[bool]) {
        if flags.first() == Some(&true) {
            self.number(0);
        }
        flags
            .chunk_by(|a, b| a == b)
            .for_each(|run| self.number(run.len()));
    }
}

pub(in crate::lightmap) fn write(
    header: &Header,
    segments: &[&Segment],
    entries: &[Entry],
) -> Vec<u8> {
    let (mut out, info) = (Out::default(), &header.info);
    out.number(
        KINDS
            .iter()
            .position(|&kind| kind == info.kind)
            .unwrap_or(0),
    );
    for number in [
        info.width,
        info.height,
        info.layers,
        info.channels,
        info.times.len() as u32,
    ] {
        out.number(number as usize);
    }
    out.number(header.alpha.map_or(0, |half| usize::from(half) + 1));
    for value in [header.scale, info.period.unwrap_or(0.0)]
        .iter()
        .chain(&info.times)
    {
        out.word(value.to_bits());
    }
    out.flags(
        &header
            .distinct
            .windows(2)
            .map(|pair| pair[0] == pair[1])
            .collect::<Vec<_>>(),
    );
    for group in 0..=header.channels() / 4 {
        header
            .steps
            .iter()
            .for_each(|steps| out.short(steps[group]));
    }
    out.number(segments.len());
    for segment in segments {
        write_segment(&mut out, segment, info.times.len());
    }
    for &(len, crc) in entries {
        out.number(len as usize);
        out.word(crc);
    }
    out.0
}

fn write_segment(out: &mut Out, segment: &Segment, frames: usize) {
    out.number(segment.pieces.len());
    for piece in &segment.pieces {
        for number in [piece.x, piece.y, piece.width, piece.height] {
            out.number(number as usize);
        }
        out.flags(&piece.mask);
    }
    out.flags(&segment.dark);
    out.number(match segment.coding {
        Coding::Paper(_) => 0,
        Coding::Keyframes(_) => 1,
        Coding::Basis(images) => 2 + images,
    });
    if let Some((keys, _)) = segment.coding.keys() {
        out.flags(
            &(0..frames)
                .map(|frame| keys.binary_search(&frame).is_ok())
                .collect::<Vec<_>>(),
        );
    }
    out.number(segment.fixes.len());
    let (texels, mut last) = (segment.pieces.iter().map(Piece::len).sum::<usize>(), 0);
    for fix in &segment.fixes {
        let place = (fix.frame as usize * texels + fix.texel as usize) * 4 + fix.channel as usize;
        out.number(place - std::mem::replace(&mut last, place));
    }
    segment.fixes.iter().for_each(|fix| out.short(fix.amount));
}

struct In<'a>(&'a [u8]);

fn damaged(what: &str) -> Error {
    Error::InvalidData(format!("the lightmap's header is damaged: {what}"))
}

impl In<'_> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes;
        (bytes, self.0) = self
            .0
            .split_first_chunk()
            .ok_or_else(|| damaged("it ends early"))?;
        Ok(*bytes)
    }

    fn number(&mut self, most: usize) -> Result<usize> {
        let mut number = 0;
        for shift in (0..63).step_by(7) {
            let [byte] = self.bytes()?;
            number |= u64::from(byte & 127) << shift;
            if byte < 128 && number <= most as u64 {
                return Ok(number as usize);
            } else if byte < 128 {
                break;
            }
        }
        Err(damaged("a number is out of range"))
    }

    fn side(&mut self, most: u32) -> Result<u32> {
        Ok(self.number(most as usize)? as u32)
    }

    fn float(&mut self) -> Result<f32> {
        self.bytes().map(f32::from_le_bytes)
    }

    fn short(&mut self) -> Result<f32> {
        self.bytes()
            .map(|[low, high]| f32::from_le_bytes([0, 0, low, high]))
    }

    fn flags(&mut self, len: usize) -> Result<Vec<bool>> {
        let (mut flags, mut value) = (Vec::new(), false);
        while flags.len() < len {
            flags.resize(flags.len() + self.number(len - flags.len())?, value);
            value = !value;
        }
        Ok(flags)
    }
}

pub(in crate::lightmap) fn read(
    bytes: &[u8],
    has_gains: bool,
    limits: &Limits,
) -> Result<(Header, Vec<Segment>, Vec<Entry>)> {
    let mut input = In(bytes);
    let kind = KINDS[input.number(KINDS.len() - 1)?];
    let [width, height, layers, channels] = [
        input.side(u32::MAX)?,
        input.side(u32::MAX)?,
        input.side(u32::MAX)?,
        input.side(4)?,
    ];
    let frames = input.number(MAX_FRAMES)?;
    limits.check_frames(frames as u64)?;
    let alpha = input
        .number(1 << 16)?
        .checked_sub(1)
        .map(|half| half as u16);
    let (scale, period) = (input.float()?, input.float()?);
    let times = (0..frames).map(|_| input.float()).collect::<Result<_>>()?;
    let info = Info {
        kind,
        width,
        height,
        layers,
        channels,
        times,
        period: (period != 0.0).then_some(period),
    };
    if let Some(fault) = info
        .fault()
        .or((frames == 0 || !scale.is_normal()).then(|| "it has no frames or no scale".into()))
    {
        return Err(damaged(&fault));
    }
    limits.check_pixels(width, height * layers)?;

    let mut distinct = vec![0];
    for repeat in input.flags(frames - 1)? {
        distinct.push(distinct[distinct.len() - 1] + usize::from(!repeat));
    }
    let mut header = Header {
        info,
        scale,
        alpha,
        steps: vec![[1.0; 2]; distinct[frames - 1] + 1],
        distinct,
        has_gains,
    };
    for group in 0..=header.channels() / 4 {
        header
            .steps
            .iter_mut()
            .try_for_each(|steps| input.short().map(|step| steps[group] = step))?;
    }
    // What the segments will take in memory, so that a small file cannot ask for too much.
    let mut memory = 0;
    let segments: Vec<_> = (0..input.number(header.info.texels())?)
        .map(|_| {
            read_segment(&mut input, &header, &mut |bytes| {
                memory += bytes as u64;
                limits.check_bytes(memory)
            })
        })
        .collect::<Result<_>>()?;
    let chunks: usize = segments.iter().map(|segment| segment.coding.chunks()).sum();
    let entries =
        (0..chunks).map(|_| Ok((input.side(u32::MAX)?, u32::from_le_bytes(input.bytes()?))));
    Ok((header, segments, entries.collect::<Result<_>>()?))
}

fn read_segment(
    input: &mut In,
    header: &Header,
    reserve: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<Segment> {
    let (info, frames) = (&header.info, header.info.times.len());
    let mut pieces = Vec::new();
    for _ in 0..input.number(info.texels())? {
        let (x, y) = (
            input.side(info.width)?,
            input.side(info.height * info.layers)?,
        );
        let (width, height) = (
            input.side(info.width - x)?,
            input.side(info.height * info.layers - y)?,
        );
        reserve(64 + 48 * (width * height) as usize)?;
        pieces.push(Piece {
            x,
            y,
            width,
            height,
            mask: input.flags((width * height) as usize)?,
        });
    }
    let (dark, texels) = (
        input.flags(frames)?,
        pieces.iter().map(Piece::len).sum::<usize>(),
    );
    let number = input.number(2 + MAX_IMAGES)?;
    let mut keys = || {
        Ok::<Vec<_>, Error>(
            (0..)
                .zip(input.flags(frames)?)
                .filter_map(|(frame, key)| key.then_some(frame))
                .collect(),
        )
    };
    let (coding, images) = match number {
        0 => (Coding::Paper(keys()?), 8),
        1 => (Coding::Keyframes(keys()?), 8 * RUN),
        _ => (Coding::Basis(number - 2), number - 2),
    };
    if coding.chunks() == 0 || pieces.iter().any(|piece| piece.len() == 0) || texels == 0 {
        return Err(damaged("a segment is empty"));
    }
    reserve((images + 1) * (2 * texels + 16 * frames))?;
    let (mut fixes, mut place) = (Vec::new(), 0);
    for _ in 0..input.number(usize::MAX)? {
        place += input.number(frames * texels * 4 - 1 - place)?;
        fixes.push(Fix {
            frame: (place / 4 / texels) as u32,
            texel: (place / 4 % texels) as u32,
            channel: place as u32 % 4,
            amount: 0.0,
        });
    }
    fixes
        .iter_mut()
        .try_for_each(|fix| input.short().map(|amount| fix.amount = amount))?;
    Ok(Segment {
        pieces,
        dark,
        coding,
        fixes,
    })
}

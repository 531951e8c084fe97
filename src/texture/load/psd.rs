//! The flattened image of a Photoshop document, PSD or PSB. Its layers are passed over.

use super::options::LoadOptions;
use super::samples::{Canvas, Depth, Model, unpack_bits};
use super::stored::{Stored, damaged, unreadable};
use crate::basics::Result;
use crate::texture::{Image, Note};

pub(super) const MAGIC: &[u8] = b"8BPS";

// Image resources.
const ICC_PROFILE: usize = 1039;
const TRANSPARENT_INDEX: usize = 1047;
const VERSION_INFO: usize = 1057;

/// The unread rest of a file or section. Numbers are big-endian.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        (self.0.split_off(..len)).ok_or_else(|| damaged("PSD", "it ends early"))
    }

    fn number(&mut self, len: usize) -> Result<usize> {
        let bytes = self.take(len)?.iter();
        let number = bytes.fold(0, |number, &byte| number << 8 | u64::from(byte));
        Ok(usize::try_from(number).unwrap_or(usize::MAX))
    }

    /// A section that is led by its length, in this many bytes.
    fn section(&mut self, prefix: usize) -> Result<Self> {
        let len = self.number(prefix)?;
        self.take(len).map(Self)
    }
}

struct Header {
    /// The bytes of a length that PSB widens.
    length_bytes: usize,
    channels: usize,
    size: (u32, u32),
    bits: usize,
    mode: usize,
}

fn header(file: &mut Reader) -> Result<Header> {
    file.take(MAGIC.len())?;
    let length_bytes = if file.number(2)? == 2 { 8 } else { 4 };
    file.take(6)?;
    let (channels, height, width) = (file.number(2)?, file.number(4)?, file.number(4)?);
    Ok(Header {
        length_bytes,
        channels,
        size: (width as u32, height as u32),
        bits: file.number(2)?,
        mode: file.number(2)?,
    })
}

pub(super) fn size(bytes: &[u8]) -> Option<(u32, u32)> {
    Some(header(&mut Reader(bytes)).ok()?.size)
}

pub(super) fn read(bytes: &[u8], options: &LoadOptions) -> Result<Stored> {
    let mut file = Reader(bytes);
    let header = header(&mut file)?;
    let model = model(&header, file.section(4)?.0)?;
    let resources = file.section(4)?;
    let layers = file.section(header.length_bytes)?;
    let (width, height) = header.size;
    if width == 0 || height == 0 || header.channels < model.channels() {
        return Err(damaged("PSD", "it has no pixels"));
    }
    options.limits.check_images(width, height, 1)?;
    if let Some([_, _, _, _, 0, ..]) = resource(resources, VERSION_INFO) {
        return Err(crate::basics::Error::Unsupported(
            "the PSD file has no flattened image; save it with Maximize Compatibility on".into(),
        ));
    }
    let depth = Depth {
        bits: header.bits,
        big_endian: true,
        float: (header.bits == 32).then(|| options.floats()).transpose()?,
    };
    let clear = match (&model, resource(resources, TRANSPARENT_INDEX)) {
        (Model::Palette(colours), Some(&[0, index])) => Some(colours[usize::from(index)]),
        _ => None,
    };
    // The first channel after the colours is transparency, or one that the artist added as alpha.
    let has_alpha = header.channels > model.channels();
    let mut canvas = Canvas::new(header.size, model, depth, has_alpha)?;
    read_planes(file, &header, depth, &mut canvas)?;
    let unused = header.channels - canvas.channels();
    let mut stored = canvas.finish();
    if has_alpha && has_transparency(layers, header.length_bytes) {
        if stored.image.is_hdr() {
            return Err(unreadable("PSD", "floating-point layers with transparency"));
        }
        remove_white_matte(&mut stored.image);
    }
    if let Some(clear) = clear {
        let pixels = stored.image.pixels_mut().iter_mut();
        pixels
            .filter(|pixel| pixel[..3] == clear)
            .for_each(|pixel| pixel[3] = 0);
    }
    // A profile describes the floats, which have been given another curve.
    let profile = resource(resources, ICC_PROFILE).filter(|_| depth.float.is_none());
    stored.profile = profile.map(Vec::from);
    (stored.notes).extend((unused > 0).then_some(Note::ChannelsLeftOut(unused)));
    Ok(stored)
}

fn model(header: &Header, palette: &[u8]) -> Result<Model> {
    Ok(match (header.mode, header.bits) {
        (0, 1) => Model::InvertedGrey,
        (1, 8 | 16 | 32) => Model::Grey,
        (2, 8) if palette.len() >= 768 => {
            let colour = |index: usize| [0, 256, 512].map(|plane| palette[plane + index]);
            Model::Palette((0..256).map(colour).collect())
        }
        (3, 8 | 16 | 32) => Model::Rgb,
        (4, 8 | 16) => Model::InvertedCmyk,
        (7, _) => return Err(unreadable("PSD", "multichannel")),
        (8, _) => return Err(unreadable("PSD", "duotone")),
        (9, _) => return Err(unreadable("PSD", "Lab colour")),
        (mode, bits) => return Err(damaged("PSD", format_args!("{bits} bits in mode {mode}"))),
    })
}

fn resource<'a>(mut resources: Reader<'a>, wanted: usize) -> Option<&'a [u8]> {
    loop {
        let _signature = resources.take(4).ok()?;
        let id = resources.number(2).ok()?;
        // The name with its length, and the data, are each padded to an even length.
        let name_len = resources.number(1).ok()?;
        resources.take(name_len | 1).ok()?;
        let data = resources.section(4).ok()?.0;
        if id == wanted {
            return Some(data);
        }
        resources.take(data.len() % 2).ok()?;
    }
}

/// Whether the flattened image's first extra channel is the transparency of its layers. A negative
/// count of layers says so; a document of over 8 bits has a tagged block in place of that count.
fn has_transparency(mut layers: Reader, length_bytes: usize) -> bool {
    match layers.section(length_bytes) {
        Ok(Reader(&[high_byte_of_count, ..])) => high_byte_of_count >= 128,
        _ => {
            (layers.0.windows(8)).any(|tag| matches!(tag, b"8BIMMt16" | b"8BIMMt32" | b"8B64Mt16"))
        }
    }
}

/// Each channel is whole before the next begins.
fn read_planes(mut file: Reader, header: &Header, depth: Depth, canvas: &mut Canvas) -> Result<()> {
    let (width, height) = (header.size.0 as usize, header.size.1 as usize);
    let (row_len, count_bytes) = (depth.row_len(width), header.length_bytes / 2);
    let mut counts = match file.number(2)? {
        0 => None,
        1 => Some(Reader(file.take(count_bytes * header.channels * height)?)),
        _ => return Err(unreadable("PSD", "a flattened image with ZIP compression")),
    };
    for channel in 0..canvas.channels() {
        for y in 0..height {
            let row = match &mut counts {
                Some(counts) => unpack_bits(file.take(counts.number(count_bytes)?)?, row_len),
                None => file.take(row_len)?.into(),
            };
            if row.len() < row_len {
                return Err(damaged("PSD", "a row is too short"));
            }
            canvas.put((0, y), channel, &row, 0..width);
        }
    }
    Ok(())
}

/// Photoshop flattens translucent layers over white.
fn remove_white_matte(image: &mut Image) {
    for [colour @ .., alpha] in image.pixels_mut() {
        if let alpha @ 1..255 = u32::from(*alpha) {
            let darkness = |value: u8| ((u32::from(!value) * 255 + alpha / 2) / alpha).min(255);
            *colour = colour.map(|value| !(darkness(value) as u8));
        }
    }
}

//! The key and value list that KTX and KTX2 share.

use super::{
    Texture,
    reader::{Reader, damaged},
};
use crate::basics::Result;
use crate::texture::Resize;

const ORIENTATION: &str = "KTXorientation";
const SWIZZLE: &str = "KTXswizzle";
const WRITER: &str = "KTXwriter";
/// `WIDTHxHEIGHT` of the picture in a padded texture.
const CONTENT_SIZE: &str = "texkiln.contentSize";
/// Present in a KTX 1 file with premultiplied alpha, for which Khronos defines no key.
const PREMULTIPLIED: &str = "texkiln.premultiplied";

/// The list for a KTX file of version 1 or 2, sorted by key as version 2 requires.
pub(super) fn write(texture: &Texture, version: u8) -> Vec<u8> {
    let info = &texture.info;
    let (x, y) = (
        if texture.flipped_x { 'l' } else { 'r' },
        if info.flipped_y { 'u' } else { 'd' },
    );
    let entries = [
        (
            ORIENTATION,
            Some(if version == 1 {
                format!("S={x},T={y}")
            } else {
                format!("{x}{y}")
            }),
        ),
        // No version number: the same blocks make the same file in every release.
        (WRITER, Some("texkiln".into())),
        (
            CONTENT_SIZE,
            info.content_size
                .map(|(width, height)| format!("{width}x{height}")),
        ),
        (
            PREMULTIPLIED,
            (version == 1 && info.premultiplied).then(|| "true".into()),
        ),
    ];
    let mut list = Vec::new();
    for (key, value) in entries {
        if let Some(value) = value {
            let entry = format!("{key}\0{value}\0");
            list.extend((entry.len() as u32).to_le_bytes());
            list.extend(entry.bytes());
            list.resize(list.len().next_multiple_of(4), 0);
        }
    }
    list
}

/// Applies the entries that texkiln knows, and passes over the rest.
pub(super) fn read(mut list: Reader, texture: &mut Texture) -> Result<()> {
    while list.rest.len() >= 4 {
        let [len] = list.words()?;
        let entry = String::from_utf8_lossy(list.take(len.into())?);
        // Some writers leave the last entry unpadded.
        list.take((len.wrapping_neg() % 4).into()).ok();
        let mut parts = entry.split('\0');
        match (parts.next(), parts.next()) {
            // Older tools write "KTXOrientation".
            (Some(key), Some(value)) if key.eq_ignore_ascii_case(ORIENTATION) => {
                texture.flipped_x = value.contains('l');
                texture.info.flipped_y = value.contains('u');
            }
            (Some(SWIZZLE), Some(value)) => {
                let unknown = |_| damaged(format!("{SWIZZLE} is {value:?}"));
                texture.reading.swizzle = value.parse().map_err(unknown)?;
            }
            (Some(CONTENT_SIZE), Some(value)) => match value.parse::<Resize>() {
                Ok(Resize::Exact(width, height)) => {
                    texture.info.content_size = Some((width, height))
                }
                _ => return Err(damaged(format!("{CONTENT_SIZE} is {value:?}"))),
            },
            (Some(PREMULTIPLIED), _) => texture.info.premultiplied = true,
            _ => {}
        }
    }
    texture.info.validate(damaged)
}

//! What the targets in `fuzz/` do with their bytes. It is no part of the API.
//!
//! Each may refuse its input, but must not panic, hang or take much memory.

mod models;

use std::borrow::Cow;

pub use models::{compressed, gltf, model};

use crate::basics::{Limits, Result};
use crate::codec::Format;
use crate::compressor::DecodeOptions;
use crate::container::{Texture, WriteOptions};
use crate::lightmap::{Lightmap, Player};
use crate::texture::{ColorSpace, LoadOptions, Source};
use crate::tool::sequences::listing::parse_json;
use crate::tool::sequences::manifest::Manifest as Frames;

fn limits() -> Limits {
    Limits {
        max_pixels: 1 << 16,
        max_layers: 16,
        max_frames: 64,
        max_tiles: 1 << 10,
        max_bytes: 1 << 22,
        max_triangles: 1 << 12,
        ..Limits::default()
    }
}

/// KTX2, KTX, DDS, PVR and `.astc` files. Whatever is written again must read as the same.
pub fn container(bytes: &[u8]) -> Result<()> {
    let texture = Texture::read(bytes, &limits())?;
    let info = texture.info();
    let last = (info.levels - 1, info.layers - 1, info.shape.faces() - 1);
    for (level, layer, face) in [(0, 0, 0), last] {
        texture.decode(&DecodeOptions {
            level,
            layer,
            face,
            clamp_float: true,
            ..DecodeOptions::default()
        })?;
    }
    let hdr = DecodeOptions {
        hdr: true,
        ..DecodeOptions::default()
    };
    texture.decode(&hdr)?;
    let mut file = Vec::new();
    texture.write(&mut file, &WriteOptions::default())?;
    let again = Texture::read(&file, &Limits::default()).expect("our own file");
    assert!(again.images == texture.images);
    Ok(())
}

/// Blocks of every format. Three bytes choose the format and the size.
pub fn blocks(bytes: &[u8]) -> Result<()> {
    let [choice, width, height, blocks @ ..] = bytes else {
        return Ok(());
    };
    let format = Format::every()
        .nth(usize::from(choice >> 1) % Format::every().count())
        .unwrap_or_default();
    let side = |byte: &u8| {
        if format.is_pvrtc() {
            1 << (byte % 6)
        } else {
            1 + u32::from(byte % 25)
        }
    };
    let (width, height) = (side(width), side(height));
    let blocks: Vec<_> = blocks
        .iter()
        .copied()
        .cycle()
        .take(format.encoded_len(width, height) as usize)
        .collect();
    let color_space = [ColorSpace::Srgb, ColorSpace::Linear][usize::from(choice & 1)];
    crate::codec::decode(format, color_space, width, height, &blocks).map(drop)
}

/// Image files, for our own reading of TGA, TIFF, GeoTIFF, JPEG and their profiles.
pub fn image(bytes: &[u8]) -> Result<()> {
    if bytes.starts_with(b"II") || bytes.starts_with(b"MM") {
        tile_set(bytes).ok();
    }
    Source::load(
        bytes,
        &LoadOptions {
            // Half of all inputs keep their floating-point values.
            clamp_float: bytes.len().is_multiple_of(2),
            hdr: true,
            limits: limits(),
            ..LoadOptions::default()
        },
    )
    .map(drop)
}

/// A `.tkl` file, given as the length of its header in two bytes, the header uncompressed, and the
/// chunks, an odd length of which means version 2. Their checksums are not looked at in a build for fuzzing.
pub fn tkl(bytes: &[u8]) -> Result<()> {
    let [low, high, rest @ ..] = bytes else {
        return Ok(());
    };
    let (header, chunks) = rest.split_at(rest.len().min(u16::from_le_bytes([*low, *high]).into()));
    let lightmap = Lightmap::from_bytes(
        [
            &crate::lightmap::front_of_file(header, chunks.len() % 2 == 1)?,
            chunks,
        ]
        .concat(),
        &limits(),
    )?;
    let (mut player, times) = (Player::new(&lightmap), &lightmap.info().times);
    for time in [times[0], times[times.len() / 2] + 0.25, -1e9] {
        player.sample_rgb9e5(time.into())?;
    }
    Ok(())
}

/// A lightmap's sources: a list of frames, probes as JSON or NPY, a picture, or names in a folder.
pub fn frames(bytes: &[u8]) -> Result<()> {
    let names: Vec<_> = String::from_utf8_lossy(bytes)
        .lines()
        .map(String::from)
        .collect();
    Frames::default().for_folder(&names).ok();
    let name = if parse_json(bytes).is_ok() {
        "a.json"
    } else {
        "a"
    };
    let fetch = |_: &str| Ok(Cow::Borrowed(bytes));
    Frames::default()
        .for_file(name, &fetch)?
        .load(&fetch, &limits())
        .map(drop)
}

/// A PMTiles file.
pub fn pmtiles(bytes: &[u8]) -> Result<()> {
    tile_set(&[b"PMTiles\x03", bytes.get(8..).unwrap_or_default()].concat())
}

fn tile_set(bytes: &[u8]) -> Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    let set = crate::tool::tiles::open(file.path(), Default::default(), limits().max_bytes)?;
    limits().check_tiles(set.count(limits().max_tiles)?)?;
    set.each(&mut |id, _| set.read(id).map(drop)).map(drop)
}

/// A bake's manifest and ledger, the farm's messages, and the service's queries and headers.
pub fn messages(bytes: &[u8]) -> Result<()> {
    crate::tool::bake::read_everything(bytes, &limits());
    crate::tool::serve::read_everything(bytes);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Files are named `TARGET-what`. Each once made its target panic, hang or run out of memory.
    #[test]
    fn what_fuzzing_has_found_stays_mended() {
        type Target = fn(&[u8]) -> Result<()>;
        let targets: [(_, Target); 10] = [
            ("blocks", blocks),
            ("compressed", compressed),
            ("container", container),
            ("frames", frames),
            ("gltf", gltf),
            ("image", image),
            ("messages", messages),
            ("model", model),
            ("pmtiles", pmtiles),
            ("tkl", tkl),
        ];
        let found: Vec<_> =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/fuzz"))
                .unwrap()
                .collect();
        assert!(!found.is_empty());
        for entry in found.into_iter().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            let target = targets
                .iter()
                .find(|(target, _)| name.starts_with(target))
                .unwrap()
                .1;
            let bytes = std::fs::read(entry.path()).unwrap();
            let outcome = crate::basics::contain_panics(|| target(&bytes));
            assert!(
                !matches!(outcome, Err(crate::basics::Error::Internal(_))),
                "{name}"
            );
        }
    }
}

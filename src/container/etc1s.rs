//! ETC1S in KTX2, whose levels share codebooks. The `basisu` crate unpacks it to RGBA.

use basisu::{DecodeFlags, TargetFormat, Transcoder};

use super::Texture;
use super::reader::{damaged, undecodable};
use crate::basics::Result;

/// Reads every image of a texture that has been announced, and so is within the limits.
pub(super) fn read_images(file: &[u8], texture: &mut Texture) -> Result<()> {
    let transcoder =
        Transcoder::new(file).map_err(|_| damaged("its ETC1S codebooks do not decode".into()))?;
    if transcoder.is_video() {
        return Err(undecodable("an ETC1S video"));
    }
    let faces = texture.info.shape.faces();
    for level in 0..texture.info.levels {
        let needed = texture.texels.len(texture.info.level_size(level));
        for image in 0..texture.info.layers * faces {
            let (layer, face) = (image / faces, image % faces);
            let rgba = transcoder
                .transcode_image(level, layer, face, TargetFormat::Rgba32, DecodeFlags::NONE)
                .ok()
                .filter(|rgba| rgba.len() as u64 == needed);
            let fault = || damaged(format!("level {level} does not decode"));
            texture.images.push(rgba.ok_or_else(fault)?);
        }
    }
    Ok(())
}

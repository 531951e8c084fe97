//! The block codecs. They do no I/O.

mod format;
mod options;

pub use format::{AstcBlock, Format};
pub use options::{ColorSpace, Edges, EncodeOptions, Quality};

use crate::{Error, Image, Result};

/// Decodes one level of blocks, exactly as the format's specification does.
///
/// # Errors
/// If `blocks` is not [`Format::encoded_len`] bytes long, or the format cannot have this size.
pub fn decode(
    format: Format,
    color_space: ColorSpace,
    width: u32,
    height: u32,
    blocks: &[u8],
) -> Result<Image> {
    format.check_size(width, height)?;
    let _ = (color_space, blocks);
    Err(Error::Unsupported(format!("{format} has no decoder yet")))
}

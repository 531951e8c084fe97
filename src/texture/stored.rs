//! What the readers of image files share.

use image::metadata::Orientation;

use super::Image;
use crate::basics::Error;

/// A file's pixels, before its profile and orientation are applied.
pub(super) struct Stored {
    pub image: Image,
    pub profile: Option<Vec<u8>>,
    pub orientation: Option<Orientation>,
}

pub(super) fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    Error::InvalidData(format!(
        "the {format} file is damaged or truncated ({cause}); export or copy it again"
    ))
}

//! How finely things are stored.

use crate::codec::{Quality, Rdo};

/// Each field is that of `PackOptions`.
pub(in crate::mesh) struct Settings {
    pub encodes_textures: bool,
    pub texture_quality: Quality,
    pub rdo: Rdo,
    pub max_texture_size: Option<u32>,
    pub position_bits: u32,
    pub uv_bits: u32,
    pub normal_bits: u32,
    pub keep_attributes: bool,
}

//! The block modes that win most often, which the quicker presets keep to.

use crate::codec::{AstcBlock, Format};

/// A line for each size and kind, which `examples/astc_modes.rs` measures and prints.
const TABLE: &str = include_str!("useful.txt");

/// Each mode's eleven bits, the most useful first.
pub(super) fn most_useful(size: AstcBlock, kind: usize) -> Vec<u16> {
    let start = format!("{} {kind}:", Format::Astc(size));
    let modes = TABLE.lines().find_map(|line| line.strip_prefix(&start));
    (modes.unwrap_or_default().split_whitespace())
        .filter_map(|mode| u16::from_str_radix(mode, 16).ok())
        .collect()
}

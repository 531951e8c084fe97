//! The library's codecs. A module holds only those that its features name.

#![expect(
    clippy::needless_range_loop,
    reason = "an iterator adaptor that is not inlined spills every vector register of a kernel"
)]

#[path = "../../../src/codec/astc/mod.rs"]
mod astc;
#[path = "../../../src/codec/batch.rs"]
mod batch;
#[path = "../../../src/codec/bc7/mod.rs"]
mod bc7;
#[path = "../../../src/codec/contest/mod.rs"]
mod contest;
#[path = "../../../src/codec/direct/mod.rs"]
mod direct;
#[path = "../../../src/codec/encoder.rs"]
mod encoder;
#[path = "../../../src/codec/format.rs"]
mod format;
#[path = "../../../src/codec/grid.rs"]
mod grid;
#[path = "../../../src/codec/options.rs"]
mod options;
#[path = "../../../src/codec/pvrtc/mod.rs"]
mod pvrtc;
#[path = "../../../src/codec/scheme.rs"]
mod scheme;
#[path = "../../../src/codec/segment/mod.rs"]
mod segment;
#[path = "../../../src/codec/table.rs"]
mod table;

pub(crate) use batch::Batch;
pub(crate) use encoder::{Division, Encoder};
pub(crate) use format::{AstcBlock, Format};
pub(crate) use options::{EncodeOptions, Partitions, Quality};

use crate::basics::{Error, Result};
use table::Codec;

/// Leaves the decoder out of the download.
const fn encoding_only(codec: &Codec) -> Codec {
    Codec {
        decode: |_, _, _, _| unreachable!("nothing here decodes"),
        ..*codec
    }
}

pub(crate) fn encoder(options: &EncodeOptions) -> Result<Encoder> {
    use Format::*;
    let codec = match options.format {
        #[cfg(feature = "astc")]
        Astc(_) => &const { encoding_only(&astc::CODEC) },
        #[cfg(feature = "bc7")]
        Bc7 => &const { encoding_only(&bc7::CODEC) },
        #[cfg(feature = "direct")]
        Bc1 | Bc3 | Bc4 | Bc5 | Etc2 | Etc2a1 | Etc2a | EacR | EacRg => {
            &const { encoding_only(&direct::CODEC) }
        }
        #[cfg(feature = "pvrtc")]
        Pvrtc4 | Pvrtc2 => &const { encoding_only(&pvrtc::CODEC) },
        other => {
            return Err(Error::Unsupported(format!(
                "the web package cannot encode {other}; the command can"
            )));
        }
    };
    Ok(Encoder::of(codec, std::slice::from_ref(options)))
}

//! The block codecs, behind one table of entry points. They do no I/O.

#![expect(
    clippy::needless_range_loop,
    reason = "an iterator adaptor that is not inlined spills every vector register of a kernel"
)]

mod astc;
mod batch;
mod bc7;
mod contest;
mod direct;
mod encoder;
mod format;
mod grid;
pub(crate) mod hdr;
mod options;
mod pvrtc;
pub(crate) mod rdo;
mod registry;
mod scheme;
pub(crate) mod segment;
mod table;
mod transfer;
mod uastc;

pub(crate) use batch::{Batch, Ports, Rows};
pub(crate) use direct::signed_eac;
pub(crate) use encoder::{Division, Encoder, Load, Piece};
pub use format::{AstcBlock, Format};
pub(crate) use grid::Region;
pub(crate) use options::Partitions;
pub use options::{EncodeOptions, Quality, RateTarget, Rdo};
pub use registry::{decode, decode_hdr};
pub(crate) use table::Blocks;
pub(crate) use transfer::{BATCHES_IN_FLIGHT, segment_strips};
pub(crate) use uastc::has_alpha as uastc_has_alpha;

/// Every kernel of every codec, specialised for the smallest blocks and for the largest.
#[cfg(test)]
pub(crate) fn kernels() -> Vec<crate::device::gpu::Variant> {
    let mut variants: Vec<_> = batch::ALL.iter().map(|&kernel| kernel.into()).collect();
    assert_eq!(contest::kernels::ALL.len(), 1);
    variants.push(contest::kernels::select());
    variants.extend(
        bc7::kernels::ALL
            .iter()
            .map(|kernel| bc7::kernels::variant(kernel)),
    );
    variants
        .extend((direct::kernels::ALL.iter()).map(|kernel| direct::kernels::variant(kernel, 4)));
    variants.extend(
        uastc::kernels::ALL
            .iter()
            .map(|kernel| uastc::kernels::variant(kernel)),
    );
    variants.extend(
        (rdo::kernels::ALL.iter())
            .map(|&kernel| crate::device::gpu::Variant::from(kernel).with_counted_loops()),
    );
    assert_eq!(hdr::kernels::ALL.len(), 2);
    variants.push(hdr::kernels::variant(&hdr::kernels::BC6H, Format::Bc6h));
    variants.push(hdr::kernels::variant(&hdr::kernels::PLAIN, Format::Rgb9e5));
    for (block_width, block) in [(4, (4, 4)), (8, (12, 12))] {
        let pvrtc = |kernel: &&'static _| pvrtc::kernels::variant(kernel, block_width);
        variants.extend(pvrtc::kernels::ALL.iter().map(pvrtc));
        variants.extend(
            (astc::kernels::ALL.iter()).map(|kernel| astc::kernels::variant(kernel, block)),
        );
        variants
            .extend((segment::gpu::ALL.iter()).map(|kernel| segment::gpu::variant(kernel, block)));
    }
    variants
}

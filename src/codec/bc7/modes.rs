//! BC7's modes.

/// No p-bits, one for both endpoints of a subset, or one for each.
pub(super) const NO_P_BITS: u32 = 0;
pub(super) const SHARED_P_BIT: u32 = 1;
pub(super) const OWN_P_BITS: u32 = 2;

/// A mode, with its index selection fixed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind {
    pub mode: u32,
    pub subsets: u32,
    /// The bits that hold the shape, or the rotation where alpha has indices of its own.
    pub variant_bits: u32,
    /// An endpoint's precision, with any p-bit. No alpha bits means opaque.
    pub color_bits: u32,
    pub alpha_bits: u32,
    pub p_bits: u32,
    pub index_bits: u32,
    /// Zero if alpha shares the colours' indices.
    pub alpha_index_bits: u32,
}

const fn kind(fields: [u32; 8]) -> Kind {
    let [
        mode,
        subsets,
        variant_bits,
        color_bits,
        alpha_bits,
        p_bits,
        index_bits,
        alpha_index_bits,
    ] = fields;
    Kind {
        mode,
        subsets,
        variant_bits,
        color_bits,
        alpha_bits,
        p_bits,
        index_bits,
        alpha_index_bits,
    }
}

/// Modes 0 to 7, then mode 4 with its index selection bit set.
#[rustfmt::skip]
pub(super) const KINDS: [Kind; 9] = [
    kind([0, 3, 4, 5, 0, OWN_P_BITS,   3, 0]),
    kind([1, 2, 6, 7, 0, SHARED_P_BIT, 3, 0]),
    kind([2, 3, 6, 5, 0, NO_P_BITS,    2, 0]),
    kind([3, 2, 6, 8, 0, OWN_P_BITS,   2, 0]),
    kind([4, 1, 2, 5, 6, NO_P_BITS,    2, 3]),
    kind([5, 1, 2, 7, 8, NO_P_BITS,    2, 2]),
    kind([6, 1, 0, 8, 8, OWN_P_BITS,   4, 0]),
    kind([7, 2, 6, 6, 6, OWN_P_BITS,   2, 0]),
    kind([4, 1, 2, 5, 6, NO_P_BITS,    3, 2]),
];

/// An index times this, plus 128, over 256, is its weight in 64ths.
pub(super) const fn weight_scale(index_bits: u32) -> i32 {
    (64 << 8) / ((1 << index_bits) - 1)
}

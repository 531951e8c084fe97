//! What the rate-distortion search needs to know of a format. A part's bytes are a little-endian number.

/// The most texels in a block.
pub(crate) const MAX_TEXELS: usize = 144;

/// A block whose texels all lie between one pair of endpoints.
pub(crate) struct Line {
    pub ends: [[u8; 4]; 2],
    /// Each texel's place between them, of 64.
    pub weights: [u8; MAX_TEXELS],
    /// For each channel, the highest endpoint code; or 0 if it must keep its endpoints.
    pub highest: [u8; 4],
    /// The bits of an index; or 0 if the indices cannot be chosen anew.
    pub index_bits: u8,
    /// The bits that do not match when a later block has new endpoints, and when it has new indices.
    pub endpoint_cost: u8,
    pub index_cost: u8,
}

pub(crate) trait Scheme: Sync {
    /// The bits that a block takes once compressed, if nothing before it is alike.
    fn cost(&self, block: u128) -> u8;

    fn line(&self, _block: u128) -> Option<Line> {
        None
    }

    /// A line with other endpoints, or the nearest that it can store. `own` is the encoding that it
    /// replaces.
    fn with_ends(&self, line: u128, _ends: [[u8; 4]; 2], _own: u128) -> u128 {
        line
    }

    /// A line with other indices, each counted from the first endpoint.
    fn with_indices(&self, line: u128, _indices: [u8; 16], _own: u128) -> u128 {
        line
    }

    /// Endpoints can be stored only if the second less the first, times these, is above zero.
    fn order(&self) -> [i32; 4] {
        [0; 4]
    }

    /// Whether the first texel's index has no top bit.
    fn has_anchor(&self) -> bool {
        false
    }
}

/// For a part that can only be copied whole.
pub(super) struct Whole;

impl Scheme for Whole {
    fn cost(&self, _: u128) -> u8 {
        60
    }
}

pub(crate) fn field(block: u128, low: u32, bits: u32) -> u32 {
    (block >> low) as u32 & ((1_u64 << bits) - 1) as u32
}

pub(crate) fn with_field(block: u128, low: u32, bits: u32, value: u32) -> u128 {
    block & !(((1 << bits) - 1) << low) | u128::from(value) << low
}

/// Replaces sixteen indices that start at bit `at`, the first of which has no top bit.
pub(crate) fn with_anchored(mut block: u128, mut at: u32, bits: u32, indices: [u8; 16]) -> u128 {
    for (i, index) in indices.into_iter().enumerate() {
        let bits = bits - u32::from(i == 0);
        (block, at) = (with_field(block, at, bits, index.into()), at + bits);
    }
    block
}

/// The weights of sixteen indices that lie evenly from 0 to `top`.
pub(crate) fn even_weights(top: u32, index: impl Fn(u32) -> u32) -> [u8; MAX_TEXELS] {
    let mut weights = [0; MAX_TEXELS];
    let stride = (64 << 8) / top;
    for i in 0..16 {
        weights[i as usize] = ((index(i) * stride + 128) >> 8) as u8;
    }
    weights
}

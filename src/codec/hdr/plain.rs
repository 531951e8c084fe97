//! RGBA16F and RGB9E5, which store each texel by itself.

const LARGEST: u16 = 0x7bff;
const SIGN: u16 = 0x8000;

/// NaN becomes 0, and infinity the largest number.
fn finite(half: u16) -> u16 {
    match half & !SIGN {
        0x7c01.. => 0,
        magnitude => (half & SIGN) | magnitude.min(LARGEST),
    }
}

pub(super) fn rgba16f(halves: [u16; 4]) -> [[u8; 2]; 4] {
    halves.map(|half| finite(half).to_le_bytes())
}

/// The nearest three mantissas of nine bits under one exponent. Negative numbers become 0.
pub(super) fn rgb9e5([r, g, b, _]: [u16; 4]) -> [u8; 4] {
    let halves = [r, g, b].map(|half| u32::from(if half < SIGN { finite(half) } else { 0 }));
    let mantissa = |half: u32, shared: u32| {
        let exponent = (half >> 10).max(1);
        let significand = half - ((exponent - 1) << 10);
        (((significand << 1) >> (shared + 1 - exponent)) + 1) >> 1
    };
    let largest = halves[0].max(halves[1]).max(halves[2]);
    let shared = (largest >> 10) + u32::from(largest >= 512);
    // Rounding may carry into a tenth bit.
    let shared = (shared + (mantissa(largest, shared) >> 9)).min(31);
    let [r, g, b] = halves.map(|half| mantissa(half, shared).min(511));
    (r | g << 9 | b << 18 | shared << 27).to_le_bytes()
}

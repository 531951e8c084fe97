//! Exact operations on the bits of an `f32`.

/// `2^exponent`, within the range of normal numbers.
pub(in crate::lightmap) fn power_of_two(exponent: i32) -> f32 {
    f32::from_bits((exponent.clamp(-126, 127) + 127).cast_unsigned() << 23)
}

/// The exponent of the greatest power of two that is at most `value`, which is not negative.
pub(in crate::lightmap) fn exponent_of(value: f32) -> i32 {
    (value.to_bits() >> 23).cast_signed() - 127
}

/// The top 16 bits of a number, which is all that the header keeps of steps and fixes.
pub(in crate::lightmap) fn shortened(value: f32) -> f32 {
    f32::from_bits(value.to_bits() & !0xffff)
}

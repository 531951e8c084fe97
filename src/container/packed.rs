//! Uncompressed texels: up to four channels packed into one little-endian integer.

use std::fmt;

use crate::texture::{ColorSpace, clamp_float};

/// One channel's place in a texel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Field {
    /// `r`, `g`, `b`, `a`, or `l` for luminance. Any other letter is padding.
    name: u8,
    shift: u8,
    /// From 1 to 32, or 0 where the texel has fewer than four channels.
    bits: u8,
}

/// What a field's bits stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// A fraction of the largest value.
    Unsigned,
    /// From -1 to 1, in two's complement.
    Signed,
    /// An IEEE float of 16 or 32 bits, or one of 10 or 11 with a half's exponent and no sign.
    Float,
    /// A mantissa of 9 bits. The texel's top five bits are the exponent of all three.
    SharedExponent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packed {
    fields: [Field; 4],
    bytes: u8,
    pub(super) number: Number,
}

impl Packed {
    /// Channels from the lowest bit up, each of at most 32 bits, that fill whole bytes.
    pub(super) fn new(names: &[u8], bits: &[u8], number: Number) -> Self {
        let (mut fields, mut shift) = ([Field::default(); 4], 0);
        for (field, (&name, &bits)) in fields.iter_mut().zip(names.iter().zip(bits)) {
            *field = Field { name, shift, bits };
            shift += bits;
        }
        Self {
            fields,
            bytes: shift / 8,
            number,
        }
    }

    /// The layout that a legacy DDS header gives, if each mask is one run of bits within the texel.
    pub(super) fn from_masks(names: [u8; 4], masks: [u32; 4], texel_bits: u32) -> Option<Self> {
        if !matches!(texel_bits, 8 | 16 | 24 | 32) || masks == [0; 4] {
            return None;
        }
        let mut fields = [Field::default(); 4];
        for (field, (name, mask)) in fields.iter_mut().zip(names.into_iter().zip(masks)) {
            if mask != 0 {
                let (shift, bits) = (mask.trailing_zeros(), mask.count_ones());
                if (mask >> shift).trailing_ones() != bits || shift + bits > texel_bits {
                    return None;
                }
                *field = Field {
                    name,
                    shift: shift as u8,
                    bits: bits as u8,
                };
            }
        }
        fields.sort_by_key(|field| (field.bits == 0, field.shift));
        Some(Self {
            fields,
            bytes: (texel_bits / 8) as u8,
            number: Number::Unsigned,
        })
    }

    pub(super) fn bytes(self) -> usize {
        self.bytes.into()
    }

    pub(super) fn is_float(self) -> bool {
        matches!(self.number, Number::Float | Number::SharedExponent)
    }

    pub(super) fn signed(self) -> Self {
        let number = Number::Signed;
        Self { number, ..self }
    }

    fn fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| field.bits > 0)
    }

    /// A missing colour channel is 0 and missing alpha is 255, as a sampler gives them. Signed
    /// values are stored from 0 to 255, as in a normal map.
    pub(super) fn unpack(&self, texel: &[u8], color_space: ColorSpace) -> [u8; 4] {
        let word = word_of(texel);
        let byte = |raw: u64, most: u64| ((raw * 255 + most / 2) / most) as u8;
        match self.number {
            Number::Unsigned => self.channels(word, [0, 0, 0, 255], byte),
            // Flipping the sign bit counts up from the least value. The two least both mean -1.
            Number::Signed => self.channels(word, [0, 0, 0, 255], |raw, most| {
                byte((raw ^ most.div_ceil(2)).max(1) - 1, (most - 1).max(1))
            }),
            Number::Float | Number::SharedExponent => clamp_float(self.light(texel), color_space),
        }
    }

    /// The values of a floating-point texel.
    pub(super) fn light(&self, texel: &[u8]) -> [f32; 4] {
        let word = word_of(texel);
        self.channels(word, [0.0, 0.0, 0.0, 1.0], |raw, most| {
            match most.count_ones() {
                _ if self.number == Number::SharedExponent => {
                    (raw << (word >> 27)) as f32 / (1 << 24) as f32
                }
                32 => f32::from_bits(raw as u32),
                16 => half::f16::from_bits(raw as u16).to_f32(),
                bits => half::f16::from_bits((raw << (15 - bits)) as u16).to_f32(),
            }
        })
    }

    fn channels<T: Copy>(
        &self,
        word: u128,
        mut rgba: [T; 4],
        value: impl Fn(u64, u64) -> T,
    ) -> [T; 4] {
        for field in self.fields() {
            let channels = match field.name {
                b'r' => 0..1,
                b'g' => 1..2,
                b'b' => 2..3,
                b'a' => 3..4,
                b'l' => 0..3,
                _ => continue,
            };
            let most = (1 << field.bits) - 1;
            rgba[channels].fill(value((word >> field.shift) as u64 & most, most));
        }
        rgba
    }
}

fn word_of(texel: &[u8]) -> u128 {
    (texel.iter()).rfold(0, |word, &byte| word << 8 | u128::from(byte))
}

impl fmt::Display for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for field in self.fields() {
            write!(f, "{}{}", char::from(field.name), field.bits)?;
        }
        f.write_str(match self.number {
            Number::Unsigned => "",
            Number::Signed => "-signed",
            Number::Float | Number::SharedExponent => "-float",
        })
    }
}

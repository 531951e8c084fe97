//! Colour spaces that a file names by number, as KTX2 and PNG do, and their conversion to sRGB's
//! primaries. White points are adapted with the Bradford transform.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{ColorSpace, Image, transfer::Transfer};
use crate::basics::{Error, Result};

/// The chromaticities of red, green, blue and white, in 100,000ths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Primaries(&'static str, [[i32; 2]; 4]);

const D65: [i32; 2] = [31270, 32900];
const ACES_WHITE: [i32; 2] = [32168, 33767];

/// Each with its number in the Khronos Data Format, and in ITU-T H.273 or else 0.
#[rustfmt::skip]
const PRIMARIES: [(u8, u8, Primaries); 11] = [
    (1,  1,  Primaries("BT.709",       [[64000, 33000], [30000, 60000], [15000, 6000], D65])),
    (2,  5,  Primaries("BT.601 EBU",   [[64000, 33000], [29000, 60000], [15000, 6000], D65])),
    (3,  6,  Primaries("BT.601 SMPTE", [[63000, 34000], [31000, 59500], [15500, 7000], D65])),
    (4,  9,  Primaries("BT.2020",      [[70800, 29200], [17000, 79700], [13100, 4600], D65])),
    (5,  10, Primaries("CIE XYZ",      [[100_000, 0], [0, 100_000], [0, 0], [33333, 33333]])),
    (6,  0,  Primaries("ACES",         [[73470, 26530], [0, 100_000], [10, -7700], ACES_WHITE])),
    (7,  0,  Primaries("ACEScc",       [[71300, 29300], [16500, 83000], [12800, 4400], ACES_WHITE])),
    (8,  4,  Primaries("NTSC 1953",    [[67000, 33000], [21000, 71000], [14000, 8000], [31000, 31600]])),
    (9,  0,  Primaries("PAL 525",      [[63000, 34000], [31000, 59500], [15500, 7000], [31010, 31620]])),
    (10, 12, Primaries("Display P3",   [[68000, 32000], [26500, 69000], [15000, 6000], D65])),
    (11, 0,  Primaries("Adobe RGB",    [[64000, 33000], [21000, 71000], [15000, 6000], D65])),
];
const SRGB: Primaries = PRIMARIES[0].2;

/// A transfer function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Curve {
    Known(ColorSpace),
    /// The inverse of BT.709's camera curve.
    Bt709,
    /// A power, in 256ths.
    Gamma(u16),
    /// One for high dynamic range or for cameras, which 8-bit sRGB cannot hold.
    Other(&'static str),
}

/// The primaries and transfer function that a file names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Gamut {
    /// None for a number that no table here has.
    primaries: Option<Primaries>,
    curve: Curve,
}

impl Gamut {
    /// From a KTX2 descriptor. `implied` stands in for a transfer function that is unspecified.
    pub fn of_khronos(primaries: u8, transfer: u8, implied: ColorSpace) -> Self {
        let row = PRIMARIES.iter().find(|row| row.0 == primaries.max(1));
        let curve = match transfer {
            0 => Curve::Known(implied),
            1 => Curve::Known(ColorSpace::Linear),
            2 => Curve::Known(ColorSpace::Srgb),
            3 => Curve::Bt709,
            4 | 18 => Curve::Gamma(563),
            7 => Curve::Gamma(614),
            12 => Curve::Gamma(666),
            14 => Curve::Gamma(717),
            8 | 9 | 19 => Curve::Other("HLG"),
            10 | 11 => Curve::Other("PQ"),
            _ => Curve::Other("a camera's or unknown"),
        };
        Self {
            primaries: row.map(|row| row.2),
            curve,
        }
    }

    /// From the code points of ITU-T H.273, unless they are unspecified.
    pub fn of_cicp(primaries: u8, transfer: u8) -> Option<Self> {
        let row = PRIMARIES
            .iter()
            .find(|row| row.1 == primaries && row.1 != 0);
        let curve = match transfer {
            _ if primaries == 2 || transfer == 2 => return None,
            8 => Curve::Known(ColorSpace::Linear),
            13 => Curve::Known(ColorSpace::Srgb),
            1 | 6 | 14 | 15 => Curve::Bt709,
            4 => Curve::Gamma(563),
            5 => Curve::Gamma(717),
            16 => Curve::Other("PQ"),
            18 => Curve::Other("HLG"),
            _ => Curve::Other("a camera's or unknown"),
        };
        Some(Self {
            primaries: row.map(|row| row.2),
            curve,
        })
    }

    /// The same primaries, for values that have been given this curve since.
    pub fn in_space(self, color_space: ColorSpace) -> Self {
        let curve = Curve::Known(color_space);
        Self { curve, ..self }
    }

    /// Whether this is sRGB, or linear with its primaries.
    pub fn is_plain(self) -> bool {
        self.primaries == Some(SRGB) && matches!(self.curve, Curve::Known(_))
    }

    /// None for sRGB's.
    pub fn primaries_name(self) -> Option<&'static str> {
        let primaries = self.primaries.filter(|&primaries| primaries != SRGB);
        primaries.map(|primaries| primaries.0)
    }

    /// What the values mean once converted.
    pub fn color_space(self) -> ColorSpace {
        match self.curve {
            Curve::Known(color_space) => color_space,
            _ => ColorSpace::Srgb,
        }
    }

    /// Colours outside sRGB's gamut are clipped. Alpha is kept.
    pub fn convert(self, image: &mut Image) -> Result<()> {
        if self.is_plain() {
            return Ok(());
        }
        let unknown = || Error::ColorProfile("the file names primaries that texkiln lacks".into());
        let primaries = self.primaries.ok_or_else(unknown)?;
        let lights: Vec<_> = (0..=255)
            .map(|value| self.light(value))
            .collect::<Result<_>>()?;
        let matrix = to_xyz(SRGB).inverse() * adaptation(primaries.1[3]) * to_xyz(primaries);
        let transfer = Transfer::of(self.color_space());
        let pixels = image.pixels_mut().par_iter_mut().with_min_len(1 << 14);
        pixels.for_each(|[rgb @ .., _]| {
            let light = matrix * DVec3::from(rgb.map(|value| lights[usize::from(value)]));
            *rgb = light.to_array().map(|light| transfer.encode(light as f32));
        });
        Ok(())
    }

    fn light(self, value: u8) -> Result<f64> {
        let unit = f64::from(value) / 255.0;
        Ok(match self.curve {
            Curve::Known(color_space) => Transfer::of(color_space).decode(value).into(),
            Curve::Bt709 if unit < 0.081 => unit / 4.5,
            Curve::Bt709 => ((unit + 0.099) / 1.099).powf(1.0 / 0.45),
            Curve::Gamma(power) => unit.powf(f64::from(power) / 256.0),
            Curve::Other(name) => {
                return Err(Error::ColorProfile(format!(
                    "its transfer function is {name}"
                )));
            }
        })
    }
}

fn xyz([x, y]: [i32; 2]) -> DVec3 {
    DVec3::new(x.into(), y.into(), (100_000 - x - y).into())
}

fn white(chromaticity: [i32; 2]) -> DVec3 {
    xyz(chromaticity) / f64::from(chromaticity[1])
}

fn to_xyz(Primaries(_, [red, green, blue, own_white]): Primaries) -> DMat3 {
    let directions = DMat3::from_cols(xyz(red), xyz(green), xyz(blue));
    directions * DMat3::from_diagonal(directions.inverse() * white(own_white))
}

/// From this white to D65, in XYZ.
fn adaptation(from: [i32; 2]) -> DMat3 {
    let cones = DMat3::from_cols_array_2d(&[
        [0.8951, -0.7502, 0.0389],
        [0.2664, 1.7135, -0.0685],
        [-0.1614, 0.0367, 1.0296],
    ]);
    cones.inverse() * DMat3::from_diagonal((cones * white(D65)) / (cones * white(from))) * cones
}

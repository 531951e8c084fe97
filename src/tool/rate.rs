//! The settings that trade error for size, as flags, queries and manifests give them.

use std::{fmt, str::FromStr};

use crate::basics::{Error, Result};
use crate::codec::{EncodeOptions, Format, RateTarget, Rdo};
use crate::texture::Prepared;

/// A format, or `astc` for a target to choose the block size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FormatChoice {
    Exact(Format),
    AnyAstc,
}

impl FormatChoice {
    pub fn all() -> impl Iterator<Item = Self> {
        Format::every().map(Self::Exact).chain([Self::AnyAstc])
    }
}

impl fmt::Display for FormatChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(format) => format.fmt(f),
            Self::AnyAstc => f.pad("astc"),
        }
    }
}

impl FromStr for FormatChoice {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::basics::names::parse_name("format", name, Self::all())
    }
}

/// Each field is the flag of its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Rate {
    pub rdo: Option<Rdo>,
    pub rdo_smooth: Option<Rdo>,
    pub target_psnr: Option<RateTarget>,
    pub target_bpp: Option<Size>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Size {
    Fixed(RateTarget),
    /// That of the input file.
    Source,
}

fn number(text: &str) -> Result<f64> {
    (text.trim().parse()).map_err(|_| Error::InvalidArgument(format!("{text:?} is not a number")))
}

pub(crate) fn lambda(text: &str) -> Result<Rdo> {
    Rdo::new(number(text)?, 0.0)
}

pub(crate) fn smooth(text: &str) -> Result<Rdo> {
    Rdo::new(0.0, number(text)?)
}

pub(crate) fn psnr(text: &str) -> Result<RateTarget> {
    RateTarget::psnr(number(text)?)
}

pub(crate) fn size(text: &str) -> Result<Size> {
    match text {
        "source" => Ok(Size::Source),
        _ => RateTarget::bits_per_pixel(number(text)?).map(Size::Fixed),
    }
}

impl Rate {
    /// Sets the options. A size that depends on the source is a stand-in until [`Self::settle`].
    pub fn apply(self, options: &mut EncodeOptions) -> Result<()> {
        options.rdo.lambda = self.rdo.unwrap_or_default().lambda;
        options.rdo.smooth = self.rdo_smooth.unwrap_or_default().smooth;
        options.target = match (self.target_psnr, self.target_bpp) {
            (Some(_), Some(_)) => {
                return Err(Error::InvalidArgument(
                    "give a target for the PSNR or for the size, not both".into(),
                ));
            }
            (_, Some(Size::Fixed(target))) => Some(target),
            (_, Some(Size::Source)) => Some(RateTarget::bits_per_pixel(1.0)?),
            (psnr, None) => psnr,
        };
        options.check()
    }

    pub fn settle(self, options: &mut EncodeOptions, levels: &Prepared) {
        if self.target_bpp == Some(Size::Source) {
            let info = levels.info();
            let pixels =
                f64::from(info.width) * f64::from(info.height) * info.images_per_level() as f64;
            let bits = 8.0 * levels.source_bytes as f64 / pixels;
            options.target = RateTarget::bits_per_pixel(bits.clamp(0.01, 32.0)).ok();
        }
    }
}

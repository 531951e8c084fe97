//! What loading and preparation did that the caller did not ask for.

use std::fmt;

/// Something in a file that was left out or changed. It prints as a sentence for the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// This many mip levels were not loaded. [`LoadOptions::keep_mips`](crate::LoadOptions) loads them.
    MipsLeftOut(u32),
    /// The file's header announces this many more mip levels than it holds.
    MipsMissing(u32),
    /// A fourth channel that the file does not call alpha was not loaded.
    /// [`LoadOptions::extra_channel`](crate::LoadOptions) loads it.
    FourthChannelLeftOut,
    /// Alpha is data, and the format has no room for it.
    AlphaLeftOut,
    /// This many channels beyond colour and alpha were not loaded.
    ChannelsLeftOut(usize),
    /// Colours were converted from the primaries of this name to sRGB's.
    Converted(&'static str),
    /// This many floating-point values were NaN, and became 0.
    NotNumbers(usize),
    /// This many were infinite or too large for a half float, and became the largest of their sign.
    TooLarge(usize),
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |count: usize, noun: &str| match count {
            1 => format!("1 {noun}"),
            _ => format!("{count} {noun}s"),
        };
        match *self {
            Self::MipsLeftOut(levels) => {
                write!(
                    f,
                    "left out the file's own mips ({})",
                    count(levels as usize, "level")
                )
            }
            Self::MipsMissing(levels) => {
                let levels = count(levels as usize, "mip level");
                write!(f, "the file lacks {levels} that its header announces")
            }
            Self::FourthChannelLeftOut => {
                f.write_str("left out a fourth channel that the file does not call alpha")
            }
            Self::AlphaLeftOut => {
                f.write_str("left out the data in alpha, which the format cannot hold")
            }
            Self::ChannelsLeftOut(channels) => {
                write!(
                    f,
                    "left out {} beyond colour and alpha",
                    count(channels, "channel")
                )
            }
            Self::NotNumbers(values) => write!(f, "took {} as 0", count(values, "NaN")),
            Self::TooLarge(values) => write!(
                f,
                "clamped {} to 65504, the most that a half float holds",
                count(values, "infinite or huge value")
            ),
            Self::Converted(primaries) => {
                write!(
                    f,
                    "converted from {primaries} to sRGB, which clips any colour outside it"
                )
            }
        }
    }
}

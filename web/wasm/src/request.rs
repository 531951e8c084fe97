//! Reads what `web/src/core.js` asks for.

use crate::basics::names::parse_name;
use crate::basics::{Error, Result};
use crate::codec::{self, EncodeOptions};
use crate::texture::AlphaMode;

/// The largest side that any GPU samples. It also keeps every size within 32 bits.
const LONGEST_SIDE: u32 = 16384;

pub(crate) type Size = (u32, u32);

/// The words of a request.
pub(crate) struct Words<'a>(std::iter::Peekable<std::str::Split<'a, char>>);

impl<'a> Words<'a> {
    pub fn new(request: &'a str) -> Self {
        Self(request.split('\n').peekable())
    }

    pub fn has_more(&mut self) -> bool {
        self.0.peek().is_some()
    }

    pub fn text(&mut self) -> &'a str {
        self.0.next().unwrap_or_default()
    }

    pub fn number(&mut self) -> Result<u32> {
        let text = self.text();
        let refusal = |_| Error::InvalidArgument(format!("{text:?} is not a whole number"));
        text.parse().map_err(refusal)
    }

    pub fn size(&mut self) -> Result<Size> {
        let (width, height) = (self.number()?, self.number()?);
        if width.min(height) == 0 || width.max(height) > LONGEST_SIDE {
            return Err(Error::InvalidArgument(format!(
                "the image is {width}x{height}, and its sides must be from 1 to {LONGEST_SIDE}"
            )));
        }
        Ok((width, height))
    }
}

/// Each means what the command's flag of that name does.
pub(crate) struct Settings {
    pub options: EncodeOptions,
    pub alpha: AlphaMode,
    fits_blocks: bool,
    mips: bool,
}

impl Settings {
    pub fn read(words: &mut Words) -> Result<Self> {
        let mut options = EncodeOptions::new(words.text().parse()?, words.text().parse()?);
        options.color_space = words.text().parse()?;
        options.edges = words.text().parse()?;
        codec::encoder(&options)?;
        let modes = [AlphaMode::Keep, AlphaMode::Premultiply, AlphaMode::Data];
        Ok(Self {
            options,
            alpha: parse_name("alpha mode", words.text(), modes)?,
            fits_blocks: parse_name("fit", words.text(), ["none", "blocks"])? == "blocks",
            mips: words.text() == "true",
        })
    }

    /// The size of each level that a source of this size gives.
    pub fn levels(&self, (mut width, mut height): Size) -> Result<Vec<Size>> {
        let format = self.options.format;
        if self.fits_blocks {
            let block = format.block_size();
            width = width.next_multiple_of(block.0);
            height = height.next_multiple_of(block.1);
        }
        format.check_size(width, height)?;
        let last = if self.mips {
            width.max(height).ilog2()
        } else {
            0
        };
        let size = |level: u32| ((width >> level).max(1), (height >> level).max(1));
        Ok((0..=last).map(size).collect())
    }

    /// JSON: the format's own name, its block's size, and each level's width, height and bytes.
    pub fn describe(&self, source: Size) -> Result<String> {
        let format = self.options.format;
        let level = |(width, height)| [width, height, format.encoded_len(width, height) as u32];
        let levels: Vec<_> = self.levels(source)?.into_iter().map(level).collect();
        let block: [u32; 2] = format.block_size().into();
        Ok(format!(
            r#"{{"format":"{format}","block":{block:?},"levels":{levels:?}}}"#
        ))
    }
}

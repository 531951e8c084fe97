//! How to turn an image into a texture file, as a query string asks.

use super::problem::{Answer, Problem};
use crate::{
    AlphaMode, ColorSpace, Container, Edges, EncodeOptions, Error, Fit, Format, Limits,
    LoadOptions, PrepareOptions, Prepared, Quality, Result, Source, TextureInfo, WriteOptions,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Recipe {
    pub encode: EncodeOptions,
    pub container: Container,
    mips: bool,
    alpha: AlphaMode,
    fit: Fit,
}

impl Recipe {
    /// For a map tile, whose texture coordinates must run from 0 to 1 and whose neighbours differ.
    pub fn for_tile(container: Container, query: &str) -> Answer<Self> {
        Self::parse(
            Some(container),
            query,
            (Quality::Fast, Edges::Clamp, Fit::Scale),
        )
    }

    /// For a posted image, with the defaults of `texkiln encode`.
    pub fn for_upload(query: &str) -> Answer<Self> {
        Self::parse(
            None,
            query,
            (Quality::default(), Edges::default(), Fit::Pad),
        )
    }

    fn parse(
        fixed: Option<Container>,
        query: &str,
        defaults: (Quality, Edges, Fit),
    ) -> Answer<Self> {
        let mut recipe = Self {
            encode: EncodeOptions::default(),
            container: fixed.unwrap_or_default(),
            mips: false,
            alpha: AlphaMode::default(),
            fit: Fit::None,
        };
        let pvrtc_fit;
        (recipe.encode.quality, recipe.encode.edges, pvrtc_fit) = defaults;
        let mut format = None;
        // Unknown names are let through, as clients add their own to defeat caches.
        let read = form_urlencoded::parse(query.as_bytes()).try_for_each(|(name, value)| {
            match &*name {
                _ if value.is_empty() => {}
                "format" => format = Some(value.parse()?),
                "quality" => recipe.encode.quality = value.parse()?,
                "edges" => recipe.encode.edges = value.parse()?,
                "alpha" => recipe.alpha = value.parse()?,
                "container" if fixed.is_none() => recipe.container = value.parse()?,
                "mips" => recipe.mips = switch(&name, &value)?,
                "linear" if switch(&name, &value)? => {
                    recipe.encode.color_space = ColorSpace::Linear
                }
                _ => {}
            }
            Ok(())
        });
        let checked = read.and_then(|()| recipe.with_format(format, pvrtc_fit));
        checked.map_err(Problem::bad_request)
    }

    fn with_format(mut self, format: Option<Format>, pvrtc_fit: Fit) -> Result<Self> {
        let format = match (format, self.container) {
            (Some(format), _) => format,
            (None, Container::Pvr) => Format::Pvrtc4,
            (None, Container::Astc) => "astc4x4".parse()?,
            (None, _) => Format::default(),
        };
        let mut sample = TextureInfo::new(2, 2);
        sample.levels += u32::from(self.mips);
        sample.premultiplied = self.alpha == AlphaMode::Premultiply;
        WriteOptions::new(self.container).check(format, &sample)?;
        self.encode.format = format;
        if format.is_pvrtc() {
            self.fit = pvrtc_fit;
        }
        Ok(self)
    }

    /// Every choice, in words that are the same on every machine.
    pub fn canonical(&self) -> String {
        let Self {
            encode,
            container,
            mips,
            alpha,
            fit,
        } = self;
        format!(
            "{} {} {} {} {container} {mips} {alpha} {fit}",
            encode.format, encode.quality, encode.edges, encode.color_space
        )
    }

    /// Decodes an image and makes its levels.
    pub fn prepare(&self, image: &[u8], limits: &Limits) -> Result<Prepared> {
        let load = LoadOptions {
            color_space: Some(self.encode.color_space),
            limits: limits.clone(),
            ..LoadOptions::default()
        };
        Source::load(image, &load)?.prepare(&PrepareOptions {
            mips: self.mips,
            edges: self.encode.edges,
            alpha: self.alpha,
            fit: self.fit,
            limits: limits.clone(),
            ..PrepareOptions::default()
        })
    }

    pub fn media_type(&self) -> &'static str {
        match self.container {
            Container::Ktx2 => "image/ktx2",
            Container::Ktx => "image/ktx",
            Container::Dds => "image/vnd-ms.dds",
            Container::Astc => "image/astc",
            Container::Pvr => "application/octet-stream",
        }
    }
}

fn switch(name: &str, value: &str) -> Result<bool> {
    match value {
        "1" | "true" => Ok(true),
        "0" | "false" => Ok(false),
        _ => Err(Error::InvalidArgument(format!(
            "{name} is true, false, 1 or 0, not {value:?}"
        ))),
    }
}

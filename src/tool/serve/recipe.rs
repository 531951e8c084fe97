//! How to turn an image into a texture file, as a query string asks.

use super::problem::{Answer, Problem};
use crate::basics::{Error, Result};
use crate::codec::Quality;
use crate::container::Container;
use crate::texture::{ColorSpace, Shape};
use crate::tool::rate::{self, FormatChoice};
use crate::tool::recipe::{Choices, TextureRecipe};

/// For a map tile, whose container is in its path.
pub(super) fn for_tile(container: Container, query: &str) -> Answer<TextureRecipe> {
    let defaults = Choices {
        container,
        quality: Quality::Fast,
        ..Choices::for_tile()
    };
    parse(defaults, query, false).map_err(Problem::bad_request)
}

/// For a posted image, with the defaults of `texkiln encode`.
pub(super) fn for_upload(query: &str) -> Answer<TextureRecipe> {
    parse(Choices::default(), query, true).map_err(Problem::bad_request)
}

fn parse(mut choices: Choices, query: &str, names_container: bool) -> Result<TextureRecipe> {
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        match &*name {
            _ if value.is_empty() => {}
            "format" => choices.format = Some(value.parse()?),
            "quality" => choices.quality = value.parse()?,
            "edges" => choices.edges = value.parse()?,
            "alpha" => choices.alpha = Some(value.parse()?),
            "container" if names_container => choices.container = value.parse()?,
            "mips" => choices.mips = Some(switch(&name, &value)?),
            "rdo" => choices.rate.rdo = Some(rate::lambda(&value)?),
            "rdo_smooth" => choices.rate.rdo_smooth = Some(rate::smooth(&value)?),
            "target_psnr" => choices.rate.target_psnr = Some(rate::psnr(&value)?),
            "target_bpp" => choices.rate.target_bpp = Some(rate::size(&value)?),
            "for" => choices.platform = Some(value.parse()?),
            "fit" => choices.fit = Some(value.parse()?),
            "normal_map" => choices.normal_map = switch(&name, &value)?,
            "linear" if switch(&name, &value)? => choices.color_space = Some(ColorSpace::Linear),
            // Unknown names are let through, as clients add their own to defeat caches.
            _ => {}
        }
    }
    if !choices.normal_map
        && !matches!(choices.format, Some(FormatChoice::Exact(format)) if format.channels() < 3)
    {
        choices.color_space.get_or_insert(ColorSpace::Srgb);
    }
    choices.resolve(Shape::Single)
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

//! What a user should know about a texture that was made as asked, and which setting changes it.

mod hidden_color;

use crate::codec::Format;
use crate::compressor::EncodedTexture;
use crate::texture::{AlphaMode, Image, Note, Prepared, hdr};
use crate::tool::platform::Content;
use crate::tool::recipe::TextureRecipe;

/// How the user gives settings.
#[derive(Clone, Copy)]
pub(crate) enum Spelling {
    /// `--fit blocks`
    Flags,
    /// `fit = "blocks"`
    Keys,
}

impl Spelling {
    /// A setting with this value, or a switch if the value is empty.
    fn of(self, name: &str, value: &str) -> String {
        match (self, value) {
            (Self::Flags, "") => format!("--{name}"),
            (Self::Flags, _) => format!("--{name} {value}"),
            (Self::Keys, "") => format!("{} = true", name.replace('-', "_")),
            (Self::Keys, _) => format!("{name} = \"{value}\""),
        }
    }
}

pub(crate) struct Remark {
    /// Whether the texture may not work at all.
    pub is_warning: bool,
    pub text: String,
}

pub(crate) fn remarks(
    recipe: &TextureRecipe,
    levels: &Prepared,
    spelling: Spelling,
) -> Vec<Remark> {
    let (info, encoding) = (levels.info(), &recipe.encoding(levels));
    let set = |name, value| spelling.of(name, value);
    let (width, height) = (info.width, info.height);
    let from_file = |note: &Note| match note {
        Note::MipsLeftOut(_) => format!("{note}; {} keeps them", set("keep-mips", "")),
        Note::FourthChannelLeftOut => format!("{note}; {} keeps it", set("alpha", "data")),
        Note::Converted(_) => format!("{note}; {} keeps the values", set("ignore-profile", "")),
        _ => note.to_string(),
    };
    let mut notes: Vec<_> = levels.notes.iter().map(from_file).collect();
    match encoding.format.is_hdr() {
        true => notes.extend(lost_in_hdr(levels, encoding.format)),
        false => notes.extend(lost_channels(levels, encoding.format)),
    }
    if let Some((inner_width, inner_height)) = info.content_size.filter(|_| recipe.fit_implied) {
        notes.push(format!(
            "padded from {inner_width}x{inner_height} to {width}x{height}, so texture coordinates \
             need scaling; {} keeps them, and {} silences this",
            set("fit", "scale"),
            set("fit", "pad")
        ));
    }
    if recipe.choices.alpha == Some(AlphaMode::Keep)
        && encoding.format.has_soft_alpha()
        && !encoding.format.is_hdr()
        && !recipe.choices.normal_map
        && let Some(cost) = hidden_color::cost(&levels.images()[0], encoding)
    {
        notes.push(format!(
            "the colour under clear texels costs up to {cost:.0} dB where the texture shows; {} \
             replaces that colour, and {} says that it matters",
            set("alpha", "bleed"),
            set("alpha", "data")
        ));
    }
    notes
        .into_iter()
        .map(|text| Remark {
            is_warning: false,
            text,
        })
        .collect()
}

/// What there is to say once the format is certain.
pub(crate) fn of_result(
    recipe: &TextureRecipe,
    encoded: &EncodedTexture,
    spelling: Spelling,
) -> Vec<Remark> {
    let (info, format) = (
        encoded.texture.info(),
        encoded.texture.format().unwrap_or_default(),
    );
    let ((width, height), (block_width, block_height)) =
        ((info.width, info.height), format.block_size());
    let whole = width.is_multiple_of(block_width) && height.is_multiple_of(block_height);
    let mut warnings = Vec::new();
    if recipe.fit_implied && !whole && !format.is_pvrtc() {
        let refusing = match format {
            Format::Astc(_) => "WebGPU refuses",
            _ => "WebGL, WebGPU and Direct3D may refuse, so that it renders black",
        };
        warnings.push(format!(
            "{width}x{height} is not whole {block_width}x{block_height} blocks, which {refusing}; \
             {} scales it to fit, and {} silences this",
            spelling.of("fit", "blocks"),
            spelling.of("fit", "none")
        ));
    }
    if encoded.reached.is_some_and(|reached| !reached.is_met) {
        warnings.extend(
            reached(encoded)
                .map(|nearest| format!("the target is out of reach; the nearest is {nearest}")),
        );
    }
    warnings
        .into_iter()
        .map(|text| Remark {
            is_warning: true,
            text,
        })
        .collect()
}

/// What the search for a target came to.
pub(crate) fn reached(encoded: &EncodedTexture) -> Option<String> {
    let (reached, format) = (encoded.reached?, encoded.texture.format()?);
    Some(format!(
        "{format} at a lambda of {:.2}: {:.2} dB, and {:.2} bits a pixel after zstd",
        reached.lambda, reached.psnr, reached.bits_per_pixel
    ))
}

/// What `--for` chose, if it was asked to.
pub(crate) fn choice(recipe: &TextureRecipe, levels: &Prepared) -> Option<String> {
    let platform = recipe
        .choices
        .platform
        .filter(|_| recipe.choices.format.is_none())?;
    let (format, content, info) = (
        recipe.encoding(levels).format,
        Content::of(levels),
        levels.info(),
    );
    let reading = match format.channels() {
        1 => "; the shader reads it from red",
        2 => "; the shader rebuilds Z",
        _ => "",
    };
    Some(format!(
        "chose {format} for {content} on {platform}, at {}x{} with {} levels{reading}",
        info.width, info.height, info.levels
    ))
}

/// What an HDR format cannot hold of this texture.
fn lost_in_hdr(levels: &Prepared, format: Format) -> impl Iterator<Item = String> {
    let largest = &levels.images()[..levels.info().images_per_level()];
    let is_unsigned = levels.is_hdr() && matches!(format, Format::Bc6h | Format::Rgb9e5);
    let negatives: usize = largest
        .iter()
        .filter(|_| is_unsigned)
        .map(hdr::negatives)
        .sum();
    let loses_alpha = !format.has_soft_alpha() && largest.iter().any(Image::has_alpha);
    let notes = [
        (negatives > 0).then(|| {
            format!("{format} takes negative values as 0, and there are {negatives}; bc6h-signed and rgba16f keep them")
        }),
        loses_alpha.then(|| format!("{format} leaves out alpha; rgba16f keeps it")),
    ];
    notes.into_iter().flatten()
}

/// What a format cannot hold of this texture.
fn lost_channels(levels: &Prepared, format: Format) -> Option<String> {
    let texels = levels.images()[0].pixels();
    // A channel that is constant, or that repeats red, says nothing more.
    let is_lost = |&channel: &usize| match channel {
        3 => texels.iter().any(|texel| texel[3] < 255),
        _ => {
            texels.iter().any(|texel| texel[channel] != texel[0])
                && (texels
                    .iter()
                    .any(|texel| texel[channel] != texels[0][channel])
                    || !matches!(texels[0][channel], 0 | 255))
        }
    };
    if format.channels() < 3 {
        let lost = (format.channels()..4)
            .filter(is_lost)
            .map(|channel| ["red", "green", "blue", "alpha"][channel]);
        let lost = lost.collect::<Vec<_>>().join(", ");
        return (!lost.is_empty()).then(|| format!("{format} leaves out these channels: {lost}"));
    }
    let is_soft = |texel: &[u8; 4]| !matches!(texel[3], 0 | 255);
    (!format.has_soft_alpha() && texels.iter().any(is_soft)).then(|| {
        let better = if format == Format::Bc1 {
            Format::Bc3
        } else {
            Format::Etc2a
        };
        format!("{format} makes each texel opaque or clear; {better} keeps the alpha between")
    })
}

//! `texkiln info`: what a texture or image file holds.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Context, Failure, Global, Outcome, files};
use crate::container::{Container, Texture};
use crate::lightmap::Lightmap;
use crate::texture::{LoadOptions, Source, TextureInfo};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Texture, image or .tkl files, or - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    files::Inputs::new(&args.files)?;
    let mut failures = Vec::new();
    for path in &args.files {
        match describe(path, global) {
            Ok((json, text)) => global.report(&json, text)?,
            Err(failure) => failures.push(failure),
        }
    }
    Failure::summarise(&failures, args.files.len())
}

/// The fields that `info` and `encode` both print for a texture.
pub(super) fn texture_json(texture: &Texture, container: Container) -> Value {
    let info = texture.info();
    json!({
        "container": container.to_string(),
        "format": texture.texels.to_string(),
        "width": info.width,
        "height": info.height,
        "levels": info.levels,
        "layers": info.layers,
        "faces": info.shape.faces(),
        "shape": info.shape.to_string(),
        "color_space": info.color_space.to_string(),
        "premultiplied": info.premultiplied,
        "flipped_y": info.flipped_y,
        "content_size": info.content_size,
    })
}

fn describe(path: &Path, global: &Global) -> Outcome<(Value, String)> {
    let limits = global.limits();
    let bytes = files::read(path, &limits)?;
    let (mut json, mut rows) = match Container::detect(&bytes) {
        Some(container) => {
            let texture = Texture::read(&bytes, &limits).about(path)?;
            (
                texture_json(&texture, container),
                texture_rows(&texture, container),
            )
        }
        None if Lightmap::is_tkl(&bytes) => Lightmap::from_bytes(bytes.clone(), &limits)
            .and_then(|lightmap| super::lightmap::describe(&lightmap))
            .about(path)?,
        None => {
            let options = LoadOptions {
                ignore_profile: true,
                clamp_float: true,
                limits,
                ..LoadOptions::default()
            };
            let image = Source::load(&bytes, &options)
                .about(path)?
                .into_images()
                .swap_remove(0);
            let (width, height) = image.size();
            let has_alpha = image.has_alpha();
            let json = json!({"width": width, "height": height, "has_alpha": has_alpha});
            let alpha = if has_alpha {
                "some texels are not opaque"
            } else {
                "opaque"
            };
            (
                json,
                vec![
                    ("image", format!("{width}x{height}")),
                    ("alpha", alpha.into()),
                ],
            )
        }
    };
    json["file"] = path.to_string_lossy().into();
    json["bytes"] = bytes.len().into();
    rows.push(("file size", format!("{} bytes", bytes.len())));
    let rows: Vec<_> = rows
        .iter()
        .map(|(label, value)| format!("  {label:<13}{value}"))
        .collect();
    Ok((json, format!("{}\n{}", files::name(path), rows.join("\n"))))
}

fn texture_rows(texture: &Texture, container: Container) -> Vec<(&'static str, String)> {
    let info @ TextureInfo {
        width,
        height,
        levels,
        layers,
        shape,
        ..
    } = texture.info();
    let padding = info
        .content_size
        .map(|(width, height)| format!(", padded from {width}x{height}"));
    let (last_width, last_height) = info.level_size(levels - 1);
    let mips = (*levels > 1).then(|| format!(", down to {last_width}x{last_height}"));
    let alpha = match (texture.opaque, info.premultiplied) {
        (true, _) => "none",
        (_, true) => "premultiplied",
        _ => "straight",
    };
    vec![
        ("container", container.to_string()),
        ("format", texture.texels.to_string()),
        (
            "size",
            format!("{width}x{height}{}", padding.unwrap_or_default()),
        ),
        ("levels", format!("{levels}{}", mips.unwrap_or_default())),
        ("shape", shape.to_string()),
        ("layers", layers.to_string()),
        ("faces", shape.faces().to_string()),
        ("colour space", info.color_space.to_string()),
        ("alpha", alpha.into()),
        (
            "first row",
            if info.flipped_y { "bottom" } else { "top" }.into(),
        ),
    ]
}

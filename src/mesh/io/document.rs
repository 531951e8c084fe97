//! Reads and edits a glTF document: its buffers, views and images.

use base64::Engine;
use image::ImageEncoder;
use serde_json::{Value, json};

use super::{Context, damaged};
use crate::basics::{Error, Result};
use crate::container::refuse_basis;
use crate::mesh::document::{Document, items};
use crate::texture::Image;

pub(super) const DRACO: &str = "KHR_draco_mesh_compression";
pub(super) const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
const LISTS: [&str; 12] = [
    "skins",
    "accessors",
    "bufferViews",
    "buffers",
    "images",
    "materials",
    "meshes",
    "nodes",
    "samplers",
    "scenes",
    "textures",
    "animations",
];

pub(super) fn index(value: &Value) -> Option<usize> {
    value.as_u64().and_then(|index| index.try_into().ok())
}

/// An array of numbers, with the default's for any that are missing.
pub(super) fn numbers<const N: usize>(value: &Value, default: [f32; N]) -> [f32; N] {
    std::array::from_fn(|k| value[k].as_f64().map_or(default[k], |number| number as f32))
}

/// The meshopt extension of a buffer or a view.
pub(super) fn meshopt_of(holder: &Value) -> Option<&Value> {
    MESHOPT
        .iter()
        .find_map(|name| holder["extensions"].get(name))
}

/// Adds a name to a list of extensions, unless it is there.
pub(super) fn declare(json: &mut Value, list: &str, name: &str) {
    if !items(&json[list]).iter().any(|known| known == name) {
        json[list] = [items(&json[list]), &[name.into()]].concat().into();
    }
}

/// Declares an extension that a loader cannot do without.
#[cfg(feature = "meshopt")]
pub(super) fn require(json: &mut Value, name: &str) {
    declare(json, "extensionsUsed", name);
    declare(json, "extensionsRequired", name);
}

/// Sets a key of an object within an object, which is made if it is missing.
pub(super) fn set_within(object: &mut Value, holder: &str, key: &str, value: Value) {
    if !object[holder].is_object() {
        object[holder] = json!({});
    }
    object[holder][key] = value;
}

pub(super) fn media_type(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xff, 0xd8, ..] => Some("image/jpeg"),
        [0xab, b'K', b'T', b'X', ..] => Some("image/ktx2"),
        [b'R', b'I', b'F', b'F', ..] => Some("image/webp"),
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => Some("image/avif"),
        _ => None,
    }
}

fn fetch(uri: &str, context: &mut Context) -> Result<Vec<u8>> {
    if let Some(data) = uri.strip_prefix("data:") {
        let text = data
            .split_once(";base64,")
            .map(|(_, text)| text.trim_end_matches('='));
        let bytes = text.and_then(|text| base64::prelude::BASE64_STANDARD_NO_PAD.decode(text).ok());
        return bytes.ok_or_else(|| damaged("a data URI is not Base64"));
    }
    let name = percent_encoding::percent_decode_str(uri)
        .decode_utf8_lossy()
        .replace('\\', "/");
    (context.fetch)(&name).map_err(|error| match error {
        Error::Io(cause) => {
            std::io::Error::new(cause.kind(), format!("cannot read {name}: {cause}")).into()
        }
        other => other,
    })
}

impl Document {
    pub fn new() -> Self {
        let json = json!({ "asset": { "version": "2.0", "generator": "texkiln" } });
        Self {
            json,
            views: Vec::new(),
            spare_accessors: Vec::new(),
            spare_views: Vec::new(),
        }
    }

    pub(super) fn from_glb(bytes: &[u8], context: &mut Context) -> Result<Self> {
        let word = |at: usize| {
            bytes
                .get(at..)?
                .first_chunk()
                .map(|word| u32::from_le_bytes(*word) as usize)
        };
        let chunk = |at: usize| bytes.get(at + 8..)?.get(..word(at)?);
        if word(4).is_some_and(|version| version != 2) {
            return Err(Error::Unsupported(
                "only version 2 of GLB is read; convert it to glTF 2.0".into(),
            ));
        }
        let json = chunk(12)
            .filter(|_| word(8) <= Some(bytes.len()))
            .ok_or_else(|| damaged("the GLB is cut short"))?;
        Self::from_json(
            crate::basics::text::decode(json)?.trim_end_matches('\0'),
            chunk(20 + json.len()),
            context,
        )
    }

    pub(super) fn from_json(
        text: &str,
        blob: Option<&[u8]>,
        context: &mut Context,
    ) -> Result<Self> {
        let json: Value = serde_json::from_str(text)
            .map_err(|error| damaged(format_args!("the glTF is not valid JSON ({error})")))?;
        if !json["asset"]["version"]
            .as_str()
            .is_some_and(|version| version.starts_with("2."))
        {
            return Err(Error::Unsupported(
                "it is not glTF 2.0, going by its asset.version; convert it".into(),
            ));
        }
        let decoders = [
            (DRACO, "draco", cfg!(feature = "draco")),
            (MESHOPT[0], "meshopt", cfg!(feature = "meshopt")),
            (MESHOPT[1], "meshopt", cfg!(feature = "meshopt")),
        ];
        for (name, feature, is_built) in decoders {
            if !is_built && items(&json["extensionsRequired"]).contains(&json!(name)) {
                return Err(Error::Unsupported(format!(
                    "its geometry is compressed with {name}; build texkiln with the cargo feature {feature}"
                )));
            }
        }
        let is_list = |list: &Value| {
            list.is_null()
                || list
                    .as_array()
                    .is_some_and(|list| list.iter().all(Value::is_object))
        };
        if let Some(name) = LISTS.iter().find(|name| !is_list(&json[**name])) {
            return Err(damaged(format_args!("\"{name}\" is not a list of objects")));
        }
        let mut document = Self {
            json,
            ..Self::new()
        };
        document.read_views(blob, context)?;
        document.embed_images(context);
        Ok(document)
    }

    /// Gives the stream of a view that meshopt compressed as it is.
    fn read_views(&mut self, blob: Option<&[u8]>, context: &mut Context) -> Result<()> {
        let (mut buffers, mut total) = (Vec::<std::borrow::Cow<[u8]>>::new(), 0);
        let decodes = cfg!(feature = "meshopt");
        for buffer in self.list("buffers") {
            let is_fallback =
                meshopt_of(buffer).is_some_and(|extension| extension["fallback"] == true);
            buffers.push(match buffer["uri"].as_str() {
                Some(uri) if !(is_fallback && decodes) => fetch(uri, context)?.into(),
                _ => blob.filter(|_| !is_fallback).unwrap_or_default().into(),
            });
            total += buffers[buffers.len() - 1].len() as u64;
            context.limits.check_bytes(total)?;
        }
        total = 0;
        for (number, view) in items(&self.json["bufferViews"]).iter().enumerate() {
            let view = meshopt_of(view).filter(|_| decodes).unwrap_or(view);
            let bytes = || {
                buffers
                    .get(index(&view["buffer"])?)?
                    .get(index(&view["byteOffset"]).unwrap_or(0)..)?
                    .get(..index(&view["byteLength"])?)
            };
            let bytes = bytes().ok_or_else(|| {
                damaged(format_args!("buffer view {number} lies outside its buffer"))
            })?;
            total += bytes.len() as u64;
            context.limits.check_bytes(total)?;
            self.views.push(bytes.into());
        }
        Ok(())
    }

    /// Brings images in from their own files, so that the output stands alone.
    fn embed_images(&mut self, context: &mut Context) {
        for number in 0..self.list("images").len() {
            let Some(uri) = self.list("images")[number]["uri"].as_str() else {
                continue;
            };
            match fetch(uri, context).map(|bytes| (media_type(&bytes), bytes)) {
                Ok((Some(media), bytes)) => {
                    let view = self.add_view(bytes, json!({}));
                    let image = &mut self.json["images"][number];
                    remove(image, "uri");
                    (image["bufferView"], image["mimeType"]) = (view.into(), media.into());
                }
                Ok((None, bytes)) => context.warnings.push(match refuse_basis(&bytes) {
                    Err(error) => format!("image {number} is left as a link: {error}"),
                    Ok(()) => format!(
                        "image {number} is of no format that glTF allows, and is left as a link"
                    ),
                }),
                Err(error) => context
                    .warnings
                    .push(format!("image {number} is left as a link: {error}")),
            }
        }
    }

    /// Takes extensions out everywhere.
    pub fn forget(&mut self, names: &[&str]) {
        fn strip(value: &mut Value, names: &[&str]) {
            if let Some(Value::Object(extensions)) = value.get_mut("extensions") {
                let before = extensions.len();
                extensions.retain(|name, _| !names.contains(&name.as_str()));
                if before > 0 && extensions.is_empty() {
                    remove(value, "extensions");
                }
            }
            children(value).for_each(|child| strip(child, names));
        }
        strip(&mut self.json, names);
        for list in ["extensionsUsed", "extensionsRequired"] {
            if let Some(Value::Array(list)) = self.json.get_mut(list) {
                list.retain(|name| !names.iter().any(|gone| name == gone));
            }
        }
    }

    /// The item of a list that a JSON value numbers, or null.
    pub fn item(&self, list: &str, number: &Value) -> &Value {
        index(number).map_or(&Value::Null, |number| &self.json[list][number])
    }

    /// Appends to a list, and gives the item's number.
    pub fn push(&mut self, name: &str, item: Value) -> usize {
        match &mut self.json[name] {
            Value::Array(list) => list.push(item),
            other => *other = json!([item]),
        }
        self.list(name).len() - 1
    }

    pub fn add_view(&mut self, bytes: Vec<u8>, description: Value) -> usize {
        let Some(number) = self.spare_views.pop() else {
            self.views.push(bytes.into());
            return self.push("bufferViews", description);
        };
        (self.views[number], self.json["bufferViews"][number]) = (bytes.into(), description);
        number
    }

    /// Adds a texture and gives its number. `file` is kept if it is a PNG or JPEG of the picture.
    pub fn add_texture(&mut self, picture: &Image, file: Option<Vec<u8>>) -> Result<usize> {
        let kept = file.filter(|file| matches!(media_type(file), Some("image/png" | "image/jpeg")));
        let file = kept.map_or_else(|| png(picture), Ok)?;
        let media = media_type(&file);
        let view = self.add_view(file, json!({}));
        let image = self.push("images", json!({ "bufferView": view, "mimeType": media }));
        Ok(self.push("textures", json!({ "source": image })))
    }

    /// The number and the file of the image that a material's texture reference leads to.
    pub fn image_of(&self, reference: &Value) -> Option<(usize, &[u8])> {
        let texture = self.item("textures", &reference["index"]);
        let extensions = texture["extensions"]
            .as_object()
            .into_iter()
            .flat_map(|extensions| extensions.values());
        let number = [texture]
            .into_iter()
            .chain(extensions)
            .find_map(|holder| index(&holder["source"]))?;
        Some((
            number,
            self.views
                .get(index(&self.json["images"][number]["bufferView"])?)?,
        ))
    }
}

pub(super) fn png(picture: &Image) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let encoder = image::codecs::png::PngEncoder::new(&mut file);
    let (width, height) = picture.size();
    let written = if picture.has_alpha() {
        encoder.write_image(
            picture.rgba(),
            width,
            height,
            image::ExtendedColorType::Rgba8,
        )
    } else {
        let rgb: Vec<_> = picture
            .pixels()
            .iter()
            .flat_map(|&[r, g, b, _]| [r, g, b])
            .collect();
        encoder.write_image(&rgb, width, height, image::ExtendedColorType::Rgb8)
    };
    written.map_err(|error| Error::Unsupported(error.to_string()))?;
    Ok(file)
}

pub(super) fn remove(object: &mut Value, key: &str) -> Option<Value> {
    object.as_object_mut()?.remove(key)
}

/// The values within an array or an object.
pub(super) fn children(value: &mut Value) -> Box<dyn Iterator<Item = &mut Value> + '_> {
    match value {
        Value::Array(list) => Box::new(list.iter_mut()),
        Value::Object(object) => Box::new(object.values_mut()),
        _ => Box::new(std::iter::empty()),
    }
}

//! Turns a model's images into `KHR_texture_basisu`, each encoded for what its materials do with it.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::settings::Settings;
use crate::basics::{Error, Limits, Result};
use crate::codec::{EncodeOptions, Format};
use crate::container::{Container, Texture, WriteOptions};
use crate::mesh::document::Document;
use crate::mesh::io::document::{children, index, remove, require, set_within};
use crate::mesh::io::material_maps::{Content, slots};
use crate::mesh::io::materials::{cutoff, decode};
use crate::mesh::io::tally::image_size;
use crate::mesh::map::REPEAT;
use crate::texture::{
    AlphaMode, ColorSpace, Edges, Fit, Image, PrepareOptions, Prepared, Resize, Source,
};

const BASISU: &str = "KHR_texture_basisu";
/// The extensions that offer a texture's image in another format.
const FORMATS: [&str; 3] = ["EXT_texture_webp", "EXT_texture_avif", "MSFT_texture_dds"];
const NEAREST: u32 = 9728;
const ZSTD_LEVEL: u8 = 15;

/// Runs the texture encoder, which lies in a higher layer.
pub(crate) type Encode<'a> = &'a (dyn Fn(&Prepared, &EncodeOptions) -> Result<Texture> + Sync);

/// One material's use of an image.
struct Use {
    material: usize,
    pointer: String,
    texture: usize,
    /// What alpha means there, and the least that passes its test.
    alpha: (AlphaMode, u8),
    /// Whether it reads the fourth channel at all.
    reads_alpha: bool,
}

/// The uses of each image, apart by what they take its values for.
fn uses(document: &Document) -> BTreeMap<(usize, Content), Vec<Use>> {
    let mut uses = BTreeMap::<_, Vec<_>>::new();
    for (number, material) in document.list("materials").iter().enumerate() {
        for (pointer, content) in slots(material, "") {
            let reference = material.pointer(&pointer).unwrap_or(&Value::Null);
            let (Some((image, _)), Some(texture)) =
                (document.image_of(reference), index(&reference["index"]))
            else {
                continue;
            };
            let slot = pointer.rsplit('/').next().unwrap_or_default();
            let is_base = matches!(slot, "baseColorTexture" | "diffuseTexture");
            let alpha = match cutoff(material) {
                Some(cutoff @ 1..) if is_base => (AlphaMode::Cutout, cutoff),
                _ if is_base && material["alphaMode"] == "BLEND" => (AlphaMode::Bleed, 128),
                _ => (AlphaMode::Data, 128),
            };
            let reads_alpha =
                alpha.0 != AlphaMode::Data || (!is_base && pointer.starts_with("/extensions"));
            uses.entry((image, content)).or_default().push(Use {
                material: number,
                pointer,
                texture,
                alpha,
                reads_alpha,
            });
        }
    }
    uses
}

fn encode_image(
    mut image: Image,
    (content, uses): (Content, &[Use]),
    document: &Document,
    (settings, encode): (&Settings, Encode),
    limits: &Limits,
) -> Result<Vec<u8>> {
    let samplers = || {
        uses.iter().map(|own| {
            document.item(
                "samplers",
                &document.json["textures"][own.texture]["sampler"],
            )
        })
    };
    let repeats = |sampler: &Value| {
        ["wrapS", "wrapT"]
            .iter()
            .all(|axis| sampler.get(axis).is_none_or(|mode| *mode == REPEAT))
    };
    // Where any use shows the colour under clear texels, that colour must stay.
    let (alpha, alpha_cutoff) = match uses[0].alpha {
        first if uses.iter().all(|own| own.alpha == first) => first,
        _ if uses.iter().any(|own| own.alpha.0 == AlphaMode::Data) => (AlphaMode::Data, 128),
        _ => (AlphaMode::Bleed, 128),
    };
    if !uses.iter().any(|own| own.reads_alpha) {
        image
            .pixels_mut()
            .iter_mut()
            .for_each(|texel| texel[3] = 255);
    }
    // Resampling to whole blocks would blur a palette or pixel art, so their texels are repeated.
    if samplers().any(|sampler| sampler["magFilter"] == NEAREST) {
        let [across, down] =
            [image.width(), image.height()].map(|side| 4 >> side.trailing_zeros().min(2));
        limits.check_images(
            image.width().saturating_mul(across),
            image.height().saturating_mul(down),
            1,
        )?;
        image = Image::from_fn(image.width() * across, image.height() * down, |x, y| {
            image.pixel(x / across, y / down)
        });
    }
    let edges = if samplers().all(repeats) {
        Edges::Wrap
    } else {
        Edges::Clamp
    };
    let levels = Source::from(image).prepare(&PrepareOptions {
        color_space: Some(if content == Content::Color {
            ColorSpace::Srgb
        } else {
            ColorSpace::Linear
        }),
        mips: true,
        normal_map: content == Content::Normals,
        resize: settings
            .max_texture_size
            .map(|side| Resize::Within(side / 4 * 4)),
        fit: Fit::Blocks,
        limits: limits.clone(),
        edges,
        alpha,
        alpha_cutoff,
        ..PrepareOptions::default()
    })?;
    let encoding = EncodeOptions {
        edges,
        rdo: settings.rdo,
        ..EncodeOptions::new(Format::Uastc, settings.texture_quality)
    };
    let mut file = Vec::new();
    encode(&levels, &encoding)?.write(
        &mut file,
        &WriteOptions {
            zstd: Some(ZSTD_LEVEL),
            ..WriteOptions::new(Container::Ktx2)
        },
    )?;
    Ok(file)
}

fn point_at(texture: &mut Value, image: usize) {
    remove(texture, "source");
    set_within(texture, "extensions", BASISU, json!({ "source": image }));
    FORMATS
        .iter()
        .for_each(|name| _ = remove(&mut texture["extensions"], name));
}

pub(super) fn encode_all(
    document: &mut Document,
    settings: &Settings,
    encode: Encode,
    limits: &Limits,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let before = document.clone();
    let (mut done, mut claims) = (BTreeSet::new(), BTreeSet::new());
    for ((mut number, content), uses) in uses(&before) {
        let Some((_, file)) = before.image_of(&json!({ "index": uses[0].texture })) else {
            continue;
        };
        let is_small = |(width, height): (u32, u32)| {
            settings
                .max_texture_size
                .is_none_or(|most| width.max(height) <= most)
        };
        // Encoding it again would only add error.
        if Container::detect(file) == Some(Container::Ktx2)
            && image_size(file).is_some_and(is_small)
        {
            continue;
        }
        let image = match decode(file, limits) {
            Err(error @ Error::LimitExceeded(_)) => return Err(error),
            Err(error) => {
                warnings.push(format!("image {number} is kept as it is: {error}"));
                continue;
            }
            Ok(image) => image,
        };
        let file = encode_image(image, (content, &uses), &before, (settings, encode), limits)?;
        // An image or a texture that serves as two things, such as colour and data, becomes two.
        if !done.insert(number) {
            number = document.push("images", before.json["images"][number].clone());
        }
        document.views.push(file.into());
        let image = &mut document.json["images"][number];
        (image["bufferView"], image["mimeType"]) =
            ((document.views.len() - 1).into(), "image/ktx2".into());
        let mut textures = BTreeMap::new();
        for own in uses {
            let texture =
                *textures
                    .entry(own.texture)
                    .or_insert_with(|| match claims.insert(own.texture) {
                        true => own.texture,
                        false => {
                            document.push("textures", before.json["textures"][own.texture].clone())
                        }
                    });
            point_at(&mut document.json["textures"][texture], number);
            let reference = document.json["materials"][own.material].pointer_mut(&own.pointer);
            reference
                .into_iter()
                .for_each(|reference| reference["index"] = texture.into());
        }
    }
    // A texture that no material uses may name an image that is now KTX2.
    for texture in (0..before.list("textures").len()).filter(|texture| !claims.contains(texture)) {
        if let Some((image, _)) = before
            .image_of(&json!({ "index": texture }))
            .filter(|(image, _)| done.contains(image))
        {
            point_at(&mut document.json["textures"][texture], image);
        }
    }
    if !done.is_empty() {
        require(&mut document.json, BASISU);
        let is_unused = |name: &&str| {
            !document
                .list("textures")
                .iter()
                .any(|texture| texture["extensions"].get(name).is_some())
        };
        let unused: Vec<_> = FORMATS.into_iter().filter(is_unused).collect();
        document.forget(&unused);
    }
    Ok(())
}

/// Keeps the items of a list that `visit` shows a reference to, and numbers them afresh.
fn keep_used(json: &mut Value, list: &str, visit: impl Fn(&mut Value, &mut dyn FnMut(&mut Value))) {
    let mut used = BTreeSet::new();
    visit(json, &mut |number| used.extend(index(number)));
    let places: BTreeMap<_, usize> = used.iter().copied().zip(0..).collect();
    visit(json, &mut |number| {
        index(number)
            .into_iter()
            .for_each(|old| *number = places[&old].into())
    });
    if let Some(Value::Array(items)) = json.get_mut(list) {
        let mut numbers = 0..;
        items.retain(|_| numbers.next().is_some_and(|number| used.contains(&number)));
    }
}

/// Drops the textures and images that no material shows.
pub(super) fn prune(document: &mut Document) {
    keep_used(&mut document.json, "textures", |json, each| {
        for material in json.get_mut("materials").into_iter().flat_map(children) {
            for (pointer, _) in slots(material, "") {
                material
                    .pointer_mut(&format!("{pointer}/index"))
                    .into_iter()
                    .for_each(&mut *each);
            }
        }
    });
    keep_used(&mut document.json, "images", |json, each| {
        for texture in json.get_mut("textures").into_iter().flat_map(children) {
            texture.get_mut("source").into_iter().for_each(&mut *each);
            let extensions = texture.get_mut("extensions").into_iter().flat_map(children);
            extensions
                .filter_map(|extension| extension.get_mut("source"))
                .for_each(&mut *each);
        }
    });
}

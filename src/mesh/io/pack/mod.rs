//! Writes a model as a small GLB: `KHR_mesh_quantization`, `EXT_meshopt_compression` and `KHR_texture_basisu`.

mod animation;
mod grids;
mod keyframes;
mod order;
mod settings;
mod streams;
mod textures;
mod tidy;
mod vertices;

use serde_json::Value;

pub(in crate::mesh) use settings::Settings;
pub(crate) use textures::Encode;

use super::document::{MESHOPT, children, index, require};
use super::scene::INSTANCING;
use super::{gltf, write};
use crate::basics::{Limits, Result};
use crate::mesh::document::{Document, items};
use crate::mesh::model::Model;
use streams::{Role, Streams};

/// Points and lines, and the transforms of instances, keep their exact values.
fn carry_the_rest(document: &mut Document, streams: &mut Streams) -> Result<()> {
    let mut carry = |number: Option<&mut Value>, role| {
        number.map_or(Ok(()), |number| streams.carry(number, role))
    };
    for mesh in document
        .json
        .get_mut("meshes")
        .into_iter()
        .flat_map(children)
    {
        let primitives = mesh.get_mut("primitives").into_iter().flat_map(children);
        for primitive in primitives.filter(|primitive| gltf::mode(primitive).is_none()) {
            carry(primitive.get_mut("indices"), Role::Indices)?;
            for number in primitive
                .get_mut("attributes")
                .into_iter()
                .flat_map(children)
            {
                carry(Some(number), Role::Vertices)?;
            }
            for number in primitive
                .get_mut("targets")
                .into_iter()
                .flat_map(children)
                .flat_map(children)
            {
                carry(Some(number), Role::Vertices)?;
            }
        }
    }
    for node in document
        .json
        .get_mut("nodes")
        .into_iter()
        .flat_map(children)
    {
        let attributes = node.pointer_mut(&format!("/extensions/{INSTANCING}/attributes"));
        attributes
            .into_iter()
            .flat_map(children)
            .try_for_each(|number| carry(Some(number), Role::Other))?;
    }
    Ok(())
}

/// An extension on a primitive may list its vertices or its triangles, which get other numbers.
fn warn_of_unknown(document: &Document, warnings: &mut Vec<String>) {
    for name in tidy::unknown_extensions(document) {
        if document
            .primitives()
            .any(|primitive| primitive["extensions"].get(name).is_some())
        {
            warnings.push(format!("{name} is carried unread, and is wrong if it refers to vertices by number or by position"));
        }
    }
}

pub(in crate::mesh) fn glb(
    model: &Model,
    settings: &Settings,
    encode: Encode,
    limits: &Limits,
    warnings: &mut Vec<String>,
) -> Result<Vec<u8>> {
    let mut document = Document::clone(&model.document);
    warn_of_unknown(&document, warnings);
    // An unknown extension may hold the number of anything, so then nothing is numbered afresh.
    let renumbers = tidy::unknown_extensions(&document).next().is_none();
    if settings.encodes_textures {
        textures::encode_all(&mut document, settings, encode, limits, warnings)?;
    }
    if renumbers {
        textures::prune(&mut document);
    }
    let mut streams = Streams::new(&model.document, renumbers, limits);
    carry_the_rest(&mut document, &mut streams)?;
    let grids = grids::choose(model, settings.position_bits);
    vertices::write(
        model,
        &grids,
        settings,
        (&mut document, &mut streams),
        warnings,
    );
    grids::undo(&grids, &mut document, &mut streams)?;
    animation::write(&mut document, model.sphere().1, &mut streams)?;
    let mut json = std::mem::take(&mut document.json);
    for image in json.get_mut("images").into_iter().flat_map(children) {
        if let Some(file) = index(&image["bufferView"]).and_then(|view| document.views.get(view)) {
            image["bufferView"] = streams.add_file(file).into();
        }
    }
    require(&mut json, MESHOPT[0]);
    require(&mut json, "KHR_mesh_quantization");
    tidy::tidy(&mut json);
    let buffer = streams.finish(&mut json);
    if let Some(root) = json.as_object_mut() {
        root.retain(|_, value| !value.is_array() || !items(value).is_empty());
    }
    write::glb_of(&json, &buffer)
}

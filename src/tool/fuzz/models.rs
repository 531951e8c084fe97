//! The targets for model files.

use serde_json::{Value, json};

use super::limits;
use crate::basics::{Error, Result};
use crate::mesh::{
    self, CompareOptions, FileFormat, Model, PackOptions, SimplifyOptions, Target, Textures,
};

/// A model that could be read can be simplified, packed and written, and what is written can be read.
fn exercise(model: &Model) -> Result<()> {
    let pictures = CompareOptions {
        size: 16,
        ..CompareOptions::default()
    };
    let simple = mesh::simplify(None, model, &SimplifyOptions::default(), &limits())?.model;
    for format in [FileFormat::Obj, FileFormat::Ply, FileFormat::Stl] {
        simple.to_files(format, "a")?;
    }
    // The texture encoders have targets of their own.
    let no_encoder = |_: &_, _: &_| Err(Error::Unsupported(String::new()));
    let options = PackOptions {
        textures: Textures::Keep,
        simplify: Some(SimplifyOptions {
            pictures,
            ..SimplifyOptions::new(Target::Ratio(1.0))
        }),
        ..PackOptions::default()
    };
    mesh::pack(None, model, &options, &no_encoder, &limits()).ok();
    let glb = simple.to_files(FileFormat::Glb, "a")?.remove(0).1;
    Model::read(&glb, |_| Ok(Vec::new()), &limits())?;
    Model::chain(&[model, &simple], |_| vec![0.5, 0.0])?
        .to_files(FileFormat::Gltf, "a")
        .map(drop)
}

/// An OBJ, PLY, STL, glTF or GLB file. What follows `@@@` is every file that it names.
pub fn model(bytes: &[u8]) -> Result<()> {
    let end = bytes
        .windows(3)
        .position(|mark| mark == b"@@@")
        .unwrap_or(bytes.len());
    let other = bytes.get(end + 3..).unwrap_or_default();
    exercise(&Model::read(
        &bytes[..end],
        |_| Ok(other.into()),
        &limits(),
    )?)
}

/// The fixture in Draco or in meshopt, by the first byte, with a byte of its streams replaced for each three after.
pub fn compressed(bytes: &[u8]) -> Result<()> {
    let [choice, changes @ ..] = bytes else {
        return Ok(());
    };
    let files: [&[u8]; 2] = [
        include_bytes!("../../../fixtures/arm-draco.glb"),
        include_bytes!("../../../fixtures/arm-meshopt.glb"),
    ];
    let mut file = files[usize::from(choice & 1)].to_vec();
    let first = 28 + usize::from(u16::from_le_bytes([file[12], file[13]]));
    let streams = &mut file[first..];
    for &[low, high, byte] in changes.as_chunks().0 {
        streams[usize::from(u16::from_le_bytes([low, high])) % streams.len()] = byte;
    }
    // Simplifying a model of this size would leave the decoders about one run a second.
    Model::read(&file, |_| Ok(Vec::new()), &limits()).map(drop)
}

fn pointers(value: &Value, path: &str, found: &mut Vec<String>) {
    let items = value
        .as_array()
        .into_iter()
        .flatten()
        .enumerate()
        .map(|(index, item)| (index.to_string(), item));
    let fields = value
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, item)| (key.clone(), item));
    for (key, item) in items.chain(fields) {
        found.push(format!("{path}/{key}"));
        pointers(item, &format!("{path}/{key}"), found);
    }
}

/// The fixture that uses most of glTF, with a value replaced for each four bytes. Random bytes
/// would seldom get past the JSON parser.
pub fn gltf(bytes: &[u8]) -> Result<()> {
    let mut document: Value =
        serde_json::from_str(include_str!("../../../fixtures/arm.gltf")).expect("a fixture");
    let mut places = Vec::new();
    pointers(&document, "", &mut places);
    for &[low, high, kind, number] in bytes.as_chunks().0.iter().take(16) {
        let place = usize::from(u16::from_le_bytes([low, high]));
        let other = document
            .pointer(&places[(place + usize::from(number) * 7) % places.len()])
            .cloned();
        let odd = [
            json!(null),
            json!([]),
            json!({}),
            json!(""),
            json!(-1),
            json!(1e38),
            json!(0.5),
            json!(true),
            json!(u64::MAX),
        ];
        let value = match kind % 8 {
            0 | 1 => json!(number % 16),
            2 => json!(number),
            3 => json!(1u64 << (number % 64)),
            4 => json!(5120 + u32::from(number % 7)),
            5 => odd[usize::from(number) % odd.len()].clone(),
            6 => json!(["SCALAR", "VEC2", "VEC3", "VEC4", "MAT4"][usize::from(number % 5)]),
            _ => other.unwrap_or_default(),
        };
        document
            .pointer_mut(&places[place % places.len()])
            .into_iter()
            .for_each(|slot| *slot = value.clone());
    }
    let buffer = |_: &str| Ok(include_bytes!("../../../fixtures/arm.bin").into());
    exercise(&Model::read(
        document.to_string().as_bytes(),
        buffer,
        &limits(),
    )?)
}

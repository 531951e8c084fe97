//! Reads STL, binary and text. Its normals are ignored: a model without any is shaded flat.

use super::assemble::{Part, assemble};
use super::statements::{numbers, statements};
use super::{Context, damaged};
use crate::basics::Result;
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, Model, sequence};

const HEADER: usize = 84;
const RECORD: usize = 50;

fn count(bytes: &[u8]) -> Option<usize> {
    bytes
        .get(HEADER - 4..)?
        .first_chunk()
        .map(|count| u32::from_le_bytes(*count) as usize)
}

/// Binary files may begin with "solid" too, so only the length tells. Some have a few bytes more.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    count(bytes).is_some_and(|count| (bytes.len() - HEADER) / RECORD == count)
}

pub(super) fn read_binary(bytes: &[u8], context: &mut Context) -> Result<Model> {
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    context.limits.check_triangles(records.len() as u64)?;
    let words = records
        .iter()
        .flat_map(|record| record[12..48].as_chunks().0);
    model(
        words.map(|&word| f32::from_le_bytes(word)).collect(),
        context,
    )
}

pub(super) fn read_text(text: &str, context: &mut Context) -> Result<Model> {
    let (mut positions, mut ended) = (Vec::new(), false);
    statements(text, |keyword, rest| {
        if keyword.eq_ignore_ascii_case("vertex") {
            positions.extend(&numbers(rest, 3)?.0[..3]);
            ended = false;
        }
        ended |= keyword.eq_ignore_ascii_case("endsolid");
        Ok(())
    })?;
    if !ended || positions.len() % 9 != 0 {
        return Err(damaged(
            "the STL is cut short, or a facet has other than three vertices",
        ));
    }
    context.limits.check_triangles(positions.len() as u64 / 9)?;
    model(positions, context)
}

fn model(positions: Vec<f32>, context: &mut Context) -> Result<Model> {
    let triangles = sequence(positions.len() / 9);
    let mut model = assemble(
        Document::new(),
        vec![Part::new(
            vec![Attribute::new("POSITION", 3, positions)],
            triangles,
        )],
        context,
    )?;
    model
        .primitives
        .iter_mut()
        .for_each(|primitive| *primitive = primitive.welded());
    Ok(model)
}

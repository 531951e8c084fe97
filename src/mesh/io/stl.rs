//! Reads STL, binary and text. Its normals are ignored: a model without any is shaded flat.

use glam::DVec3;

use super::assemble::{Part, assemble, linear, origin_of, positions};
use super::statements::{doubles, statements};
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

/// The colours of facets, in five bits a channel. Materialise's header gives a colour for those whose top bit is
/// set. Without it the top bit marks a facet that has a colour, and blue comes first, as in VisCAM and SolidView.
fn colors(header: &[u8], records: &[[u8; RECORD]]) -> Vec<f32> {
    let tagged = header
        .windows(9)
        .find_map(|bytes| bytes.strip_prefix(b"COLOR="));
    let words = records
        .iter()
        .map(|record| u16::from_le_bytes([record[48], record[49]]));
    let is_own = |word: u16| (word >> 15 == 0) == tagged.is_some();
    // Exporters that know no colours leave one value in every facet.
    let first = words.clone().next();
    if words
        .clone()
        .all(|word| Some(word) == first && (word == 0 || word == 0x2020))
        || (tagged.is_none() && !words.clone().any(is_own))
    {
        return tagged.map_or(Vec::new(), |whole| {
            [0, 1, 2]
                .map(|k| linear(f32::from(whole[k]) / 255.0))
                .repeat(3 * records.len())
        });
    }
    let color = |word: u16| {
        [0, 1, 2].map(|k| match tagged {
            Some(whole) if !is_own(word) => f32::from(whole[k]) / 255.0,
            Some(_) => f32::from(word >> (5 * k) & 31) / 31.0,
            None if is_own(word) => f32::from(word >> (10 - 5 * k) & 31) / 31.0,
            None => 1.0,
        })
    };
    words
        .flat_map(|word| [color(word).map(linear); 3])
        .flatten()
        .collect()
}

pub(super) fn read_binary(bytes: &[u8], context: &mut Context) -> Result<Model> {
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    context.limits.check_triangles(records.len() as u64)?;
    let words = records
        .iter()
        .flat_map(|record| record[12..48].as_chunks().0);
    let attributes = vec![
        Attribute::new(
            "POSITION",
            3,
            words.map(|&word| f32::from_le_bytes(word)).collect(),
        ),
        Attribute::new("COLOR_0", 3, colors(&bytes[..HEADER - 4], records)),
    ];
    model(
        vec![Part::new(attributes, sequence(records.len()))],
        DVec3::ZERO,
        context,
    )
}

pub(super) fn read_text(text: &str, context: &mut Context) -> Result<Model> {
    // Each solid's name, and its first point.
    let (mut points, mut solids, mut ended) = (Vec::new(), vec![(String::new(), 0)], false);
    statements(text, |keyword, rest| {
        if keyword.eq_ignore_ascii_case("vertex") {
            points.push(DVec3::from_slice(&doubles(rest, 3)?.0));
            ended = false;
        } else if keyword.eq_ignore_ascii_case("solid") {
            solids.push((rest.into(), points.len()));
        }
        ended |= keyword.eq_ignore_ascii_case("endsolid");
        Ok(())
    })?;
    solids.push((String::new(), points.len()));
    if !ended || solids.iter().any(|(_, first)| first % 3 != 0) {
        return Err(damaged(
            "the STL is cut short, or a facet has other than three vertices",
        ));
    }
    context.limits.check_triangles(points.len() as u64 / 3)?;
    let origin = origin_of(&points);
    let part = |pair: &[(String, usize)]| {
        let points = &points[pair[0].1..pair[1].1];
        Part {
            name: pair[0].0.clone(),
            ..Part::new(
                vec![positions(points.iter().copied(), origin)],
                sequence(points.len() / 3),
            )
        }
    };
    model(solids.windows(2).map(part).collect(), origin, context)
}

fn model(parts: Vec<Part>, origin: DVec3, context: &mut Context) -> Result<Model> {
    let mut model = assemble(Document::new(), parts, origin, context)?;
    model
        .primitives
        .iter_mut()
        .for_each(|primitive| *primitive = primitive.welded());
    Ok(model)
}

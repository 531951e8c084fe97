//! Decodes glTF accessors: interleaved, sparse and quantised.

use serde_json::Value;

use super::damaged;
use super::document::index;
use crate::basics::{Limits, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, FLOAT};

pub(super) const TYPES: [&str; 4] = ["SCALAR", "VEC2", "VEC3", "VEC4"];

/// A component type's size in bytes, and the stored value that stands for 1 when it is normalised.
pub(super) fn layout(component: u32) -> Option<(usize, f64)> {
    Some(match component {
        5120 => (1, 127.0),
        5121 => (1, 255.0),
        5122 => (2, 32767.0),
        5123 => (2, 65535.0),
        5125 | FLOAT => (4, 1.0),
        _ => return None,
    })
}

fn component_of(holder: &Value) -> Option<u32> {
    index(&holder["componentType"])?.try_into().ok()
}

impl Document {
    /// The numbers of `count` elements in the view that `holder` names, if they are all there.
    fn elements(
        &self,
        holder: &Value,
        component: u32,
        width: usize,
        count: usize,
    ) -> Option<impl Iterator<Item = f64>> {
        let (view, size) = (index(&holder["bufferView"])?, layout(component)?.0);
        let stride = index(&self.json["bufferViews"][view]["byteStride"])
            .unwrap_or(0)
            .max(size * width);
        let bytes = self
            .views
            .get(view)?
            .get(index(&holder["byteOffset"]).unwrap_or(0)..)?;
        let bytes = bytes.get(
            ..count
                .checked_sub(1)?
                .checked_mul(stride)?
                .checked_add(size * width)?,
        )?;
        let number = move |bytes: &[u8]| match (component, bytes) {
            (FLOAT, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            (_, &[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]).into(),
            (5122, &[a, b]) => i16::from_le_bytes([a, b]).into(),
            (_, &[a, b]) => u16::from_le_bytes([a, b]).into(),
            (5120, _) => (bytes[0] as i8).into(),
            _ => bytes[0].into(),
        };
        Some(
            bytes
                .chunks(stride)
                .flat_map(move |element| element[..size * width].chunks(size).map(number)),
        )
    }

    /// An accessor's width and its numbers as they are stored, each put through `convert`.
    pub(super) fn decode<T: Copy + Default>(
        &self,
        number: &Value,
        limits: &Limits,
        convert: impl Fn(f64) -> T,
    ) -> Result<(usize, Vec<T>)> {
        let accessor = self.item("accessors", number);
        let count = index(&accessor["count"]).unwrap_or(0);
        limits.check_triangles(count as u64 / 3)?;
        // An accessor with no view is all zeros, so the file's own size does not bound it.
        if accessor.get("bufferView").is_none() {
            limits.check_bytes(count as u64 * size_of::<[T; 4]>() as u64)?;
        }
        let decode = || {
            let (component, width) = (
                component_of(accessor)?,
                1 + TYPES.iter().position(|name| accessor["type"] == *name)?,
            );
            let mut values: Vec<T> = match accessor.get("bufferView") {
                Some(_) => self
                    .elements(accessor, component, width, count)?
                    .map(&convert)
                    .collect(),
                None => vec![T::default(); count * width],
            };
            if let Some(sparse) = accessor.get("sparse") {
                let count = index(&sparse["count"])?;
                let mut changes = self.elements(&sparse["values"], component, width, count)?;
                for place in self.elements(
                    &sparse["indices"],
                    component_of(&sparse["indices"])?,
                    1,
                    count,
                )? {
                    for value in values.chunks_exact_mut(width).nth(place as usize)? {
                        *value = convert(changes.next()?);
                    }
                }
            }
            Some((width, values))
        };
        decode().ok_or_else(|| {
            damaged(format_args!(
                "accessor {number} is missing, of an unknown type or longer than its data"
            ))
        })
    }

    /// An accessor as a nameless attribute.
    pub(super) fn attribute(&self, number: &Value, limits: &Limits) -> Result<Attribute> {
        let accessor = self.item("accessors", number);
        let stored = (
            component_of(accessor).unwrap_or(FLOAT),
            accessor["normalized"] == true,
        );
        let unit = layout(stored.0).filter(|_| stored.1).map(|(_, unit)| unit);
        let (width, values) = self.decode(number, limits, |value| {
            unit.map_or(value, |unit| (value / unit).max(-1.0)) as f32
        })?;
        Ok(Attribute {
            stored,
            ..Attribute::new("", width, values)
        })
    }
}

//! Decodes glTF accessors: interleaved, sparse and quantised.

use serde_json::{Value, json};

use super::damaged;
use super::document::index;
use crate::basics::{Limits, Result};
use crate::mesh::document::Document;
use crate::mesh::model::{Attribute, FLOAT};

pub(super) const TYPES: [&str; 4] = ["SCALAR", "VEC2", "VEC3", "VEC4"];

/// glTF's codes for integers.
pub(super) const BYTE: u32 = 5120;
pub(super) const UNSIGNED_BYTE: u32 = 5121;
pub(super) const SHORT: u32 = 5122;
pub(super) const UNSIGNED_SHORT: u32 = 5123;
pub(super) const UNSIGNED_INT: u32 = 5125;

/// A component type's size in bytes, and the stored value that stands for 1 when it is normalised.
pub(super) fn layout(component: u32) -> Option<(usize, f64)> {
    Some(match component {
        BYTE => (1, 127.0),
        UNSIGNED_BYTE => (1, 255.0),
        SHORT => (2, 32767.0),
        UNSIGNED_SHORT => (2, 65535.0),
        UNSIGNED_INT | FLOAT => (4, 1.0),
        _ => return None,
    })
}

/// How many numbers each element of an accessor has.
pub(super) fn width_of(accessor: &Value) -> Option<usize> {
    let vector = TYPES.iter().position(|name| accessor["type"] == *name);
    (vector.map(|place| place + 1)).or((accessor["type"] == "MAT4").then_some(16))
}

/// Stores numbers as a component type, with each element of `width` padded to a multiple of `align` bytes.
pub(super) fn store(
    values: impl IntoIterator<Item = f64>,
    component: u32,
    width: usize,
    align: usize,
) -> Vec<u8> {
    let (size, mut bytes) = (layout(component).map_or(4, |(size, _)| size), Vec::new());
    for (place, value) in values.into_iter().enumerate() {
        let word = match component {
            FLOAT => (value as f32).to_bits(),
            _ => value.round() as i64 as u32,
        };
        bytes.extend_from_slice(&word.to_le_bytes()[..size]);
        if (place + 1) % width == 0 {
            bytes.resize(bytes.len().next_multiple_of(align), 0);
        }
    }
    bytes
}

impl Attribute {
    /// Goes from 8 bits to 16 if a whole number needs them.
    pub(in crate::mesh) fn widen_to_fit(&mut self) {
        if self.stored == (UNSIGNED_BYTE, false) && self.values.iter().any(|&value| value > 255.0) {
            self.stored.0 = UNSIGNED_SHORT;
        }
    }

    /// Into how many steps it can divide the range from 0 to 1, so that they add up exactly.
    pub(in crate::mesh) fn steps(&self) -> f32 {
        if self.stored.0 == FLOAT {
            65536.0
        } else {
            self.unit() as f32
        }
    }

    /// The stored value that stands for 1.
    fn unit(&self) -> f64 {
        let (component, normalized) = self.stored;
        layout(component)
            .filter(|_| normalized)
            .map_or(1.0, |(_, unit)| unit)
    }

    /// Its values as a vertex buffer.
    pub(super) fn bytes(&self) -> Vec<u8> {
        let unit = self.unit();
        let values = self.values.iter().map(|&value| f64::from(value) * unit);
        store(values, self.stored.0, self.width, 4)
    }

    /// Its accessor, without a view.
    pub(super) fn accessor(&self) -> Value {
        let (component, normalized) = self.stored;
        let count = self.values.len() / self.width;
        let mut accessor =
            json!({ "componentType": component, "count": count, "type": TYPES[self.width - 1] });
        if normalized {
            accessor["normalized"] = true.into();
        }
        if self.name == "POSITION" {
            for (key, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
                let column = |k| self.values.iter().copied().skip(k).step_by(3);
                accessor[key] = json!([0, 1, 2].map(|k| column(k).reduce(pick)));
            }
        }
        accessor
    }
}

pub(super) fn component_of(holder: &Value) -> Option<u32> {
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
            (SHORT, &[a, b]) => i16::from_le_bytes([a, b]).into(),
            (_, &[a, b]) => u16::from_le_bytes([a, b]).into(),
            (BYTE, _) => (bytes[0] as i8).into(),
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
            let width = width_of(accessor).unwrap_or(0).max(4);
            limits.check_bytes(count as u64 * (width * size_of::<T>()) as u64)?;
        }
        let decode = || {
            let (component, width) = (component_of(accessor)?, width_of(accessor)?);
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

//! Gathers accessors into a few buffer views, and compresses those.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use crate::basics::{Limits, Result};
use crate::mesh::document::Document;
use crate::mesh::io::accessor::{UNSIGNED_INT, component_of, layout, store};
use crate::mesh::io::document::{MESHOPT, index, remove};
use crate::mesh::io::meshopt::{encode_attributes, encode_indices};
use crate::mesh::io::write::{ARRAY_BUFFER, ELEMENT_ARRAY_BUFFER};
use crate::mesh::model::FLOAT;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Vertices,
    Triangles,
    /// Of points and lines.
    Indices,
    Other,
}

/// What the accessors of one view have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub role: Role,
    pub stride: usize,
    /// As `EXT_meshopt_compression` names it.
    pub filter: Option<&'static str>,
}

pub(super) const EXPONENTIAL: Option<&str> = Some("EXPONENTIAL");

/// Floats as whole multiples of a power of two, which the exponential filter turns back into floats.
pub(super) struct Fixed {
    pub mantissas: Vec<f32>,
    pub exponent: i32,
}

impl Fixed {
    /// The step is the largest power of two up to the given one, or the least at which the values fit 24 bits.
    pub fn new(values: &[f32], step: f64) -> Self {
        let largest = values
            .iter()
            .fold(0f32, |most, value| most.max(value.abs()));
        let least = (f64::from(largest) / f64::from((1 << 23) - 1))
            .log2()
            .ceil();
        let exponent = (step.log2().floor().max(least) as i32).clamp(-100, 105);
        let mantissas = values
            .iter()
            .map(|&value| (f64::from(value) / 2f64.powi(exponent)).round() as f32);
        Self {
            mantissas: mantissas.collect(),
            exponent,
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let word =
            |&mantissa: &f32| (self.exponent << 24 | mantissa as i32 & 0xff_ffff).to_le_bytes();
        self.mantissas.iter().flat_map(word).collect()
    }
}

enum View {
    Stream(Kind, Vec<u8>),
    /// Its description, and bytes that are stored as they are.
    Plain(Value, Arc<[u8]>),
}

pub(super) struct Streams<'a> {
    /// Where the accessors that are carried come from.
    pub source: &'a Document,
    pub limits: &'a Limits,
    accessors: Vec<Value>,
    views: Vec<View>,
    view_of: FxHashMap<Kind, usize>,
    /// The accessor for each description and content, so that equal ones are shared.
    known: FxHashMap<(String, Option<Kind>, Vec<u8>), usize>,
    /// The source's accessors that have been read.
    read: BTreeSet<usize>,
    /// The bytes that those hold.
    bytes: u64,
    renumbers: bool,
}

impl<'a> Streams<'a> {
    /// Unless it `renumbers`, the source's accessors and views keep their places, and new ones follow them.
    pub fn new(source: &'a Document, renumbers: bool, limits: &'a Limits) -> Self {
        let old = source
            .list("bufferViews")
            .iter()
            .zip(&source.views)
            .filter(|_| !renumbers);
        Self {
            accessors: if renumbers {
                Vec::new()
            } else {
                source.list("accessors").to_vec()
            },
            views: old
                .map(|(view, bytes)| View::Plain(view.clone(), bytes.clone()))
                .collect(),
            view_of: FxHashMap::default(),
            known: FxHashMap::default(),
            read: source.spare_accessors.iter().copied().collect(),
            bytes: 0,
            source,
            limits,
            renumbers,
        }
    }

    /// Adds an accessor, and gives its number. Without a kind it has no view, and stands for zeros.
    pub fn add(&mut self, kind: Option<Kind>, mut accessor: Value, bytes: Vec<u8>) -> usize {
        let key = (accessor.to_string(), kind, bytes);
        *self.known.entry(key).or_insert_with_key(|(_, _, bytes)| {
            if let Some(kind) = kind {
                let view = *self.view_of.entry(kind).or_insert_with(|| {
                    self.views.push(View::Stream(kind, Vec::new()));
                    self.views.len() - 1
                });
                accessor["bufferView"] = view.into();
                if let View::Stream(_, stream) = &mut self.views[view] {
                    if !stream.is_empty() {
                        accessor["byteOffset"] = stream.len().into();
                    }
                    stream.extend_from_slice(bytes);
                    stream.resize(stream.len().next_multiple_of(kind.stride), 0);
                }
            }
            self.accessors.push(accessor);
            self.accessors.len() - 1
        })
    }

    /// Notes that one of the source's accessors has been read, and will be written anew.
    pub fn replaces(&mut self, number: &Value, values: usize) -> Result<()> {
        self.read.extend(index(number));
        self.bytes += 4 * values as u64;
        self.limits.check_bytes(self.bytes)
    }

    /// Copies one of the source's accessors exactly, and gives `number` its new place.
    pub fn carry(&mut self, number: &mut Value, role: Role) -> Result<()> {
        let (width, values) = self.source.decode(number, self.limits, |value| value)?;
        self.replaces(number, values.len())?;
        let mut accessor = self.source.item("accessors", number).clone();
        for key in ["bufferView", "byteOffset", "sparse"] {
            remove(&mut accessor, key);
        }
        let component = if role == Role::Indices {
            UNSIGNED_INT
        } else {
            component_of(&accessor).unwrap_or(FLOAT)
        };
        accessor["componentType"] = component.into();
        let element = width * layout(component).map_or(4, |(size, _)| size);
        let (stride, align) = match role {
            Role::Indices => (4, 1),
            Role::Other => (
                if element.is_multiple_of(4) {
                    element
                } else {
                    4
                },
                1,
            ),
            _ => (element.next_multiple_of(4), 4),
        };
        let kind = Kind {
            role,
            stride,
            filter: None,
        };
        *number = self
            .add(Some(kind), accessor, store(values, component, width, align))
            .into();
        Ok(())
    }

    /// Gives the number of a view that holds a file.
    pub fn add_file(&mut self, file: &Arc<[u8]>) -> usize {
        let old = if self.renumbers {
            0
        } else {
            self.source.views.len()
        };
        let known = self.views[old..]
            .iter()
            .position(|view| matches!(view, View::Plain(_, own) if own == file));
        known.map_or_else(
            || {
                self.views.push(View::Plain(json!({}), file.clone()));
                self.views.len() - 1
            },
            |place| old + place,
        )
    }

    /// Shrinks the source's accessors that were written anew, and the views that only those or images used.
    fn empty_the_replaced(&mut self) {
        let images = self
            .source
            .list("images")
            .iter()
            .filter_map(|image| index(&image["bufferView"]));
        let mut freed: BTreeSet<_> = images
            .chain(self.source.spare_views.iter().copied())
            .collect();
        let mut kept = BTreeSet::new();
        for (number, accessor) in self.source.list("accessors").iter().enumerate() {
            let holders = [
                accessor,
                &accessor["sparse"]["indices"],
                &accessor["sparse"]["values"],
            ];
            let views = holders
                .into_iter()
                .filter_map(|holder| index(&holder["bufferView"]));
            if self.read.contains(&number) {
                freed.extend(views);
                self.accessors[number] =
                    json!({ "componentType": FLOAT, "count": 1, "type": "SCALAR" });
            } else {
                kept.extend(views);
            }
        }
        for &view in freed
            .difference(&kept)
            .filter(|&&view| view < self.source.views.len())
        {
            self.views[view] = View::Plain(json!({}), [0; 4].into());
        }
    }

    /// Puts the accessors, views and buffers into the JSON, and gives the GLB's buffer.
    pub fn finish(mut self, json: &mut Value) -> Vec<u8> {
        if !self.renumbers {
            self.empty_the_replaced();
        }
        let (mut buffer, mut decoded) = (Vec::new(), 0);
        let place = |holder: &mut Value, buffer: usize, offset: usize, length: usize| {
            (holder["buffer"], holder["byteLength"]) = (buffer.into(), length.into());
            remove(holder, "byteOffset");
            if offset > 0 {
                holder["byteOffset"] = offset.into();
            }
        };
        let mut append = |mut holder: Value, bytes: &[u8]| {
            place(&mut holder, 0, buffer.len(), bytes.len());
            buffer.extend_from_slice(bytes);
            buffer.resize(buffer.len().next_multiple_of(4), 0);
            holder
        };
        let describe = |view: View| {
            let (
                Kind {
                    role,
                    stride,
                    filter,
                },
                bytes,
            ) = match view {
                View::Plain(view, bytes) => return append(view, &bytes),
                View::Stream(kind, bytes) => (kind, bytes),
            };
            let (mut view, mode, stream) = match role {
                Role::Vertices => (
                    json!({ "target": ARRAY_BUFFER, "byteStride": stride }),
                    "ATTRIBUTES",
                    encode_attributes(&bytes, stride),
                ),
                Role::Other => (json!({}), "ATTRIBUTES", encode_attributes(&bytes, stride)),
                Role::Triangles => (
                    json!({ "target": ELEMENT_ARRAY_BUFFER }),
                    "TRIANGLES",
                    encode_indices(&bytes, stride, true),
                ),
                Role::Indices => (
                    json!({ "target": ELEMENT_ARRAY_BUFFER }),
                    "INDICES",
                    encode_indices(&bytes, stride, false),
                ),
            };
            let mut extension =
                json!({ "mode": mode, "byteStride": stride, "count": bytes.len() / stride });
            filter
                .into_iter()
                .for_each(|filter| extension["filter"] = filter.into());
            view["extensions"][MESHOPT[0]] = append(extension, &stream);
            place(&mut view, 1, decoded, bytes.len());
            decoded += bytes.len().next_multiple_of(4);
            view
        };
        json["bufferViews"] = self.views.into_iter().map(describe).collect();
        json["accessors"] = self.accessors.into();
        json["buffers"] = json!([
            { "byteLength": buffer.len() },
            { "byteLength": decoded, "extensions": { MESHOPT[0]: { "fallback": true } } },
        ]);
        buffer
    }
}

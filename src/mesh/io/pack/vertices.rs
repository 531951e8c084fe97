//! Quantises each primitive's attributes, and writes them.

use std::collections::BTreeSet;

use ::meshopt::encoding::{decode_filter_oct, encode_filter_oct};
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::grids::Grid;
use super::order::ordered;
use super::settings::Settings;
use super::streams::{EXPONENTIAL, Fixed, Kind, Role, Streams};
use super::tidy;
use crate::mesh::document::Document;

use crate::mesh::influences::{Influence, InfluenceSets};
use crate::mesh::io::accessor::{BYTE, SHORT, TYPES, UNSIGNED_BYTE, UNSIGNED_SHORT};
use crate::mesh::io::document::{index, numbers};
use crate::mesh::io::material_maps::{Content, material_at, material_users, slots};
use crate::mesh::io::tally::image_size;
use crate::mesh::io::write::describe;
use crate::mesh::model::{Attribute, FLOAT, Model, Primitive};

/// The largest step of texture coordinates, in texels of a map, at the usual bits.
const TEXELS_PER_STEP: f64 = 1.0;
const USUAL_UV_BITS: i32 = 12;
/// Colours take 16 bits if 8 would be wrong by more than this, as RMS once gamma-encoded.
const COLOR_ERROR: f32 = 1.0 / 255.0;

/// How an attribute's values are to be read, beyond the type that they are stored as.
#[derive(Clone, Copy)]
enum Filter {
    None,
    /// They are the filter's four numbers for a vector of this width.
    Octahedral(usize),
    /// They are mantissas for this exponent.
    Exponential(i32),
}

/// What a primitive's materials read.
#[derive(Default)]
struct Reads {
    /// For each set of texture coordinates up to the last that is read, the most texels along a unit of it.
    texels: Vec<f64>,
    tangents: bool,
}

impl Reads {
    fn of(document: &Document, primitive: &Primitive) -> Self {
        let mut reads = Self::default();
        for user in material_users(document, primitive) {
            let material = material_at(document, &user).1;
            reads.tangents |= material["extensions"]
                .get("KHR_materials_anisotropy")
                .is_some();
            for (pointer, content) in slots(material, "") {
                let reference = material.pointer(&pointer).unwrap_or(&Value::Null);
                let change = &reference["extensions"]["KHR_texture_transform"];
                let size = document
                    .image_of(reference)
                    .and_then(|(_, file)| image_size(file));
                let scale = Vec2::from(numbers(&change["scale"], [1.0; 2]))
                    .abs()
                    .max_element();
                let texels = size.map_or(0.0, |(width, height)| {
                    f64::from(width.max(height)) * f64::from(scale)
                });
                for set in [
                    Some(index(&reference["texCoord"]).unwrap_or(0)),
                    index(&change["texCoord"]),
                ]
                .into_iter()
                .flatten()
                {
                    let set = set.min(31);
                    reads.texels.resize(reads.texels.len().max(set + 1), 0.0);
                    reads.texels[set] = reads.texels[set].max(texels);
                }
                reads.tangents |= content == Content::Normals;
            }
        }
        reads
    }

    fn needs(&self, attribute: &Attribute) -> bool {
        match uv_set(attribute) {
            Some(set) => set < self.texels.len(),
            None => self.tangents || attribute.name != "TANGENT",
        }
    }
}

fn uv_set(attribute: &Attribute) -> Option<usize> {
    attribute.name.strip_prefix("TEXCOORD_")?.parse().ok()
}

fn largest(values: &[f32]) -> f32 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}

fn exponential(attribute: &mut Attribute, step: f64) -> Filter {
    let fixed = Fixed::new(&attribute.values, step);
    (attribute.values, attribute.stored) = (fixed.mantissas, (FLOAT, false));
    Filter::Exponential(fixed.exponent)
}

fn normalized(attribute: &mut Attribute, component: u32, unit: f32) -> Filter {
    attribute
        .values
        .iter_mut()
        .for_each(|value| *value = (*value * unit).round() / unit);
    attribute.stored = (component, true);
    Filter::None
}

fn positions(attribute: &mut Attribute, grid: Grid) -> Filter {
    let (offset, step) = match grid {
        Grid::Floats { step } => return exponential(attribute, step),
        Grid::Integers { offset, step } => (offset, step),
    };
    let is_offset = attribute.target.is_some();
    for (k, value) in attribute.values.iter_mut().enumerate() {
        let steps =
            ((f64::from(*value) - if is_offset { 0.0 } else { offset[k % 3] }) / step).round();
        *value = if is_offset {
            steps.clamp(-1e30, 1e30)
        } else {
            steps.clamp(0.0, 65535.0)
        } as f32;
    }
    if is_offset && largest(&attribute.values) > 32767.0 {
        return exponential(attribute, 1.0);
    }
    attribute.stored = (if is_offset { SHORT } else { UNSIGNED_SHORT }, false);
    Filter::None
}

/// The octahedral filter's codes. The decoder rounds once more, so each is the best of the nine round the nearest.
fn best_codes(vectors: &[[f32; 4]], bits: u32) -> Vec<[i8; 4]> {
    let nearest = encode_filter_oct::<i8>(vectors, bits as i32);
    let mut best: Vec<_> = nearest.iter().map(|&code| (f32::MAX, code)).collect();
    for (right, up) in [0, -1, 1]
        .into_iter()
        .flat_map(|right| [0, -1, 1].map(|up| (right, up)))
    {
        let moved = |&[u, v, one, w]: &[i8; 4]| {
            [
                u.saturating_add(right).clamp(-one, one),
                v.saturating_add(up).clamp(-one, one),
                one,
                w,
            ]
        };
        let codes: Vec<_> = nearest.iter().map(moved).collect();
        let mut decoded = codes.clone();
        decode_filter_oct(&mut decoded);
        for (((best, code), [x, y, z, _]), wanted) in
            best.iter_mut().zip(codes).zip(decoded).zip(vectors)
        {
            let error = Vec3::from([x, y, z].map(f32::from))
                .normalize_or_zero()
                .distance_squared(Vec3::from_slice(wanted));
            if error < best.0 {
                *best = (error, code);
            }
        }
    }
    best.into_iter().map(|(_, code)| code).collect()
}

fn directions(attribute: &mut Attribute, bits: u32) -> Filter {
    let width = attribute.width;
    let vector = |row: &[f32]| {
        Vec3::from_slice(row)
            .normalize_or(Vec3::X)
            .extend(row.get(3).map_or(0.0, |sign| sign.signum()))
            .to_array()
    };
    let vectors: Vec<_> = attribute.values.chunks_exact(width).map(vector).collect();
    (attribute.values, attribute.stored) = if bits <= 8 {
        (
            best_codes(&vectors, bits)
                .into_flattened()
                .into_iter()
                .map(f32::from)
                .collect(),
            (BYTE, false),
        )
    } else {
        let codes = encode_filter_oct::<i16>(&vectors, bits as i32).into_flattened();
        (codes.into_iter().map(f32::from).collect(), (SHORT, false))
    };
    attribute.width = 4;
    Filter::Octahedral(width)
}

fn texture_coordinates(attribute: &mut Attribute, texels: f64, bits: u32) -> Filter {
    let uvs = bytemuck::cast_slice::<_, Vec2>(&attribute.values).iter();
    let (low, high) = uvs.fold((Vec2::MAX, Vec2::MIN), |(low, high), &uv| {
        (low.min(uv), high.max(uv))
    });
    // Charts keep a margin from the texture's edge, which should not cost a bit.
    let range = f64::from((high - low).max_element()) * 1.125;
    let step = (range / f64::from(1 << bits))
        .min(TEXELS_PER_STEP * 2f64.powi(USUAL_UV_BITS - bits as i32) / texels);
    exponential(attribute, step.max(2f64.powi(-20)))
}

fn colors(attribute: &mut Attribute) -> Filter {
    let error = |value: &f32| (((value * 255.0).round() / 255.0).sqrt() - value.sqrt()).powi(2);
    if !attribute
        .values
        .iter()
        .all(|value| (0.0..=1.0).contains(value))
    {
        Filter::None
    } else if attribute.values.iter().map(error).sum::<f32>()
        <= COLOR_ERROR.powi(2) * attribute.values.len() as f32
    {
        normalized(attribute, UNSIGNED_BYTE, 255.0)
    } else {
        normalized(attribute, UNSIGNED_SHORT, 65535.0)
    }
}

/// Stores weights in 255ths, heaviest first, and joints in as few bytes as hold them.
fn influences(primitive: &mut Primitive) {
    let (sets, mut own) = (InfluenceSets::of(primitive), Vec::<Influence>::new());
    for vertex in 0..primitive.positions().len() {
        own.clear();
        own.extend(sets.read(primitive, vertex));
        own.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        sets.write(primitive, vertex, &own, 255.0);
    }
    let attributes = &mut primitive.attributes;
    for [joints, weights] in sets.0 {
        let is_few = largest(&attributes[joints].values) < 256.0;
        attributes[joints].stored = (
            if is_few {
                UNSIGNED_BYTE
            } else {
                UNSIGNED_SHORT
            },
            false,
        );
        attributes[weights].stored = (UNSIGNED_BYTE, true);
    }
}

/// A primitive as it will be stored, and the filter of each attribute.
fn quantize(
    mut primitive: Primitive,
    grid: Grid,
    reads: &Reads,
    settings: &Settings,
) -> (Primitive, Vec<Filter>) {
    primitive.mend_frames();
    influences(&mut primitive);
    let bits = settings.normal_bits;
    let filter =
        |attribute: &mut Attribute| match (&*attribute.name, attribute.target, uv_set(attribute)) {
            ("POSITION", ..) => positions(attribute, grid),
            ("NORMAL", None, _) => directions(attribute, bits),
            ("TANGENT", None, _) => directions(attribute, bits.min(8)),
            ("NORMAL" | "TANGENT", ..) if bits <= 8 && largest(&attribute.values) <= 1.0 => {
                normalized(attribute, BYTE, 127.0)
            }
            ("NORMAL" | "TANGENT", ..) => exponential(attribute, 2f64.powi(1 - bits as i32)),
            ("COLOR_0", None, _) => colors(attribute),
            (_, _, Some(set)) => texture_coordinates(
                attribute,
                reads.texels.get(set).copied().unwrap_or(0.0),
                settings.uv_bits,
            ),
            _ => Filter::None,
        };
    let filters = primitive.attributes.iter_mut().map(filter).collect();
    (ordered(&primitive.welded()), filters)
}

fn add_attribute(attribute: &Attribute, filter: Filter, streams: &mut Streams) -> usize {
    let (mut accessor, count) = (
        attribute.accessor(),
        attribute.values.len() / attribute.width,
    );
    let (bytes, filter) = match filter {
        Filter::None => (attribute.bytes(), None),
        Filter::Octahedral(width) => {
            (accessor["type"], accessor["normalized"]) = (TYPES[width - 1].into(), true.into());
            (attribute.bytes(), Some("OCTAHEDRAL"))
        }
        Filter::Exponential(exponent) => {
            for key in ["min", "max"] {
                if let Some(bounds) = accessor.get_mut(key) {
                    *bounds = json!(
                        numbers(bounds, [0.0; 3])
                            .map(|mantissa| (f64::from(mantissa) * 2f64.powi(exponent)) as f32)
                    );
                }
            }
            (
                Fixed {
                    mantissas: attribute.values.clone(),
                    exponent,
                }
                .bytes(),
                EXPONENTIAL,
            )
        }
    };
    tidy::shorten_whole_numbers(&mut accessor);
    if attribute.target.is_some() && largest(&attribute.values) == 0.0 {
        return streams.add(None, accessor, Vec::new());
    }
    streams.add(
        Some(Kind {
            role: Role::Vertices,
            stride: bytes.len() / count,
            filter,
        }),
        accessor,
        bytes,
    )
}

pub(super) fn write(
    model: &Model,
    grids: &[Grid],
    settings: &Settings,
    (document, streams): (&mut Document, &mut Streams),
    warnings: &mut Vec<String>,
) {
    // An unknown extension may read any attribute.
    let keeps_all = settings.keep_attributes || tidy::unknown_extensions(document).next().is_some();
    let prepare = |primitive: &Primitive| {
        let (reads, mut primitive) = (Reads::of(&model.document, primitive), primitive.clone());
        // A morph target may not be left with no attribute.
        let is_alone = |attribute: &Attribute| {
            let mut others = primitive
                .attributes
                .iter()
                .filter(|other| other.target == attribute.target);
            !others.any(|other| reads.needs(other))
        };
        let keeps_all = keeps_all || primitive.attributes.iter().any(is_alone);
        let unused: Vec<_> = primitive
            .attributes
            .extract_if(.., |attribute| !keeps_all && !reads.needs(attribute))
            .collect();
        let grid = grids[primitive.place.0];
        (
            quantize(primitive, grid, &reads, settings),
            unused.into_iter().map(|attribute| attribute.name).collect(),
        )
    };
    let prepared: Vec<(_, Vec<_>)> = model.primitives.par_iter().map(prepare).collect();
    let mut left_out = BTreeSet::new();
    for ((primitive, filters), unused) in prepared {
        let (accessor, bytes) = primitive.index_data();
        let kind = Kind {
            role: Role::Triangles,
            stride: bytes.len() / (3 * primitive.triangles.len()),
            filter: None,
        };
        let indices = streams.add(Some(kind), accessor, bytes);
        let attributes = primitive.attributes.iter().zip(filters);
        let accessors = attributes
            .map(|(attribute, filter)| add_attribute(attribute, filter, streams))
            .collect();
        describe(document, &primitive, indices, accessors);
        left_out.extend(unused);
    }
    if !left_out.is_empty() {
        let names = Vec::from_iter(left_out).join(" and ");
        warnings.push(format!(
            "left out {names} where no material uses them; --keep-attributes keeps them"
        ));
    }
}

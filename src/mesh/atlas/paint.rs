//! Fills the pictures of one atlas.

use std::sync::Arc;

use glam::{Affine3A, Mat3, Vec2, Vec3};

use super::PackedAtlas;
use super::bake::Source;
use super::cover::shown_points;
use super::pack::GUTTER;
use super::size::{halvings, texels_under};
use super::soften::{SLIDE, Spread, soften};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::mesh::index::NONE;
use crate::mesh::io::{Content, Layer};
use crate::mesh::locate::nearest_shares;
use crate::mesh::model::{Primitive, shrink};
use crate::mesh::render::Point;
use crate::mesh::tree::Tree;
use crate::texture::Image;

/// Texels baked at a time.
const CHUNK: usize = 1 << 20;

/// Each triangle's texture coordinates times `scale`, as positions with z = 0.
pub(super) fn flat_corners(primitive: &Primitive, scale: f32) -> Vec<[Vec3; 3]> {
    let uvs = primitive.uvs(0);
    primitive
        .triangles
        .iter()
        .map(|triangle| triangle.map(|vertex| (uvs[vertex as usize] * scale).extend(0.0)))
        .collect()
}

/// Half the size. Colours are averaged as squares, which is close to linear light.
fn halved(image: &Image, content: Content) -> Image {
    Image::from_fn(
        image.width().div_ceil(2),
        image.height().div_ceil(2),
        |x, y| {
            let four = [0, 1, 2, 3].map(|k| {
                image.pixel(
                    (2 * x + k % 2).min(image.width() - 1),
                    (2 * y + k / 2).min(image.height() - 1),
                )
            });
            std::array::from_fn(|channel| {
                let values = four.iter().map(|pixel| f32::from(pixel[channel]));
                let mean = if content == Content::Color && channel < 3 {
                    (values.map(|v| v * v).sum::<f32>() / 4.0).sqrt()
                } else {
                    values.sum::<f32>() / 4.0
                };
                (mean + 0.5) as u8
            })
        },
    )
}

/// Lists the texels in the cells of one primitive's charts, and puts each one's nearest triangle and
/// its squared distance in `nearest`.
fn claim(
    packed: &PackedAtlas,
    member: usize,
    corners: &[[Vec3; 3]],
    nearest: &mut [(f32, u32)],
) -> Vec<u32> {
    let (size, mut texels) = (packed.grid.size, Vec::new());
    let margin = GUTTER + packed.grid.cell as f32;
    for ((triangle, &corners @ [a, b, c]), &chart) in
        (0..).zip(corners).zip(&packed.charts_of[member])
    {
        let (low, high) = (
            a.min(b).min(c) - margin,
            (a.max(b).max(c) + margin).min(Vec3::splat(size as f32 - 1.0)),
        );
        for (x, y) in (low.y as usize..=high.y as usize)
            .flat_map(|y| (low.x as usize..=high.x as usize).map(move |x| (x, y)))
        {
            let best = &mut nearest[y * size + x];
            if best.0 < 1e-4 || packed.grid.owner(x, y) != chart {
                continue;
            }
            let centre = Vec3::new(x as f32 + 0.5, y as f32 + 0.5, 0.0);
            let distance = (Mat3::from_cols(a, b, c) * nearest_shares(corners, centre))
                .distance_squared(centre);
            if distance < best.0 {
                texels.extend((best.1 == NONE).then_some((y * size + x) as u32));
                *best = (distance, triangle);
            }
        }
    }
    texels
}

/// Pairs of an unpainted texel and a neighbour to copy, outward from the painted ones.
fn spreading(size: usize, nearest: &[(f32, u32)]) -> Vec<(u32, u32)> {
    let mut filled: Vec<_> = nearest.iter().map(|nearest| nearest.1 != NONE).collect();
    let (mut queue, mut copies): (std::collections::VecDeque<_>, _) = (
        (0..size * size).filter(|&texel| filled[texel]).collect(),
        Vec::new(),
    );
    while let Some(from) = queue.pop_front() {
        let (x, y) = (from % size, from / size);
        for (x, y) in [
            (x + 1, y),
            (x.wrapping_sub(1), y),
            (x, y + 1),
            (x, y.wrapping_sub(1)),
        ] {
            if x < size && y < size && !std::mem::replace(&mut filled[y * size + x], true) {
                queue.push_back(y * size + x);
                copies.push(((y * size + x) as u32, from as u32));
            }
        }
    }
    copies
}

/// The transform that makes a primitive about one unit across.
pub(super) fn unit_place(primitive: &Primitive) -> Affine3A {
    let (low, high) = primitive
        .positions()
        .iter()
        .fold((Vec3::MAX, Vec3::MIN), |(low, high), &point| {
            (low.min(point), high.max(point))
        });
    shrink((
        low * 0.5 + high * 0.5,
        (high - low).max_element().max(1e-12),
    ))
}

/// A picture for each layer. `charted` and `originals` are all of a model's primitives.
pub(super) fn paint(
    gpu: Option<&Gpu>,
    packed: &PackedAtlas,
    layers: &[Layer],
    charted: &[Primitive],
    originals: &[Primitive],
) -> Result<Vec<Image>> {
    let size = packed.grid.size;
    let mut pictures = vec![Image::blank(size as u32, size as u32); layers.len()];
    let mut nearest = vec![(f32::MAX, NONE); size * size];
    let mut spreads = vec![Spread::default(); size * size];
    for (member, &number) in packed.members.iter().enumerate() {
        let (primitive, original) = (&charted[number], &originals[number]);
        let (place, corners) = (unit_place(original), flat_corners(primitive, size as f32));
        let texels = claim(packed, member, &corners, &mut nearest);
        let points: Vec<_> = primitive.points(place, false).collect();
        let tree = Tree::new(
            original
                .triangles
                .iter()
                .map(|triangle| {
                    triangle
                        .map(|vertex| place.transform_point3(original.positions()[vertex as usize]))
                })
                .collect(),
        );
        let own = Tree::new(
            primitive
                .triangles
                .iter()
                .map(|triangle| triangle.map(|vertex| points[vertex as usize].position))
                .collect(),
        );
        let area = |&[a, b, c]: &[Vec3; 3]| (b - a).cross(c - a).length();
        let densities: Vec<_> = corners
            .iter()
            .zip(&own.corners)
            .map(|(flat, placed)| area(flat) / area(placed).max(1e-20))
            .collect();
        let source = |layer: &Layer| {
            let mut map = layer.map.clone();
            // A map much finer than the atlas would alias.
            while let Some(map) = map.as_mut().filter(|map| {
                map.size().max_element() > 1.0
                    && texels_under(original, map) > 4.0 * texels.len() as f32
            }) {
                map.image = Arc::new(halved(&map.image, layer.content));
            }
            Source::new(
                original,
                place,
                map,
                (layer.content == Content::Normals).then_some(layer.scale),
            )
        };
        let sources: Vec<_> = layers.iter().map(source).collect();
        for texels in texels.chunks(CHUNK) {
            let sample = |&texel: &u32| {
                let (triangle, texel) = (nearest[texel as usize].1 as usize, texel as usize);
                let centre = Vec2::new((texel % size) as f32, (texel / size) as f32) + 0.5;
                let ends @ [a, b, c] =
                    primitive.triangles[triangle].map(|vertex| &points[vertex as usize]);
                let point =
                    Point::between(ends, nearest_shares(corners[triangle], centre.extend(0.0)));
                (
                    [
                        point.position,
                        (b.position - a.position)
                            .cross(c.position - a.position)
                            .normalize_or_zero(),
                    ],
                    Mat3::from_cols(point.tangent, point.bitangent, point.normal),
                )
            };
            let (queries, frames): (Vec<_>, Vec<_>) = texels.iter().map(sample).unzip();
            let normals: Vec<_> = frames
                .iter()
                .zip(&queries)
                .map(|(frame, query)| frame.z_axis.normalize_or(query[1]))
                .collect();
            let hits = shown_points(gpu, [&tree, &own], &queries, &normals)?;
            for ((&texel, hit), [position, _]) in texels.iter().zip(&hits).zip(&queries) {
                let (triangle, texel) = (nearest[texel as usize].1 as usize, texel as usize);
                spreads[texel] = Spread {
                    variance: SLIDE
                        * tree.point(hit).distance_squared(*position)
                        * densities[triangle],
                    chart: packed.charts_of[member][triangle] + 1,
                };
            }
            for (source, picture) in sources.iter().zip(&mut pictures) {
                let pixels = picture.pixels_mut();
                texels
                    .iter()
                    .zip(source.bake(gpu, &hits, &frames)?)
                    .for_each(|(&texel, value)| pixels[texel as usize] = value);
            }
        }
    }
    let copies = spreading(size, &nearest);
    for (picture, layer) in pictures.iter_mut().zip(layers) {
        let pixels = picture.pixels_mut();
        pixels.copy_from_slice(&soften(gpu, pixels, &spreads, size)?);
        copies
            .iter()
            .for_each(|&(to, from)| pixels[to as usize] = pixels[from as usize]);
        for _ in (0..halvings(layer, size)).filter(|_| !packed.size_given) {
            *picture = halved(picture, layer.content);
        }
    }
    Ok(pictures)
}

//! How much each face matters: first by how much of it can be seen, and then by how much error the
//! pictures show near it.

use super::{SHADING, VISIBILITY_SET};
use crate::basics::Result;
use crate::device::gpu::Gpu;
use crate::mesh::Model;
use crate::mesh::index::NONE;
use crate::mesh::render::{self, Cameras, FOCAL, Frames, Scene, VIEWS};
use crate::mesh::simplify::{Live, Surface};

/// How much a face that no camera sees still counts. With less, it pokes through what hides it.
const HIDDEN: f32 = 0.05;
/// A face's weight is multiplied by its error, relative to the mean and clamped to `SHARES`, to the
/// power `RESPONSE`.
const RESPONSE: f32 = 0.8;
const SHARES: [f32; 2] = [0.25, 8.0];

/// For each of a scene's triangles, its index among the model's. `counts` has each primitive's triangles.
fn origins(scene: &Scene, counts: impl Iterator<Item = usize>) -> Vec<u32> {
    let firsts: Vec<_> = counts
        .scan(0, |first, count| {
            Some(std::mem::replace(first, *first + count))
        })
        .collect();
    let origin = |triangle: usize| {
        let (first, primitive, _) = scene.draws[scene.draw_of(triangle)];
        (firsts[primitive] + triangle - first) as u32
    };
    (0..scene.triangles.len()).map(origin).collect()
}

/// For each face, how much of it the cameras see: 1 in the open, and little where it is hidden.
pub(in crate::mesh) fn visibility(
    gpu: Option<&Gpu>,
    model: &Model,
    surface: &Surface,
    size: usize,
) -> Result<Vec<f32>> {
    let scene = Scene::new(model, model.sphere(), SHADING);
    let frames = render::draw(gpu, &scene, &Cameras::new(VISIBILITY_SET, size))?;
    let counts = model
        .primitives
        .iter()
        .map(|primitive| primitive.triangles.len());
    let (origins, mut pixels) = (origins(&scene, counts.clone()), vec![0f32; counts.sum()]);
    for &triangle in frames
        .triangles
        .iter()
        .filter(|&&triangle| triangle != NONE)
    {
        let primitive = scene.draws[scene.draw_of(triangle as usize)].1;
        pixels[origins[triangle as usize] as usize] +=
            1.0 / model.primitives[primitive].copies() as f32;
    }
    // One side of an open surface shows a quarter of its area, on average over directions.
    let in_the_open = VIEWS as f32 * (size as f32 * 0.5 * FOCAL / render::DISTANCE).powi(2) / 4.0;
    // Faces may be smaller than a pixel, so each is judged together with its neighbours.
    let mut sums = vec![glam::Vec2::ZERO; surface.wedge_of.len()];
    let vertices =
        |face: usize| surface.faces[face].map(|wedge| surface.vertex_of[wedge as usize] as usize);
    for (face, &origin) in surface.origin_of.iter().enumerate() {
        let seen = glam::Vec2::new(
            pixels[origin as usize],
            surface.area_normal(face).length() * in_the_open,
        );
        vertices(face)
            .into_iter()
            .for_each(|vertex| sums[vertex] += seen);
    }
    let share = |face: usize| {
        let sum = vertices(face)
            .map(|vertex| sums[vertex])
            .iter()
            .sum::<glam::Vec2>()
            + 1.0;
        // What the scene does not draw cannot be judged, and is taken as seen.
        let drawn = !model.primitives[surface.piece_of[face] as usize]
            .instances
            .is_empty();
        if drawn { sum.x / sum.y + HIDDEN } else { 1.0 }
    };
    Ok((0..surface.faces.len()).map(share).collect())
}

/// Error in a region falls as the inverse of its vertices, so the sum is least where every vertex has
/// the same share of it. This moves the weights towards that. `survivors` has the vertex that each
/// became, and `sides` the pictures of the original and of the result.
pub(super) fn balance(
    surface: &Surface,
    live: &Live,
    survivors: &[u32],
    sides: [(&Scene, &Frames); 2],
    weights: &mut [f32],
) {
    // Either model may be the one that is wrong at a pixel, so both that show there share the blame.
    let (frames, mut blame) = (
        sides.map(|side| side.1),
        sides.map(|side| vec![0f32; side.0.triangles.len()]),
    );
    let pixels = frames[0]
        .luminance
        .iter()
        .zip(&frames[1].luminance)
        .enumerate();
    for (pixel, (wanted, got)) in pixels.filter(|(_, (wanted, got))| wanted != got) {
        let shown = frames.map(|frames| frames.triangles[pixel]);
        let share = if shown.contains(&NONE) { 1.0 } else { 0.5 };
        for (blame, triangle) in blame
            .iter_mut()
            .zip(shown)
            .filter(|(_, triangle)| *triangle != NONE)
        {
            blame[triangle as usize] += (wanted - got).powi(2) * share;
        }
    }
    let vertices = |face: usize| {
        surface.faces[face]
            .map(|wedge| survivors[surface.vertex_of[wedge as usize] as usize] as usize)
    };
    let vertex = |wedge: u32| live.vertices[live.vertex_of[wedge as usize] as usize] as usize;
    let faces: Vec<_> = live
        .faces
        .iter()
        .flatten()
        .map(|face| face.map(vertex))
        .collect();
    let (mut errors, counts) = (
        vec![0f32; survivors.len()],
        surface
            .pieces
            .iter()
            .map(|piece| piece.primitive.triangles.len()),
    );
    for (origin, error) in origins(sides[0].0, counts).iter().zip(&blame[0]) {
        let face = surface.origin_of.binary_search(origin);
        face.into_iter()
            .flat_map(vertices)
            .for_each(|vertex| errors[vertex] += error);
    }
    // A primitive with no face left is still drawn as one triangle, which is none of `faces`.
    if live.faces.iter().all(|faces| !faces.is_empty()) {
        for (&origin, error) in origins(sides[1].0, live.faces.iter().map(Vec::len))
            .iter()
            .zip(&blame[1])
        {
            faces[origin as usize]
                .iter()
                .for_each(|&vertex| errors[vertex] += error);
        }
    }
    let mean = errors.iter().sum::<f32>() / live.vertices.len().max(1) as f32 + 1e-20;
    let mut nearby: Vec<_> = errors
        .iter()
        .map(|&error| glam::Vec2::new(error, 1.0))
        .collect();
    for face in &faces {
        let error = face.iter().map(|&vertex| errors[vertex]).sum::<f32>() / 3.0;
        face.iter()
            .for_each(|&vertex| nearby[vertex] += glam::Vec2::new(error, 1.0));
    }
    for (face, weight) in weights.iter_mut().enumerate() {
        let share = vertices(face)
            .iter()
            .map(|&vertex| nearby[vertex].x / nearby[vertex].y)
            .sum::<f32>()
            / (3.0 * mean);
        // What the scene does not draw cannot be judged.
        if !surface.pieces[surface.piece_of[face] as usize]
            .primitive
            .instances
            .is_empty()
        {
            *weight =
                (*weight * share.clamp(SHARES[0], SHARES[1]).powf(RESPONSE)).max(HIDDEN / 4.0);
        }
    }
}

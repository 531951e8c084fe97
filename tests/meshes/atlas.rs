//! Fresh maps.

use glam::{Vec2, Vec3};
use texkiln::Backend;
use texkiln::mesh::{Method, Model, Simplified, Target};

use crate::support::*;

fn baked(backend: Backend, model: &Model, triangles: usize, size: u32) -> Simplified {
    let options = options(Target::Triangles(triangles), |o| {
        (o.method, o.atlas_size) = (Method::Atlas, Some(size))
    });
    compressor(backend, 0)
        .simplify_mesh(model, &options)
        .unwrap()
}

fn uv_triangles(model: &Model, part: usize) -> Vec<[Vec2; 3]> {
    let part = model.slices()[part];
    part.indices
        .as_chunks::<3>()
        .0
        .iter()
        .map(|corners| corners.map(|k| Vec2::from(part.uvs[k as usize])))
        .collect()
}

#[test]
fn charts_neither_flip_nor_overlap_and_fill_the_atlas() {
    // A ramp of two turns, which would lie over itself if only flattened.
    let ramp = Shape::grid(24, |u, v| {
        [
            (1.0 + v) * (12.0 * u).cos(),
            (1.0 + v) * (12.0 * u).sin(),
            u,
        ]
    });
    for shape in [Shape::torus(32), ramp] {
        let result = baked(Backend::Cpu, &shape.model(), 300, 512);
        let mut covered = vec![0u8; 512 * 512];
        for [a, b, c] in uv_triangles(&result.model, 0) {
            assert!(
                (b - a).perp_dot(c - a) > 0.0
                    && a.min(b).min(c).min_element() > 0.0
                    && a.max(b).max(c).max_element() < 1.0
            );
            for (texel, count) in covered.iter_mut().enumerate() {
                let at = (Vec2::new((texel % 512) as f32, (texel / 512) as f32) + 0.5) / 512.0;
                *count += u8::from(
                    [(a, b), (b, c), (c, a)]
                        .iter()
                        .all(|&(p, q)| (q - p).perp_dot(at - p) > 0.0),
                );
            }
        }
        let (atlas, used) = (
            &result.atlases[0],
            covered.iter().map(|&count| f64::from(count)).sum::<f64>() / 262_144.0,
        );
        assert!(covered.iter().all(|&count| count <= 1));
        assert!((atlas.used - used).abs() < 0.01 && used > 0.62, "{atlas:?}");
        assert!(
            (0.999..1.1).contains(&atlas.stretch) && atlas.worst_stretch >= atlas.stretch,
            "{atlas:?}"
        );
    }
}

#[test]
fn no_chart_bleeds_into_another_in_the_first_three_mips() {
    // Eight loose squares, black and white by turns.
    let mut shape = Shape::default();
    for k in 0..8 {
        let square = Shape::grid(1, |u, v| {
            [u * (1.0 + 0.1 * k as f32) + 0.3 * v, v, k as f32]
        });
        shape
            .indices
            .extend(square.indices.iter().map(|index| index + 4 * k));
        shape.positions.extend(square.positions);
        shape
            .uvs
            .extend([[(2 + k % 2 * 4) as f32 / 128.0, 2.0 / 128.0]; 4]);
    }
    shape.texture = Some(
        texkiln::Image::new(
            32,
            1,
            (0..128)
                .map(|byte| if byte < 4 { 0 } else { 255 })
                .collect(),
        )
        .unwrap(),
    );
    let model = baked(Backend::Cpu, &shape.model(), 16, 96).model;
    let texels = model.slices()[0].texture.unwrap().rgba();
    for ([a, b, c], face) in uv_triangles(&model, 0).into_iter().zip(faces(&model)) {
        let white = face[0].z % 2.0 == 1.0;
        for at in
            (0..=20).flat_map(|k| [(a, b), (b, c), (c, a)].map(|(p, q)| p.lerp(q, k as f32 / 20.0)))
        {
            // The 8x8 texels behind a bilinear sample of the third level.
            let [left, top] = (at * 24.0 - 0.5)
                .floor()
                .to_array()
                .map(|cell| 4 * cell as usize);
            assert!((0..64).all(|k| texels
                [4 * ((top + k / 8).min(95) * 96 + (left + k % 8).min(95))]
                == 255 * u8::from(white)));
        }
    }
}

#[test]
fn a_normal_map_restores_the_detail_of_a_model_without_coordinates() {
    let mut ripples = Shape::grid(80, |u, v| {
        [u, v, 0.004 * (60.0 * u).sin() * (50.0 * v).sin()]
    });
    ripples.uvs.clear();
    let model = ripples.model();
    let plain = rms(&model, &simplify(&model, 60, |_| {}));
    for backend in [Backend::Cpu, Backend::Gpu] {
        let written = read(&glb(&baked(backend, &model, 60, 256).model)).unwrap();
        assert!(
            rms(&model, &written) < 0.6 * plain,
            "{backend:?}: {} for {plain}",
            rms(&model, &written)
        );
    }
}

/// The mean distance of a model's surface from the true torus that `Shape::torus` follows.
fn distance_from_torus(model: &Model) -> f32 {
    let from_core = |point: Vec3| point.distance(point.with_z(0.0).normalize());
    let radius = from_core(Shape::torus(3).positions[0].into());
    let (mut sum, mut area) = (0.0, 0.0);
    for face @ [a, b, c] in faces(model) {
        for (s, t) in (0..8).flat_map(|s| (0..8 - s).map(move |t| (s as f32, t as f32))) {
            let point = a + (b - a) * (s + 0.33) / 8.0 + (c - a) * (t + 0.33) / 8.0;
            sum += (from_core(point) - radius).abs() * normal(face).length();
            area += normal(face).length();
        }
    }
    sum / area
}

#[test]
fn the_shape_under_an_atlas_is_closed_and_nearer_to_the_original_than_quadrics_leave_it() {
    let model = Shape::torus(48).model();
    let plain = distance_from_torus(&simplify(&model, 200, |o| o.method = Method::Geometric));
    for backend in [Backend::Cpu, Backend::Gpu] {
        let simple = baked(backend, &model, 200, 128).model;
        assert!(simple.triangles() == 200 && open_edges(&simple).is_empty());
        let share = distance_from_torus(&simple) / plain;
        assert!(share < 0.64, "{backend:?}: {share}");
    }
}

#[test]
fn an_atlas_keeps_locked_borders_whatever_the_number_of_threads() {
    let hills = Shape::hills(16).model();
    let options = options(Target::Triangles(150), |o| {
        (o.method, o.atlas_size, o.lock_borders) = (Method::Atlas, Some(128), true)
    });
    let [one, three] = [1, 3].map(|threads| {
        let compressor = compressor(Backend::Cpu, threads);
        compressor.simplify_mesh(&hills, &options).unwrap().model
    });
    assert!(one.triangles() <= 150 && glb(&one) == glb(&three));
    assert_eq!(open_edges(&one), open_edges(&hills));
}

#[test]
fn baking_alone_keeps_the_look_and_unlike_materials_stay_apart() {
    let result = baked(Backend::Cpu, &arm(), 10_000, 512);
    assert_eq!(result.atlases.len(), 2);
    assert!(rms(&arm(), &read(&glb(&result.model)).unwrap()) < 0.006);
}

#[test]
fn what_lies_on_a_surface_is_baked_into_it_once_it_is_simplified_away() {
    // A white square with a small black one just over it, in one primitive.
    let mut shape = Shape::grid(4, |u, v| [u, v, 0.0]);
    let patch = Shape::grid(1, |u, v| [0.47 + 0.06 * u, 0.47 + 0.06 * v, 0.01]);
    shape
        .indices
        .extend(patch.indices.iter().map(|index| index + 25));
    shape.positions.extend(patch.positions);
    shape.uvs = [vec![[0.25, 0.5]; 25], vec![[0.75, 0.5]; 4]].concat();
    shape.texture =
        Some(texkiln::Image::new(2, 1, vec![255, 255, 255, 255, 0, 0, 0, 255]).unwrap());
    for backend in [Backend::Cpu, Backend::Gpu] {
        let result = baked(backend, &shape.model(), 2, 256);
        let texels = result.model.slices()[0].texture.unwrap().rgba().chunks(4);
        let dark = texels.filter(|texel| texel[0] < 128).count() as f64
            / (65536.0 * result.atlases[0].used);
        assert!((0.003..0.012).contains(&dark), "{backend:?}: {dark}");
    }
}

#[test]
fn the_maps_have_no_more_texels_than_those_of_the_source() {
    let mut torus = Shape::torus(24);
    let rgba = (0..512 * 512)
        .flat_map(|k: u32| [k as u8, (k >> 9) as u8, 0, 255])
        .collect();
    torus.texture = Some(texkiln::Image::new(512, 512, rgba).unwrap());
    let result = cpu().simplify_mesh(
        &torus.model(),
        &options(Target::Triangles(200), |o| o.method = Method::Atlas),
    );
    // The one map becomes two: its colours, and the normals.
    let texels = 2 * result.unwrap().atlases[0].size.pow(2);
    assert!((400 * 512..=512 * 512).contains(&texels), "{texels}");
}

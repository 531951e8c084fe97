//! What the simplifier promises.

use glam::{Vec2, Vec3};
use texkiln::mesh::{Effort, Method, Model, Target};
use texkiln::{Backend, Error};

use crate::support::*;

const METHODS: [Method; 3] = [Method::Quadric, Method::Geometric, Method::Deviation];

fn assert_count(model: &Model, wanted: usize) {
    assert!(
        (wanted - 2..=wanted).contains(&model.triangles()),
        "{model:?} for {wanted}"
    );
}

#[test]
fn every_method_reaches_the_count_and_leaves_a_closed_surface_closed_and_outward() {
    let torus = Shape::torus(32).half_checked().model();
    for method in METHODS {
        for wanted in [1000, 200] {
            let simple = simplify(&torus, wanted, |o| o.method = method);
            assert_count(&simple, wanted);
            assert!(open_edges(&simple).is_empty(), "{method}");
            for face in faces(&simple) {
                let centre = face.iter().sum::<Vec3>() / 3.0;
                assert!(
                    normal(face).dot(centre - centre.with_z(0.0).normalize()) > 0.0,
                    "{method}"
                );
            }
        }
    }
}

#[test]
fn a_plane_keeps_its_outline_and_its_mapping_in_a_few_triangles() {
    let simple = simplify(&Shape::grid(20, |u, v| [u, v, 0.0]).model(), 4, |_| {});
    let area: f32 = faces(&simple)
        .into_iter()
        .map(|face| normal(face).z.abs() / 2.0)
        .sum();
    assert!((area - 1.0).abs() < 0.01, "{area}");
    let part = simple.slices()[0];
    assert!(
        part.positions
            .iter()
            .zip(part.uvs)
            .all(|(&at, &uv)| Vec3::from(at).distance(Vec2::from(uv).extend(0.0)) < 1e-4)
    );
}

#[test]
fn the_count_is_reached_when_every_edge_is_a_seam_or_a_crease() {
    let mut seams = Shape::torus(24).soup();
    seams
        .uvs
        .iter_mut()
        .enumerate()
        .for_each(|(corner, uv)| uv[0] += (corner / 3) as f32);
    let mut creases = Shape::torus(24).soup();
    creases.normals = faces(&creases.model())
        .into_iter()
        .flat_map(|face| [normal(face).normalize().into(); 3])
        .collect();
    for (shape, method) in [&seams, &creases]
        .into_iter()
        .flat_map(|shape| METHODS.map(|method| (shape, method)))
    {
        let simple = simplify(&shape.model(), 116, |o| o.method = method);
        assert_count(&simple, 116);
        assert!(open_edges(&simple).is_empty());
    }
    let flat = simplify(&creases.model(), 116, |_| {});
    for (face, corners) in faces(&flat)
        .into_iter()
        .zip(flat.slices()[0].indices.chunks(3))
    {
        assert!(
            normal(face)
                .normalize()
                .dot(flat.slices()[0].normals[corners[0] as usize].into())
                > 0.999
        );
    }
}

#[test]
fn touching_primitives_do_not_crack() {
    let torus = Shape::torus(24);
    let (mut upper, mut lower) = (torus.slices(), torus.slices());
    (upper.indices, lower.indices) = torus.indices.split_at(torus.indices.len() / 3);
    let model = Model::from_slices(&[upper, lower]).unwrap();
    for effort in [Effort::Fast, Effort::Best] {
        assert!(open_edges(&simplify(&model, 150, |o| o.effort = effort)).is_empty());
    }
}

#[test]
fn a_locked_border_keeps_every_edge_exactly() {
    let hills = Shape::hills(16).model();
    for effort in [Effort::Fast, Effort::Best] {
        let locked = simplify(&hills, 120, |o| (o.lock_borders, o.effort) = (true, effort));
        assert_count(&locked, 120);
        assert_eq!(open_edges(&locked), open_edges(&hills));
    }
    assert!(open_edges(&simplify(&hills, 120, |_| {})).len() < 64);
    assert_eq!(
        open_edges(&simplify(&hills, 1, |o| o.lock_borders = true)),
        open_edges(&hills)
    );
}

#[test]
fn triangles_go_where_the_texture_or_the_colours_have_contrast() {
    // A flat square whose mapping is warped everywhere.
    let mut textured = Shape::grid(32, |u, v| [u, v, 0.0]).half_checked();
    textured
        .uvs
        .iter_mut()
        .for_each(|[u, v]| *v += 0.03 * (*u * 12.0).sin() * (*v * 12.0).sin());
    let mut colored = Shape::grid(32, |u, v| [u, v, 0.0]);
    colored.colors = colored
        .uvs
        .iter()
        .flat_map(|&[u, v]| [0.5 + (0.5 - u).max(0.0) * (v * 15.0).sin(); 3])
        .collect();
    for (model, most_share) in [(textured.model(), 0.66), (colored.model(), 0.54)] {
        let simple = simplify(&model, 200, |_| {});
        let left = faces(&simple)
            .iter()
            .filter(|face| face.iter().sum::<Vec3>().x < 1.5)
            .count();
        assert!(left > 140, "{left}");
        let plain = simplify(&model, 200, |o| o.method = Method::Geometric);
        let share = rms(&model, &simple) / rms(&model, &plain);
        assert!(share < most_share, "{share}");
    }
}

#[test]
fn the_best_effort_looks_better_and_spends_little_on_what_is_hidden() {
    let outer = Shape::torus(24).half_checked();
    let mut inner = outer.clone();
    for (position, &normal) in inner.positions.iter_mut().zip(&outer.normals) {
        *position = (Vec3::from(*position) - Vec3::from(normal) * 0.1).into();
    }
    let model = Model::from_slices(&[outer.slices(), inner.slices()]).unwrap();
    let [fast, best] =
        [Effort::Fast, Effort::Best].map(|effort| simplify(&model, 500, |o| o.effort = effort));
    assert!(best.slices()[0].indices.len() > 3 * best.slices()[1].indices.len());
    assert!(rms(&model, &best) < 0.8 * rms(&model, &fast));
    let even = simplify(&model, 500, |o| {
        (o.effort, o.keep_hidden) = (Effort::Best, true)
    });
    assert!(even.slices()[0].indices.len() < 2 * even.slices()[1].indices.len());
}

#[test]
fn no_point_of_the_texture_moves_further_than_the_bound() {
    let hills = Shape::hills(40);
    // The sphere about the hills' box is a little over 1.414 across.
    let (model, diameter, mut last) = (hills.model(), 1.42, usize::MAX);
    for limit in [0.002, 0.01] {
        let result = cpu()
            .simplify_mesh(&model, &options(Target::MaxDeviation(limit), |_| {}))
            .unwrap();
        let (part, bound) = (result.model.slices()[0], result.deviation.unwrap());
        assert!(
            bound <= limit * 1.0001 && result.model.triangles() < last.min(1600),
            "{result:?}"
        );
        last = result.model.triangles();
        let mut found = 0;
        for (&uv, &position) in hills.uvs.iter().zip(&hills.positions) {
            for corners in part.indices.as_chunks::<3>().0 {
                let [a, b, c] = corners.map(|k| Vec2::from(part.uvs[k as usize]) - Vec2::from(uv));
                let shares = Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
                if shares.min_element() >= 0.0 && shares.element_sum() > 0.0 {
                    let there: Vec3 = (0..3)
                        .map(|k| Vec3::from(part.positions[corners[k] as usize]) * shares[k])
                        .sum();
                    assert!(
                        f64::from((there / shares.element_sum()).distance(position.into()))
                            <= bound * diameter
                    );
                    found += 1;
                }
            }
        }
        assert!(found > 1500, "{found}");
    }
}

#[test]
fn an_image_error_is_met_with_few_triangles() {
    let model = Shape::torus(32).model();
    let result = cpu()
        .simplify_mesh(&model, &options(Target::MaxRms(0.02), |_| {}))
        .unwrap();
    assert!(result.rms == Some(rms(&model, &result.model)) && result.rms <= Some(0.02));
    assert!(
        rms(
            &model,
            &simplify(&model, result.model.triangles() * 3 / 4, |_| {})
        ) > 0.02
    );
}

#[test]
fn the_number_of_threads_changes_no_byte() {
    let model = Shape::torus(64).half_checked().model();
    for effort in [Effort::Fast, Effort::Best] {
        let options = options(Target::Ratio(0.1), |o| o.effort = effort);
        let [one, three] = [1, 3].map(|threads| {
            glb(&compressor(Backend::Cpu, threads)
                .simplify_mesh(&model, &options)
                .unwrap()
                .model)
        });
        assert!(one == three, "{effort}");
    }
}

#[test]
fn the_gpu_simplifies_as_well_as_the_cpu() {
    // More edges than one chunk holds.
    let model = Shape::torus(110).half_checked().model();
    let options = options(Target::Triangles(600), |_| {});
    let [on_cpu, on_gpu] = [Backend::Cpu, Backend::Gpu].map(|backend| {
        compressor(backend, 0)
            .simplify_mesh(&model, &options)
            .unwrap()
            .model
    });
    assert_count(&on_gpu, 600);
    assert!(open_edges(&on_gpu).is_empty());
    assert!((rms(&model, &on_gpu) / rms(&model, &on_cpu) - 1.0).abs() < 0.1);
}

#[test]
fn random_degenerate_and_non_manifold_triangles_give_a_valid_smaller_model() {
    for seed in 0..90 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (count, scale) = (random.u32(1..40), [1e-20, 1.0, 1e18][random.usize(..3)]);
        let mut shape = Shape::default().half_checked();
        for _ in 0..count {
            shape
                .positions
                .push([0; 3].map(|_| random.u32(..4) as f32 * scale));
            shape.normals.push([0; 3].map(|_| random.i32(-1..2) as f32));
            shape
                .uvs
                .push([0; 2].map(|_| random.f32() * [0.0, 1.0, 1e30][random.usize(..3)]));
        }
        shape.indices = (0..3 * random.u32(1..120))
            .map(|_| random.u32(..count))
            .collect();
        let (model, method) = (
            shape.model(),
            if seed % 10 == 1 {
                Method::Atlas
            } else {
                METHODS[seed as usize % 3]
            },
        );
        let effort = if seed % 9 == 0 {
            Effort::Best
        } else {
            Effort::Fast
        };
        let simple = simplify(&model, model.triangles().div_ceil(2), |o| {
            (o.method, o.effort, o.pictures.size) = (method, effort, 16)
        });
        assert!(
            simple.triangles() <= model.triangles().div_ceil(2) + 4,
            "seed {seed}: {simple:?} from {model:?}"
        );
        assert_eq!(
            read(&glb(&simple)).unwrap().triangles(),
            simple.triangles(),
            "seed {seed}"
        );
    }
}

#[test]
fn wrong_options_and_slices_are_refused() {
    let (mut shape, model) = (Shape::hills(2), Shape::hills(2).model());
    for target in [
        Target::Ratio(0.0),
        Target::Ratio(f64::NAN),
        Target::Ratio(25.0),
        Target::Triangles(0),
        Target::MaxRms(-1.0),
        Target::MaxDeviation(0.1),
    ] {
        let refused = cpu().simplify_mesh(&model, &options(target, |o| o.method = Method::Quadric));
        assert!(
            matches!(refused, Err(Error::InvalidArgument(_))),
            "{target:?}"
        );
    }
    shape.uvs.pop();
    assert!(
        Model::from_slices(&[shape.slices()])
            .unwrap_err()
            .to_string()
            .contains("8 uvs for 9 positions")
    );
    shape.indices[0] = 9;
    assert!(
        Model::from_slices(&[shape.slices()])
            .unwrap_err()
            .to_string()
            .contains("index 9")
    );
    assert!(Model::from_slices(&[]).is_err());
}

fn assert_a_tenth_has_no_new_holes_and_looks_close(name: &str, model: &Model, most_rms: f64) {
    let simple = simplify(model, model.triangles() / 10, |_| {});
    assert!(simple.triangles() <= model.triangles() / 10, "{name}");
    assert!(
        open_edges(&simple).len() <= open_edges(model).len(),
        "{name}"
    );
    let error = rms(model, &simple);
    assert!(error < most_rms, "{name}: {error}");
}

#[test]
fn a_skinned_model_reaches_a_tenth_without_new_holes() {
    assert_a_tenth_has_no_new_holes_and_looks_close("arm", &arm(), 0.055);
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn real_models_reach_a_tenth_without_new_holes() {
    // Each is about 7% above the model's measured error.
    let bounds = std::collections::HashMap::from([
        ("BoomBox", 0.045),
        ("CesiumMan", 0.031),
        ("Fox", 0.07),
        ("GlamVelvetSofa", 0.0255),
        ("GlassVaseFlowers", 0.038),
        ("IridescenceAbalone", 0.049),
        ("IridescenceLamp", 0.025),
        ("MaterialsVariantsShoe", 0.0235),
        ("MorphStressTest", 0.019),
        ("SheenChair", 0.0185),
        ("ToyCar", 0.0105),
        ("WaterBottle", 0.0275),
    ]);
    let models = corpus();
    assert!(!models.is_empty());
    for (name, model) in models {
        let most_rms = bounds.get(&*name).copied().unwrap_or(0.05);
        assert_a_tenth_has_no_new_holes_and_looks_close(&name, &model, most_rms);
    }
}

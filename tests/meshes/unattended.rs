//! Kinds of model that a plain simplifier spoils.

use glam::{Quat, Vec3};
use serde_json::json;
use texkiln::Backend;
use texkiln::mesh::{Effort, FileFormat, Method, Model, Slices, Target};

use crate::scenes::*;
use crate::support::*;

/// With a first-in, first-out cache of 16 vertices.
pub fn misses_per_triangle(model: &Model) -> f64 {
    let (mut misses, mut triangles) = (0, 0);
    for part in model.slices() {
        let mut cache = std::collections::VecDeque::new();
        for index in part.indices {
            if !cache.contains(index) {
                cache.push_front(*index);
                cache.truncate(16);
                misses += 1;
            }
        }
        triangles += part.indices.len() / 3;
    }
    f64::from(misses) / triangles as f64
}

/// Every instance in place, as one primitive.
pub fn flattened(model: &Model) -> Model {
    read(&model.to_files(FileFormat::Stl, "a").unwrap()[0].1).unwrap()
}

#[test]
fn triangles_come_in_cache_order_and_vertices_in_order_of_use() {
    let mut torus = Shape::torus(48);
    fastrand::Rng::with_seed(1).shuffle(torus.indices.as_chunks_mut::<3>().0);
    assert!(misses_per_triangle(&torus.model()) > 2.9);
    for triangles in [4608, 2000] {
        let simple = simplify(&torus.model(), triangles, |_| {});
        assert!(
            misses_per_triangle(&simple) < 0.72,
            "{}",
            misses_per_triangle(&simple)
        );
        let mut next = 0;
        for &index in simple.slices()[0].indices {
            assert!(index <= next);
            next = next.max(index + 1);
        }
    }
}

pub fn twenty_of_one_shape() -> Gltf {
    let mut gltf = Gltf::new();
    let mut primitive = gltf.primitive(&Shape::torus(20));
    for k in 0..20 {
        primitive["material"] = gltf
            .push(
                "materials",
                json!({ "pbrMetallicRoughness": { "roughnessFactor": f64::from(k) / 20.0 } }),
            )
            .into();
        gltf.place(primitive.clone(), json!({ "translation": [3 * k, 0, 0] }));
    }
    gltf
}

#[test]
fn meshes_on_the_same_accessors_go_on_sharing_them() {
    let gltf = twenty_of_one_shape();
    let progressive = cpu()
        .progressive_mesh(&gltf.model(), &options(Target::Ratio(0.25), |_| {}))
        .unwrap();
    let atlas = simplify(&gltf.model(), 4000, |options| {
        (options.method, options.atlas_size, options.pictures.size) = (Method::Atlas, Some(128), 32)
    });
    for simple in [
        simplify(&gltf.model(), 4000, |_| {}),
        progressive.at_triangles(4000).model,
        atlas,
    ] {
        let written = Gltf::of(&simple);
        let primitives: Vec<_> = list(&written.json["meshes"])
            .iter()
            .map(|mesh| &mesh["primitives"][0])
            .collect();
        assert!((3920..=4000).contains(&simple.triangles()), "{simple:?}");
        for (k, primitive) in primitives.iter().enumerate() {
            assert!(
                primitive["attributes"] == primitives[0]["attributes"]
                    && primitive["indices"] == primitives[0]["indices"]
            );
            assert_eq!(primitive["material"], k);
        }
    }
}

/// Two squares of hills side by side, each on a node.
pub fn chunks(shared: bool) -> Gltf {
    let mut gltf = Gltf::new();
    let hills = |height: f32| {
        Shape::grid(24, move |u, v| {
            [
                u,
                v,
                0.05 * (9.0 * v).sin() + height * u * (1.0 - u) * (5.0 * v).cos(),
            ]
        })
    };
    let first = gltf.primitive(&hills(0.3));
    let second = if shared {
        first.clone()
    } else {
        gltf.primitive(&hills(-0.4))
    };
    gltf.place(first, json!({}));
    gltf.place(second, json!({ "translation": [1, 0, 0] }));
    gltf
}

/// The vertices of one chunk that lie on its side at this x, in its own space.
fn side(model: &Model, chunk: usize, x: f32) -> Vec<[f32; 2]> {
    let on_side = model.slices()[chunk]
        .positions
        .iter()
        .filter(|at| at[0] == x);
    let mut side: Vec<_> = on_side.map(|at| [at[1], at[2]]).collect();
    side.sort_by(|a, b| a[0].total_cmp(&b[0]));
    side
}

#[test]
fn locked_chunks_meet_at_any_two_levels() {
    let model = chunks(false).model();
    let progressive = cpu()
        .progressive_mesh(
            &model,
            &options(Target::Ratio(0.1), |options| options.lock_borders = true),
        )
        .unwrap();
    let [fine, coarse] = [1500, 240].map(|count| progressive.at_triangles(count).model);
    assert!(coarse.triangles() <= 240 && side(&model, 0, 1.0).len() == 25);
    for level in [&fine, &coarse] {
        assert_eq!(
            [side(level, 0, 1.0), side(level, 1, 0.0)],
            [side(&model, 0, 1.0), side(&model, 1, 0.0)]
        );
    }
}

#[test]
fn a_shared_tile_still_meets_its_own_copy() {
    let simple = simplify(&chunks(true).model(), 400, |_| {});
    assert!(simple.triangles() <= 400 && side(&simple, 0, 1.0).len() > 2);
    assert_eq!(side(&simple, 0, 1.0), side(&simple, 1, 0.0));
}

#[test]
fn seams_that_rounding_left_open_are_welded_and_layers_are_not() {
    for (seed, gap) in [(1, 1e-6), (2, 1e-5), (3, 5e-5)] {
        let (mut soup, mut random) = (Shape::torus(32).soup(), fastrand::Rng::with_seed(seed));
        soup.positions
            .as_flattened_mut()
            .iter_mut()
            .for_each(|value| *value += gap * (2.0 * random.f32() - 1.0));
        let simple = simplify(&soup.model(), 200, |_| {});
        assert!(
            simple.triangles() <= 200 && open_edges(&simple).is_empty(),
            "{gap}"
        );
        let whole = Shape::torus(32).soup().model();
        assert!(rms(&whole, &simple) < 1.1 * rms(&whole, &simplify(&whole, 200, |_| {})));
    }
    let [ground, decal] = [0.0, 1e-4].map(|height| Shape::grid(8, |u, v| [u, v, height]));
    let simple = simplify(
        &Model::from_slices(&[ground.slices(), decal.slices()]).unwrap(),
        16,
        |_| {},
    );
    assert!(
        simple.slices()[1]
            .positions
            .iter()
            .all(|at| (at[2] - 1e-4).abs() < 1e-5)
    );
}

/// A ball of black leaves, each a disc on a card of `cells` by `cells` pairs of triangles.
pub fn bush(cells: u32, mode: &str) -> Gltf {
    let (mut all, mut random) = (Shape::default(), fastrand::Rng::with_seed(4));
    for _ in 0..300 {
        let mut vector = || Vec3::from([(); 3].map(|()| 2.0 * random.f32() - 1.0));
        let (centre, turn) = (vector() * 0.8, Quat::from_scaled_axis(vector() * 3.0));
        let card = Shape::grid(cells, |u, v| {
            (centre + turn * Vec3::new(u - 0.5, v - 0.5, 0.2 * (u - 0.5).powi(2)) * 0.25).into()
        });
        all.indices.extend(
            card.indices
                .iter()
                .map(|index| index + all.positions.len() as u32),
        );
        all.positions.extend(card.positions);
        all.uvs.extend(card.uvs);
    }
    cut_out(&all, mode, |x, y| {
        (x as f32 - 15.5).hypot(y as f32 - 15.5) < 14.0
    })
}

fn cut_out(shape: &Shape, mode: &str, is_solid: impl Fn(u32, u32) -> bool) -> Gltf {
    let mut gltf = Gltf::new();
    let (mut primitive, texture) = (
        gltf.primitive(shape),
        gltf.add_texture(&picture(32, |x, y| {
            [0, 0, 0, 255 * u8::from(is_solid(x, y))]
        })),
    );
    let material = json!({ "alphaMode": mode, "doubleSided": true, "pbrMetallicRoughness": { "baseColorTexture": { "index": texture } } });
    primitive["material"] = gltf.push("materials", material).into();
    gltf.place(primitive, json!({}));
    gltf
}

/// The share of the pictures that a black model covers, when the cameras are fitted to a sphere of radius 2.
fn cover(model: &Model) -> f64 {
    let specks = [[2.0, 0.0, 0.0], [2.0, 1e-6, 0.0], [-2.0, 0.0, 0.0]];
    (2.0 * rms(
        &Model::from_slices(&[Slices::new(&specks, &[0, 1, 2])]).unwrap(),
        model,
    ))
    .powi(2)
}

#[test]
fn the_metric_honours_the_alpha_test_on_every_device() {
    let square = Shape::grid(1, |u, v| [2.0 * u - 1.0, 2.0 * v - 1.0, 0.0]);
    let [opaque, masked] =
        ["OPAQUE", "MASK"].map(|mode| cut_out(&square, mode, |x, y| x < 16 && y < 16).model());
    assert!((cover(&masked) / cover(&opaque) - 0.25).abs() < 0.01);
    let on_gpu = compressor(Backend::Gpu, 0)
        .compare_meshes(&opaque, &masked, &pictures())
        .unwrap();
    assert!((on_gpu.rms / rms(&opaque, &masked) - 1.0).abs() < 1e-3);
}

#[test]
fn foliage_loses_whole_cards_and_keeps_its_cover() {
    for (cells, mode, ratio) in [(1, "MASK", 0.25), (1, "BLEND", 0.5), (3, "MASK", 0.1)] {
        let model = bush(cells, mode).model();
        let options = options(Target::Ratio(ratio), |_| {});
        let wanted = (model.triangles() as f64 * ratio) as usize;
        let level = cpu()
            .progressive_mesh(&model, &options)
            .unwrap()
            .at_triangles(wanted)
            .model;
        for simple in [cpu().simplify_mesh(&model, &options).unwrap().model, level] {
            let kept = cover(&simple) / cover(&model);
            assert!(
                (wanted - 8..=wanted).contains(&simple.triangles()) && (0.95..1.15).contains(&kept),
                "{cells} {mode}: {simple:?} {kept}"
            );
            assert!(simple.warnings()[0].contains("of 300 cut-out cards went"));
            assert!(
                cells > 1
                    || simple.slices()[0]
                        .uvs
                        .as_flattened()
                        .iter()
                        .all(|&value| value == 0.0 || value == 1.0)
            );
        }
    }
}

/// The elbow, bent by a quarter turn.
fn bent(model: &Model) -> Model {
    let gltf = Gltf::of(model);
    let attributes = &gltf.json["meshes"][0]["primitives"][0]["attributes"];
    let [joints, weights] = ["JOINTS_0", "WEIGHTS_0"].map(|name| gltf.rows(&attributes[name]));
    let upper = |vertex: usize| {
        joints[vertex]
            .iter()
            .zip(&weights[vertex])
            .map(|(joint, weight)| joint * weight)
            .sum::<f32>()
    };
    let (part, turn) = (
        model.slices()[0],
        Quat::from_rotation_z(std::f32::consts::FRAC_PI_2),
    );
    let moved = |values: &[[f32; 3]], pivot: Vec3| {
        let each = values.iter().map(|&value| Vec3::from(value)).enumerate();
        each.map(|(vertex, value)| {
            value
                .lerp(turn * (value - pivot) + pivot, upper(vertex))
                .into()
        })
        .collect()
    };
    Shape {
        positions: moved(part.positions, Vec3::Y),
        normals: moved(part.normals, Vec3::ZERO),
        indices: part.indices.to_vec(),
        ..Shape::default()
    }
    .model()
}

#[test]
fn an_elbow_keeps_the_triangles_that_it_needs_to_bend() {
    let (animated, mut still) = (Gltf::elbow(), Gltf::elbow());
    still.json["animations"] = json!([]);
    let error = |gltf: &Gltf, effort| {
        rms(
            &bent(&gltf.model()),
            &bent(&simplify(&gltf.model(), 200, |options| {
                options.effort = effort
            })),
        )
    };
    let unaware = error(&still, Effort::Fast);
    for effort in [Effort::Fast, Effort::Best] {
        assert!(
            error(&animated, effort) < 0.6 * unaware,
            "{effort}: {} for {unaware}",
            error(&animated, effort)
        );
    }
    let searched = cpu()
        .simplify_mesh(&animated.model(), &options(Target::MaxRms(0.01), |_| {}))
        .unwrap();
    assert!(rms(&bent(&animated.model()), &bent(&searched.model)) <= 0.0101);
}

#[test]
fn a_moved_vertex_takes_the_weights_and_the_offsets_of_the_surface_where_it_lies() {
    let mut gltf = Gltf::elbow();
    let positions = gltf.rows(&gltf.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"]);
    let offsets: Vec<_> = positions.iter().flat_map(|at| [at[1], 0.0, 0.0]).collect();
    let target = json!({ "POSITION": gltf.add_floats(&offsets, 3) });
    gltf.json["meshes"][0]["primitives"][0]["targets"] = json!([target]);
    for effort in [Effort::Fast, Effort::Best] {
        let simple = Gltf::of(&simplify(&gltf.model(), 200, |o| o.effort = effort));
        let primitive = &simple.json["meshes"][0]["primitives"][0];
        let [positions, joints, weights] = ["POSITION", "JOINTS_0", "WEIGHTS_0"]
            .map(|name| simple.rows(&primitive["attributes"][name]));
        let offsets = simple.rows(&primitive["targets"][0]["POSITION"]);
        let mut between_rings = 0;
        for (vertex, position) in positions.iter().enumerate() {
            let (height, weights) = (position[1].clamp(0.0, 2.0), &weights[vertex]);
            let upper: f32 = joints[vertex]
                .iter()
                .zip(weights)
                .map(|(joint, weight)| joint * weight)
                .sum();
            let wanted = ((height - 0.75) * 2.0).clamp(0.0, 1.0);
            assert!(
                (upper - wanted).abs() < 1e-3,
                "{effort}: {upper} at {height}"
            );
            assert!(
                (offsets[vertex][0] - height).abs() < 1e-3,
                "{effort}: at {height}"
            );
            assert_eq!(weights.iter().sum::<f32>(), 1.0);
            between_rings += usize::from((0.2..0.8).contains(&(height * 16.0).fract()));
        }
        assert!(between_rings >= 10, "{effort}: {between_rings}");
    }
}

#[test]
fn an_atlas_leaves_an_elbow_the_triangles_that_it_bends_with() {
    let model = Gltf::elbow().model();
    let [quadric, atlas] = [Method::Quadric, Method::Atlas].map(|method| {
        let simple = simplify(&model, 200, |o| o.method = method);
        rms(&bent(&model), &bent(&simple))
    });
    assert!(atlas < 1.5 * quadric, "{atlas} for {quadric}");
}

#[test]
fn an_error_is_a_ceiling_on_a_ratio() {
    let model = Shape::torus(32).half_checked().model();
    let run = |max_rms, max_deviation: Option<f64>| {
        let method = max_deviation.map_or(Method::Quadric, |_| Method::Deviation);
        let options = options(Target::Ratio(0.1), |options| {
            (options.max_rms, options.max_deviation, options.method) =
                (max_rms, max_deviation, method)
        });
        cpu().simplify_mesh(&model, &options).unwrap()
    };
    for loose in [run(Some(0.5), None), run(None, Some(0.9))] {
        assert!((200..=204).contains(&loose.model.triangles()));
    }
    let (by_rms, by_deviation) = (run(Some(0.02), None), run(None, Some(0.02)));
    assert!(
        (205..2048).contains(&by_rms.model.triangles())
            && (0.017..=0.02).contains(&rms(&model, &by_rms.model))
    );
    assert!(
        (205..2048).contains(&by_deviation.model.triangles())
            && by_deviation.deviation.unwrap() <= 0.02
    );
}

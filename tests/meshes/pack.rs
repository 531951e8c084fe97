//! Packed models read back as they were, and are small.

use glam::{Quat, Vec3};
use serde_json::{Value, json};
use texkiln::mesh::{Model, PackOptions, Packed, Textures};
use texkiln::{ColorSpace, DecodeOptions, Format, Limits, Quality, Rdo, Texture};

use crate::scenes::*;
use crate::support::*;
use crate::unattended::{chunks, flattened, misses_per_triangle, twenty_of_one_shape};

fn try_pack(model: &Model, change: impl FnOnce(&mut PackOptions)) -> texkiln::Result<Packed> {
    let mut packing = PackOptions::default();
    (packing.simplify, packing.texture_quality) = (
        Some(options(texkiln::mesh::Target::Ratio(1.0), |options| {
            options.pictures.size = 32
        })),
        Quality::Fast,
    );
    change(&mut packing);
    cpu().pack_mesh(model, &packing)
}

fn pack(model: &Model, change: impl FnOnce(&mut PackOptions)) -> Packed {
    try_pack(model, change).unwrap()
}

fn again(model: &Model) -> Model {
    read(&pack(model, |_| {}).glb).unwrap()
}

/// How far the furthest corner of one model is from any of the other's, with every instance in place.
fn furthest(a: &Model, b: &Model) -> f32 {
    let [a, b] = [a, b].map(flattened);
    let corners = |model: &Model| {
        model.slices()[0]
            .positions
            .iter()
            .map(|&at| Vec3::from(at))
            .collect::<Vec<_>>()
    };
    let (a, b) = (corners(&a), corners(&b));
    a.iter()
        .map(|a| b.iter().map(|b| a.distance(*b)).fold(f32::MAX, f32::min))
        .fold(0.0, f32::max)
}

#[test]
fn the_fixture_keeps_all_that_it_has_in_a_third_of_the_bytes() {
    let (model, before) = (arm(), Gltf::of(&arm()));
    let packed = pack(&model, |options| options.textures = Textures::Keep);
    assert!(
        packed.after.geometry * 3 < packed.before.geometry
            && packed.after.gpu_geometry < packed.before.gpu_geometry
    );
    assert_eq!(
        (
            packed.after.total(),
            packed.after.images,
            &packed.triangles[..]
        ),
        (packed.glb.len() as u64, packed.before.images, &[1152][..])
    );
    let back = read(&packed.glb).unwrap();
    assert!(
        rms(&model, &back) < 0.004 && furthest(&model, &back) < 2e-4 && packed.warnings.is_empty()
    );
    assert_eq!(
        Gltf::parse(&packed.glb).json["extensionsRequired"],
        json!(["EXT_meshopt_compression", "KHR_mesh_quantization"])
    );
    let after = Gltf::of(&back);
    let names = |gltf: &Gltf| {
        gltf.json["meshes"][0]["primitives"][0]["attributes"]
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect::<Vec<_>>()
    };
    assert_eq!(names(&after), names(&before));
    // Lines keep their values, and so does the accessor that only an unknown extension names.
    for pointer in [
        "/meshes/1/primitives/2/attributes/POSITION",
        "/extensions/EXAMPLE_notes/accessor",
    ] {
        assert_eq!(
            after.rows(after.json.pointer(pointer).unwrap()),
            before.rows(before.json.pointer(pointer).unwrap())
        );
    }
    let weights = after.rows(&after.json["meshes"][0]["primitives"][0]["attributes"]["WEIGHTS_0"]);
    assert!(
        weights
            .iter()
            .all(|row| (row.iter().sum::<f32>() - 1.0).abs() < 1e-6)
    );
}

#[test]
fn any_scene_reads_back_within_a_step() {
    for seed in 0..12 {
        let (mut gltf, mut random) = (Gltf::new(), fastrand::Rng::with_seed(seed));
        for k in 0..3 {
            let mut vector = || Vec3::from([(); 3].map(|()| 2.0 * random.f32() - 1.0));
            let (size, centre) = (10f32.powf(2.0 * vector().x), vector());
            let mut shape = Shape::torus(8);
            shape
                .positions
                .iter_mut()
                .for_each(|at| *at = ((Vec3::from(*at) + centre) * size).into());
            let (scale, turn, shift) = (
                (vector().signum() + 0.5 * vector()) / size,
                Quat::from_scaled_axis(vector()),
                vector(),
            );
            let node = match (seed + k) % 3 {
                0 => {
                    json!({ "matrix": glam::Mat4::from_scale_rotation_translation(scale, turn, shift).to_cols_array() })
                }
                kind => {
                    json!({ "scale": scale.to_array(), "rotation": turn.to_array(), "translation": shift.to_array(), "name": if kind == 1 { "door" } else { "" } })
                }
            };
            let primitive = gltf.primitive(&shape);
            gltf.place(primitive, node);
        }
        let (model, packed) = (gltf.model(), pack(&gltf.model(), |_| {}));
        assert!(
            furthest(&model, &read(&packed.glb).unwrap()) < 6e-4,
            "{seed}"
        );
        // A program that moves a node by its name finds it as the artist left it.
        let [before, after] = [&gltf, &Gltf::parse(&packed.glb)].map(|gltf| {
            list(&gltf.json["nodes"])
                .iter()
                .find(|node| node["name"] == "door")
                .unwrap()["scale"][0]
                .as_f64()
                .unwrap() as f32
        });
        assert_eq!(before, after);
    }
}

#[test]
fn sharing_seams_small_parts_and_map_coordinates_survive() {
    let shared = Gltf::parse(&pack(&twenty_of_one_shape().model(), |_| {}).glb);
    assert_eq!(
        (
            list(&shared.json["meshes"]).len(),
            list(&shared.json["accessors"]).len()
        ),
        (20, 3)
    );

    let mut tiles = chunks(false);
    tiles.json["nodes"][0]["translation"] = json!([0.37, 0.21, 0]);
    tiles.json["nodes"][1]["translation"] = json!([1.37, 0.21, 0]);
    let [left, right] = [0, 1].map(|k| {
        let mut packed = Gltf::of(&again(&tiles.model()));
        packed.json["scenes"][0]["nodes"] = json!([k]);
        let mut edge = flattened(&packed.model()).slices()[0].positions.to_vec();
        edge.retain(|at| (at[0] - 1.37).abs() < 1e-3);
        edge.sort_by(|a, b| a[1].total_cmp(&b[1]));
        edge
    });
    assert!(
        left.len() == 25
            && left
                .iter()
                .zip(&right)
                .all(|(&a, &b)| Vec3::from(a).distance(b.into()) < 1e-6)
    );

    let mut field = Gltf::new();
    let [ground, cup] = [
        Shape::grid(1, |u, v| [1000.0 * u, 1000.0 * v, 0.0]),
        Shape::torus(8),
    ]
    .map(|shape| field.primitive(&shape));
    field.place(ground, json!({}));
    field.place(cup, json!({ "scale": [0.05, 0.05, 0.05] }));
    let packed = again(&field.model());
    field.json["scenes"][0]["nodes"] = json!([1]);
    assert!(furthest(&field.model(), &packed) < 3e-4);

    let survey = read(b"v 500000.123 5400000.10 300\nv 500001.123 5400000.10 300\nv 500001.123 5400000.24 300\nf 1 2 3\n").unwrap();
    let text = again(&survey)
        .to_files(texkiln::mesh::FileFormat::Obj, "a")
        .unwrap()
        .pop()
        .unwrap()
        .1;
    let norths = String::from_utf8(text)
        .unwrap()
        .lines()
        .filter_map(|line| line.strip_prefix("v ")?.split(' ').nth(1)?.parse().ok())
        .fold(0.0, f64::max);
    assert!((norths - 5_400_000.24).abs() < 1e-4, "{norths}");
}

#[test]
fn a_volume_keeps_its_thickness_and_a_skin_its_bind_pose() {
    let mut glass = Gltf::new();
    let mut primitive = glass.primitive(&Shape::torus(8));
    primitive["material"] = glass
        .push(
            "materials",
            json!({ "extensions": { "KHR_materials_volume": { "thicknessFactor": 0.8 } } }),
        )
        .into();
    glass.place(primitive, json!({}));
    let packed = Gltf::parse(&pack(&glass.model(), |_| {}).glb).json;
    let thickness = packed["materials"][0]["extensions"]["KHR_materials_volume"]["thicknessFactor"]
        .as_f64()
        .unwrap();
    assert!((thickness * packed["nodes"][0]["scale"][0].as_f64().unwrap() - 0.8).abs() < 1e-5);

    let elbow = Gltf::elbow().model();
    assert!(furthest(&elbow, &again(&elbow)) < 2e-4);
}

#[test]
fn triangles_come_in_cache_order_and_unused_attributes_go_with_a_warning() {
    let mut torus = Shape::torus(48);
    fastrand::Rng::with_seed(1).shuffle(torus.indices.as_chunks_mut::<3>().0);
    let packed = pack(&torus.model(), |_| {});
    let back = read(&packed.glb).unwrap();
    assert!(
        misses_per_triangle(&back) < 1.1,
        "{}",
        misses_per_triangle(&back)
    );
    assert!(back.slices()[0].uvs.is_empty());
    assert!(packed.warnings[0].contains("left out TEXCOORD_0"));
    let kept = pack(&torus.model(), |options| options.keep_attributes = true);
    assert!(kept.warnings.is_empty() && !read(&kept.glb).unwrap().slices()[0].uvs.is_empty());
}

/// A channel's value at a time, if the clip has that channel.
fn sample(gltf: &Gltf, (clip, node, path): (usize, usize, &str), time: f32) -> Option<Vec<f32>> {
    let clip = &gltf.json["animations"][clip];
    let channel = list(&clip["channels"])
        .iter()
        .find(|channel| channel["target"] == json!({ "node": node, "path": path }))?;
    let sampler = &clip["samplers"][number(&channel["sampler"])];
    let (times, values) = (
        gltf.rows(&sampler["input"]).concat(),
        gltf.rows(&sampler["output"]),
    );
    let next = times
        .partition_point(|&own| own < time)
        .min(times.len() - 1);
    let (from, to) = (&values[next.saturating_sub(1)], &values[next]);
    let share = if next == 0 {
        0.0
    } else {
        (time - times[next - 1]) / (times[next] - times[next - 1])
    };
    Some(match path {
        "rotation" => Quat::from_slice(from)
            .normalize()
            .slerp(Quat::from_slice(to).normalize(), share)
            .to_array()
            .to_vec(),
        _ => from
            .iter()
            .zip(to)
            .map(|(from, to)| from + (to - from) * share)
            .collect(),
    })
}

#[test]
fn animation_plays_the_same_from_far_fewer_bytes() {
    let mut gltf = Gltf::elbow();
    let times: Vec<_> = (0..=480).map(|frame| frame as f32 / 120.0).collect();
    let turns: Vec<_> = times
        .iter()
        .flat_map(|&time| Quat::from_rotation_z(2.0 * time + 0.1 * (3.0 * time).sin()).to_array())
        .collect();
    let moves: Vec<_> = times
        .iter()
        .flat_map(|&time| [0.3 * time, (2.0 * time).sin(), 0.0])
        .collect();
    let [ones, rest] = [[1.0; 3], [0.0, 0.0, 0.0]].map(|value| value.repeat(times.len()));
    gltf.animate(&[
        (2, "rotation", &times, &turns),
        (1, "translation", &times, &moves),
        (2, "scale", &times, &ones),
    ]);
    gltf.animate(&[
        (1, "translation", &times, &rest),
        (2, "scale", &times, &ones),
    ]);
    let packed = pack(&gltf.model(), |_| {});
    assert!(
        packed.after.animation * 8 < packed.before.animation,
        "{:?}",
        packed.after
    );
    let after = Gltf::of(&read(&packed.glb).unwrap());
    for &time in &times {
        let both = |channel| [&gltf, &after].map(|gltf| sample(gltf, channel, time).unwrap());
        let ([a, b], [c, d]) = (both((1, 2, "rotation")), both((1, 1, "translation")));
        let (a, b) = (glam::Vec4::from_slice(&a), glam::Vec4::from_slice(&b));
        assert!(
            a.distance(b).min(a.distance(-b)) < 1e-3
                && Vec3::from_slice(&c).distance(Vec3::from_slice(&d)) < 1e-4,
            "{time}"
        );
    }
    // No clip scales the joint. The last still holds at rest what another moves, and lasts as long.
    assert_eq!(
        (
            sample(&after, (1, 2, "scale"), 0.0),
            sample(&after, (2, 1, "translation"), 1.0)
        ),
        (None, Some(vec![0.0; 3]))
    );
    assert_eq!(
        after.rows(&after.json["animations"][2]["samplers"][0]["input"]),
        [[0.0], [4.0]]
    );

    gltf.json["animations"][1]["samplers"][0]["input"] =
        gltf.json["animations"][0]["samplers"][0]["input"].clone();
    assert!(
        try_pack(&gltf.model(), |_| {})
            .unwrap_err()
            .to_string()
            .contains("rotation keyframes of node 2")
    );
}

/// The texture that a material's reference leads to.
fn texture(gltf: &Gltf, reference: &Value) -> Texture {
    let texture = &gltf.json["textures"][number(&reference["index"])];
    let image =
        &gltf.json["images"][number(&texture["extensions"]["KHR_texture_basisu"]["source"])];
    assert!(texture.get("source").is_none() && image["mimeType"] == "image/ktx2");
    Texture::read(gltf.view(image), &Limits::default()).unwrap()
}

fn level(texture: &Texture, level: u32) -> Vec<[u8; 4]> {
    let mut options = DecodeOptions::default();
    options.level = level;
    texture
        .decode(&options)
        .unwrap()
        .rgba()
        .as_chunks()
        .0
        .to_vec()
}

#[test]
fn each_texture_is_encoded_for_its_use() {
    let mut gltf = Gltf::new();
    let mut primitive = gltf.primitive(&Shape::hills(2));
    let bars = gltf.add_texture(&picture(64, |x, _| {
        [[0, 0, 0, 255], [255; 4]][x as usize % 2]
    }));
    let normals = gltf.add_texture(&picture(30, |x, _| {
        [[37, 128, 218, 255], [218, 128, 218, 255]][x as usize % 2]
    }));
    let mut random = fastrand::Rng::with_seed(2);
    let specks: Vec<_> = (0..64 * 64)
        .map(|_| {
            if random.f32() < 0.3 {
                random.u8(128..)
            } else {
                0
            }
        })
        .collect();
    let leaves = gltf.add_texture(&picture(64, |x, y| {
        [0, 200, 0, specks[(64 * y + x) as usize]]
    }));
    let material = json!({
        "alphaMode": "MASK", "pbrMetallicRoughness": { "baseColorTexture": { "index": leaves } },
        "emissiveTexture": { "index": bars }, "occlusionTexture": { "index": bars }, "normalTexture": { "index": normals },
    });
    primitive["material"] = gltf.push("materials", material).into();
    gltf.place(primitive, json!({}));
    let packed = pack(&gltf.model(), |_| {});
    let after = Gltf::parse(&packed.glb);
    let material = &after.json["materials"][0];
    let [color, data, normals, leaves] = [
        "/emissiveTexture",
        "/occlusionTexture",
        "/normalTexture",
        "/pbrMetallicRoughness/baseColorTexture",
    ]
    .map(|slot| texture(&after, material.pointer(slot).unwrap()));
    assert!(
        color.format() == Some(Format::Uastc)
            && color.info().levels == 7
            && list(&after.json["extensionsRequired"]).contains(&json!("KHR_texture_basisu"))
    );
    assert_eq!(
        [&color, &data, &normals].map(|texture| texture.info().color_space),
        [ColorSpace::Srgb, ColorSpace::Linear, ColorSpace::Linear]
    );
    // Black and white mix to 188 in linear light; a mean of normals is made a unit vector again.
    assert!(level(&color, 2)[0][0].abs_diff(188) <= 2 && level(&data, 2)[0][0].abs_diff(128) <= 2);
    assert!(normals.info().width == 32 && level(&normals, 5)[0][2] >= 253);
    let passing = level(&leaves, 2)
        .iter()
        .filter(|texel| texel[3] >= 128)
        .count();
    assert!((64..=90).contains(&passing), "{passing} of 256");
    assert!(packed.after.gpu_images * 2 < packed.before.gpu_images);

    let capped =
        Gltf::parse(&pack(&gltf.model(), |options| options.max_texture_size = Some(18)).glb);
    assert_eq!(
        texture(&capped, &capped.json["materials"][0]["emissiveTexture"])
            .info()
            .width,
        16
    );
    // What is KTX2 already is not encoded again.
    assert_eq!(
        pack(&read(&packed.glb).unwrap(), |options| options.rdo =
            Rdo::new(50.0, 0.0).unwrap())
        .after
        .images,
        packed.after.images
    );
}

#[test]
fn what_other_tools_compress_is_read_and_its_damage_is_an_error() {
    let bare = {
        let mut gltf = Gltf::of(&arm());
        gltf.json["materials"][0] = json!({});
        gltf.model()
    };
    for (file, name) in [
        (
            &include_bytes!("../../fixtures/arm-draco.glb")[..],
            "KHR_draco",
        ),
        (
            include_bytes!("../../fixtures/arm-meshopt.glb"),
            "EXT_meshopt",
        ),
    ] {
        let model = read(file).unwrap();
        assert!(
            model.triangles() == 1152
                && rms(&bare, &model) < 0.005
                && furthest(&bare, &model) < 3e-4,
            "{name}"
        );
        assert!(!Gltf::of(&model).json.to_string().contains(name));
        let (mut refused, first) = (
            0,
            28 + u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize,
        );
        for seed in 0..150 {
            let (mut damaged, mut random) = (file.to_vec(), fastrand::Rng::with_seed(seed));
            (0..8).for_each(|_| damaged[random.usize(first..file.len())] = random.u8(..));
            refused +=
                usize::from(read(&damaged).is_err_and(|error| error.to_string().contains(name)));
        }
        assert!(refused > 10, "{name}: {refused}");
    }
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn the_corpus_shrinks_with_next_to_no_image_error() {
    for (name, model) in corpus() {
        let packed = pack(&model, |options| options.textures = Textures::Keep);
        assert!(
            packed.after.geometry * 3 < packed.before.geometry && packed.rms.unwrap() < 0.007,
            "{name}: {:?} {:?}",
            packed.after,
            packed.rms
        );
    }
}

//! Nothing in a glTF is lost, and no glTF is a crash.

use serde_json::{Value, json};
use texkiln::mesh::{FileFormat, Model};
use texkiln::{Error, Limits};

use crate::support::*;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn original() -> Value {
    serde_json::from_slice(&fixture("arm.gltf")).unwrap()
}

fn with_buffer(json: &Value) -> texkiln::Result<Model> {
    read_among(
        json.to_string().as_bytes(),
        &[("arm.bin".into(), fixture("arm.bin"))],
    )
}

/// A model's JSON and buffer.
struct Written(Value, Vec<u8>);

impl Written {
    fn new(model: &Model) -> Self {
        let mut files = model.to_files(FileFormat::Gltf, "a b").unwrap();
        Self(
            serde_json::from_slice(&files[1].1).unwrap(),
            files.remove(0).1,
        )
    }

    fn view(&self, holder: &Value) -> &[u8] {
        let view = &self.0["bufferViews"][holder["bufferView"].as_u64().unwrap() as usize];
        &self.1[view["byteOffset"].as_u64().unwrap() as usize..]
            [..view["byteLength"].as_u64().unwrap() as usize]
    }

    fn bytes(&self, accessor: &Value) -> &[u8] {
        self.view(&self.0["accessors"][accessor.as_u64().unwrap() as usize])
    }

    fn floats(&self, accessor: &Value) -> Vec<f32> {
        bytemuck::pod_collect_to_vec(self.bytes(accessor))
    }
}

#[test]
fn strips_fans_and_instances_are_counted_and_quantised_values_decoded() {
    let arm = arm();
    assert_eq!(arm.triangles(), 960 + 2 * (64 + 32));
    let tube = arm.slices()[0];
    assert_eq!(
        (tube.positions[0], tube.uvs[0], &tube.colors[..2]),
        ([0.3, -1.0, 0.0], [0.0, 1.0], &[1.0; 2][..])
    );
    // The wall's triangles all face outward, and the floor's all down.
    assert!(
        faces(&arm)[960..1024]
            .iter()
            .all(|&face| normal(face).dot(face[0]) > 0.0)
    );
    assert!(faces(&arm)[1024..].iter().all(|&face| normal(face).y < 0.0));
}

#[test]
fn all_but_the_triangles_comes_through_simplification() {
    let (before, written) = (original(), Written::new(&simplify(&arm(), 400, |_| {})));
    let after = &written.0;
    for key in [
        "asset",
        "nodes",
        "scenes",
        "skins",
        "animations",
        "materials",
        "textures",
        "extensions",
        "extensionsUsed",
    ] {
        assert_eq!(after[key], before[key], "{key}");
    }
    assert_eq!(after["meshes"][0]["extras"], before["meshes"][0]["extras"]);
    assert_eq!(
        after["meshes"][1]["primitives"][2],
        before["meshes"][1]["primitives"][2]
    );
    assert_eq!(after["buffers"][0]["uri"], "a%20b.bin");
    assert_eq!(written.view(&after["images"][0]), fixture("photo.png"));
    assert_eq!(
        written.floats(&after["extensions"]["EXAMPLE_notes"]["accessor"]),
        [3.0, 1.0, 4.0]
    );
    assert_eq!(
        written.floats(&after["animations"][0]["samplers"][0]["output"])[6..],
        [0.6, 0.8]
    );

    let primitive = &after["meshes"][0]["primitives"][0];
    let (attributes, offsets) = (
        &primitive["attributes"],
        written.floats(&primitive["targets"][0]["POSITION"]),
    );
    assert!(
        attributes.as_object().unwrap().keys().eq(
            before["meshes"][0]["primitives"][0]["attributes"]
                .as_object()
                .unwrap()
                .keys()
        )
    );
    let (second_uvs, weights) = (
        written.floats(&attributes["TEXCOORD_1"]),
        written.bytes(&attributes["WEIGHTS_0"]),
    );
    let mut swollen = 0;
    for (vertex, position) in written
        .floats(&attributes["POSITION"])
        .chunks(3)
        .enumerate()
    {
        let along = (position[1] + 1.0) / 2.0;
        assert!((second_uvs[2 * vertex] - along).abs() < 0.01);
        assert!(
            (f32::from(weights[4 * vertex + 1]) / 255.0 - (3.0 * along - 1.0).clamp(0.0, 1.0))
                .abs()
                < 0.2
        );
        if offsets[3 * vertex..][..3] != [0.0; 3] {
            assert!((along - 0.8).abs() < 0.1);
            swollen += 1;
        }
    }
    assert!(swollen >= 8, "{swollen}");
}

#[test]
fn every_format_reads_back_with_the_same_look() {
    let (arm, mut plain) = (arm(), pictures());
    // An OBJ has one set of texture coordinates, and no tangents.
    plain.normal_maps = false;
    for format in [FileFormat::Glb, FileFormat::Gltf, FileFormat::Obj] {
        let files = arm.to_files(format, "my arm").unwrap();
        let again = read_among(&files.last().unwrap().1, &files).unwrap();
        assert!(
            again.triangles() == arm.triangles() && again.warnings().is_empty(),
            "{format}"
        );
        assert!(
            cpu().compare_meshes(&arm, &again, &plain).unwrap().rms < 1e-3,
            "{format}"
        );
    }
}

#[test]
fn faults_are_named() {
    for (pointer, value, words) in [
        ("/asset/version", json!("1.0"), "not glTF 2.0"),
        ("/buffers/0/uri", json!("gone.bin"), "cannot read gone.bin"),
        ("/bufferViews/0/byteLength", json!(1 << 30), "buffer view 0"),
        ("/accessors/0/byteOffset", json!(64), "accessor 0"),
        ("/accessors/0/count", json!(1u64 << 40), "over the limit"),
        ("/nodes/2/children", json!([1]), "twice"),
        (
            "/meshes/0/primitives/0/attributes/NORMAL",
            json!(2),
            "NORMAL has 4 numbers",
        ),
        (
            "/meshes/0/primitives/0/extensions",
            json!({ "KHR_draco_mesh_compression": { "bufferView": 99 } }),
            "KHR_draco_mesh_compression",
        ),
        (
            "/bufferViews/0/extensions",
            json!({ "EXT_meshopt_compression": { "buffer": 0, "byteLength": 64, "byteStride": 4, "count": 9, "mode": "ATTRIBUTES" } }),
            "EXT_meshopt_compression",
        ),
    ] {
        let (mut json, (parent, key)) = (original(), pointer.rsplit_once('/').unwrap());
        json.pointer_mut(parent).unwrap()[key] = value;
        let message = with_buffer(&json).unwrap_err().to_string();
        assert!(message.contains(words), "{pointer}: {message}");
    }
    assert!(with_buffer(&original()).unwrap().warnings()[0].contains("photo.png"));
    let mut shallow = Limits::default();
    shallow.max_nesting = 1;
    assert!(matches!(
        Model::read(&glb(&arm()), |_| unreachable!(), &shallow),
        Err(Error::LimitExceeded(_))
    ));
}

#[test]
fn any_value_anywhere_is_an_error_or_a_model_that_can_be_written() {
    let values = [
        json!(null),
        json!(0),
        json!(1),
        json!(7),
        json!(-1),
        json!(1e39),
        json!(u64::MAX),
        json!("x"),
        json!([]),
        json!([3]),
        json!({}),
    ];
    let (sound, mut loaded) = (original(), 0);
    for seed in 0..600 {
        let (mut random, mut json) = (fastrand::Rng::with_seed(seed), sound.clone());
        let mut place = &mut json;
        for _ in 0..random.usize(1..8) {
            let count = place
                .as_array()
                .map(Vec::len)
                .or(place.as_object().map(|object| object.len()))
                .unwrap_or(0);
            if count > 0 {
                let pick = random.usize(..count);
                place = if place.is_array() {
                    &mut place[pick]
                } else {
                    place
                        .as_object_mut()
                        .unwrap()
                        .values_mut()
                        .nth(pick)
                        .unwrap()
                };
            }
        }
        *place = values[random.usize(..values.len())].clone();
        let Ok(model) = with_buffer(&json) else {
            continue;
        };
        let simple = simplify(&model, 1000, |_| {});
        assert_eq!(
            read(&glb(&simple)).unwrap().triangles(),
            simple.triangles(),
            "seed {seed}"
        );
        assert!(simple.to_files(FileFormat::Obj, "x").is_ok());
        loaded += 1;
    }
    assert!(loaded > 100, "{loaded}");
}

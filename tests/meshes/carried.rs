//! What OBJ, PLY and STL files hold is carried, or warned of.

use glam::Vec3;
use serde_json::json;
use texkiln::mesh::{FileFormat, Model};

use crate::scenes::*;
use crate::support::*;

const VERTICES: &str = "0 0 0\n1.5 0 0\n1.5 1.25 0\n0 1.25 0.5\n";

fn ply(scalar: &str, face_properties: &str, rows: &str) -> String {
    let vertex = ["x", "y", "z"]
        .map(|axis| format!("property {scalar} {axis}\n"))
        .concat();
    format!(
        "ply\nformat ascii 1.0\nelement vertex 4\n{vertex}element face 2\nproperty list uchar int vertex_indices\n{face_properties}end_header\n{rows}"
    )
}

fn round_trip(model: &Model, format: FileFormat) -> Model {
    let files = model.to_files(format, "a").unwrap();
    read_among(&files.last().unwrap().1, &files).unwrap()
}

#[test]
fn map_coordinates_keep_their_millimetres_through_every_format() {
    let corners = [
        "500000.123 5400000.1 300",
        "500001.123 5400000.1 300",
        "500001.123 5400000.24 300",
        "500000.123 5400000.24 300",
    ];
    let obj = corners.map(|corner| format!("v {corner}\n")).concat() + "f 1 2 3 4\n";
    let facet = |face: [usize; 3]| {
        format!(
            "facet\n{}endfacet\n",
            face.map(|k| format!("vertex {}\n", corners[k])).concat()
        )
    };
    let stl = format!("solid\n{}{}endsolid\n", facet([0, 1, 2]), facet([0, 2, 3]));
    for text in [
        obj,
        ply("double", "", &(corners.join("\n") + "\n3 0 1 2\n3 0 2 3\n")),
        stl,
    ] {
        let model = read(text.as_bytes()).unwrap();
        assert!(Gltf::of(&model).json["nodes"][0]["translation"][1].as_f64() > Some(5e6));
        for format in [
            FileFormat::Glb,
            FileFormat::Obj,
            FileFormat::Ply,
            FileFormat::Stl,
        ] {
            let again = round_trip(&model, format);
            assert!(
                faces(&again)
                    .iter()
                    .all(|&face| (normal(face).z - 0.14).abs() < 1e-5)
                    && rms(&model, &again) < 1e-3,
                "{format}"
            );
            let written = String::from_utf8(
                again
                    .to_files(FileFormat::Obj, "a")
                    .unwrap()
                    .pop()
                    .unwrap()
                    .1,
            )
            .unwrap();
            let values = |line: &str| {
                line.split(' ')
                    .map(|word| word.parse().unwrap())
                    .collect::<Vec<f64>>()
            };
            let third = values(
                written
                    .lines()
                    .filter_map(|line| line.strip_prefix("v "))
                    .nth(2)
                    .unwrap(),
            );
            assert!(
                third
                    .iter()
                    .zip(values(corners[2]))
                    .all(|(a, b)| (a - b).abs() < 1e-6),
                "{format}: {third:?}"
            );
        }
    }
}

#[test]
fn text_ply_is_read_by_line_in_any_encoding() {
    let text = ply("float", "", &format!("{VERTICES}3 0 1 2\n3 0 2 3\n"));
    let plain = faces(&read(text.as_bytes()).unwrap());
    let extra = read(
        ply(
            "float",
            "",
            &format!(
                "{}3 0 1 2 3 1 1 1\n3 0 2 3 3 1 1 1\n",
                VERTICES.replace('\n', " 7\n")
            ),
        )
        .as_bytes(),
    )
    .unwrap();
    assert!(faces(&extra) == plain && extra.warnings()[0].contains("left out of 6 lines"));
    let wide: Vec<_> = "\u{feff}"
        .encode_utf16()
        .chain(text.replace('\n', "\r\n").encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(faces(&read(&wide).unwrap()), plain);
    let short = read(text.replace("1.5 1.25 0", "1.5 1.25").as_bytes())
        .unwrap_err()
        .to_string();
    assert!(
        short.contains("line 12") && short.contains("too few"),
        "{short}"
    );
}

#[test]
fn the_colours_of_faces_and_the_names_of_solids_are_carried() {
    let properties =
        "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty float quality\n";
    let model = read(
        ply(
            "float",
            properties,
            &format!("{VERTICES}3 0 1 2 255 0 0 1\n3 0 2 3 0 0 255 1\n"),
        )
        .as_bytes(),
    )
    .unwrap();
    for model in [&model, &round_trip(&model, FileFormat::Ply)] {
        let part = model.slices()[0];
        let colors: Vec<_> = part
            .indices
            .iter()
            .map(|&vertex| Vec3::from_slice(&part.colors[3 * vertex as usize..]))
            .collect();
        assert_eq!(colors, [[Vec3::X; 3], [Vec3::Z; 3]].concat());
    }
    assert!(model.warnings()[0].contains("face quality"));
    let solid = |name: &str| {
        format!(
            "solid {name}\nfacet\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendfacet\nendsolid {name}\n"
        )
    };
    let solids = Gltf::of(&read((solid("lid") + &solid("left hinge")).as_bytes()).unwrap()).json;
    assert_eq!(
        [&solids["nodes"][0]["name"], &solids["nodes"][1]["name"]],
        ["lid", "left hinge"]
    );
}

#[test]
fn ply_and_stl_are_written_with_every_instance_in_place() {
    let model = Shape::torus(12).half_checked().model();
    assert!(rms(&model, &round_trip(&model, FileFormat::Ply)) < 1e-4);
    assert_eq!(faces(&round_trip(&model, FileFormat::Stl)), faces(&model));
    assert!(
        [FileFormat::Ply, FileFormat::Stl]
            .iter()
            .all(|&format| round_trip(&arm(), format).triangles() == 1152)
    );
}

#[test]
fn the_maps_of_an_mtl_find_their_places_in_gltf() {
    let mtl = "newmtl m\nmap_Kd c.png\nmap_d g.png\nmap_Bump -bm 0.5 n.png\nmap_Pr g.png\nmap_Pm w.png\nmap_Ks g.png\ndisp g.png\n";
    let images = [
        ("c.png", [200, 10, 20, 255]),
        ("g.png", [100, 100, 100, 255]),
        ("w.png", [40, 40, 40, 255]),
        ("n.png", [140, 128, 250, 255]),
    ];
    let mut files = images
        .map(|(name, texel)| (name.into(), png(&picture(4, |_, _| texel))))
        .to_vec();
    files.push(("a.mtl".into(), mtl.into()));
    let model = read_among(
        b"mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n",
        &files,
    )
    .unwrap();
    let gltf = Gltf::of(&model);
    let material = &gltf.json["materials"][0];
    let texel = |slot: &str| {
        let texture = &gltf.json["textures"][number(&material.pointer(slot).unwrap()["index"])];
        image::load_from_memory(gltf.view(&gltf.json["images"][number(&texture["source"])]))
            .unwrap()
            .into_rgba8()
            .get_pixel(1, 1)
            .0
    };
    assert_eq!(
        texel("/pbrMetallicRoughness/baseColorTexture"),
        [200, 10, 20, 100]
    );
    assert_eq!(
        texel("/pbrMetallicRoughness/metallicRoughnessTexture")[1..3],
        [100, 40]
    );
    assert_eq!(texel("/normalTexture"), [140, 128, 250, 255]);
    assert_eq!(
        texel("/extensions/KHR_materials_specular/specularColorTexture")[0],
        100
    );
    assert_eq!(
        [&material["alphaMode"], &material["normalTexture"]["scale"]],
        [&json!("BLEND"), &json!(0.5)]
    );
    assert!(matches!(model.warnings(), [said] if said.contains("disp g.png")));
}

#[test]
fn a_basis_texture_is_read_or_named_for_what_it_is() {
    let with_image = |file: &[u8]| {
        let mut gltf = Gltf::new();
        let (mut primitive, view) = (gltf.primitive(&Shape::hills(1)), gltf.add_view(file));
        gltf.push(
            "images",
            json!({ "bufferView": view, "mimeType": "image/ktx2" }),
        );
        gltf.push(
            "textures",
            json!({ "extensions": { "KHR_texture_basisu": { "source": 0 } } }),
        );
        primitive["material"] = gltf
            .push(
                "materials",
                json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }),
            )
            .into();
        gltf.place(primitive, json!({}));
        gltf.model()
    };
    if cfg!(feature = "etc1s") {
        let model = with_image(include_bytes!("../../fixtures/etc1s.ktx2"));
        assert!(model.warnings().is_empty() && model.slices()[0].texture.unwrap().width() == 64);
    }
    let said = with_image(b"sB\x13\0M\0 and the rest").warnings()[0].clone();
    assert!(
        said.contains("Basis") && !said.contains("damaged"),
        "{said}"
    );
}

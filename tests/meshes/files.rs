//! OBJ, PLY and STL, as tools write them.

use glam::Vec3;
use texkiln::mesh::Model;

use crate::support::*;

/// A concave quadrilateral of area 1, which a fan from its first corner would get wrong.
const DART: [[f32; 3]; 4] = [
    [0.0, 0.0, 0.0],
    [1.0, 1.0, 0.0],
    [2.0, 0.0, 0.0],
    [1.0, 2.0, 0.0],
];
const OBJ: &str = "# caf\u{e9}\nmtllib my stuff\\a b.mtl\nv 0 0 0\nv 1 1 0 # note\nv 2 0 0\nv\t1 2 0 1\nvt 0 0.25\nvn 0 0 2\n\
    usemtl paint\ns off\nf -4/1/1 -3/1/1 \\\n 3/1/1 4/-1/-1\n";

fn assert_dart(model: &Model) {
    let areas: Vec<_> = faces(model).into_iter().map(normal).collect();
    assert_eq!(areas, [Vec3::Z, Vec3::Z]);
}

#[test]
fn an_obj_reads_the_same_however_it_was_saved() {
    let mtl = "\u{feff}newmtl paint\r\nKd 0 0 0\r\nmap_Kd -bm 1 -s 1 1 1 -clamp off maps\\old wood.png\r\n";
    let files = [
        ("my stuff/a b.mtl".into(), mtl.into()),
        (
            "my stuff/maps/old wood.png".into(),
            include_bytes!("../../fixtures/map.png").to_vec(),
        ),
    ];
    let marked = format!("\u{feff}{OBJ}");
    for bytes in [
        OBJ.into(),
        OBJ.replace('\n', "\r\n").into_bytes(),
        OBJ.replace('\n', "\r").into_bytes(),
        OBJ.chars().map(|latin| latin as u8).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into_bytes(),
    ] {
        let model = read_among(&bytes, &files).unwrap();
        let part = model.slices()[0];
        assert_dart(&model);
        assert_eq!(
            (part.uvs[0], part.normals[0], part.texture.unwrap().width()),
            ([0.0, 0.75], [0.0, 0.0, 1.0], 256)
        );
        assert!(model.warnings().is_empty());
    }
    assert!(read(OBJ.as_bytes()).unwrap().warnings()[0].contains("a b.mtl"));
    let empty = Model::read(OBJ.as_bytes(), |_| Ok(Vec::new()), &Default::default()).unwrap();
    assert!(empty.warnings()[0].contains("defines no material"));
    assert!(
        read_among(OBJ.as_bytes(), &files[..1]).unwrap().warnings()[0].contains("old wood.png")
    );
}

#[test]
fn a_fault_in_an_obj_is_given_with_its_line() {
    for (right, wrong, words) in [
        ("v 2 0", "v 2,5 0", "line 5: \"2,5\""),
        ("4/-1", "9/-1", "line 11: corner 9"),
        ("v 2 0 0", "v 2 0", "line 5"),
        ("v 2 0", "v nan 0", "NaN"),
        ("\nf ", "\nl ", "no triangles"),
    ] {
        let message = read(OBJ.replace(right, wrong).as_bytes())
            .unwrap_err()
            .to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn ply(format: &str) -> Vec<u8> {
    let mut bytes = format!(
        "ply\r\nformat {format} 1.0\r\nelement vertex 4\r\nproperty float x\r\nproperty float y\r\nproperty float z\r\n\
         property uchar red\r\nproperty uchar green\r\nproperty uchar blue\r\n\
         element face 1\r\nproperty list uchar int vertex_indices\r\nend_header\r\n"
    )
    .into_bytes();
    let word = |bits: u32| {
        if format == "binary_big_endian" {
            bits.to_be_bytes()
        } else {
            bits.to_le_bytes()
        }
    };
    if format == "ascii" {
        bytes.extend(
            DART.iter()
                .flat_map(|[x, y, z]| format!("{x} {y} {z} 255 188 0\n").into_bytes())
                .chain(*b"4 0 1 2 3\n"),
        );
    } else {
        bytes.extend(DART.iter().flat_map(|corner| {
            corner
                .iter()
                .flat_map(|value| word(value.to_bits()))
                .chain([255, 188, 0])
        }));
        bytes.extend([4].into_iter().chain((0..4).flat_map(word)));
    }
    bytes
}

/// As text, and as binary with a header that looks like text.
fn stls() -> [Vec<u8>; 2] {
    let (mut text, mut binary) = (
        String::from("solid dart\n"),
        format!("{:80}\x02\0\0\0", "solid dart").into_bytes(),
    );
    for corners in [[0, 1, 3], [1, 2, 3]].map(|face| face.map(|k| DART[k])) {
        let lines = corners
            .map(|[x, y, z]| format!("  vertex {x:e} {y} {z}\n"))
            .concat();
        text += &format!("facet normal 0 0 0\n outer loop\n{lines} endloop\nendfacet\n");
        binary.extend(
            [0; 12]
                .into_iter()
                .chain(
                    corners
                        .as_flattened()
                        .iter()
                        .flat_map(|value| value.to_le_bytes()),
                )
                .chain([0; 2]),
        );
    }
    [(text + "endsolid dart\n").into_bytes(), binary]
}

#[test]
fn ply_and_stl_read_in_every_encoding() {
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        let model = read(&ply(format)).unwrap();
        assert_dart(&model);
        assert!(
            Vec3::from_slice(model.slices()[0].colors).distance(Vec3::new(1.0, 0.5, 0.0)) < 0.005
        );
    }
    for bytes in stls() {
        let model = read(&bytes).unwrap();
        assert_dart(&model);
        assert_eq!(model.slices()[0].positions.len(), 4);
    }
}

#[test]
fn cut_files_are_refused_and_damaged_ones_never_panic() {
    let [text_stl, binary_stl] = stls();
    let counted = [
        ply("ascii"),
        ply("binary_big_endian"),
        text_stl,
        binary_stl,
        glb(&Shape::hills(1).model()),
    ];
    for bytes in &counted {
        assert!((0..bytes.len() - 6).all(|length| read(&bytes[..length]).is_err()));
    }
    let mut random = fastrand::Rng::with_seed(1);
    for sound in counted.into_iter().chain([OBJ.into()]) {
        for _ in 0..500 {
            let mut bytes = sound.clone();
            bytes[random.usize(..sound.len())] = if random.bool() {
                random.u8(..)
            } else {
                random.u8(b'-'..=b'9')
            };
            assert!(read(&bytes).map_or(true, |model| !glb(&model).is_empty()));
        }
    }
}

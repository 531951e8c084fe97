//! `texkiln mesh pack`, the warnings of an unattended run, and levels that switch when they should.

use glam::Vec3;
use serde_json::{Value, json};
use texkiln::mesh::Model;

use crate::commands::scratch;
use crate::scenes::*;
use crate::scratch::stderr;
use crate::support::*;
use crate::unattended::chunks;

#[test]
fn pack_says_what_it_saved_and_simplifies_only_when_asked() {
    let scratch = scratch();
    let run = |flags: &str| {
        scratch.json(&format!("mesh pack arm.gltf -o a.glb --force --view-size 48 --texture-quality fast --max-texture-size 64 {flags}"))
    };
    let whole = run("");
    assert!(whole["triangles"] == 1152 && whole["bytes"]["total"] == scratch.read("a.glb").len());
    let files =
        ["arm.gltf", "arm.bin", "photo.png", "normal.png"].map(|name| scratch.read(name).len());
    assert!(
        whole["bytes_in"]["total"] == files.iter().sum::<usize>()
            && whole["bytes_in"]["images"] == files[2] + files[3]
    );
    assert_eq!(
        whole["rms"],
        scratch.json("mesh compare arm.gltf a.glb --view-size 48")["rms"]
    );
    assert!(number(&run("--rdo 8")["bytes"]["images"]) < number(&whole["bytes"]["images"]));
    assert!((280..=288).contains(&number(&run("--ratio 0.25")["triangles"])));
    assert_eq!(list(&run("--ratios 1,0.5,0.2")["levels"]).len(), 3);
    assert!(
        list(&Gltf::parse(&scratch.read("a.glb")).json["extensionsUsed"])
            .contains(&json!("MSFT_lod"))
    );

    let text = String::from_utf8(
        scratch
            .ok("mesh pack arm.gltf -o b.glb --textures keep --view-size 16")
            .stdout,
    )
    .unwrap();
    assert!(
        [
            "geometry",
            "animation",
            "images",
            "GPU memory",
            "image error"
        ]
        .iter()
        .all(|word| text.contains(word)),
        "{text}"
    );
    for (flags, words) in [
        ("-o c.gltf", &["c.gltf", ".glb"][..]),
        ("-o c.glb --method atlas", &["target"]),
        ("-o c.glb --textures keep --rdo 2", &["kept"]),
        (
            "-o c.glb --ratio 0.5 --ratios 1,0.5",
            &["cannot be used with"],
        ),
        ("-o c.glb --position-bits 20", &["8 to 16"]),
    ] {
        scratch.fails(&format!("mesh pack arm.gltf {flags}"), 2, words);
    }
}

#[test]
fn a_wreck_a_shredded_texture_and_a_crack_are_warned_of() {
    let scratch = scratch();
    let corners: String = (0..8)
        .map(|k| format!("v {} {} {}\n", k & 1, k >> 1 & 1, k >> 2))
        .collect();
    scratch.write(
        "cube.obj",
        (corners + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n").as_bytes(),
    );
    // Each triangle has a chart of its own, in one of two colours, and its neighbours in the texture are from elsewhere.
    let mut shredded = Shape::torus(16).soup();
    let mut cells: Vec<_> = (0..512).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut cells);
    let corner = |k: usize| [cells[k / 3] % 32, cells[k / 3] / 32].map(|cell| cell as f32);
    shredded.uvs = (0..3 * 512)
        .map(|k| {
            [0, 1].map(|axis| (corner(k)[axis] + if k % 3 == axis { 0.8 } else { 0.2 }) / 32.0)
        })
        .collect();
    let face_at = |x: u32, y: u32| cells.iter().position(|&cell| cell == y / 4 * 32 + x / 4);
    shredded.texture = Some(picture(128, |x, y| {
        if face_at(x, y) < Some(256) {
            [255; 4]
        } else {
            [0, 0, 0, 255]
        }
    }));
    scratch.write("shredded.glb", &glb(&shredded.model()));
    scratch.write("smooth.glb", &glb(&Shape::torus(32).half_checked().model()));
    scratch.write("chunks.glb", &chunks(false).glb());
    for (line, words) in [
        ("simplify cube.obj", "wreck"),
        ("pack cube.obj --ratio 0.5 --view-size 16", "wreck"),
        ("lods cube.obj --ratios 1,0.5", "level 1: 6 triangles wreck"),
        (
            "simplify cube.obj --ratio 0.5 --max-rms 0.01 --view-size 32",
            "stopped at 12 triangles, not 6",
        ),
        ("simplify shredded.glb --ratio 0.2", "--method atlas"),
        ("lods chunks.glb --ratios 1,0.5", "--lock-borders"),
        ("lods chunks.glb --ratios 1,0.5 --lock-borders", ""),
        ("simplify smooth.glb --ratio 0.1", ""),
    ] {
        let said = stderr(&scratch.ok(&format!("mesh {line} -o out.glb --force --backend cpu")));
        assert!(
            said.contains(words) && said.is_empty() == words.is_empty(),
            "{line}: {said}"
        );
    }
    assert!(stderr(&scratch.ok("mesh simplify smooth.glb -o a.stl")).contains("STL holds no maps"));
    assert_eq!(
        stderr(&scratch.ok("mesh simplify cube.obj -o a.ply --ratio 1")),
        ""
    );
}

/// The distance of a point from a triangle.
fn distance(point: Vec3, face @ [a, b, c]: [Vec3; 3]) -> f32 {
    let (sides, facing) = ([(a, b), (b, c), (c, a)], normal(face).normalize());
    if sides
        .iter()
        .all(|&(from, to)| (to - from).cross(point - from).dot(facing) >= 0.0)
    {
        return (point - a).dot(facing).abs();
    }
    let along = |(from, to): (Vec3, Vec3)| {
        point.distance(from.lerp(
            to,
            ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0),
        ))
    };
    sides.map(along).into_iter().fold(f32::MAX, f32::min)
}

/// The Hausdorff distance, from 15 points of each face and by brute force.
fn hausdorff(a: &Model, b: &Model) -> f32 {
    let one_way = |from: &[[Vec3; 3]], to: &[[Vec3; 3]]| {
        let shares =
            || (0..5).flat_map(|i| (0..5 - i).map(move |k| (i as f32 / 4.0, k as f32 / 4.0)));
        let points = from
            .iter()
            .flat_map(|&[a, b, c]| shares().map(move |(s, t)| a + (b - a) * s + (c - a) * t));
        points
            .map(|point| {
                to.iter()
                    .map(|&face| distance(point, face))
                    .fold(f32::MAX, f32::min)
            })
            .fold(0.0, f32::max)
    };
    one_way(&faces(a), &faces(b)).max(one_way(&faces(b), &faces(a)))
}

#[test]
fn a_level_switches_when_its_shift_comes_to_the_largest_deviation() {
    let (scratch, torus) = (scratch(), Shape::torus(16).model());
    scratch.write("torus.glb", &glb(&torus));
    let output = scratch.ok("mesh lods torus.glb -o a.glb --separate --ratios 1,0.5,0.15 --max-deviation 2 --screen-size 1000 --json");
    let levels: Vec<Value> = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .map(Result::unwrap)
        .collect();
    for level in 1..3 {
        let diameters = hausdorff(
            &torus,
            &read(&scratch.read(&format!("a-lod{level}.glb"))).unwrap(),
        ) / 2.8;
        let pixels =
            f64::from(diameters) * 1000.0 * levels[level - 1]["coverage"].as_f64().unwrap().sqrt();
        assert!((1.6..=2.0).contains(&pixels), "level {level}: {pixels}");
    }

    // A node goes by its own size on the screen, and by its own error.
    let mut scene = Gltf::new();
    let [large, small] = [(); 2].map(|()| scene.primitive(&Shape::torus(20)));
    scene.place(large, json!({}));
    scene.place(small, json!({ "scale": [0.2, 0.2, 0.2] }));
    scratch.write("scene.glb", &scene.glb());
    scratch.ok("mesh lods scene.glb -o b.glb --ratios 1,0.3");
    let nodes = &Gltf::parse(&scratch.read("b.glb")).json["nodes"];
    let [large, small] = [0, 1].map(|node| {
        nodes[node]["extras"]["MSFT_screencoverage"][0]
            .as_f64()
            .unwrap()
    });
    // The small one has lost more of its own detail, so it holds its first level to a smaller size.
    assert!(small < large / 2.0, "{small} for {large}");
}

#[test]
fn a_texture_that_slides_on_a_flat_surface_delays_the_switch() {
    let (scratch, mut sheet) = (
        scratch(),
        Shape::grid(16, |u, v| [u, v, 0.0]).half_checked(),
    );
    sheet
        .uvs
        .iter_mut()
        .for_each(|uv| uv[0] = 0.5 * uv[0] + 0.03 * (25.0 * uv[1]).sin());
    scratch.write("sheet.glb", &glb(&sheet.model()));
    scratch.ok("mesh lods sheet.glb -o a.glb --ratios 1,0.02");
    let coverage =
        Gltf::parse(&scratch.read("a.glb")).json["nodes"][0]["extras"]["MSFT_screencoverage"][0]
            .as_f64()
            .unwrap();
    assert!(coverage < 0.2, "{coverage}");
}

//! `texkiln mesh`.

use serde_json::Value;

use crate::scratch::{Scratch, stderr};
use crate::support::*;

pub fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("arm.gltf", include_bytes!("../../fixtures/arm.gltf"));
    scratch.write("arm.bin", include_bytes!("../../fixtures/arm.bin"));
    scratch
}

#[test]
fn simplify_meets_each_kind_of_target_and_compare_agrees() {
    let scratch = scratch();
    let run = |flags: &str| {
        scratch.json(&format!(
            "mesh simplify arm.gltf -o out/a.glb --force --view-size 64 {flags}"
        ))
    };
    for (flags, wanted) in [
        ("", 576),
        ("--ratio 0.25 -q best", 288),
        ("--triangles 100 --method geometric", 100),
    ] {
        assert!(
            (wanted - 3..=wanted).contains(&run(flags)["triangles"].as_u64().unwrap()),
            "{flags}"
        );
    }
    let bounded = run("--max-deviation 4 --screen-size 500");
    assert!(
        bounded["method"] == "deviation"
            && (2.0..=4.001).contains(&bounded["deviation_pixels"].as_f64().unwrap())
    );
    let searched = run("--max-rms 0.02");
    let compared = scratch.json("mesh compare arm.gltf out/a.glb --view-size 64 -o sheet.png");
    assert!(
        (compared["rms"].as_f64().unwrap() / searched["rms"].as_f64().unwrap() - 1.0).abs() < 1e-3
    );
    assert_eq!(compared["triangles"], searched["triangles"]);
    assert_eq!(
        image::image_dimensions(scratch.path("sheet.png")).unwrap(),
        (192, 128)
    );
    assert!(
        read(&scratch.ok("mesh simplify arm.gltf -o -").stdout)
            .unwrap()
            .triangles()
            <= 576
    );
}

#[test]
fn what_is_lost_or_not_reached_is_said() {
    let scratch = scratch();
    let said =
        stderr(&scratch.ok("mesh simplify arm.gltf -o obj/a.obj --triangles 5 --lock-borders"));
    assert!(
        said.contains("OBJ holds no skins") && said.contains("not 5: locked borders"),
        "{said}"
    );
    assert_eq!(
        scratch.list("obj"),
        ["a-0.png", "a-1.png", "a.mtl", "a.obj"]
    );
    // A path from another machine, in the wrong case, is found beside the model.
    scratch.write(
        "obj/a.mtl",
        b"newmtl material-0\nmap_Kd C:\\Art\\A-0.PNG\nnewmtl material-1\n",
    );
    assert_eq!(stderr(&scratch.ok("mesh simplify obj/a.obj -o b.glb")), "");
}

#[test]
fn a_refusal_names_the_cause_and_writes_nothing() {
    let scratch = scratch();
    scratch.write("taken.bin", b"mine");
    std::fs::copy(scratch.path("arm.gltf"), scratch.path("copy.json")).unwrap();
    std::fs::rename(scratch.path("arm.gltf"), scratch.path("in.gltf")).unwrap();
    for (line, status, words) in [
        ("in.gltf -o a.fbx", 2, &["a.fbx", ".glb"][..]),
        ("in.gltf -o a.glb --ratio 25", 2, &["0.25"]),
        (
            "in.gltf -o a.glb --ratio 0.5 --triangles 9",
            2,
            &["cannot be used with"],
        ),
        (
            "in.gltf -o a.glb --max-deviation 1 --method quadric",
            2,
            &["deviation"],
        ),
        ("in.gltf -o in.gltf --force", 2, &["never replaced"]),
        (
            "copy.json -o arm.gltf --force",
            2,
            &["arm.bin", "never replaced"],
        ),
        ("in.gltf -o taken.gltf", 1, &["taken.bin", "--force"]),
        ("photo.png -o a.glb", 1, &["photo.png", "not a model"]),
        (
            "in.gltf -o a.glb --max-triangles 1000",
            1,
            &["in.gltf", "--max-triangles"],
        ),
        (
            "in.gltf -o a.glb --max-nesting 1",
            1,
            &["in.gltf", "--max-nesting"],
        ),
    ] {
        scratch.fails(&format!("mesh simplify {line}"), status, words);
    }
}

#[test]
fn evaluate_reports_each_method_at_an_equal_count_and_an_equal_error() {
    let output = scratch().ok("mesh evaluate arm.gltf --runs 2 --ratio 0.25 --max-rms 0.03 --view-size 48 --json --backend cpu");
    let rows: Vec<Value> = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .map(Result::unwrap)
        .collect();
    assert!(rows.len() == 9 && rows[0]["method"] == "original");
    for row in &rows[1..] {
        let (measure, limit) = if row["equal"] == "count" {
            ("triangles", 288.0)
        } else {
            ("rms", 0.03)
        };
        assert!(row[measure].as_f64().unwrap() <= limit, "{row}");
        assert!(
            ["simplify_seconds", "render_seconds"]
                .iter()
                .all(|time| row[time]["mean"].as_f64() > Some(0.0) && row[time]["margin"].is_f64())
        );
        assert_eq!(
            row["peak_memory_bytes"].as_u64() > Some(1 << 20),
            cfg!(target_os = "linux")
        );
    }
}

#[test]
fn lods_writes_a_chain_or_separate_files_and_the_maps() {
    let scratch = scratch();
    scratch.ok("mesh lods arm.gltf -o chain/a.gltf --ratios 1,0.3,0.1 --method atlas --atlas-size 128 --textures bc7");
    let json: Value = serde_json::from_slice(&scratch.read("chain/a.gltf")).unwrap();
    let node = &json["nodes"][0];
    let coverages: Vec<_> = node["extras"]["MSFT_screencoverage"]
        .as_array()
        .unwrap()
        .iter()
        .map(|coverage| coverage.as_f64().unwrap())
        .collect();
    assert!(
        coverages.len() == 3 && coverages.is_sorted_by(|a, b| a > b),
        "{coverages:?}"
    );
    let coarsest =
        &json["nodes"][node["extensions"]["MSFT_lod"]["ids"][1].as_u64().unwrap() as usize];
    assert!(coarsest["mesh"] == 4 && coarsest["skin"] == 0);
    // The morph target plays in every level.
    assert_eq!(
        json["animations"][0]["channels"].as_array().unwrap().len(),
        4
    );
    let maps: Vec<_> = scratch
        .list("chain")
        .into_iter()
        .filter(|name| name.ends_with(".ktx2"))
        .collect();
    assert!(maps.len() == 4 && scratch.decode(&format!("chain/{}", maps[0])).width() == 128);

    scratch.ok("mesh lods arm.gltf -o apart/a.glb --ratios 0.5,0.1 --separate");
    assert_eq!(scratch.list("apart"), ["a-lod0.glb", "a-lod1.glb"]);
    assert!((112..=115).contains(&read(&scratch.read("apart/a-lod1.glb")).unwrap().triangles()));
    scratch.fails(
        "mesh lods arm.gltf -o b.glb --ratios 0.1,0.5",
        2,
        &["falling"],
    );
    scratch.fails("mesh lods arm.gltf -o b.obj", 2, &["--separate"]);
    scratch.fails("mesh lods chain/a.gltf -o b.glb", 1, &["already"]);
}

//! Lightmaps, models, the quality gate and the reports.

use std::fs;

use serde_json::Value;

use crate::support::*;

pub const KINDS: &str = "quality = 'fast'
[[rule]]\nmatch = 'models'\nkind = 'mesh'\nratios = [1, 0.5]\ntextures = true
[[rule]]\nmatch = 'models/*.png'\nskip = true
[[rule]]\nmatch = 'light'\nkind = 'lightmap'\nsnr = 35
";

#[test]
fn lightmaps_and_models_equal_their_commands_and_follow_the_files_that_they_name() {
    let scratch = Scratch::new();
    scratch.add_model_and_day();
    scratch.write(
        "art/texkiln.toml",
        format!("{KINDS}[target.a]\n[target.b]").as_bytes(),
    );
    let baked = scratch.bake("");
    assert_eq!(baked.counts(), [4, 0, 0]);
    assert!(baked.line("b/light/day.tkl")["snr"].as_f64().unwrap() >= 35.0);
    scratch.ok("lightmap pack art/light/day -o day.tkl --snr 35");
    scratch.ok("mesh lods art/models/arm.gltf -o arm.glb --ratios 1,0.5");
    assert!(scratch.read("day.tkl") == scratch.read("out/a/light/day.tkl"));
    assert!(scratch.read("arm.glb") == scratch.read("out/a/models/arm.glb"));
    assert!(
        scratch.tree("out/a") == scratch.tree("out/b")
            && scratch.path("out/a/models/arm-0.ktx2").exists()
    );
    assert_eq!(scratch.bake("").counts(), [0, 4, 0]);

    let mut buffer = scratch.read("art/models/arm.bin");
    buffer.extend([0; 4]);
    scratch.write("art/models/arm.bin", &buffer);
    scratch.write("art/light/day/6.exr", &scratch.read("art/light/day/0.exr"));
    let baked = scratch.bake("");
    assert_eq!(baked.text("a/models/arm.glb", "reason"), "arm.bin changed");
    assert_eq!(
        baked.text("a/light/day.tkl", "reason"),
        "its list of files changed"
    );

    // Maps that are no longer asked for, and a target that is gone, are pruned.
    scratch.write(
        "art/texkiln.toml",
        format!("{}[target.a]", KINDS.replace("textures = true", "")).as_bytes(),
    );
    scratch.bake("");
    scratch.bake("--prune");
    assert_eq!(scratch.names("out"), "a/light/day.tkl a/models/arm.glb");
}

#[test]
fn a_file_that_was_missing_counts_once_it_appears() {
    let scratch = Scratch::new();
    scratch.write("art/texkiln.toml", KINDS.as_bytes());
    scratch.write(
        "art/models/a.obj",
        b"mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n",
    );
    assert!(
        scratch.bake("").line("models/a.glb")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("a.mtl")
    );
    assert_eq!(scratch.bake("").counts(), [0, 1, 0]);
    scratch.write("art/models/A.MTL", b"newmtl m\nKd 1 0 0\n");
    assert_eq!(
        scratch.bake("").text("models/a.glb", "reason"),
        "a.mtl changed"
    );
}

#[test]
fn nothing_outside_the_project_is_read_for_a_model_or_a_lightmap() {
    let scratch = Scratch::new();
    scratch.add_model_and_day();
    scratch.write("art/texkiln.toml", KINDS.as_bytes());
    let model = String::from_utf8(scratch.read("art/models/arm.gltf")).unwrap();
    fs::rename(
        scratch.path("art/models/arm.bin"),
        scratch.path("private.bin"),
    )
    .unwrap();
    fs::rename(scratch.path("art/light/day"), scratch.path("day")).unwrap();
    scratch.write(
        "art/light/list.json",
        br#"{"frames": ["../../day/0.exr", "../../day/1.exr"]}"#,
    );
    let absolute = scratch
        .path("private.bin")
        .display()
        .to_string()
        .replace('\\', "/");
    let mut names = vec!["../../private.bin", "%2e%2e/%2e%2e/private.bin", &absolute];
    #[cfg(unix)]
    std::os::unix::fs::symlink(&absolute, scratch.path("art/models/link.bin")).unwrap();
    names.extend(cfg!(unix).then_some("link.bin"));
    for name in names {
        scratch.write(
            "art/models/arm.gltf",
            model.replace("arm.bin", name).as_bytes(),
        );
        let baked = scratch.bake_to("art -o out", 1);
        for output in ["models/arm.glb", "light/list.tkl"] {
            assert!(
                baked.text(output, "error").contains("outside the project"),
                "{name}: {}",
                baked.line(output)
            );
        }
    }
    assert_eq!(scratch.names("out"), "");
}

#[test]
fn the_gate_and_the_reports_give_the_psnr_of_compare_without_building_again() {
    let scratch = Scratch::new();
    scratch.write("art/photo.png", &scratch.read("photo.png"));
    scratch.write("art/sprite.png", &scratch.read("sprite.png"));
    let name = if cfg!(unix) {
        "<img src=x onerror='a'>&"
    } else {
        "'a'&"
    };
    scratch.write(&format!("art/{name}.png"), &png(1, 16));
    scratch.bake("-f pvrtc2 -q fast");
    assert_eq!(
        scratch
            .bake("-f pvrtc2 -q fast --report r.json --report r.html")
            .counts(),
        [0, 3, 0]
    );
    let report: Value = serde_json::from_slice(&scratch.read("r.json")).unwrap();
    let psnr = |name: &str| {
        scratch.json(&format!("compare {name}.png out/{name}.ktx2"))["psnr"]
            .as_f64()
            .unwrap()
    };
    let (photo, sprite) = (psnr("photo"), psnr("sprite"));
    for (asset, psnr) in report["assets"].as_array().unwrap()[1..]
        .iter()
        .zip([photo, sprite])
    {
        assert!((asset["psnr"].as_f64().unwrap() - psnr).abs() < 1e-9);
        assert_eq!(
            asset["output_bytes"],
            scratch
                .read(&format!("out/{}", asset["output"].as_str().unwrap()))
                .len()
        );
    }
    let page = String::from_utf8(scratch.read("r.html")).unwrap();
    assert!(page.matches("<img ").count() == 9 && !page.contains(name));

    fs::remove_file(scratch.path(&format!("art/{name}.png"))).unwrap();
    let gate = format!(
        "-f pvrtc2 -q fast --report r.json --min-psnr {}",
        (photo + sprite) / 2.0
    );
    for (output, counts) in [("out", [0, 1, 1]), ("fresh", [1, 0, 1])] {
        let baked = scratch.bake_to(&format!("art -o {output} {gate}"), 1);
        let worse = if photo < sprite {
            "photo.ktx2"
        } else {
            "sprite.ktx2"
        };
        assert!(
            baked.counts() == counts && baked.text(worse, "error").contains("under the minimum")
        );
    }
    scratch.write("mine.json", b"{}");
    scratch.fails(
        "bake art -o out --report mine.json",
        1,
        &["mine.json", "--force"],
    );
    scratch.fails("bake art -o out --report r.txt", 2, &["r.txt", ".html"]);
}

#[test]
fn a_rule_packs_models_as_the_command_does() {
    let scratch = Scratch::new();
    scratch.add_model_and_day();
    let manifest = |keys: &str| {
        let rules = "[[rule]]\nmatch = ['light', 'models/*.png']\nskip = true\n[[rule]]\nmatch = 'models'\nkind = 'mesh'";
        scratch.write(
            "art/texkiln.toml",
            format!("quality = 'fast'\nrdo = 2\n{rules}\n{keys}").as_bytes(),
        );
    };
    for (keys, flags) in [
        (
            "max_texture_size = 32",
            "--max-texture-size 32 --texture-quality fast --rdo 2",
        ),
        (
            "textures = 'keep'\nratio = 0.5\nposition_bits = 12",
            "--textures keep --ratio 0.5 --position-bits 12",
        ),
    ] {
        manifest(&format!("pack = true\n{keys}"));
        scratch.bake("");
        scratch.ok(&format!(
            "mesh pack art/models/arm.gltf -o arm.glb --force --view-size 16 {flags}"
        ));
        assert!(
            scratch.read("arm.glb") == scratch.read("out/models/arm.glb"),
            "{keys}"
        );
    }
    manifest("ratio = 0.5");
    scratch.fails("bake art -o out", 2, &["pack = true"]);
}

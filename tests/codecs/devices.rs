//! The commands that involve adapters.

use serde_json::Value;

pub fn texkiln(args: &[&str]) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_texkiln"));
    let output = command
        .current_dir(&folder)
        .arg("--json")
        .args(args)
        .output()
        .unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.success(),
        "{lines}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// `TEXKILN_ADAPTERS` lists, with commas, parts of the names of adapters that must be present.
#[test]
fn parity_holds_on_every_adapter_and_simd_level() {
    let rows = texkiln(&["parity"]);
    for row in &rows {
        assert!(
            row["identical"] == true && row["stages"].as_u64().unwrap() > 1000,
            "{row}"
        );
    }
    let names: Vec<_> = rows
        .iter()
        .map(|row| row["device"].as_str().unwrap())
        .collect();
    for device in texkiln(&["devices"])
        .iter()
        .filter(|device| device["kind"] != "cpu")
    {
        assert!(
            names.contains(&device["name"].as_str().unwrap()),
            "{device}"
        );
    }
    for wanted in std::env::var("TEXKILN_ADAPTERS")
        .unwrap_or_default()
        .split(',')
    {
        assert!(
            names.iter().any(|name| name.contains(wanted)),
            "no {wanted} among {names:?}"
        );
    }
}

#[test]
fn parity_takes_the_users_images_too() {
    let stages = |images: &[&str]| {
        let rows = texkiln(
            &[
                &[
                    "parity",
                    "--backend",
                    "gpu",
                    "-f",
                    "pvrtc2",
                    "-q",
                    "realtime",
                ],
                images,
            ]
            .concat(),
        );
        rows[0]["encodes"].as_u64().unwrap()
    };
    assert_eq!(
        stages(&[concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/map.png")]),
        stages(&[]) + 1
    );
}

#[test]
fn bench_reports_the_same_quality_on_both_back_ends_and_names_the_stages() {
    let run = |backend| {
        texkiln(&[
            "bench",
            "--backend",
            backend,
            "-f",
            "pvrtc4",
            "-q",
            "realtime",
            "--runs",
            "1",
            "--stages",
        ])
        .remove(0)
    };
    let (cpu, gpu) = (run("cpu"), run("gpu"));
    assert_eq!(cpu["psnr"], gpu["psnr"]);
    for row in [cpu, gpu] {
        let stages: Vec<_> = row["stage_seconds"].as_object().unwrap().keys().collect();
        assert_eq!(stages.len(), 5, "{stages:?}");
        assert!(row["stage_seconds"]["refine"].is_f64() && row["megapixels_per_second"].is_f64());
    }
}

#[test]
fn parity_holds_for_every_source_of_partitions() {
    for source in ["slic-alpha", "slic-exact", "clusters"] {
        let rows = texkiln(&[
            "parity",
            "--backend",
            "gpu",
            "--adapter",
            "llvmpipe",
            "-f",
            "bc7",
            "-q",
            "fast",
            "--partitions",
            source,
        ]);
        assert!(rows.iter().all(|row| row["identical"] == true), "{rows:?}");
    }
}

#[test]
fn segment_draws_the_same_superpixels_on_both_back_ends() {
    let folder = tempfile::tempdir().unwrap();
    let input = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/map.png");
    let [on_cpu, on_gpu] = ["cpu", "gpu"].map(|backend| {
        let output = folder.path().join(format!("{backend}.png"));
        let rows = texkiln(&[
            "segment",
            input,
            "--fill",
            "--backend",
            backend,
            "-o",
            output.to_str().unwrap(),
        ]);
        assert!(
            (2400..=2704).contains(&rows[0]["superpixels"].as_u64().unwrap()),
            "{rows:?}"
        );
        crate::support::load(output)
    });
    assert!(on_cpu == on_gpu);
    assert!(crate::support::psnr(&crate::support::load(input), &on_cpu) > 24.0);
}

/// The built-in patterns are too narrow to put more than two PVRTC blocks in a lane.
#[test]
fn every_simd_level_agrees_on_wide_images() {
    let folder = tempfile::tempdir().unwrap();
    let paths = [128, 256, 1024].map(|width| {
        let path = folder.path().join(format!("{width}.png"));
        let image = crate::support::patchwork(&mut crate::support::Random(8), width, 8);
        image::save_buffer(&path, image.rgba(), width, 8, image::ColorType::Rgba8).unwrap();
        path.into_os_string().into_string().unwrap()
    });
    let rows = texkiln(&[
        "parity",
        "--backend",
        "cpu",
        "-q",
        "fast,paper",
        &paths[0],
        &paths[1],
        &paths[2],
    ]);
    assert!(
        !rows.is_empty() && rows.iter().all(|row| row["identical"] == true),
        "{rows:?}"
    );
}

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

#[test]
fn parity_writes_one_file_for_a_bug_report() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.json");
    let flags = [
        "parity",
        "-f",
        "bc7",
        "-q",
        "realtime",
        "--adapter",
        "llvmpipe",
        "--report",
    ];
    let rows = texkiln(&[&flags[..], &[path.to_str().unwrap()]].concat());
    let report: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let devices = report["devices"].as_array().unwrap();
    assert!(
        report["identical"] == true && devices.len() == rows.len(),
        "{report}"
    );
    let adapter = devices.last().unwrap();
    assert!(
        adapter["driver"].as_str().unwrap().contains("Mesa"),
        "{adapter}"
    );
    assert!(adapter["speeds"][0]["megapixels_per_second"].as_f64() > Some(0.0));

    // Whoever reads a report of version 1 finds every field that the golden one has.
    fn has_fields(found: &Value, golden: &Value) -> bool {
        match golden {
            Value::Object(fields) => (fields.iter())
                .all(|(name, field)| found.get(name).is_some_and(|own| has_fields(own, field))),
            Value::Array(items) => has_fields(&found[0], &items[0]),
            _ => std::mem::discriminant(found) == std::mem::discriminant(golden),
        }
    }
    let golden: Value =
        serde_json::from_str(include_str!("../../fixtures/parity-report-1.json")).unwrap();
    assert!(
        has_fields(&report, &golden) && report["parity_report"] == 1,
        "{report}"
    );
}

#[test]
fn many_files_share_a_batch_on_the_gpu_and_a_bad_one_fails_alone() {
    let folder = tempfile::tempdir().unwrap();
    let art = folder.path().join("art");
    std::fs::create_dir(&art).unwrap();
    for number in 0..12 {
        let side = 8 + 5 * number;
        let image =
            crate::support::patchwork(&mut crate::support::Random(number.into()), side, side);
        let path = art.join(format!("{number:02}.png"));
        image::save_buffer(path, image.rgba(), side, side, image::ColorType::Rgba8).unwrap();
    }
    std::fs::write(art.join("05.png"), "no picture").unwrap();
    let [cpu, gpu, both] = ["cpu", "gpu", "both"].map(|backend| {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_texkiln"))
            .current_dir(&folder)
            .args([
                "encode",
                "art",
                "-q",
                "fast",
                "--mips",
                "--json",
                "--backend",
                backend,
                "-o",
            ])
            .arg(format!("{backend}/"))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        let lines = String::from_utf8(output.stdout).unwrap();
        let lines = lines
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        let (failed, made): (Vec<_>, Vec<_>) = lines.partition(|line| line["error"].is_string());
        assert!(failed.len() == 1 && failed[0]["input"].as_str().unwrap().ends_with("05.png"));
        let share = f64::from(backend == "gpu");
        assert!(
            made.len() == 11 && made.iter().all(|line| line["gpu_share"] == share),
            "{made:?}"
        );
        let read =
            |number| std::fs::read(folder.path().join(format!("{backend}/{number:02}.ktx2"))).ok();
        (0..12).map(read).collect::<Vec<_>>()
    });
    assert!(cpu == gpu && cpu == both && cpu.iter().flatten().count() == 11);
}

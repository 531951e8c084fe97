//! Paths, batches, and writing that never loses or half-makes a file.

use std::{fs::File, process::Stdio};

use serde_json::Value;

use crate::support::*;

#[test]
fn names_may_have_spaces_other_scripts_and_a_wrong_extension() {
    let scratch = Scratch::new();
    scratch.write("地図 タイル.v2.JPG", &scratch.read("map.png"));
    expect(
        scratch
            .command(&format!("encode {QUICK} -o"))
            .args(["карты мира/", "地図 タイル.v2.JPG"]),
        0,
    );
    assert_eq!(scratch.list("карты мира"), ["地図 タイル.v2.ktx2"]);
}

#[test]
fn a_dash_is_standard_input_and_output() {
    let scratch = Scratch::new();
    let input = File::open(scratch.path("map.png")).unwrap();
    let piped = expect(
        scratch
            .command(&format!("encode - {QUICK} --container pvr -o -"))
            .stdin(input),
        0,
    );
    scratch.ok(&format!("encode map.png {QUICK} -o map.pvr"));
    assert!(piped.stdout == scratch.read("map.pvr"));
    scratch.fails("encode - -o out/", 2, &["standard input"]);
    scratch.fails("compare - -", 2, &["only once"]);
}

#[test]
fn one_bad_file_fails_alone_and_is_listed() {
    let scratch = Scratch::new();
    scratch.write("cut.png", &scratch.read("photo.png")[..5000]);
    let line = format!("encode map.png cut.png gone.png sprite.png {QUICK} -o out/ --json");
    let output = expect(&mut scratch.command(&line), 1);
    assert_eq!(scratch.list("out"), ["map.ktx2", "sprite.ktx2"]);
    let summary = stderr(&output);
    assert!(
        [
            "2 of 4 files failed",
            "cut.png: the PNG file is damaged",
            "gone.png"
        ]
        .iter()
        .all(|part| summary.contains(part)),
        "{summary}"
    );
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let mut failed: Vec<_> = lines
        .map(|line| line.unwrap()["error"].is_string())
        .collect();
    failed.sort();
    assert_eq!(failed, [false, false, true, true]);
}

#[test]
fn two_inputs_with_one_stem_stop_everything() {
    let scratch = Scratch::new();
    scratch.write("other/Map.tga", &scratch.read("map.png"));
    scratch.fails(
        &format!("encode photo.png map.png other/Map.tga {QUICK} -o out/"),
        2,
        &["map.png", "Map.tga"],
    );
}

#[test]
fn a_folder_is_mirrored_without_its_other_files_or_earlier_outputs() {
    let scratch = Scratch::new();
    for name in [
        "art/a.PNG",
        "art/deep/a.png",
        "art/deep/bare",
        "art/.hidden/b.png",
    ] {
        scratch.write(name, &scratch.read("map.png"));
    }
    scratch.write("art/notes.txt", b"BMX bike sprites");
    for _ in 0..2 {
        scratch.ok(&format!("encode art {QUICK} -o art/out/ --force"));
        assert_eq!(scratch.list("art/out"), ["a.ktx2", "deep"]);
        assert_eq!(scratch.list("art/out/deep"), ["a.ktx2", "bare.ktx2"]);
    }
    scratch.write("text/notes.txt", b"nothing");
    scratch.fails("encode text -o out/", 1, &["text", "no images"]);
}

#[test]
fn an_output_is_replaced_only_by_force_and_only_by_a_whole_file() {
    let scratch = Scratch::new();
    scratch.write("old.pvr", b"precious");
    scratch.write("cut.png", &scratch.read("map.png")[..900]);
    scratch.fails("encode map.png -o old.pvr", 1, &["old.pvr", "--force"]);
    scratch.fails(
        "encode cut.png -o old.pvr --force",
        1,
        &["cut.png", "truncated"],
    );
    assert_eq!(scratch.read("old.pvr"), b"precious");
    scratch.ok(&format!("encode map.png {QUICK} -o old.pvr --force"));
    assert_eq!(scratch.json("info old.pvr")["width"], 256);
}

#[test]
fn an_input_is_never_replaced() {
    let scratch = Scratch::new();
    scratch.ok(&format!("encode map.png {QUICK} -o map.pvr"));
    for line in [
        "encode map.pvr -o ./map.pvr",
        "encode map.pvr --container pvr -o ./",
        "decode map.png -o map.png",
        "compare map.png map.pvr -o map.png",
    ] {
        scratch.fails(&format!("{line} --force"), 2, &["is an input"]);
    }
}

#[test]
fn library_errors_gain_the_flag_that_mends_them() {
    let scratch = Scratch::new();
    scratch.fails(
        "encode map.png -o x.pvr --max-pixels 100",
        1,
        &["map.png", "256x256", "--max-pixels"],
    );
    scratch.fails(
        "info map.png --max-bytes 100",
        1,
        &["map.png", "--max-bytes"],
    );
    image::Rgb32FImage::new(8, 8)
        .save(scratch.path("sky.exr"))
        .unwrap();
    scratch.fails(
        "encode sky.exr -o x.pvr",
        1,
        &["sky.exr", "8 bits", "--clamp"],
    );
    scratch.ok("encode sky.exr -o x.pvr --clamp");
}

#[test]
fn a_closed_pipe_is_an_error_and_costs_no_texture() {
    let scratch = Scratch::new();
    let batch = format!("encode map.png photo.png {QUICK} -o out/ --json");
    for line in [
        &batch,
        "info map.png",
        "decode map.png -o -",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = expect(scratch.command(line).stdout(Stdio::from(writer)), 1);
        assert!(stderr(&output).contains("standard output"), "{line}");
    }
    assert_eq!(scratch.list("out"), ["map.ktx2", "photo.ktx2"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let scratch = Scratch::new();
    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = expect(
        scratch
            .command(&format!("encode map.png {QUICK} -o -"))
            .stdout(full),
        1,
    );
    assert!(stderr(&output).contains("free some space"));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::new();
    scratch.write("out/map.ktx2", b"precious");
    let script = format!(
        "trap '' XFSZ; ulimit -f 8; exec \"$0\" encode map.png {QUICK} --backend cpu --force -o out/"
    );
    let mut shell = std::process::Command::new("sh");
    shell
        .current_dir(scratch.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_texkiln")]);
    assert!(stderr(&expect(&mut shell, 1)).contains("map.ktx2"));
    assert_eq!(
        (scratch.list("out").len(), scratch.read("out/map.ktx2")),
        (1, b"precious".to_vec())
    );
}

#[cfg(unix)]
#[test]
fn a_link_is_written_through_unless_it_leads_to_an_input() {
    let scratch = Scratch::new();
    scratch.write("real.pvr", b"old");
    std::os::unix::fs::symlink("real.pvr", scratch.path("link.pvr")).unwrap();
    scratch.ok(&format!("encode map.png {QUICK} -o link.pvr --force"));
    assert!(scratch.path("link.pvr").is_symlink() && scratch.read("real.pvr").starts_with(b"PVR"));
    scratch.fails("encode real.pvr -o link.pvr --force", 2, &["is an input"]);
}

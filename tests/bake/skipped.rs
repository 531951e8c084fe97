//! Whatever a bake makes nothing of is counted.

use std::fs;

use rusqlite::Connection;
use serde_json::Value;

use crate::{assets::KINDS, support::*};

#[test]
fn every_file_is_an_asset_or_a_part_of_one_or_is_counted() {
    let scratch = Scratch::with_art(1);
    scratch.add_model_and_day();
    let manifest = format!("{KINDS}[[rule]]\nmatch = 'wip'\nskip = true");
    scratch.write("art/texkiln.toml", manifest.as_bytes());
    let skipped = [
        ".cache",
        "a.glb",
        "city.mbtiles",
        "light/day/notes.txt",
        "models/orphan.bin",
        "notes.txt",
        "wip/b.glb",
        "wip/x.png",
    ];
    skipped
        .iter()
        .for_each(|name| scratch.write(&format!("art/{name}"), b"x"));
    for _ in 0..2 {
        let said = stderr(&scratch.ok("bake art -o art/out --report r.json"));
        for words in [
            "0 failed, 8 skipped",
            "warning: skipped a.glb: a model needs a rule",
            "warning: skipped city.mbtiles: a tile set needs a rule",
        ] {
            assert!(said.contains(words), "{said}");
        }
        let report: Value = serde_json::from_slice(&scratch.read("r.json")).unwrap();
        let files = report["skipped_files"].as_array().unwrap().iter();
        assert_eq!(
            files
                .map(|file| file["input"].as_str().unwrap())
                .collect::<Vec<_>>(),
            skipped
        );
    }
    let listed = String::from_utf8(scratch.ok("bake art -o art/out --dry-run").stdout).unwrap();
    assert!(listed.contains("would skip .cache: it is hidden") && listed.lines().count() == 8);
    let in_shard = |k| {
        scratch
            .bake_to(&format!("art -o art/out --shard {k}/2"), 0)
            .0
            .pop()
            .unwrap()["skipped"]
            .as_u64()
            .unwrap()
    };
    assert_eq!(in_shard(1) + in_shard(2), 8);
}

#[test]
fn every_row_and_file_of_a_set_is_a_tile_or_is_counted() {
    let (scratch, tile) = (Scratch::new(), png(1, 16));
    let strays = [
        "2/0/0.jpg",
        "2/0/0.kml",
        "2/0/4.png",
        "2/0/a.png",
        "2/x/0.png",
        "40/0/0.png",
        "index.html",
    ];
    for name in ["2/0/0.png", "2/1/0.png"].iter().chain(&strays) {
        scratch.write(&format!("art/xyz/{name}"), &tile);
    }
    let db = Connection::open(scratch.path("art/db.mbtiles")).unwrap();
    db.execute_batch("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        .unwrap();
    let rows = "(1, 0, 0, ?1), (1, 0, 0, ?2), (1, 0, -1, ?1), (1, 2, 0, ?1), (1, 1, 1, NULL), (1, 1, 0, x'')";
    db.execute(
        &format!("INSERT INTO tiles VALUES {rows}"),
        [&tile, &png(2, 16)],
    )
    .unwrap();
    fs::write(
        scratch.path("art/texkiln.toml"),
        "[target.a]\n[target.b]\n[[rule]]\nmatch = '*'\nkind = 'tiles'",
    )
    .unwrap();

    let baked = scratch.bake("-q fast");
    for (output, tiles, skipped, warning) in [
        ("a/xyz", 2, 7, "0.jpg: another file holds the same tile"),
        (
            "b/db.mbtiles",
            1,
            5,
            "skipped 1/0/-1 and 1 more: the grid has no such place",
        ),
    ] {
        let line = baked.line(output);
        assert!(
            line["tiles"]["tiles"] == tiles && line["skipped"] == skipped,
            "{line}"
        );
        assert!(line["warnings"].to_string().contains(warning), "{line}");
    }
    let cached = scratch.bake("-q fast");
    assert!(cached.counts() == [0, 4, 0] && cached.0.last().unwrap()["skipped"] == 12);
}

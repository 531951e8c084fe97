//! Whole tile sets, in and out.

use std::{collections::BTreeMap, fs};

use pmtiles::{PmTilesWriter, TileCoord, TileId, TileType};
use rusqlite::Connection;
use serde_json::json;

use crate::support::*;

/// By `z/x/y`.
type Tiles = BTreeMap<String, Vec<u8>>;

/// Zoom 3, in which the seed of a tile's picture is one of five, and one deep tile.
fn places() -> impl Iterator<Item = ((u8, u32, u32), u64)> {
    (0..64)
        .map(|k| ((3, k / 8, k % 8), u64::from(k * k / 40 % 5)))
        .chain([((20, 5, 1 << 19), 9)])
}

fn write_sets(scratch: &Scratch) {
    fs::create_dir_all(scratch.path("art")).unwrap();
    let db = Connection::open(scratch.path("art/db.mbtiles")).unwrap();
    db.execute_batch(
        "BEGIN; CREATE TABLE metadata (name, value); INSERT INTO metadata VALUES ('attribution', '<b>''© us');
         CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);",
    )
    .unwrap();
    let file = fs::File::create(scratch.path("art/pm.pmtiles")).unwrap();
    let mut archive = PmTilesWriter::new(TileType::Png).create(file).unwrap();
    let mut tiles: Vec<_> = places().collect();
    tiles.sort_by_key(|&((z, x, y), _)| TileId::from(TileCoord::new(z, x, y).unwrap()));
    for ((z, x, y), seed) in tiles {
        let tile = png(seed, 16);
        db.execute(
            "INSERT INTO tiles VALUES (?, ?, ?, ?)",
            (z, x, (1 << z) - 1 - y, &tile),
        )
        .unwrap();
        archive
            .add_tile(TileCoord::new(z, x, y).unwrap(), &tile)
            .unwrap();
        scratch.write(&format!("art/xyz/{z}/{x}/{y}.png"), &tile);
    }
    db.execute_batch("COMMIT").unwrap();
    archive.finalize().unwrap();
    scratch.write(
        "art/texkiln.toml",
        b"quality = 'fast'\nformat = 'pvrtc4'\n[[rule]]\nmatch = '*'\nkind = 'tiles'",
    );
}

/// What `encode` makes of each tile of the folder.
fn expected(scratch: &Scratch) -> Tiles {
    scratch.ok("encode art/xyz -o plain/ -f pvrtc4 -q fast --edges clamp --force");
    read_folder(scratch, "plain")
}

fn read_folder(scratch: &Scratch, name: &str) -> Tiles {
    let files = scratch.tree(name).into_iter();
    files
        .filter_map(|(name, bytes)| Some((name.strip_suffix(".ktx2")?.into(), bytes)))
        .collect()
}

fn read_mbtiles(db: &Connection) -> Tiles {
    let sql = "SELECT format('%d/%d/%d', zoom_level, tile_column, (1 << zoom_level) - 1 - tile_row), tile_data FROM tiles";
    let mut rows = db.prepare(sql).unwrap();
    rows.query_map([], |row| row.try_into())
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn every_kind_of_set_gives_each_tile_at_its_place_and_encodes_it_once() {
    let scratch = Scratch::new();
    write_sets(&scratch);
    let expected = expected(&scratch);
    let baked = scratch.bake("");
    for output in ["db.mbtiles", "pm.pmtiles", "xyz"] {
        assert_eq!(
            baked.line(output)["tiles"],
            json!({"tiles": 65, "distinct": 6, "encoded": 6})
        );
    }
    assert_eq!(scratch.bake("").counts(), [0, 3, 0]);
    scratch.bake_to("art -o folders --set package=folder", 0);
    scratch.bake_to("art -o dbs --set package=mbtiles", 0);
    for set in ["db", "pm", "xyz"] {
        assert!(
            read_folder(&scratch, &format!("folders/{set}")) == expected,
            "{set}"
        );
        let db = Connection::open(scratch.path(&format!("dbs/{set}.mbtiles"))).unwrap();
        assert!(read_mbtiles(&db) == expected, "{set}");
        assert_eq!(
            db.query_row("SELECT count(*) FROM images", [], |row| row.get(0)),
            Ok(6)
        );
    }
    let db = Connection::open(scratch.path("out/db.mbtiles")).unwrap();
    let key = |name| {
        db.query_row("SELECT value FROM metadata WHERE name = ?", [name], |row| {
            row.get::<_, String>(0)
        })
        .unwrap()
    };
    assert_eq!(
        ["name", "format", "attribution", "maxzoom"].map(key),
        ["db", "image/ktx2", "<b>'© us", "20"]
    );
    scratch.fails(
        "bake art -o out --force --max-tiles 64",
        1,
        &["65 tiles", "--max-tiles"],
    );
}

#[test]
fn an_edit_or_a_bad_tile_costs_only_its_own_tiles() {
    for (package, output) in [
        ("folder", "xyz"),
        ("mbtiles", "xyz.mbtiles"),
        ("pmtiles", "xyz.pmtiles"),
    ] {
        let scratch = Scratch::new();
        write_sets(&scratch);
        for name in ["art/db.mbtiles", "art/pm.pmtiles"] {
            fs::remove_file(scratch.path(name)).unwrap();
        }
        let flags = format!("--set package={package}");
        scratch.write("art/xyz/3/2/1.png", &png(1, 16)[..60]);
        let failed = scratch.bake_to(&format!("art -o out {flags}"), 1);
        assert!(failed.text(output, "error").starts_with("tile 3/2/1: "));
        assert_eq!(scratch.list("out"), [".texkiln"]);
        // First from what the failed run kept, and then from the output.
        for seed in [20, 21] {
            scratch.write("art/xyz/3/2/1.png", &png(seed, 16));
            assert_eq!(
                scratch.bake(&flags).line(output)["tiles"]["encoded"],
                1,
                "{package}"
            );
        }
        let measured = scratch.bake(&format!("{flags} --report r.html"));
        assert!(
            measured.line(output)["tiles"]["encoded"] == 0
                && measured.line(output)["psnr"].is_f64()
        );
        assert_eq!(
            String::from_utf8(scratch.read("r.html"))
                .unwrap()
                .matches("<img ")
                .count(),
            3
        );
        scratch.bake_to(&format!("art -o fresh {flags}"), 0);
        assert!(scratch.tree("out") == scratch.tree("fresh"), "{package}");
        let first = scratch.tree("out").into_keys().next().unwrap();
        scratch.write(&format!("out/{first}"), b"altered");
        assert!(
            scratch
                .bake(&flags)
                .text(output, "reason")
                .contains("altered")
        );
        assert!(scratch.tree("out") == scratch.tree("fresh"), "{package}");
    }
}

#[test]
fn tiles_that_a_set_has_lost_are_pruned_from_its_folder() {
    let scratch = Scratch::new();
    write_sets(&scratch);
    scratch.bake("");
    fs::remove_dir_all(scratch.path("art/xyz/20")).unwrap();
    scratch.bake("");
    assert!(scratch.path("out/xyz/20").exists());
    scratch.bake("--prune");
    assert_eq!(scratch.list("out/xyz"), ["3", "metadata.json"]);
    assert_eq!(scratch.bake("").counts(), [0, 3, 0]);
    fs::remove_dir_all(scratch.path("art/xyz")).unwrap();
    scratch.bake("--prune");
    assert_eq!(
        scratch.list("out"),
        [".texkiln", "db.mbtiles", "pm.pmtiles"]
    );
}

#[test]
fn a_change_that_is_still_in_the_write_ahead_log_is_seen() {
    let scratch = Scratch::new();
    write_sets(&scratch);
    let db = Connection::open(scratch.path("art/db.mbtiles")).unwrap();
    db.execute_batch("PRAGMA journal_mode = WAL").unwrap();
    scratch.bake("");
    db.execute("INSERT INTO tiles VALUES (0, 0, 0, ?)", [png(30, 16)])
        .unwrap();
    assert_eq!(scratch.bake("").line("db.mbtiles")["tiles"]["tiles"], 66);
}

const AS_TILES: &[u8] = b"quality = 'fast'\n[[rule]]\nmatch = '*'\nkind = 'tiles'";

/// The texture that a tile of this seed becomes.
fn texture(scratch: &Scratch, seed: u64) -> Vec<u8> {
    scratch.write("one.png", &png(seed, 16));
    scratch
        .ok("encode one.png -o - -q fast --edges clamp")
        .stdout
}

#[test]
fn a_geodetic_set_keeps_both_halves_and_its_label() {
    let scratch = Scratch::new();
    let places = [
        (0, 0, 0),
        (0, 1, 0),
        (1, 0, 1),
        (1, 2, 0),
        (1, 3, 1),
        (30, (1u32 << 31) - 1, 5),
    ];
    let mut expected = Tiles::new();
    for (seed, (z, x, y)) in (0..).zip(places) {
        scratch.write(
            &format!("art/world/{z}/{x}/{}.png", (1 << z) - 1 - y),
            &png(seed, 16),
        );
        expected.insert(format!("{z}/{x}/{y}"), texture(&scratch, seed));
    }
    scratch.write(
        "art/world/tilemapresource.xml",
        b"<TileMap><SRS>EPSG:4326</SRS></TileMap>",
    );
    scratch.write("art/texkiln.toml", AS_TILES);
    let baked = scratch.bake("--report r.html");
    assert!(
        baked.0.last().unwrap()["skipped"] == 0 && read_folder(&scratch, "out/world") == expected
    );
    assert!(
        String::from_utf8(scratch.read("r.html"))
            .unwrap()
            .contains("<img ")
    );
    let keys: serde_json::Value =
        serde_json::from_slice(&scratch.read("out/world/metadata.json")).unwrap();
    assert_eq!(keys["crs"], "EPSG:4326");
    assert_eq!(
        scratch.bake("--force --dry-run --prune").0.last().unwrap()["removed"],
        0
    );

    scratch.bake("--set package=mbtiles");
    assert!(
        read_mbtiles(&Connection::open(scratch.path("out/world.mbtiles")).unwrap()) == expected
    );
    scratch.write("art/world/1/1/1.png", &png(9, 16));
    assert_eq!(
        scratch.bake("--set package=mbtiles").line("world.mbtiles")["tiles"]["encoded"],
        1
    );
    let refused = scratch.bake_to("art -o out --set package=pmtiles", 1);
    assert!(refused.text("world.pmtiles", "error").contains("geodetic"));
}

#[test]
fn the_scheme_is_told_and_overruling_it_moves_tiles_without_encoding_them() {
    let scratch = Scratch::new();
    scratch.write("art/map/1/0/0.png", &png(1, 16));
    scratch.write("art/map/metadata.json", br#"{"scheme": "tms"}"#);
    scratch.write("art/texkiln.toml", AS_TILES);
    let said = stderr(&scratch.ok("bake art -o out"));
    assert!(
        said.contains("map: rows count from the south (tms) because its metadata.json"),
        "{said}"
    );
    assert_eq!(scratch.names("out"), "map/1/0/1.ktx2 map/metadata.json");
    assert_eq!(
        scratch.bake("--scheme xyz --prune").line("map")["tiles"]["encoded"],
        0
    );
    assert_eq!(scratch.names("out"), "map/1/0/0.ktx2 map/metadata.json");
}

#[test]
fn elevation_gets_a_warning_that_stays_in_the_report() {
    let scratch = Scratch::new();
    scratch.write("art/texkiln.toml", AS_TILES);
    scratch.write("art/map/0/0/0.png", &scratch.read("map.png"));
    fs::create_dir_all(scratch.path("art/dem/0/0")).unwrap();
    scratch.draw("art/dem/0/0/0.png", 64, 64, |x, y| {
        let [_, r, g, b] = (110_000 + 37 * x + y * y).to_be_bytes();
        [r, g, b, 255]
    });
    let said = stderr(&scratch.ok("bake art -o out"));
    assert!(
        said.contains("warning: dem: its pixels look like elevation")
            && !said.contains("warning: map")
    );
    assert_eq!(scratch.bake("--min-psnr 1").counts()[2], 0);
    assert_eq!(scratch.bake("--report r.json").counts(), [0, 2, 0]);
    assert!(
        String::from_utf8(scratch.read("r.json"))
            .unwrap()
            .contains("Terrain-RGB")
    );
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn the_sets_of_the_corpus_are_baked() {
    let corpus = std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let scratch = Scratch::new();
    for (name, bytes) in scratch.tree(&format!("{}/tilesets", corpus.display())) {
        scratch.write(&format!("art/{name}"), &bytes);
    }
    scratch.write(
        "art/texkiln.toml",
        b"[[rule]]\nmatch = '*tiles'\nkind = 'tiles'",
    );
    assert!(scratch.bake("-q realtime --min-psnr 20").counts()[0] > 0);
}

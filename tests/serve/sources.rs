//! Tile sets on disk: reading them, refusing them, and following their changes.

use std::fs;

use image::ImageFormat;
use pmtiles::{Compression, PmTilesWriter, TileType};

use crate::packages::{Tiles, one_tile, pmtiles, write_mbtiles};
use crate::support::{Folder, Service, corpus, gzip, picture, png};

/// Tiny tiles at random places down to zoom 30, and all of zoom 2 alike, which PMTiles keeps as a run.
fn scattered(count: usize) -> Tiles {
    let mut random = fastrand::Rng::with_seed(1);
    let file = picture(0, (1, 1), ImageFormat::Png);
    let mut tiles: Tiles = (0..16).map(|i| ((2, i / 4, i % 4), file.clone())).collect();
    while tiles.len() < count {
        let z = random.u8(3..=30);
        let id = (z, random.u32(..1 << z), random.u32(..1 << z));
        tiles.insert(id, [&file, format!("{id:?}").as_bytes()].concat());
    }
    tiles
}

fn assert_holds(service: &Service, source: &str, tiles: &Tiles, step: usize) {
    for &(z, x, y) in tiles.keys().take(16).chain(tiles.keys().step_by(step)) {
        for x in [x, x ^ 1] {
            let reply = service.get(&format!("/tiles/{source}/{z}/{x}/{y}.png"));
            match tiles.get(&(z, x, y)) {
                Some(bytes) => assert!(reply.ok() == *bytes, "{source} {z}/{x}/{y}"),
                None => reply.fails(404, "no such tile"),
            }
        }
    }
}

#[test]
fn every_kind_of_source_gives_each_tile_at_its_place() {
    let (folder, few, many) = (Folder::new(), scattered(60), scattered(20_000));
    write_mbtiles(&folder, "db.mbtiles", &[("format", "image/png")], &few);
    let leafy = pmtiles(PmTilesWriter::new(TileType::Png), &many);
    assert_ne!(leafy[48..56], [0; 8], "it has leaf directories");
    folder.write("leafy.pmtiles", &leafy);
    let packed = PmTilesWriter::new(TileType::Unknown)
        .internal_compression(Compression::None)
        .tile_compression(Compression::Gzip);
    folder.write("packed.pmtiles", &pmtiles(packed, &few));
    for (&(z, x, y), bytes) in &few {
        folder.write(&format!("xyz/{z}/{x}/{y}.png"), bytes);
        folder.write(&format!("tms/{z}/{x}/{}.png", (1 << z) - 1 - y), bytes);
    }
    folder.write("tms/metadata.json", br#"{"scheme": "tms"}"#);

    let service = folder.serve("db.mbtiles leafy.pmtiles packed.pmtiles xyz/ tms");
    for source in ["db", "packed", "xyz", "tms"] {
        assert_holds(&service, source, &few, 2);
    }
    assert_holds(&service, "leafy", &many, 200);
    assert_eq!(service.get("/tiles/db").json()["minzoom"], 2);
}

#[test]
fn a_changed_source_is_noticed() {
    let folder = Folder::new();
    let archive = |seed| pmtiles(PmTilesWriter::new(TileType::Png), &one_tile(png(seed)));
    let edited = write_mbtiles(&folder, "edited.mbtiles", &[], &one_tile(png(0)));
    edited.pragma_update(None, "journal_mode", "WAL").unwrap();
    write_mbtiles(&folder, "swapped.mbtiles", &[], &one_tile(png(0)));
    write_mbtiles(&folder, "next", &[], &one_tile(png(1)));
    folder.write("pm.pmtiles", &archive(0));
    let service = folder.serve("set edited.mbtiles swapped.mbtiles pm.pmtiles --recheck 0");
    let look = || {
        let tiles = ["set", "edited", "swapped", "pm"].map(|source| {
            let reply = service.get(&format!("/tiles/{source}/0/0/0.pvr"));
            (reply.header("etag"), reply.ok())
        });
        assert!(tiles.iter().all(|tile| *tile == tiles[0]));
        tiles[0].clone()
    };
    let before = look();
    folder.write("set/0/0/0.png", &png(1));
    edited
        .execute("UPDATE stored SET data = ?", [png(1)])
        .unwrap();
    fs::rename(folder.path("next"), folder.path("swapped.mbtiles")).unwrap();
    folder.write("pm.pmtiles", &archive(1));
    let after = look();
    assert!(before.0 != after.0 && before.1 != after.1);
    assert_eq!(service.metric("encodes_total"), 2, "each picture once");

    fs::remove_file(folder.path("pm.pmtiles")).unwrap();
    service.get("/tiles/pm/0/0/0.pvr").fails(500, "pm/0/0/0");
    assert!(service.get("/catalog").json()["sources"][3]["error"].is_string());
}

#[test]
fn unusable_sources_are_refused_at_start_with_the_reason() {
    let folder = Folder::new();
    let (raster, vector) = (one_tile(png(0)), one_tile(b"\x1f\x8b\x08".to_vec()));
    write_mbtiles(&folder, "pbf.mbtiles", &[("format", "pbf")], &vector);
    write_mbtiles(&folder, "silent.mbtiles", &[], &vector);
    write_mbtiles(&folder, "dem.mbtiles", &[("encoding", "mapbox")], &raster);
    folder.write(
        "mvt.pmtiles",
        &pmtiles(PmTilesWriter::new(TileType::Mvt), &vector),
    );
    let dem = PmTilesWriter::new(TileType::Png).metadata(r#"{"encoding": "terrarium"}"#);
    let dem = pmtiles(dem, &raster);
    folder.write("dem.pmtiles", &dem);
    folder.write("cut.pmtiles", &dem[..dem.len() - 9]);
    folder.write(
        "cut.mbtiles",
        &fs::read(folder.path("dem.mbtiles")).unwrap()[..999],
    );
    folder.write("pbf/0/0/0.pbf", b"");
    for (arguments, status, reason) in [
        ("pbf.mbtiles", 1, "pbf.mbtiles: it holds vector tiles"),
        ("silent.mbtiles", 1, "vector tiles"),
        ("mvt.pmtiles", 1, "vector tiles"),
        ("pbf", 1, "vector tiles"),
        ("dem.mbtiles", 1, "corrupt the heights"),
        ("dem.pmtiles", 1, "its encoding is \"terrarium\""),
        ("cut.pmtiles", 1, "damaged or truncated"),
        ("cut.mbtiles", 1, "damaged or not MBTiles"),
        ("set/0/0/0.png", 1, "not a tile set"),
        (".", 1, "the folder that holds the zoom levels"),
        ("absent.mbtiles", 1, "check the path"),
        ("set ./set", 2, "two sources are named \"set\""),
        ("--quiet", 2, "at least one source"),
        ("set --cache-size lots", 2, "512M"),
        ("http://127.0.0.1/{z}/{x}/{y}.pbf", 1, "vector tiles"),
        ("http://127.0.0.1/terrarium/{z}/{x}/{y}.png", 1, "elevation"),
        ("http://127.0.0.1/tiles.png", 2, "needs {z}"),
        ("http://127.0.0.{z}/{x}/{y}.png", 2, "no placeholder"),
    ] {
        let (code, message) = folder.refusal(arguments);
        assert!(
            code == status && message.contains(reason),
            "{arguments}: {code} {message}"
        );
    }
}

#[test]
fn a_bad_first_tile_does_not_condemn_its_set() {
    let folder = Folder::new();
    let tiles = Tiles::from([((0, 0, 0), b"junk".to_vec()), ((1, 0, 0), png(1))]);
    write_mbtiles(&folder, "db.mbtiles", &[], &tiles);
    for ((z, x, y), bytes) in &tiles {
        folder.write(&format!("set/{z}/{x}/{y}.png"), bytes);
    }
    let service = folder.serve("db.mbtiles set");
    for source in ["db", "set"] {
        service
            .get(&format!("/tiles/{source}/0/0/0.pvr"))
            .fails(500, "not a PNG");
        service.get(&format!("/tiles/{source}/1/0/0.pvr")).ok();
    }
}

#[test]
fn damage_to_an_open_archive_fails_requests_and_nothing_else() {
    let (folder, tiles) = (Folder::new(), scattered(20));
    let plain = PmTilesWriter::new(TileType::Png).internal_compression(Compression::None);
    let whole = pmtiles(plain, &tiles);
    folder.write("a.pmtiles", &whole);
    let service = folder.serve("a.pmtiles --recheck 0");
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let mut damaged = whole.clone();
        for _ in 0..random.usize(1..4) {
            damaged[random.usize(..200)] = random.choice([0, 1, 0x7f, 0x80, 0xff]).unwrap();
        }
        folder.write("a.pmtiles", &damaged);
        let reply = service.get("/tiles/a/2/1/1.png");
        assert!(reply.status == 200 || reply.json()["error"] != "internal");
    }
    folder.write("a.pmtiles", &[whole, vec![0]].concat());
    assert_holds(&service, "a", &tiles, 1);
}

#[cfg(unix)]
#[test]
fn links_lead_nowhere_outside_a_folder() {
    let folder = Folder::new();
    folder.write("outside/0/0.png", &png(1));
    folder.write("outside/keys.json", br#"{"name": "secret"}"#);
    fs::create_dir_all(folder.path("set/1/0")).unwrap();
    for (link, target) in [
        ("set/1/0/0.png", "set/0/0/0.png"),
        ("set/1/0/1.png", "outside/0/0.png"),
        ("set/2", "outside"),
        ("set/metadata.json", "outside/keys.json"),
    ] {
        std::os::unix::fs::symlink(folder.path(target), folder.path(link)).unwrap();
    }
    let service = folder.serve("set");
    assert!(service.get("/tiles/set/1/0/0.png").ok() == png(0));
    for path in [
        "set/1/0/1.png",
        "set/2/0/0.png",
        "set/../outside/0/0.png",
        "%2e%2e/outside/0/0.png",
    ] {
        assert_eq!(service.get(&format!("/tiles/{path}")).status, 404, "{path}");
    }
    assert_eq!(service.get("/tiles/set").json()["name"], "set");
}

/// A Brotli stream (RFC 7932) of one uncompressed meta-block.
fn brotli(bytes: &[u8]) -> Vec<u8> {
    let header = (bytes.len() as u32 - 1) << 4 | 1 << 20;
    [&header.to_le_bytes()[..3], bytes, &[3]].concat()
}

#[test]
fn compressed_tiles_are_served_and_avif_is_refused_by_name() {
    const TILE_COMPRESSION: usize = 98;
    const TILE_TYPE: usize = 99;
    let folder = Folder::new();
    let plain = || PmTilesWriter::new(TileType::Png).tile_compression(Compression::None);
    let mut file = pmtiles(plain(), &one_tile(brotli(&png(0))));
    file[TILE_COMPRESSION] = 3;
    folder.write("brot.pmtiles", &file);
    write_mbtiles(&folder, "zipped.mbtiles", &[], &one_tile(gzip(&png(0))));
    folder.write("loose/0/0/0.PNG", &gzip(&png(0)));
    let service = folder.serve("brot.pmtiles zipped.mbtiles loose");
    for source in ["brot", "zipped", "loose"] {
        assert!(service.get(&format!("/tiles/{source}/0/0/0.png")).ok() == png(0));
    }

    let avif = b"\0\0\0\x20ftypavif\0\0\0\0avifmif1".to_vec();
    let mut file = pmtiles(plain(), &one_tile(avif.clone()));
    folder.write("mislabelled.pmtiles", &file);
    file[TILE_TYPE] = 5;
    folder.write("a.pmtiles", &file);
    write_mbtiles(
        &folder,
        "a.mbtiles",
        &[("format", "png")],
        &one_tile(avif.clone()),
    );
    folder.write("a/0/0/0.avif", &avif);
    folder.write("b/0/0/0.png", &avif);
    let url = "http://127.0.0.1/{z}/{x}/{y}.avif";
    for source in [
        "a.pmtiles",
        "mislabelled.pmtiles",
        "a.mbtiles",
        "a",
        "b",
        url,
    ] {
        let (status, message) = folder.refusal(source);
        assert!(
            status == 1 && message.contains("it holds AVIF"),
            "{source}: {message}"
        );
    }
}

#[cfg(unix)]
#[test]
fn mbtiles_in_wal_mode_opens_in_a_read_only_folder_with_or_without_its_log() {
    use std::os::unix::{fs::PermissionsExt, process::CommandExt};
    let folder = Folder::new();
    let db = write_mbtiles(&folder, "live.mbtiles", &[], &one_tile(png(0)));
    db.pragma_update(None, "journal_mode", "WAL").unwrap();
    db.execute("UPDATE stored SET data = ?", [png(1)]).unwrap();
    let copy = |from: &str, to: &str| {
        folder.write(&format!("r?o#/{to}"), &fs::read(folder.path(from)).unwrap())
    };
    copy("live.mbtiles", "logged.mbtiles");
    copy("live.mbtiles-wal", "logged.mbtiles-wal");
    drop(db);
    copy("live.mbtiles", "closed.mbtiles");
    let allow = |name, mode| {
        fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    allow("", 0o755);
    allow("r?o#", 0o555);
    // Permissions do not bind root, and another user may not be able to reach the build's folder.
    let is_root = fs::write(folder.path("r?o#/probe"), b"").is_ok();
    let (built, program) = (env!("CARGO_BIN_EXE_texkiln"), folder.path("texkiln"));
    if fs::hard_link(built, &program).is_err() {
        let mut copy = std::process::Command::new("cp");
        assert!(copy.arg(built).arg(&program).status().unwrap().success());
    }
    let mut command = std::process::Command::new(program);
    let line = "serve closed.mbtiles logged.mbtiles --listen 127.0.0.1:0 --backend cpu";
    command
        .current_dir(folder.path("r?o#"))
        .args(line.split(' '));
    if is_root {
        command.uid(65534).gid(65534);
    }
    let service = Service::start(&mut command).unwrap();
    for source in ["closed", "logged"] {
        assert!(
            service.get(&format!("/tiles/{source}/0/0/0.png")).ok() == png(1),
            "{source}"
        );
    }
    assert!(!folder.path("r?o#/closed.mbtiles-shm").exists());
    allow("r?o#", 0o755);
}

/// Rough land between two heights, in metres, as a PNG in one of the two encodings.
fn terrain(seed: u64, terrarium: bool, [low, high]: [f64; 2]) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let [a, b, c] = std::array::from_fn(|_| 0.01 + 0.05 * random.f64());
    let image = image::RgbImage::from_fn(128, 128, |x, y| {
        let (x, y) = (f64::from(x), f64::from(y));
        let wave = (a * x + b * y).sin() * (c * y).cos() + 0.01 * random.f64();
        let height = low + (high - low) * (wave + 1.0) / 2.0;
        let code = if terrarium {
            (height + 32768.0) * 256.0
        } else {
            (height + 10000.0) * 10.0
        };
        let [_, r, g, b] = (code as u32).to_be_bytes();
        [r, g, b].into()
    });
    let mut file = std::io::Cursor::new(Vec::new());
    image.write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

#[test]
fn undeclared_elevation_is_recognised_from_its_pixels_and_pictures_are_not() {
    let (folder, mut sources) = (Folder::new(), Vec::new());
    let ranges = [
        [5.0, 90.0],
        [800.0, 2200.0],
        [-6000.0, 7000.0],
        [3000.0, 3400.0],
    ];
    for seed in 0..24 {
        let tile = terrain(seed, seed % 2 == 1, ranges[seed as usize / 2 % 4]);
        folder.write(&format!("dem{seed}/0/0/0.png"), &tile);
        sources.push(format!("dem{seed}"));
    }
    // Only a deeper zoom shows it.
    let deep = Tiles::from([
        ((0, 0, 0), png(0)),
        ((1, 1, 1), terrain(1, false, ranges[1])),
    ]);
    write_mbtiles(&folder, "dem.mbtiles", &[], &deep);
    for name in ["photo", "map", "normal", "sprite"] {
        let file = fs::read(format!(
            "{}/fixtures/{name}.png",
            env!("CARGO_MANIFEST_DIR")
        ));
        folder.write(&format!("{name}/0/0/0.png"), &file.unwrap());
        sources.push(name.into());
    }
    let upstream =
        crate::support::Upstream::start(move |_, _| ("200 OK".into(), terrain(0, true, ranges[1])));
    let service = folder.serve(&format!(
        "set dem.mbtiles {} {}",
        sources.join(" "),
        upstream.source()
    ));
    for (seed, source) in sources.iter().enumerate() {
        let encoding = ["(Terrain-RGB)", "(Terrarium)"][seed % 2];
        let notes = service.notes(source);
        assert_eq!(notes.contains("look like elevation"), seed < 24, "{source}");
        assert!(seed >= 24 || notes.contains(encoding), "{notes}");
    }
    assert!(
        service.notes("dem").contains("elevation") && !service.notes("set").contains("elevation")
    );
    service.get("/tiles/up/0/0/0.png").ok();
    service.wait_for_log("warning: up: its pixels look like elevation (Terrarium)");
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn tile_sets_of_other_tools_are_served() {
    let folder = Folder::new();
    let (sets, mut served) = (fs::read_dir(corpus("tilesets")).unwrap(), 0);
    for path in sets.map(|entry| entry.unwrap().path()) {
        if path
            .extension()
            .unwrap()
            .to_str()
            .unwrap()
            .ends_with("tiles")
        {
            let service = Service::start(folder.command("serve").arg(&path)).unwrap();
            let name = path.file_stem().unwrap().to_str().unwrap();
            assert!(!service.notes(name).contains("elevation"), "{name}");
            assert_eq!(
                service.get(&format!("/tiles/{name}")).json()["crs"],
                "EPSG:3857"
            );
            let tile = format!("/tiles/{name}/0/0/0");
            let [original, texture] = ["png", "pvr"].map(|extension| {
                let file = service.get(&format!("{tile}.{extension}")).ok();
                texkiln::Source::load(&file, &Default::default())
                    .unwrap()
                    .into_images()
                    .remove(0)
            });
            let psnr = texkiln::compare(&original, &texture).unwrap().psnr;
            assert!(psnr > 20.0, "{path:?}: {psnr}");
            served += 1;
        }
    }
    assert!(served > 0);
}

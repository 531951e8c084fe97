//! GeoTIFF files that GDAL wrote. `fixtures/imagery/make.py` describes the picture in them.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use image::RgbaImage;

use crate::support::{Folder, Service, Upstream, corpus, fixture, png, range_of};

/// The columns and rows of cells that a file has.
type Window = [std::ops::Range<u32>; 2];
const ACROSS: Window = [12..32, 9..21];
const ALIGNED: Window = [16..32, 8..24];

/// A cell's colour, unless it has no data.
type Picture = fn(u8, u8) -> Option<[u8; 3]>;

fn colours(column: u8, row: u8) -> Option<[u8; 3]> {
    ((column, row) != (20, 12)).then_some([4 * column, 4 * row, column + row])
}

fn with_files(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for name in names {
        folder.write(
            &format!("{name}.tif"),
            &fixture(&format!("imagery/{name}.tif")),
        );
    }
    folder
}

fn decoded(service: &Service, tile: &str) -> Option<RgbaImage> {
    let reply = service.get(&format!("/tiles/{tile}.png"));
    (reply.status != 404).then(|| image::load_from_memory(&reply.ok()).unwrap().into_rgba8())
}

/// Looks at every pixel of the world, at each zoom from `first` to 3.
fn assert_shows(
    service: &Service,
    source: &str,
    first: u32,
    window: &Window,
    picture: Picture,
    tolerance: u8,
) {
    let document = service.get(&format!("/tiles/{source}")).json();
    assert_eq!(
        ["minzoom", "maxzoom", "tileSize"].map(|key| document[key].as_u64().unwrap()),
        [first.into(), 3, 64]
    );
    let places =
        (first..=3).flat_map(|z| (0..1 << (2 * z)).map(move |k| (z, k >> z, k % (1 << z))));
    for (z, x, y) in places {
        let tile = decoded(service, &format!("{source}/{z}/{x}/{y}"));
        for (left, top) in (0..64 * 64).map(|k| (k % 64, k / 64)) {
            let (column, row) = ((64 * x + left) >> z, (64 * y + top) >> z);
            let inside = window[0].contains(&column) && window[1].contains(&row);
            let expected = inside.then(|| picture(column as u8, row as u8)).flatten();
            let found = tile.as_ref().map_or([0; 4], |tile| tile[(left, top)].0);
            let is_right = expected.map_or(found[3] == 0, |colour| {
                found[3] == 255 && (0..3).all(|k| colour[k].abs_diff(found[k]) <= tolerance)
            });
            assert!(
                is_right,
                "{source} {z}/{x}/{y} at {left},{top}: {found:?} for {expected:?}"
            );
        }
    }
}

#[test]
fn every_pixel_of_every_zoom_is_at_its_place() {
    let names = [
        "deflate", "nodata", "palette", "planar", "jpeg", "webp", "sparse", "packbits",
    ];
    let folder = with_files(&names);
    let service = folder.serve(&names.map(|name| format!("{name}.tif")).join(" "));
    let grey: Picture = |column, row| colours(column, row).map(|[red, ..]| [red; 3]);
    let indexed: Picture = |column, _| Some([4 * column, 9, 255 - column]);
    assert_shows(&service, "deflate", 1, &ACROSS, colours, 0);
    assert_shows(&service, "nodata", 1, &ACROSS, grey, 0);
    assert_shows(&service, "packbits", 3, &ACROSS, grey, 0);
    assert_shows(&service, "palette", 1, &ACROSS, indexed, 0);
    assert_shows(&service, "planar", 3, &ACROSS, colours, 0);
    assert_shows(&service, "jpeg", 2, &ALIGNED, colours, 6);
    assert_shows(&service, "webp", 2, &ALIGNED, colours, 0);
    let black: Picture = |column, row| colours(column, row).map(|_| [0; 3]);
    assert_shows(&service, "sparse", 1, &ACROSS, black, 0);
    // A block goes as it is, unless its mask hides some of it.
    for (tile, media_type) in [
        ("jpeg/3/3/1", "image/jpeg"),
        ("jpeg/3/2/1", "image/png"),
        ("webp/3/2/1", "image/webp"),
    ] {
        assert_eq!(
            service
                .get(&format!("/tiles/{tile}"))
                .header("content-type"),
            media_type
        );
        service.get(&format!("/tiles/{tile}.ktx2")).ok();
    }
    let bounds = service.get("/tiles/jpeg").json()["bounds"].take();
    let bounds: [f64; 4] = serde_json::from_value(bounds).unwrap();
    // As gdalinfo gives them.
    assert_eq!(
        bounds.map(|degrees| (degrees * 1e3).round()),
        [-90_000.0, 40_980.0, 0.0, 79_171.0]
    );
}

#[test]
fn a_file_by_url_is_read_in_ranges_and_followed_when_it_is_replaced() {
    let replaced = Arc::new(AtomicBool::new(false));
    let state = replaced.clone();
    let upstream = Upstream::reading_heads(move |head, _| {
        let name = ["deflate", "webp"][usize::from(state.load(Relaxed))];
        // The padding takes it past what the first request fetches.
        let file = [fixture(&format!("imagery/{name}.tif")), vec![0; 200_000]].concat();
        range_of(&file, head, &format!("\nETag: \"{name}\""))
    });
    let folder = Folder::new();
    let service = folder.serve(&format!("{}/ortho.tif --recheck 0", upstream.url));
    assert_shows(&service, "ortho", 1, &ACROSS, colours, 0);
    replaced.store(true, Relaxed);
    assert_shows(&service, "ortho", 2, &ALIGNED, colours, 0);
}

#[test]
fn a_tile_is_never_put_together_from_two_editions() {
    // The file ends with its six uncompressed blocks, and the second edition is their negative.
    let old = fixture("imagery/raw.tif");
    let mut new = old.clone();
    new[old.len() - 6 * 64 * 64..]
        .iter_mut()
        .for_each(|byte| *byte ^= 0xff);
    let state = std::sync::Mutex::new((0, fastrand::Rng::with_seed(5)));
    let upstream = Upstream::reading_heads(move |head, _| {
        let (now, random) = &mut *state.lock().unwrap();
        *now ^= usize::from(random.u8(..8) == 0);
        range_of([&old, &new][*now], head, &format!("\nETag: \"{now}\""))
    });
    let folder = Folder::new();
    let service = folder.serve(&format!("{}/a.tif --cache-size 0", upstream.url));
    let mut seen = [0; 2];
    for _ in 0..40 {
        // It lies across four blocks, and has data in its upper 40 rows.
        let reply = service.get("/tiles/a/3/3/2.png");
        if reply.status != 200 {
            reply.fails(502, "keeps changing");
            continue;
        }
        let tile = image::load_from_memory(&reply.body).unwrap().into_rgba8();
        let is_edition = |mask: u8| {
            (0..64 * 40).all(|k| tile[(k % 64, k / 64)][0] == (4 * (24 + k % 64 / 8)) as u8 ^ mask)
        };
        seen[[0, 0xff]
            .into_iter()
            .position(is_edition)
            .expect("a mixture")] += 1;
    }
    assert!(seen.iter().all(|&count| count > 3), "{seen:?}");
}

#[test]
fn any_other_tiff_is_refused_with_the_command_that_converts_it() {
    let folder = with_files(&["utm", "shifted", "heights", "strips"]);
    let command = "`gdal_translate -of COG -co TILING_SCHEME=GoogleMapsCompatible";
    for (name, reason) in [
        ("utm", "EPSG:32633"),
        ("shifted", "not those of a zoom"),
        ("heights", "16-bit"),
        ("strips", "not cloud-optimised"),
    ] {
        let (status, message) = folder.refusal(&format!("{name}.tif"));
        let words = [&format!("{name}.tif: "), reason, command];
        assert!(
            status == 1 && words.iter().all(|word| message.contains(word)),
            "{message}"
        );
    }
    image::load_from_memory(&png(0))
        .unwrap()
        .save(folder.path("plain.tif"))
        .unwrap();
    assert!(folder.refusal("plain.tif").1.contains("where on Earth"));
}

#[test]
fn damage_fails_requests_and_nothing_else() {
    let folder = with_files(&["deflate"]);
    let service = folder.serve("deflate.tif --recheck 0");
    let mut random = fastrand::Rng::with_seed(4);
    for name in ["deflate", "nodata", "palette", "planar", "jpeg"].repeat(80) {
        let mut damaged = fixture(&format!("imagery/{name}.tif"));
        for _ in 0..random.usize(1..4) {
            let most = random
                .choice([700, damaged.len()])
                .unwrap()
                .min(damaged.len());
            damaged[random.usize(..most)] = random.choice([0, 1, 2, 0x7f, 0xff]).unwrap();
        }
        folder.write("deflate.tif", &damaged);
        let reply = service.get("/tiles/deflate/3/2/1.png");
        assert!(
            reply.status == 200 || reply.json()["error"] != "internal",
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn real_imagery_is_the_same_from_disk_and_by_url() {
    let (folder, mut served) = (Folder::new(), 0);
    for path in std::fs::read_dir(corpus("imagery"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.extension().unwrap() == "tsv" {
            continue;
        }
        let file = std::fs::read(&path).unwrap();
        folder.write("local", &file);
        let upstream =
            Upstream::reading_heads(move |head, _| range_of(&file, head, "\nETag: \"1\""));
        let service = folder.serve(&format!("local far={}/file", upstream.url));
        assert_eq!(service.notes("local") + &service.notes("far"), "");
        let document = service.get("/tiles/far").json();
        let [w, s, e, n]: [f64; 4] = serde_json::from_value(document["bounds"].clone()).unwrap();
        let north = ((s + n) / 2.0).to_radians().tan().asinh() / std::f64::consts::TAU;
        let [first, last] = ["minzoom", "maxzoom"].map(|key| document[key].as_u64().unwrap());
        let mut tiles = 0;
        for z in first..=last {
            let [x, y] = [(w + e) / 720.0 + 0.5, 0.5 - north]
                .map(|share| (share * f64::from(1 << z)) as u32);
            let [near, far] =
                ["local", "far"].map(|source| decoded(&service, &format!("{source}/{z}/{x}/{y}")));
            assert!(near == far, "{path:?} at zoom {z}");
            tiles += usize::from(near.is_some_and(|tile| document["tileSize"] == tile.width()));
        }
        assert!(tiles > 0, "{path:?}");
        served += 1;
    }
    assert!(served > 0);
}

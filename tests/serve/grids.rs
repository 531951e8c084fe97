//! How a set is numbered, and what TileJSON says of where it lies.

use pmtiles::{PmTilesWriter, TileType};
use serde_json::{Value, json};

use crate::packages::{Tiles, one_tile, pmtiles, write_mbtiles};
use crate::support::{Folder, Service, png};

/// As gdal2tiles writes it, which does not escape a title.
fn tile_map(west: f64, east: f64) -> String {
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
        <TileMap version="1.0.0"><Title>a & b.tif</Title><SRS>EPSG:4326</SRS>
          <BoundingBox minx="{west}" miny="-90" maxx="{east}" maxy="90"/>
          <TileSets profile="geodetic"><TileSet href="0" units-per-pixel="0.703125" order="0"/></TileSets>
        </TileMap>"#
    )
}

fn tiles_at(places: impl IntoIterator<Item = (u8, u32, u32)>) -> Tiles {
    places
        .into_iter()
        .zip(0..)
        .map(|(place, seed)| (place, png(seed)))
        .collect()
}

fn write_folder(folder: &Folder, name: &str, tiles: &Tiles, from_south: bool) {
    for (&(z, x, y), bytes) in tiles {
        let row = if from_south { (1 << z) - 1 - y } else { y };
        folder.write(&format!("{name}/{z}/{x}/{row}.png"), bytes);
    }
}

#[track_caller]
fn assert_serves(service: &Service, source: &str, tiles: &Tiles) {
    for ((z, x, y), bytes) in tiles {
        let tile = service
            .get(&format!("/tiles/{source}/{z}/{x}/{y}.png"))
            .ok();
        assert!(tile == *bytes, "{source} {z}/{x}/{y}");
    }
}

#[track_caller]
fn assert_near(found: &Value, expected: &[f64]) {
    let found: Vec<f64> = serde_json::from_value(found.clone()).unwrap();
    let near = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < 1e-4);
    assert!(near && found.len() == expected.len(), "{found:?}");
}

#[test]
fn both_halves_of_the_geodetic_grid_are_served_and_labelled() {
    let folder = Folder::new();
    let world = tiles_at(
        [(0, 0, 0), (0, 1, 0)]
            .into_iter()
            .chain((0..8).map(|k| (1, k / 2, k % 2))),
    );
    write_folder(&folder, "tms", &world, true);
    folder.write(
        "tms/tilemapresource.xml",
        tile_map(-180.0, 180.0).as_bytes(),
    );
    write_folder(&folder, "silent", &world, false);
    write_mbtiles(&folder, "db.mbtiles", &[], &world);
    let west = tiles_at([(2, 1, 1)]);
    write_mbtiles(&folder, "keyed.mbtiles", &[("crs", "EPSG:4326")], &west);
    write_mbtiles(
        &folder,
        "bounded.mbtiles",
        &[("bounds", "-135,0,-90,45")],
        &tiles_at([(5, 10, 12)]),
    );
    write_folder(&folder, "told", &west, false);
    // With one tile at zoom 0, the tile from 135°W to 90°W and 0° to 45°N is 3/1/2.
    folder.write("single/3/1/2.png", &west[&(2, 1, 1)]);
    folder.write(
        "single/tilemapresource.xml",
        tile_map(-120.0, -100.0).as_bytes(),
    );
    // Web Mercator, with a column past the edge.
    write_mbtiles(
        &folder,
        "padded.mbtiles",
        &[],
        &tiles_at([(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 2, 0)]),
    );

    let service = folder.serve(
        "tms silent db.mbtiles keyed.mbtiles told single padded.mbtiles bounded.mbtiles --grid told=geodetic",
    );
    for (sources, tiles, bounds) in [
        (
            ["tms", "silent", "db"],
            &world,
            [-180.0, -90.0, 180.0, 90.0],
        ),
        (
            ["keyed", "told", "single"],
            &west,
            [-135.0, 0.0, -90.0, 45.0],
        ),
    ] {
        for source in sources {
            assert_serves(&service, source, tiles);
            let document = service.get(&format!("/tiles/{source}")).json();
            assert_eq!(document["crs"], "EPSG:4326");
            assert_near(&document["bounds"], &bounds);
            assert!(
                service.notes(source).contains("the grid is geodetic"),
                "{source}"
            );
        }
    }
    assert_eq!(service.get("/tiles/bounded").json()["crs"], "EPSG:4326");
    service.get("/tiles/tms/0/1/0.ktx2").ok();
    service
        .get("/tiles/told/2/7/1.png")
        .fails(404, "no such tile");
    service
        .get("/tiles/tms/0/2/0.png")
        .fails(404, "outside the map");
    assert_eq!(service.get("/tiles/padded").json()["crs"], "EPSG:3857");
    service
        .get("/tiles/padded/0/1/0.png")
        .fails(404, "outside the map");
    assert!(
        service
            .notes("padded")
            .contains("tiles outside the mercator grid")
    );
}

#[test]
fn the_scheme_is_told_with_its_reason_and_can_be_overruled() {
    let (folder, north) = (Folder::new(), tiles_at([(2, 0, 0), (2, 1, 1)]));
    write_folder(&folder, "stale", &north, false);
    folder.write("stale/metadata.json", br#"{"scheme": "tms"}"#);
    write_folder(&folder, "placed", &north, false);
    folder.write(
        "placed/metadata.json",
        br#"{"scheme": "tms", "bounds": "-170,10,-10,80"}"#,
    );
    write_mbtiles(&folder, "db.mbtiles", &[("scheme", "xyz")], &north);

    let service = folder.serve("stale placed db.mbtiles set");
    for (source, words) in [
        (
            "stale",
            "south (tms) because its metadata.json gives the scheme \"tms\"; if the map is upside down, pass --scheme xyz",
        ),
        (
            "placed",
            "north (xyz) because only so do its tiles lie in its bounds",
        ),
        ("db", "south (tms) because that is MBTiles's rule"),
        ("set", "north (xyz) because nothing in it says otherwise"),
    ] {
        assert!(
            service.notes(source).contains(words),
            "{}",
            service.notes(source)
        );
        service.wait_for_log(words);
    }
    assert!(service.get("/tiles/stale/2/0/3.png").ok() == north[&(2, 0, 0)]);
    for source in ["placed", "db"] {
        assert_serves(&service, source, &north);
    }
    for flag in ["stale=xyz", "xyz,db=tms"] {
        let service = folder.serve(&format!("stale db.mbtiles --scheme {flag}"));
        for source in ["stale", "db"] {
            assert_serves(&service, source, &north);
        }
    }
    let (status, message) = folder.refusal("stale --scheme stael=xyz");
    assert!(status == 2 && message.contains("\"stael\""));
}

#[test]
fn bounds_never_cross_the_antimeridian_and_the_centre_lies_within() {
    let folder = Folder::new();
    let tiles = tiles_at([(0, 0, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 1, 1)]);
    let world = [-180.0, -85.051_129, 180.0, 85.051_129];
    let round = [-180.0, -70.0, 180.0, 70.0];
    let cases = [
        ("90,-70,190,70", "0,0,1", round, json!([140.0, 0.0, 1])),
        ("170,-70,-150,70", "185,5,9", round, json!([-175.0, 5.0, 1])),
        ("-200,-70,-170,70", "", round, json!([175.0, 0.0, 1])),
        (
            "190,0,200,10",
            "195,5,0.7",
            [-170.0, 0.0, -160.0, 10.0],
            json!([-165.0, 5.0, 0]),
        ),
        ("0,-90,360,90", "10,20,1", world, json!([10.0, 20.0, 1])),
        (
            "170,0,180.00001,10",
            "0,0,0",
            [170.0, 0.0, 180.0, 10.0],
            Value::Null,
        ),
        ("-2e7,-2e7,2e7,2e7", "NaN,0,0", world, Value::Null),
    ];
    let (mut random, mut sources) = (fastrand::Rng::with_seed(1), Vec::new());
    for number in 0..40 {
        let mut numbers = |ranges: &[i32]| {
            let each = ranges
                .iter()
                .map(|&most| random.i32(-most..=most).to_string());
            each.collect::<Vec<_>>().join(",")
        };
        let (bounds, center) = (cases.get(number)).map_or(
            (numbers(&[370, 92, 370, 92]), numbers(&[370, 60, 5])),
            |case| (case.0.into(), case.1.into()),
        );
        sources.push(format!("{number}.mbtiles"));
        write_mbtiles(
            &folder,
            &sources[number],
            &[("bounds", &bounds), ("center", &center)],
            &tiles,
        );
    }
    let service = folder.serve(&sources.join(" "));
    for number in 0..sources.len() {
        let document = service.get(&format!("/tiles/{number}")).json();
        if let Some((.., bounds, center)) = cases.get(number) {
            assert_near(&document["bounds"], bounds);
            assert_eq!(document["center"], *center);
        }
        let [w, s, e, n]: [f64; 4] = serde_json::from_value(document["bounds"].clone()).unwrap();
        assert!(
            -180.0 <= w && w < e && e <= 180.0 && -90.0 <= s && s < n && n <= 90.0,
            "{document}"
        );
        if let Some((x, y, 0..=1)) =
            serde_json::from_value::<Option<(f64, f64, u8)>>(document["center"].clone()).unwrap()
        {
            assert!((w..=e).contains(&x) && (s..=n).contains(&y), "{document}");
        } else {
            assert!(document["center"].is_null(), "{document}");
        }
        assert_eq!(document["tileSize"], 64);
    }
    assert!(service.notes("0").contains("cross the antimeridian"));
}

#[test]
fn missing_bounds_come_from_the_tiles_and_shut_none_out() {
    let folder = Folder::new();
    let town = tiles_at([
        (0, 0, 0),
        (12, 2007, 1539),
        (13, 4014, 3078),
        (13, 4015, 3079),
    ]);
    write_mbtiles(&folder, "db.mbtiles", &[], &town);
    write_mbtiles(
        &folder,
        "wrong.mbtiles",
        &[("bounds", "100,10,101,11")],
        &town,
    );
    write_folder(&folder, "xyz", &town, false);
    let mut file = pmtiles(PmTilesWriter::new(TileType::Png), &town);
    file[102..118].fill(0);
    folder.write("pm.pmtiles", &file);
    let mut wider = one_tile(png(0));
    wider.extend(town.into_iter().chain(tiles_at([(1, 0, 0), (1, 1, 0)])));
    write_folder(&folder, "wider", &wider, false);
    let service = folder.serve("db.mbtiles wrong.mbtiles xyz pm.pmtiles wider");
    let bounds = |source: &str| service.get(&format!("/tiles/{source}")).json()["bounds"].take();
    // The corners of the deepest tiles, by gdaltransform.
    let [west, south, east, north] = [-3.60352, 40.71396, -3.51562, 40.78054];
    for source in ["db", "wrong", "xyz", "pm"] {
        assert_near(&bounds(source), &[west, south, east, north]);
    }
    assert_near(&bounds("wider"), &[west, south, 180.0, north]);
}

//! Textures that outlast the process.

use rusqlite::Connection;

use crate::support::{Folder, Service, Upstream, fixture, png, wait_until};

const FILE: &str = "kept/textures-1.db";
const TILE: &str = "/tiles/set/0/0/0.ktx2";

fn rows(folder: &Folder) -> i64 {
    let db = Connection::open(folder.path(FILE)).unwrap();
    db.query_row("SELECT count(*) FROM textures", [], |row| row.get(0))
        .unwrap()
}

/// Encodes, and hits on disk.
fn counts(service: &Service) -> [u64; 2] {
    ["encodes_total", "disk_hits_total"].map(|name| service.metric(name))
}

#[test]
fn a_restart_encodes_only_what_has_changed_or_may_not_be_kept() {
    let folder = Folder::new();
    let upstream = Upstream::start(|_, _| ("200 OK\nCache-Control: no-store".into(), png(5)));
    let start = || folder.serve(&format!("set {} --cache-dir kept", upstream.source()));
    let service = start();
    service.get("/tiles/up/0/0/0.ktx2").ok();
    service.send("POST", "/encode", &[], &png(6)).ok();
    let first = service.get(TILE);
    wait_until(|| rows(&folder) > 0);
    // This is a kill.
    drop(service);
    assert_eq!(rows(&folder), 1);

    let service = start();
    let second = service.get(TILE);
    assert_eq!(
        (second.header("etag"), second.header("server-timing")),
        (first.header("etag"), "hit".into())
    );
    assert!(second.body == first.body && counts(&service) == [0, 1]);
    assert!(service.get(&format!("{TILE}?mips=1")).ok() != first.body);
    drop(service);

    folder.write("set/0/0/0.png", &png(1));
    let service = start();
    assert!(service.get(TILE).ok() != first.body && counts(&service) == [1, 0]);
}

#[cfg(unix)]
#[test]
fn it_keeps_the_most_recently_used_within_its_size() {
    let folder = Folder::new();
    (0..60).for_each(|y| folder.write(&format!("set/6/0/{y}.png"), &png(y + 1)));
    let start = || folder.serve("set --cache-size 0 --cache-dir kept --cache-dir-size 128K");
    let mut service = start();
    for y in 0..60 {
        service.get(&format!("/tiles/set/6/0/{y}.ktx2")).ok();
        service.get(TILE).ok();
    }
    let stop = format!("kill {}", service.child.id());
    std::process::Command::new("sh")
        .args(["-c", &stop])
        .status()
        .unwrap();
    assert!(service.child.wait().unwrap().success());
    assert!((10..50).contains(&rows(&folder)));
    assert!(folder.path(FILE).metadata().unwrap().len() <= 128 << 10);

    let service = start();
    for path in [TILE, "/tiles/set/6/0/59.ktx2"] {
        service.get(path).ok();
    }
    assert_eq!(counts(&service), [0, 2]);
    service.get("/tiles/set/6/0/0.ktx2").ok();
    assert_eq!(counts(&service), [1, 2]);
}

#[test]
fn version_1_is_read_and_damage_costs_only_an_encode() {
    let folder = Folder::new();
    let good = folder.serve("set").get(TILE);
    // Its one texture is given the key that this build has for the tile.
    folder.write(FILE, &fixture("service/textures-1.db"));
    let db = Connection::open(folder.path(FILE)).unwrap();
    db.execute(
        "UPDATE textures SET key = unhex(?)",
        [good.header("etag").trim_matches('"')],
    )
    .unwrap();
    let mut file: Vec<u8> = db
        .query_row("SELECT file FROM textures", [], |row| row.get(0))
        .unwrap();
    let service = folder.serve("set --cache-dir kept --cache-size 0");
    let golden = service.get(TILE).ok();
    assert!(golden != good.body && counts(&service) == [0, 1]);
    assert_eq!(ktx2::Reader::new(&golden).unwrap().header().pixel_width, 8);

    let middle = file.len() / 2;
    file[middle] ^= 1;
    db.execute("UPDATE textures SET file = ?", [file]).unwrap();
    assert!(service.get(TILE).ok() == good.body && counts(&service) == [1, 1]);
    service.wait_for_log("textures-1.db fails");
    drop((service, db));

    std::fs::remove_dir_all(folder.path("kept")).unwrap();
    folder.write(FILE, &[7; 9000]);
    let service = folder.serve("set --cache-dir kept");
    assert!(service.get(TILE).ok() == good.body);
    service.wait_for_log("is damaged, and starts empty");
    let (status, message) = folder.refusal("set --cache-dir set/0/0/0.png");
    assert!(
        status == 1 && message.contains("set/0/0/0.png"),
        "{message}"
    );
}

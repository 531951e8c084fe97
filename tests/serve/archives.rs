//! PMTiles on another server, which may replace the file at any moment.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use pmtiles::{PmTilesWriter, TileType};

use crate::packages::{Tiles, pmtiles};
use crate::support::{Folder, Upstream, png, range_of};

/// Some tiles of zoom 3, and a file of them. No tile lies at the same offset in two editions.
fn edition(number: u64) -> (Tiles, Vec<u8>) {
    let tile = |k: u32| ((3, k / 4, k % 4), png(100 * number + u64::from(k)));
    let tiles = (0..12 + number as u32).map(tile).collect();
    let file = pmtiles(PmTilesWriter::new(TileType::Png), &tiles);
    (tiles, file)
}

#[test]
fn only_the_ranges_that_are_needed_are_fetched() {
    let (tiles, file) = edition(0);
    let upstream = Upstream::reading_heads(move |head, _| match head.contains("/moved") {
        true => range_of(&file, head, "\nETag: \"0\""),
        false => ("302 Found\nLocation: ../moved?sig=SECRET".into(), vec![]),
    });
    let folder = Folder::new();
    let service = folder.serve(&format!(
        "{}/maps/my%20city.pmtiles?key=SECRET --recheck 600",
        upstream.url
    ));
    let at_start = upstream.asked("/moved").len();
    for _ in 0..2 {
        for ((z, x, y), bytes) in &tiles {
            assert!(
                service
                    .get(&format!("/tiles/my%20city/{z}/{x}/{y}.png"))
                    .ok()
                    == *bytes
            );
        }
    }
    service
        .get("/tiles/my%20city/3/7/7.png")
        .fails(404, "no such tile");
    assert!(at_start <= 5 && upstream.asked("/moved").len() <= at_start + tiles.len());
    let catalog = service.get("/catalog").json();
    assert!(catalog["sources"][0]["tileSize"] == 64 && !catalog.to_string().contains("SECRET"));
}

#[test]
fn a_file_that_changes_between_ranges_never_gives_a_mixture() {
    let editions = Arc::new([0, 1, 2].map(edition));
    for validator in [
        "\nETag: W/\"#\"",
        "\nLast-Modified: Sun, 06 Nov 1994 08:49:3# GMT",
        "",
    ] {
        // The edition, and one in how many requests finds the next.
        let state = Arc::new(Mutex::new((0, usize::MAX, fastrand::Rng::with_seed(3))));
        let (shared, files) = (state.clone(), editions.clone());
        let upstream = Upstream::reading_heads(move |head, _| {
            let (now, odds, random) = &mut *shared.lock().unwrap();
            *now = (*now + usize::from(random.usize(..*odds) == 0)) % 3;
            range_of(
                &files[*now].1,
                head,
                &validator.replace('#', &now.to_string()),
            )
        });
        let folder = Folder::new();
        let service = folder.serve(&format!("a={}/a --recheck 0 --cache-size 0", upstream.url));
        let get = |k: u32| service.get(&format!("/tiles/a/3/{}/{}.png", k / 4, k % 4));
        let tile = |number: usize, k: u32| &editions[number].0[&(3, k / 4, k % 4)];

        assert_eq!(get(12).status, 404);
        state.lock().unwrap().0 = 1;
        assert!(
            get(12).ok() == *tile(1, 12),
            "a tile that the old directory lacks"
        );
        state.lock().unwrap().0 = 2;
        assert!(get(9).ok() == *tile(2, 9), "a tile that has moved");

        state.lock().unwrap().1 = 5;
        let mut served = 0;
        for k in (0..12).cycle().take(60) {
            let reply = get(k);
            if reply.status == 200 {
                assert!((0..3).any(|number| reply.body == *tile(number, k)));
                served += 1;
            } else {
                reply.fails(502, "keeps changing");
            }
        }
        assert!(served > 40, "{served}");
        state.lock().unwrap().1 = 1;
        get(9).fails(502, "keeps changing");
    }
}

#[test]
fn a_held_tile_is_confirmed_with_one_byte_and_outlasts_an_outage() {
    let (editions, now) = ([0, 1].map(edition), Arc::new(AtomicUsize::new(0)));
    let ([old, new], current) = (
        editions.clone().map(|(tiles, _)| tiles[&(3, 2, 1)].clone()),
        now.clone(),
    );
    let upstream = Upstream::reading_heads(move |head, _| match current.load(Relaxed) {
        number @ (0 | 1) => range_of(&editions[number].1, head, &format!("\nETag: \"{number}\"")),
        _ => ("500 Oops".into(), vec![]),
    });
    let folder = Folder::new();
    let service = folder.serve(&format!(
        "{}/a.pmtiles --recheck 0 --upstream-retries 0",
        upstream.url
    ));
    let get = || service.get("/tiles/a/3/2/1.png").ok();
    assert!(get() == old);
    let before = upstream.asked("/").len();
    assert!(get() == old);
    let asked = &upstream.asked("/")[before..];
    assert!(
        asked.len() == 1 && asked[0].contains("range: bytes=0-0"),
        "{asked:?}"
    );
    now.store(1, Relaxed);
    assert!(get() == new);
    now.store(2, Relaxed);
    assert!(get() == new);
    service.get("/tiles/a/3/2/2.png").fails(502, "answered 500");
}

#[test]
fn a_server_that_cannot_give_ranges_is_refused_with_the_reason() {
    let file = edition(0).1;
    let upstream = Upstream::reading_heads(move |head, _| match &head[5..7] {
        "no" => ("200 OK".into(), file.clone()),
        "gz" => range_of(&file, head, "\nContent-Encoding: gzip"),
        "of" => range_of(&file, "range: bytes=1-99", ""),
        "db" => range_of(b"SQLite format 3\0 and so on", head, ""),
        "cu" => range_of(&file[..20_000], head, ""),
        _ => ("403 Forbidden".into(), vec![]),
    });
    let folder = Folder::new();
    for (name, reason) in [
        ("no", "does not answer range requests"),
        ("gz", "Content-Encoding"),
        ("off", "another range"),
        ("db", "MBTiles is read only from disk"),
        ("cut", "damaged or truncated"),
        ("private", "answered 403"),
    ] {
        let (status, message) =
            folder.refusal(&format!("{}/{name}.pmtiles?key=SECRET", upstream.url));
        assert!(
            status == 1 && message.contains(reason) && !message.contains("SECRET"),
            "{message}"
        );
    }
}

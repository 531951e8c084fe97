//! An upstream that redirects, stalls, fails, asks for pauses and sets terms for caching.

use std::{thread, time::Duration};

use crate::support::{Folder, Upstream, png};

fn tile(headers: &str) -> (String, Vec<u8>) {
    (format!("200 OK\n{headers}").trim().into(), png(0))
}

fn bare(status: &str) -> (String, Vec<u8>) {
    (status.into(), Vec::new())
}

#[test]
fn cache_headers_are_honoured() {
    let upstream = Upstream::start(|path, before| match (path, before) {
        ("/9/0/0.png", _) => tile("Cache-Control: max-age=5, s-maxage=600\nAge: 100"),
        ("/9/0/1.png", 0) => tile("Cache-Control: no-cache\nETag: \"v1\""),
        ("/9/0/1.png", 1 | 2) => bare("304 Not Modified"),
        ("/9/0/1.png", _) => ("200 OK".into(), png(1)),
        ("/9/0/2.png", _) => ("200 OK\nCache-Control: no-store".into(), png(2)),
        ("/9/0/3.png", _) => tile("Expires: 0"),
        _ => bare("204 No Content"),
    });
    let folder = Folder::new();
    let service = folder.serve(&upstream.source());
    let get = |y| service.get(&format!("/tiles/up/9/0/{y}.pvr"));
    let asked = |y| upstream.asked(&format!("/9/0/{y}.png"));
    let first = get(0).ok();
    let cache_control = get(0).header("cache-control");
    let left: u32 = cache_control["public, max-age=".len()..].parse().unwrap();
    assert!((400..=500).contains(&left));
    assert_eq!(asked(0).len(), 1);

    for _ in 0..3 {
        assert!(get(1).ok() == first);
    }
    assert!(asked(1)[2].contains("if-none-match: \"v1\""));
    assert!(get(1).ok() != first);

    let held = service.metric("cache_bytes");
    assert_eq!(get(2).header("cache-control"), "no-store");
    assert_eq!(service.metric("cache_bytes"), held);

    for _ in 0..2 {
        assert_eq!(get(3).header("cache-control"), "public, max-age=0");
        get(4).fails(404, "no such tile");
    }
    assert_eq!((asked(3).len(), asked(4).len()), (2, 1));
}

#[test]
fn retries_are_bounded_and_a_pause_is_kept() {
    let upstream = Upstream::start(|path, before| match (path, before) {
        ("/9/0/0.png", 0 | 1) | ("/9/0/1.png", _) => bare("500 Oops"),
        ("/9/0/2.png", _) => bare("403 Forbidden"),
        ("/9/0/3.png", 0) => bare("503 Later\nRetry-After: 1"),
        ("/9/0/4.png", _) => bare("429 Slow Down\nRetry-After: 120"),
        _ => tile(""),
    });
    let folder = Folder::new();
    let service = folder.serve(&upstream.source());
    let get = |y| service.get(&format!("/tiles/up/9/0/{y}.pvr"));
    get(0).ok();
    get(1).fails(502, "answered 500");
    get(2).fails(502, "answered 403");
    let start = std::time::Instant::now();
    get(3).ok();
    assert!(start.elapsed() >= Duration::from_secs(1));
    for y in [4, 5] {
        let paused = get(y);
        paused.fails(503, "pause");
        assert!((60..=120).contains(&paused.header("retry-after").parse().unwrap()));
    }
    get(0).ok();
    let counts = [0, 1, 2, 3, 4, 5].map(|y| upstream.asked(&format!("/9/0/{y}.png")).len());
    assert_eq!(counts, [3, 3, 1, 2, 1, 0]);
}

#[test]
fn a_bad_upstream_fails_only_its_own_requests() {
    let elsewhere = Upstream::start(|_, _| tile(""));
    let away = format!("302 Found\nLocation: {}/0/0/0.png", elsewhere.url);
    let upstream = Upstream::start(move |path, _| match path {
        "/9/0/0.png" => bare("301 Moved\nLocation: /moved.png"),
        "/9/0/1.png" => bare(&away),
        "/9/0/2.png" => bare("307 Again\nLocation: 2.png"),
        "/9/0/3.png" => ("200 OK".into(), vec![0; 100_000]),
        "/9/0/4.png" => ("200 OK".into(), b"<html>".into()),
        "/9/0/5.png" => (thread::sleep(Duration::from_secs(30)), tile("")).1,
        _ => tile(""),
    });
    let dead = Upstream::start(|_, _| bare("is not HTTP"));
    let dead = format!("dead={}/{{z}}/{{x}}/{{y}}.png?key=secret", dead.url);
    let folder = Folder::new();
    let flags = "--max-image-bytes 64K --upstream-timeout 2 --upstream-retries 0";
    let service = folder.serve(&format!("{} {dead} set {flags}", upstream.source()));
    let get = |y| service.get(&format!("/tiles/up/9/0/{y}.pvr"));
    get(0).ok();
    get(1).fails(502, "another host");
    get(2).fails(502, "too often");
    get(3).fails(502, "over the limit of 65536 bytes");
    get(4).fails(502, "not a PNG");
    get(5).fails(504, "took over 2s");
    service
        .get("/tiles/dead/0/0/0.pvr")
        .fails(502, "connection to the upstream failed");
    for path in ["/tiles/dead/0/0/0.pvr", "/tiles/dead", "/catalog"] {
        assert!(
            !String::from_utf8(service.get(path).body)
                .unwrap()
                .contains("secret")
        );
    }
    service.get("/tiles/set/0/0/0.pvr").ok();

    // Nothing of a request but its three numbers reaches the upstream.
    let host = &elsewhere.url["http://".len()..];
    let path = format!("/tiles/up/9/0/6.pvr?url={}", elsewhere.url);
    service
        .get_with(&path, &[("host", host), ("cookie", "mine")])
        .ok();
    let head = &upstream.asked("/9/0/6.png")[0];
    assert!(!head.contains(host) && !head.contains("mine"), "{head}");
    assert!(elsewhere.asked("/").is_empty());
}

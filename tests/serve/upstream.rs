//! An upstream that redirects, stalls, fails, asks for pauses and sets terms for caching.

use std::{
    sync::{Arc, OnceLock},
    thread,
    time::{Duration, SystemTime},
};

use crate::support::{Folder, Reply, Upstream, gzip, png, wait_until};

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

/// The seconds that a reply's `Cache-Control` gives to one directive.
fn seconds(reply: &Reply, directive: &str) -> u32 {
    let header = reply.header("cache-control");
    let value = header
        .split(", ")
        .find_map(|part| part.strip_prefix(directive)?.strip_prefix('='));
    value.map_or(0, |value| value.parse().unwrap())
}

#[test]
fn a_held_tile_outlasts_an_error_only_as_far_as_its_terms_allow() {
    let terms = [
        "max-age=0, stale-if-error=600",
        "max-age=10, stale-if-error=600\nAge: 700",
        "max-age=0, stale-if-error=600, must-revalidate",
        "max-age=0",
    ];
    for (flags, statuses) in [
        ("", [200, 502, 502, 502]),
        (" --stale-if-error 60", [200, 502, 502, 200]),
    ] {
        let upstream = Upstream::start(move |path, before| match before {
            0 => tile(&format!(
                "Cache-Control: {}",
                terms[path[5..6].parse::<usize>().unwrap()]
            )),
            1 => bare("500 Oops"),
            _ => bare("404 Not Found"),
        });
        let folder = Folder::new();
        let service = folder.serve(&format!(
            "{} --upstream-retries 0{flags}",
            upstream.source()
        ));
        let get = |y| service.get(&format!("/tiles/up/9/0/{y}.pvr"));
        let first = [0, 1, 2, 3].map(|y| get(y).ok());
        let second = [0, 1, 2, 3].map(get);
        assert_eq!(second.each_ref().map(|reply| reply.status), statuses);
        assert!(second[0].body == first[0] && seconds(&second[0], "max-age") == 0);
        assert!((500..=600).contains(&seconds(&second[0], "stale-if-error")));
        service.wait_for_log("served stale: up/9/0/0: the upstream answered 500");
        // A tile that is gone is no error.
        get(0).fails(404, "no such tile");
    }
}

#[test]
fn a_stale_tile_is_served_at_once_while_one_request_renews_it() {
    let gate = Arc::new(OnceLock::new());
    let opened = gate.clone();
    let upstream = Upstream::start(move |_, before| match before {
        0 => tile("Cache-Control: max-age=0, stale-while-revalidate=600"),
        _ => (opened.wait(), ("200 OK".into(), png(1))).1,
    });
    let folder = Folder::new();
    let service = folder.serve(&format!("{} --upstream-timeout 100", upstream.source()));
    let get = || service.get("/tiles/up/0/0/0.png").ok();
    for _ in 0..5 {
        assert!(get() == png(0));
    }
    assert_eq!(service.metric("stale_total"), 4);
    gate.set(()).unwrap();
    wait_until(|| get() == png(1));
    assert_eq!(upstream.asked("/").len(), 2);
}

#[test]
fn the_time_since_a_replys_date_counts_as_its_age() {
    let date = |offset: i64| {
        let (now, gap) = (
            SystemTime::now(),
            Duration::from_secs(offset.unsigned_abs()),
        );
        httpdate::fmt_http_date(if offset < 0 { now - gap } else { now + gap })
    };
    let upstream = Upstream::start(move |path, _| {
        tile(&match &path[5..6] {
            "0" => format!("Date: {}\nCache-Control: max-age=1000", date(-400)),
            "1" => format!(
                "Date: {}\nAge: 700\nCache-Control: max-age=1000",
                date(-400)
            ),
            "2" => format!("Date: {}\nExpires: {}", date(-400), date(200)),
            "3" => format!("Date: {}\nCache-Control: max-age=1000", date(5000)),
            _ => format!("Date: {}\nCache-Control: max-age=1000", date(-2000)),
        })
    });
    let folder = Folder::new();
    let service = folder.serve(&upstream.source());
    for (y, left) in [600, 300, 200, 1000, 0u32].into_iter().enumerate() {
        let found = seconds(&service.get(&format!("/tiles/up/9/0/{y}.png")), "max-age");
        assert!(
            (left.saturating_sub(30)..=left).contains(&found),
            "{y}: {found}"
        );
    }
}

#[test]
fn a_tile_in_a_content_coding_is_unpacked_within_the_limit() {
    let upstream = Upstream::start(|path, _| {
        let (coding, body) = match &path[5..6] {
            "0" => ("gzip", gzip(&png(0))),
            "1" => ("identity", gzip(&png(0))),
            "2" => ("GZIP", png(0)),
            "3" => (
                "gzip, zstd",
                zstd::encode_all(&gzip(&png(0))[..], 0).unwrap(),
            ),
            "4" => ("gzip", gzip(&[0; 100_000])),
            _ => ("gzip", gzip(&png(0))[..99].into()),
        };
        (format!("200 OK\nContent-Encoding: {coding}"), body)
    });
    let folder = Folder::new();
    let service = folder.serve(&format!("{} --max-image-bytes 64K", upstream.source()));
    let get = |y| service.get(&format!("/tiles/up/9/0/{y}.png"));
    for y in 0..4 {
        assert!(get(y).ok() == png(0), "{y}");
    }
    get(4).fails(502, "over the limit of 65536 bytes");
    get(5).fails(502, "content coding is damaged");
}

#[test]
fn the_operator_says_what_else_is_a_missing_tile() {
    let upstream = Upstream::start(|path, _| {
        bare(
            ["403 Forbidden", "200 OK", "500 Oops", "401 Who"]
                [path[5..6].parse::<usize>().unwrap()],
        )
    });
    let folder = Folder::new();
    let strict = folder.serve(&upstream.source());
    strict
        .get("/tiles/up/9/0/0.png")
        .fails(502, "--missing 403");
    strict
        .get("/tiles/up/9/0/1.png")
        .fails(502, "--missing empty");
    folder.write("set/1/0/0.png", b"");
    let service = folder.serve(&format!(
        "{} set --missing 403,empty,500",
        upstream.source()
    ));
    for tile in ["up/9/0/0", "up/9/0/1", "up/9/0/2", "up/9/0/2", "set/1/0/0"] {
        let reply = service.get(&format!("/tiles/{tile}.ktx2"));
        reply.fails(404, "no such tile");
        assert!((30..=60).contains(&seconds(&reply, "max-age")));
    }
    assert_eq!(upstream.asked("/9/0/2").len(), 1);
    service.get("/tiles/up/9/0/3.png").fails(502, "401");
    assert_eq!(folder.refusal("set --missing 200").0, 2);
}

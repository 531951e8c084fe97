//! Many, slow and vanishing clients, and stopping.

use std::{
    io::{Read, Write},
    net::TcpStream,
    sync::{Arc, OnceLock},
};

use image::ImageFormat;

use crate::support::{Folder, Service, Upstream, at_once, picture, png, wait_until};

/// An upstream whose replies wait until the gate is set.
fn gated() -> (Upstream, Arc<OnceLock<()>>) {
    let gate = Arc::new(OnceLock::new());
    let shut = gate.clone();
    let answer = move |_: &str, _| (shut.wait(), ("200 OK".into(), png(0))).1;
    (Upstream::start(answer), gate)
}

fn begin_get(service: &Service, path: &str) -> TcpStream {
    service.raw(format!("GET {path} HTTP/1.1\r\nHost: h\r\n\r\n").as_bytes())
}

/// A folder whose tiles 9/0/0 and on all differ.
fn column(count: u64) -> Folder {
    let folder = Folder::new();
    (0..count).for_each(|y| folder.write(&format!("set/9/0/{y}.png"), &png(y + 1)));
    folder
}

#[test]
fn concurrent_misses_are_merged_even_if_the_first_client_leaves() {
    let (folder, (upstream, gate)) = (Folder::new(), gated());
    let service = folder.serve(&upstream.source());
    let path = "/tiles/up/0/0/0.pvr?quality=best";
    let first = begin_get(&service, path);
    wait_until(|| upstream.asked("/").len() == 1);
    let others: Vec<_> = (0..16).map(|_| begin_get(&service, path)).collect();
    wait_until(|| service.metric("merged_total") == 16);
    drop(first);
    service.get("/health").ok();
    gate.set(()).unwrap();
    for mut other in others {
        let mut status = [0; 12];
        other.read_exact(&mut status).unwrap();
        assert_eq!(&status, b"HTTP/1.1 200");
    }
    assert_eq!(
        (upstream.asked("/").len(), service.metric("encodes_total")),
        (1, 1)
    );
}

#[test]
fn the_cache_keeps_to_its_bound() {
    let folder = column(100);
    let service = folder.serve("set --cache-size 100K");
    for y in 0..100 {
        let path = format!("/tiles/set/9/0/{y}.pvr");
        assert!(
            service
                .get(&path)
                .header("server-timing")
                .starts_with("encode;dur=")
        );
        assert_eq!(service.get(&path).header("server-timing"), "hit");
        assert!((2048..=100 << 10).contains(&service.metric("cache_bytes")));
    }
}

#[test]
fn a_full_queue_answers_503_and_drops_work_whose_client_has_left() {
    let folder = column(4);
    folder.write(
        "set/1/0/0.png",
        &picture(0, (1024, 1024), ImageFormat::Jpeg),
    );
    let service = folder.serve("set --threads 1 --queue 2 --backend cpu");
    service.get("/tiles/set/0/0/0.pvr").ok();
    wait_until(|| service.metric("workers_busy") == 0);
    let _long = begin_get(&service, "/tiles/set/1/0/0.pvr?quality=best&mips=1");
    wait_until(|| service.metric("workers_busy") == 1);
    let waiting = [0, 1].map(|y| begin_get(&service, &format!("/tiles/set/9/0/{y}.pvr")));
    wait_until(|| service.metric("queue_jobs") == 2);

    let refused = service.get("/tiles/set/9/0/2.pvr");
    refused.fails(503, "queue is full");
    assert_eq!(refused.header("retry-after"), "1");
    for path in ["/health", "/tiles/set/0/0/0.pvr", "/tiles/set/9/0/3.png"] {
        service.get(path).ok();
    }
    drop(waiting);
    wait_until(|| service.get("/tiles/set/9/0/2.pvr").status == 200);
    assert_eq!(service.metric("abandoned_total"), 2);
    assert_eq!(service.metric("encodes_total"), 3);
}

#[test]
fn tiles_share_gpu_submissions_and_a_corrupt_one_fails_alone() {
    let folder = column(24);
    folder.write("set/9/0/7.png", &png(0)[..300]);
    let (gpu, cpu) = (
        folder.serve("set --threads 1 --backend gpu"),
        folder.serve("set --backend cpu"),
    );
    let path = |y| format!("/tiles/set/9/0/{y}.pvr?mips={}", y % 2);
    for (y, reply) in (0..).zip(at_once(24, |y| gpu.get(&path(y)))) {
        match y {
            7 => reply.fails(500, "damaged"),
            _ => assert!(reply.ok() == cpu.get(&path(y)).ok()),
        }
    }
    assert_eq!(gpu.metric("encodes_total{backend=\"gpu\"}"), 23);
    assert!(gpu.metric("batches_total") < 23);
}

#[test]
fn slow_clients_lose_their_connections() {
    let folder = Folder::new();
    folder.write("set/1/0/0.png", &[png(0), vec![0; 8 << 20]].concat());
    let service = folder.serve("set --client-timeout 0.3 --max-connections 1");
    let silent = service.raw(b"GET /health HT");
    let half = service
        .raw(b"POST /encode?format=pvrtc4 HTTP/1.1\r\nHost: h\r\nContent-Length: 9\r\n\r\nhalf");
    let request = "GET /tiles/set/1/0/0.png HTTP/1.1\r\nHost: h\r\n\r\n";
    let mut deaf = service.raw(request.repeat(16).as_bytes());
    // With one connection at a time, this is answered only once all three have been cut off.
    service.get("/health").ok();
    assert!(!std::io::read_to_string(silent).unwrap().contains("200"));
    assert!(
        std::io::read_to_string(half)
            .unwrap()
            .starts_with("HTTP/1.1 408")
    );
    wait_until(|| deaf.write_all(b"x").is_err());
}

#[cfg(unix)]
#[test]
fn sigterm_lets_requests_finish() {
    for (flags, opens, status) in [("", true, 0), (" --drain-timeout 0.1", false, 1)] {
        let (folder, (upstream, gate)) = (Folder::new(), gated());
        let mut service = folder.serve(&(upstream.source() + flags));
        let _idle = service.raw(b"");
        let mut pending = begin_get(&service, "/tiles/up/0/0/0.png");
        wait_until(|| upstream.asked("/").len() == 1);
        let kill = format!("kill -TERM {}", service.child.id());
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        wait_until(|| TcpStream::connect(&service.url["http://".len()..]).is_err());
        if opens {
            gate.set(()).unwrap();
        }
        let mut reply = Vec::new();
        pending.read_to_end(&mut reply).ok();
        assert_eq!(reply.ends_with(&png(0)), opens);
        assert_eq!(service.child.wait().unwrap().code(), Some(status));
    }
}

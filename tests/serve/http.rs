//! What a client sees: textures, validators, codings, documents, access and errors.

use std::io::Read;

use image::ImageFormat;
use serde_json::json;
use texkiln::{Limits, Texture};

use crate::support::{Folder, Service, fixture, picture, png};

const TILE: &str = "/tiles/set/0/0/0.pvr";

#[test]
fn every_listed_format_is_what_the_command_would_write() {
    let folder = Folder::new();
    let service = folder.serve("set");
    let encode = |flags: &str| {
        let output = folder
            .command(&format!("encode set/0/0/0.png -o - {flags}"))
            .output();
        output.unwrap().stdout
    };
    let formats = service.get("/catalog").json()["formats"].take();
    let formats: Vec<String> = serde_json::from_value(formats).unwrap();
    assert!(formats.contains(&"pvrtc4".into()));
    for format in &formats {
        let containers: &[&str] = match &**format {
            "uastc" => &["ktx2"],
            "bc7" => &["ktx2", "dds"],
            _ => &["ktx2", "pvr"],
        };
        for container in containers {
            let tile = service.get(&format!(
                "/tiles/set/0/0/0.{container}?format={format}&mips=1"
            ));
            let flags = format!("-f {format} --container {container} --mips -q fast --edges clamp");
            assert!(tile.ok() == encode(&flags), "{flags}");
        }
    }
    let posted = service.send("POST", "/encode?format=pvrtc2&linear=1", &[], &png(0));
    assert_eq!(posted.header("content-type"), "image/ktx2");
    assert!(posted.ok() == encode("-f pvrtc2 --linear"));
}

#[test]
fn tile_json_carries_a_platform_and_a_rate_to_its_tiles() {
    let folder = Folder::new();
    let mut jpeg = Vec::new();
    let photo = image::load_from_memory(&fixture("photo.png"))
        .unwrap()
        .into_rgb8();
    photo
        .write_to(&mut std::io::Cursor::new(&mut jpeg), ImageFormat::Jpeg)
        .unwrap();
    folder.write("air/0/0/0.jpg", &jpeg);
    let service = folder.serve("air");
    let tile = |query: &str, coding| {
        let document = service.get(&format!("/tiles/air.json?{query}")).json();
        let url = document["tiles"][0].as_str().unwrap();
        let path = url[url.find("/tiles/").unwrap()..].replace("{z}/{x}/{y}", "0/0/0");
        service.get_with(&path, &[("accept-encoding", coding)]).ok()
    };
    let expected = folder.run("encode air/0/0/0.jpg -o - -q fast --edges clamp --for web --rdo 2");
    assert!(tile("for=web&rdo=2", "identity") == expected);
    let sent = tile("format=astc&target_bpp=source", "zstd").len();
    assert!(
        (jpeg.len() / 2..jpeg.len() * 5 / 4).contains(&sent),
        "{sent} for {}",
        jpeg.len()
    );
}

#[test]
fn jpeg_and_webp_tiles_of_any_size_are_served() {
    let folder = Folder::new();
    let service = folder.serve("set");
    for (y, extension, format) in [
        (0, "jpg", ImageFormat::Jpeg),
        (1, "webp", ImageFormat::WebP),
    ] {
        let file = picture(1, (60, 60), format);
        folder.write(&format!("set/1/0/{y}.{extension}"), &file);
        let original = service.get(&format!("/tiles/set/1/0/{y}.png"));
        assert_eq!(original.header("content-type"), format.to_mime_type());
        assert!(original.ok() == file);
        let texture = service.get(&format!("/tiles/set/1/0/{y}.pvr")).ok();
        let info = Texture::read(&texture, &Limits::default())
            .unwrap()
            .info()
            .clone();
        assert_eq!(
            (info.width, info.content_size),
            (64, None),
            "scaled, not padded"
        );
    }
}

#[test]
fn replicas_agree_on_bytes_and_tags_and_validate_without_encoding() {
    let folder = Folder::new();
    let (one, other) = (
        folder.serve("set --threads 1 --backend cpu"),
        folder.serve("set --backend gpu"),
    );
    let mut tags = std::collections::HashSet::new();
    for query in [
        "",
        "?mips=1",
        "?quality=realtime",
        "?format=pvrtc2",
        "?edges=wrap",
        "?alpha=data",
    ] {
        for coding in ["identity", "gzip", "zstd"] {
            let (path, accept) = (format!("{TILE}{query}"), ("accept-encoding", coding));
            let first = one.get_with(&path, &[accept]);
            let tag = first.header("etag");
            assert!(tag.starts_with('"') && tags.insert(tag.clone()));

            let encodes = other.metric("encodes_total");
            let held = format!("\"other\", W/{tag}");
            let unchanged = other.get_with(&path, &[accept, ("if-none-match", &held)]);
            assert_eq!(
                (unchanged.status, unchanged.header("etag")),
                (304, tag.clone())
            );
            assert_eq!(unchanged.header("cache-control"), "public, max-age=3600");
            assert_eq!(other.metric("encodes_total"), encodes);

            let second = other.get_with(&path, &[accept, ("if-none-match", "\"other\"")]);
            assert_eq!(second.header("etag"), tag);
            assert!(first.ok() == second.ok());
        }
    }
    assert_eq!(other.metric("encodes_total{backend=\"gpu\"}"), 6);
}

#[test]
fn codings_are_negotiated_and_head_matches_get() {
    let folder = Folder::new();
    let service = folder.serve("set");
    let plain = service.get(TILE).ok();
    for (accept, coding) in [
        ("gzip, deflate, br, zstd", "zstd"),
        ("GZIP", "gzip"),
        ("zstd;q=0, *", "gzip"),
        ("zstd;q=0.2, gzip; q=0.8", "gzip"),
        ("gzip;q=0.5, identity", ""),
        ("br", ""),
    ] {
        let accept = [("accept-encoding", accept)];
        let (reply, head) = (
            service.get_with(TILE, &accept),
            service.send("HEAD", TILE, &accept, &[]),
        );
        assert_eq!(reply.header("content-encoding"), coding);
        assert_eq!(reply.header("vary"), "accept-encoding");
        assert_eq!(head.header("content-length"), reply.body.len().to_string());
        assert_eq!(head.header("etag"), reply.header("etag"));
        let mut body = Vec::new();
        match coding {
            "zstd" => body = zstd::decode_all(&reply.body[..]).unwrap(),
            "gzip" => drop(
                flate2::read::GzDecoder::new(&reply.body[..])
                    .read_to_end(&mut body)
                    .unwrap(),
            ),
            _ => body = reply.body,
        }
        assert!(body == plain);
    }
}

#[test]
fn errors_name_their_cause() {
    let folder = Folder::new();
    folder.write("set/1/0/0.png", &png(1)[..200]);
    folder.write("set/1/0/1.png", b"<html>");
    folder.write("set/1/1/0.png", &picture(1, (128, 64), ImageFormat::Jpeg));
    let service = folder.serve("set --max-image-pixels 4096 --max-image-bytes 20K");
    for (path, status, cause) in [
        (
            "/tiles/set/1/1/1.pvr",
            404,
            "set/1/1/1: the source has no such tile",
        ),
        ("/tiles/set/1/2/0.pvr", 404, "outside the map"),
        ("/tiles/set/99/0/0.pvr", 404, "outside the map"),
        ("/tiles/none/0/0/0.pvr", 404, "no source is named \"none\""),
        ("/tiles/set/0/0/-1.pvr", 400, "whole numbers"),
        ("/tiles/set/0/0/0.tiff", 400, "unknown container"),
        (
            "/tiles/set/0/0/0.pvr?format=etc3",
            400,
            "choose from pvrtc4",
        ),
        ("/tiles/set/0/0/0.pvr?mips=some", 400, "mips is true"),
        (
            "/tiles/set/0/0/0.dds?format=pvrtc4",
            400,
            "cannot hold pvrtc4",
        ),
        (
            "/tiles/set/1/0/0.pvr",
            500,
            "set/1/0/0: the PNG file is damaged",
        ),
        ("/tiles/set/1/0/1.png", 500, "not a PNG, JPEG or WebP"),
        ("/tiles/set/1/1/0.pvr", 500, "128x64 is over the limit"),
        ("/nowhere", 404, "no such path"),
        ("/encode", 405, "method"),
    ] {
        service.get(path).fails(status, cause);
    }
    let post = |body: &[u8]| service.send("POST", "/encode?format=pvrtc4", &[], body);
    post(b"").fails(400, "empty");
    post(b"text").fails(422, "not an image");
    post(&picture(1, (128, 64), ImageFormat::Jpeg)).fails(413, "--max-image-pixels");
    let chunked = format!(
        "Transfer-Encoding: chunked\r\n\r\n5001\r\n{}",
        "x".repeat(0x5001)
    );
    for rest in ["Content-Length: 999999999999\r\n\r\n", &chunked] {
        let request = format!("POST /encode?format=pvrtc4 HTTP/1.1\r\nHost: h\r\n{rest}");
        let mut status = [0; 12];
        service
            .raw(request.as_bytes())
            .read_exact(&mut status)
            .unwrap();
        assert_eq!(&status, b"HTTP/1.1 413");
    }
    service.get(TILE).ok();
}

#[test]
fn random_requests_never_fault_the_service() {
    let folder = Folder::new();
    let service = folder.serve("set");
    let mut random = fastrand::Rng::with_seed(5);
    let words = [
        "0",
        "0",
        "0",
        "1",
        "31",
        "",
        "..",
        "%2e%2e",
        "%2f",
        "%00",
        "%ff",
        "-1",
        "4294967296",
        "0.pvr",
        "0.",
        "set",
        "pvrtc2",
        "%0d%0a",
    ];
    for _ in 0..300 {
        let [z, x, y, key, value] = std::array::from_fn(|_| random.choice(words).unwrap());
        let key = random
            .choice([key, "format", "quality", "mips", "alpha"])
            .unwrap();
        let path = random.choice([
            format!("/{z}/{x}/{y}"),
            format!("/{z}/{x}/0.pvr"),
            String::new(),
        ]);
        let path = format!("/tiles/set{}?{key}={value}", path.unwrap());
        assert!(
            matches!(service.get(&path).status, 200 | 400 | 404),
            "{path}"
        );
    }
}

#[test]
fn tile_json_leads_to_tiles_whatever_the_source_is_called() {
    let folder = Folder::new();
    let metadata =
        json!({"attribution": "<b>© \"us\"</b>", "bounds": "1,2,3,4", "center": [2, 3, 0]});
    folder.write("set/metadata.json", metadata.to_string().as_bytes());
    let service = folder.serve("é?#{z}%=set");
    let url = service.get("/catalog").json()["sources"][0]["tilejson"].take();
    let path = url.as_str().unwrap().strip_prefix(&service.url).unwrap();
    for (query, media_type) in [
        ("", "image/png"),
        (".json?format=pvrtc2&mips=1", "image/ktx2"),
    ] {
        let document = service.get(&format!("{path}{query}")).json();
        assert_eq!(document["tilejson"], "3.0.0");
        assert_eq!(document["attribution"], metadata["attribution"]);
        assert_eq!(document["bounds"], json!([1.0, 2.0, 3.0, 4.0]));
        let tile = document["tiles"][0]
            .as_str()
            .unwrap()
            .replace("{z}/{x}/{y}", "0/0/0");
        assert_eq!(
            service
                .get(&tile[service.url.len()..])
                .header("content-type"),
            media_type
        );
    }
    let proxied = folder.serve("set --public-url https://maps.test/t/");
    let tiles = &proxied.get("/tiles/set").json()["tiles"];
    assert_eq!(tiles[0], "https://maps.test/t/tiles/set/{z}/{x}/{y}.png");
}

#[test]
fn a_token_and_origins_can_be_set_from_the_environment() {
    let folder = Folder::new();
    let allowed = "access-control-allow-origin";
    assert_eq!(folder.serve("set").get("/nowhere").header(allowed), "*");

    let mut command = folder.command("serve");
    command.envs([
        ("TEXKILN_SOURCES", "set twin=set"),
        ("TEXKILN_TOKEN", "sesame"),
        ("TEXKILN_CORS", "https://a.test,https://b.test"),
    ]);
    let service = Service::start(&mut command).unwrap();
    for path in [
        TILE,
        "/tiles/twin",
        "/catalog",
        "/metrics",
        "/encode",
        "/page/../catalog",
    ] {
        service.get(path).fails(401, "Bearer");
        service
            .get_with(path, &[("authorization", "Bearer sesam")])
            .fails(401, "token");
    }
    service.get("/health").ok();
    service.get("/").ok();
    let from = |origin| {
        service.get_with(
            TILE,
            &[("authorization", "bearer sesame"), ("origin", origin)],
        )
    };
    assert_eq!(from("https://b.test").header(allowed), "https://b.test");
    assert_eq!(from("https://c.test").header(allowed), "");
    assert_eq!(
        from("https://b.test").header("vary"),
        "accept-encoding, origin"
    );
    assert_eq!(
        from("https://b.test").header("cache-control"),
        "private, max-age=3600"
    );
    let preflight = service.send("OPTIONS", TILE, &[("origin", "https://a.test")], &[]);
    assert_eq!(
        (preflight.status, preflight.header(allowed)),
        (204, "https://a.test".into())
    );
    assert!(
        preflight
            .header("access-control-allow-headers")
            .contains("authorization")
    );
}

#[test]
fn a_304_has_no_length_and_a_missing_tile_may_be_cached_briefly() {
    let folder = Folder::new();
    let service = folder.serve("set");
    for (method, path) in [
        ("GET", TILE),
        ("HEAD", TILE),
        ("GET", "/tiles/set/0/0/0.png"),
    ] {
        let request = format!(
            "{method} {path} HTTP/1.1\r\nHost: h\r\nIf-None-Match: *\r\nConnection: close\r\n\r\n"
        );
        let reply = std::io::read_to_string(service.raw(request.as_bytes())).unwrap();
        assert!(reply.starts_with("HTTP/1.1 304") && reply.ends_with("\r\n\r\n"));
        assert!(
            !reply.contains("content-length") && !reply.contains("transfer-encoding"),
            "{reply}"
        );
    }
    for (path, terms) in [
        ("/tiles/set/1/0/0.ktx2", "public, max-age=60"),
        ("/tiles/set/1/9/0.png", "public, max-age=60"),
        ("/tiles/none/0/0/0.png", "no-store"),
    ] {
        let reply = service.get(path);
        assert_eq!(
            (reply.status, reply.header("cache-control")),
            (404, terms.into())
        );
    }
    let guarded = folder.serve("set --missing-max-age 5 --token t");
    let reply = guarded.get_with("/tiles/set/1/0/0.png", &[("authorization", "Bearer t")]);
    assert_eq!(reply.header("cache-control"), "private, max-age=5");
}

#[test]
fn a_forwarded_host_counts_only_behind_its_flag() {
    let folder = Folder::new();
    let headers = [
        ("x-forwarded-host", "maps.test:8443, inner.test"),
        ("x-forwarded-proto", "https, http"),
    ];
    let url =
        |service: &Service| service.get_with("/tiles/set", &headers).json()["tiles"][0].take();
    let (plain, behind) = (folder.serve("set"), folder.serve("set --forwarded-host"));
    let path = "/tiles/set/{z}/{x}/{y}.png";
    assert_eq!(url(&plain), plain.url.replace("http:", "https:") + path);
    assert_eq!(url(&behind), format!("https://maps.test:8443{path}"));
    assert_eq!(
        behind.get("/tiles/set").json()["tiles"][0],
        format!("{}{path}", behind.url)
    );
    for wrong in ["a.test/x", "me@a.test", "\"><b>"] {
        (behind.get_with("/tiles/set", &[("x-forwarded-host", wrong)])).fails(400, "Host");
    }
}

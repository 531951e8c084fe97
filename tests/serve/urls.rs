//! The URLs of upstreams: mistakes in them, placeholders, redirects and proxies.

use crate::support::{Folder, Service, Upstream, path_of, picture, png};

fn always_a_tile() -> Upstream {
    Upstream::start(|_, _| ("200 OK".into(), png(0)))
}

fn last_path(upstream: &Upstream) -> String {
    path_of(upstream.asked("").last().unwrap()).into()
}

#[test]
fn a_mistyped_url_is_never_printed() {
    let folder = Folder::new();
    let tail = "{z}/{x}/{y}.png?key=SECRET";
    for mistake in [
        format!("127.0.0.1/{tail}"),
        format!("up=tiles.test/{tail}"),
        format!("'http://127.0.0.1/{tail}'"),
        format!("up=\"http://127.0.0.1/{tail}\""),
        format!("“up=http://127.0.0.1/{tail}”"),
        format!("http://127.0.0.1/{tail}'"),
        format!("htp://127.0.0.1/{tail}"),
        format!("http:/127.0.0.1/{tail}"),
        format!("http://127.0.0.1/{tail}#top"),
        format!("http://me:SECRET@127.0.0.1/{tail}"),
        "http://127.0.0.1/{z}/{x}/{SECRET}.png".into(),
        "tiles.test?key=SECRET".into(),
        "tiles.test/SECRET/city.pmtiles".into(),
        "localhost:8000/SECRET/city.pmtiles".into(),
        "s3://bucket/SECRET.pmtiles".into(),
        "key=SECRET".into(),
    ] {
        let (status, message) = folder.refusal(&format!("set {mistake}"));
        assert!(status != 0 && !message.contains("SECRET"), "{message}");
        let labels = ["error: source 2: ", "error: up: ", "error: key: "];
        assert!(
            labels.iter().any(|label| message.starts_with(label)),
            "{message}"
        );
    }
    assert!(
        folder
            .refusal("city=maps/city.mbtiles")
            .1
            .contains("maps/city.mbtiles")
    );
    let baked = folder
        .command("bake https://tiles.test/a.pmtiles?key=SECRET -o out")
        .output();
    let message = String::from_utf8(baked.unwrap().stderr).unwrap();
    assert!(message.contains("reads no URL") && !message.contains("SECRET"));

    // A scheme has no case, and a browser escapes braces.
    let upstream = always_a_tile();
    let url = upstream.url.replace("http", "HTTP");
    let service = folder.serve(&format!("{url}/%7Bz%7D/%7bx%7d/{{y}}.png?key=SECRET"));
    service.get("/tiles/127.0.0.1/2/1/3.png").ok();
    assert_eq!(last_path(&upstream), "/2/1/3.png?key=SECRET");
}

#[test]
fn placeholders_are_filled_as_map_libraries_fill_them() {
    let (folder, upstream) = (Folder::new(), always_a_tile());
    let (url, port) = (&upstream.url, upstream.url.rsplit(':').next().unwrap());
    let sources = format!(
        "leaflet={url}/{{s}}/{{z}}/{{x}}/{{y}}{{r}}.png bing={url}/a{{quadkey}}.jpeg \
         wms={url}/wms?BBOX={{bbox}}&W=256 libre={url}/{{bbox-epsg-3857}} flat={url}/{{bbox}} \
         --grid flat=geodetic"
    );
    let service = folder.serve(&sources);
    let half = "20037508.342789244";
    for (tile, path) in [
        ("leaflet/3/0/0", "/a/3/0/0.png".into()),
        ("leaflet/3/2/3", "/c/3/2/3.png".into()),
        // The example in Bing Maps's description of its tile system.
        ("bing/3/3/5", "/a213.jpeg".into()),
        ("wms/1/1/0", format!("/wms?BBOX=0,0,{half},{half}&W=256")),
        ("libre/1/0/1", format!("/-{half},-{half},0,0")),
        ("flat/1/3/1", "/90,-90,180,0".into()),
    ] {
        service.get(&format!("/tiles/{tile}.png")).ok();
        assert_eq!(last_path(&upstream), path);
    }
    assert_eq!(service.get("/tiles/bing").json()["minzoom"], 1);
    service
        .get("/tiles/bing/0/0/0.png")
        .fails(404, "at this zoom");
    service
        .get("/tiles/wms/1/3/1.png")
        .fails(404, "outside the map");

    let flags = "--retina --subdomains 127.0.0.1,localhost";
    let service = folder.serve(&format!(
        "up=http://{{s}}:{port}/{{z}}/{{x}}/{{y}}{{r}}.png {flags}"
    ));
    service.get("/tiles/up/3/2/3.png").ok();
    let head = &upstream.asked("/3/2/3@2x.png")[0];
    assert!(head.contains(&format!("host: localhost:{port}")), "{head}");
}

#[test]
fn an_upstreams_tile_size_comes_from_its_first_tile() {
    let large = |_: &str, _| {
        (
            "200 OK".into(),
            picture(0, (96, 96), image::ImageFormat::Jpeg),
        )
    };
    let (folder, upstream) = (Folder::new(), Upstream::start(large));
    let service = folder.serve(&upstream.source());
    crate::support::wait_until(|| service.get("/tiles/up").json()["tileSize"] == 96);
    assert_eq!(service.get("/catalog").json()["sources"][0]["tileSize"], 96);
}

#[test]
fn relative_redirects_are_resolved_as_in_the_examples_of_rfc_3986() {
    // Section 5.4, where the base is `/b/c/d;p?q`.
    const EXAMPLES: [(&str, &str); 12] = [
        ("g", "/b/c/g"),
        ("./g", "/b/c/g"),
        ("/g", "/g"),
        ("?y", "/b/c/d;p?y"),
        ("g?y#s", "/b/c/g?y"),
        (";x", "/b/c/;x"),
        (".", "/b/c/"),
        ("../g", "/b/g"),
        ("../..", "/"),
        ("../../../g", "/g"),
        ("g;x=1/../y", "/b/c/y"),
        ("g?y/../x", "/b/c/g?y/../x"),
    ];
    let upstream = Upstream::start(|path, before| match path {
        "/b/c/d;p?q" => (
            format!("302 Found\nLocation: {}", EXAMPLES[before].0),
            vec![],
        ),
        _ if path.starts_with("/9/") => ("302 Found\nLocation: /b/c/d;p?q".into(), vec![]),
        _ => ("200 OK".into(), png(0)),
    });
    let folder = Folder::new();
    let service = folder.serve(&upstream.source());
    for (y, (_, target)) in EXAMPLES.into_iter().enumerate() {
        service.get(&format!("/tiles/up/9/0/{y}.png")).ok();
        assert_eq!(last_path(&upstream), target);
    }
}

#[test]
fn a_redirect_leads_to_another_host_only_if_that_is_listed() {
    let (listed, other) = (always_a_tile(), always_a_tile());
    let targets =
        [&listed, &other].map(|target| format!("302 Found\nLocation: {}/t?sig=SECRET", target.url));
    let upstream = Upstream::start(move |path, _| {
        (targets[usize::from(path == "/9/0/1.png")].clone(), vec![])
    });
    let (folder, host) = (Folder::new(), |url: &str| url["http://".len()..].to_owned());
    let flags = format!("--redirect-hosts *.cdn.test,{}", host(&listed.url));
    let service = folder.serve(&format!("{} {flags}", upstream.source()));
    assert!(service.get("/tiles/up/9/0/0.png").ok() == png(0));
    let refused = service.get("/tiles/up/9/0/1.png");
    refused.fails(
        502,
        &format!("{}, which --redirect-hosts", host(&other.url)),
    );
    assert!(!String::from_utf8(refused.body).unwrap().contains("SECRET"));
    assert!(other.asked("/").is_empty());
    assert_eq!(folder.refusal("set --redirect-hosts https://a.test/").0, 2);
}

#[test]
fn requests_go_through_the_proxy_that_the_environment_names() {
    let proxy = Upstream::reading_heads(|head, _| match head.starts_with("CONNECT") {
        true => ("407 Who".into(), vec![]),
        false => ("200 OK".into(), png(7)),
    });
    let (folder, near) = (Folder::new(), always_a_tile());
    let start = |variables: &[(&str, &str)]| {
        let sources = [
            "plain=http://tiles.test",
            "secure=https://tiles.test",
            "own=http://a.inner.test",
        ];
        let sources = sources
            .map(|source| format!("{source}/{{z}}/{{x}}/{{y}}.png"))
            .join(" ");
        let mut command = folder.command(&format!(
            "serve {sources} {} --upstream-retries 0",
            near.source()
        ));
        for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        Service::start(command.envs(variables.iter().copied()))
    };
    let address = proxy.url.replace("//", "//me:p%40ss@");
    let variables = [
        ("http_proxy", &*address),
        ("HTTPS_PROXY", &address),
        ("NO_PROXY", "inner.test"),
    ];
    let service = start(&variables).unwrap();
    let said = format!("through the proxy at {}", &proxy.url["http://".len()..]);
    let proxied =
        ["plain", "secure", "own", "up"].map(|source| service.notes(source).ends_with(&said));
    assert_eq!(proxied, [true, true, false, false]);

    assert!(service.get("/tiles/plain/1/0/1.png").ok() == png(7));
    service
        .get("/tiles/secure/1/0/1.png")
        .fails(502, "proxy authorization required");
    assert!(service.get("/tiles/up/1/0/1.png").ok() == png(0));
    let heads = proxy.asked("");
    let targets: Vec<_> = heads.iter().map(|head| path_of(head)).collect();
    assert_eq!(targets, ["http://tiles.test/1/0/1.png", "tiles.test:443"]);
    assert!(
        heads
            .iter()
            .all(|head| head.contains("uthorization: Basic bWU6cEBzcw=="))
    );

    let (_, message) = start(&[("ALL_PROXY", "socks5://me:SECRET@127.0.0.1:1")])
        .err()
        .unwrap();
    assert!(message.contains("SOCKS") && !message.contains("SECRET"));
}

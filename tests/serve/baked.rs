//! Sets that a bake wrote, served as they are stored.

use serde_json::json;
use texkiln::Texture;

use crate::support::{Folder, png};

/// Has the source `set` baked into `OUTPUT/set`.
fn bake(folder: &Folder, output: &str, flags: &str) {
    folder.write("art/set/0/0/0.png", &png(0));
    folder.write("art/set/1/1/0.png", &png(1));
    folder.write(
        "art/texkiln.toml",
        b"[[rule]]\nmatch = 'set'\nkind = 'tiles'",
    );
    folder.run(&format!("bake art -o {output} -q fast {flags}"));
}

#[test]
fn every_package_and_container_gives_the_stored_bytes_without_encoding() {
    let folder = Folder::new();
    for (name, flags, extension, format, media_type) in [
        ("plain", "-f bc7", "ktx2", "bc7", "image/ktx2"),
        (
            "packed",
            "-f astc6x6 --mips --set zstd=true",
            "ktx2",
            "astc6x6",
            "image/ktx2",
        ),
        (
            "old",
            "--container pvr",
            "pvr",
            "pvrtc4",
            "application/octet-stream",
        ),
    ] {
        for package in ["folder", "mbtiles", "pmtiles"] {
            bake(&folder, name, &format!("{flags} --set package={package}"));
        }
        let stored = std::fs::read(folder.path(&format!("{name}/set/1/1/0.{extension}"))).unwrap();
        let service = folder.serve(&format!(
            "a={name}/set b={name}/set.mbtiles c={name}/set.pmtiles"
        ));
        for source in ["a", "b", "c"] {
            let get = |rest: &str| service.get(&format!("/tiles/{source}{rest}"));
            for ending in [
                "".into(),
                format!(".{extension}"),
                format!(".{extension}?format={format}"),
            ] {
                let reply = get(&format!("/1/1/0{ending}"));
                assert_eq!(reply.header("content-type"), media_type);
                assert!(reply.ok() == stored, "{name} {source} {ending}");
            }
            get("/1/0/0.ktx2").fails(404, "no such tile");
            for wrong in [
                "/1/1/0.png",
                "/1/1/0.ktx",
                "/1/1/0?format=pvrtc2",
                "?format=pvrtc2",
            ] {
                get(wrong).fails(400, &format!("baked, as {format} in .{extension}"));
            }
            let document = get("").json();
            let described = ["formats", "baked", "tileSize"].map(|key| document[key].clone());
            assert_eq!(described, [json!([format]), json!(true), json!(64)]);
            assert!(
                document["tiles"][0]
                    .as_str()
                    .unwrap()
                    .ends_with(&format!("{{y}}.{extension}"))
            );
        }
        assert_eq!(service.metric("encodes_total"), 0);
    }
}

#[test]
fn a_zstd_tile_is_packed_once_and_can_be_had_plain() {
    let folder = Folder::new();
    bake(&folder, "plain", "--mips");
    bake(&folder, "packed", "--mips --set zstd=true");
    let [plain, packed] = ["plain", "packed"]
        .map(|name| std::fs::read(folder.path(&format!("{name}/set/0/0/0.ktx2"))).unwrap());
    let service = folder.serve("plain=plain/set packed=packed/set");
    let get =
        |path: &str, headers: &[(&str, &str)]| service.get_with(&format!("/tiles/{path}"), headers);
    let zstd = ("accept-encoding", "zstd");

    let as_stored = get("packed/0/0/0.ktx2", &[zstd]);
    assert!(as_stored.header("content-encoding").is_empty() && as_stored.body == packed);
    let mut tags = vec![as_stored.header("etag")];
    for path in [
        "plain/0/0/0.ktx2",
        "packed/0/0/0.ktx2?supercompression=none",
    ] {
        let (bare, coded) = (get(path, &[]), get(path, &[zstd]));
        assert_eq!(coded.header("content-encoding"), "zstd");
        assert!(zstd::decode_all(&coded.body[..]).unwrap() == bare.body);
        assert!(
            ktx2::Reader::new(&bare.body)
                .unwrap()
                .header()
                .supercompression_scheme
                .is_none()
        );
        let read = |file| Texture::read(file, &Default::default()).unwrap();
        assert!(read(&bare.body) == read(&plain));
        assert_eq!(
            get(path, &[zstd, ("if-none-match", &coded.header("etag"))]).status,
            304
        );
        tags.extend([bare, coded].map(|reply| reply.header("etag")));
    }
    assert_eq!(
        tags.iter().collect::<std::collections::HashSet<_>>().len(),
        5
    );
}

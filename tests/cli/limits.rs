//! Input past a limit is refused from its header, and faults of the system leave nothing behind.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::Command,
};

use serde_json::json;

use crate::support::*;

/// The command, in a shell that has first run `prelude`.
fn after(scratch: &Scratch, prelude: &str, line: &str) -> Command {
    let mut shell = Command::new("sh");
    let script = format!("{prelude}; exec \"$0\" {line} --backend cpu --threads 2");
    shell
        .current_dir(scratch.path(""))
        .args(["-c", &script, env!("CARGO_BIN_EXE_texkiln")]);
    shell
}

fn patched(mut bytes: Vec<u8>, fields: &[(usize, u32)]) -> Vec<u8> {
    fields
        .iter()
        .for_each(|&(at, value)| bytes[at..at + 4].copy_from_slice(&value.to_le_bytes()));
    bytes
}

#[test]
fn each_default_limit_holds_under_a_gigabyte_of_memory() {
    let scratch = Scratch::new();
    let mut png = scratch.read("map.png");
    png[16..24].copy_from_slice(&[0, 0, 0x50, 0, 0, 0, 0x50, 0]);
    let crc = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&crc.to_be_bytes());
    scratch.write("wide.png", &png);
    scratch.ok("encode map.png -o a.ktx2 -q realtime --zstd");
    scratch.write(
        "layers.ktx2",
        &patched(scratch.read("a.ktx2"), &[(32, 3000)]),
    );
    // 2000 layers of 8192x8192, which claim to come out of a few kilobytes.
    scratch.write(
        "bomb.ktx2",
        &patched(
            scratch.read("a.ktx2"),
            &[
                (20, 8192),
                (24, 8192),
                (32, 2000),
                (96, 0x4000_0000),
                (100, 31),
            ],
        ),
    );
    fs::File::create(scratch.path("sparse.png"))
        .unwrap()
        .set_len(9 << 30)
        .unwrap();
    scratch.write(
        "frames.json",
        json!({ "frames": vec!["map.png"; 20_000] })
            .to_string()
            .as_bytes(),
    );
    let model = |nodes: Vec<serde_json::Value>, count: u64| {
        let accessor = json!({ "componentType": 5126, "type": "VEC3", "count": count });
        let meshes = json!([{ "primitives": [{ "attributes": { "POSITION": 0 } }] }]);
        json!({ "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": nodes, "meshes": meshes, "accessors": [accessor] })
    };
    let chain = (1..2000)
        .map(|child| json!({ "children": [child] }))
        .chain([json!({ "mesh": 0 })]);
    scratch.write(
        "deep.gltf",
        model(chain.collect(), 3).to_string().as_bytes(),
    );
    scratch.write(
        "many.gltf",
        model(vec![json!({ "mesh": 0 })], 330_000_000)
            .to_string()
            .as_bytes(),
    );
    let ratios: Vec<_> = (1..40)
        .map(|level| (1.0 / f64::from(level)).to_string())
        .collect();
    let before = scratch.list("");
    for (line, status, flag) in [
        ("encode wide.png -o x.ktx2", 1, "--max-pixels"),
        (
            "encode map.png --resize 20000x20000 -o x.ktx2",
            1,
            "--max-pixels",
        ),
        ("decode layers.ktx2 -o x.png", 1, "--max-layers"),
        ("decode bomb.ktx2 -o x.png", 1, "--max-bytes"),
        ("encode sparse.png -o x.ktx2", 1, "--max-bytes"),
        ("lightmap pack frames.json -o x.tkl", 1, "--max-frames"),
        ("mesh simplify deep.gltf -o x.glb", 1, "--max-nesting"),
        ("mesh simplify many.gltf -o x.glb", 1, "--max-triangles"),
        (
            &format!("mesh lods many.gltf -o x.glb --ratios {}", ratios.join(",")),
            2,
            "--max-levels",
        ),
    ] {
        let message = stderr(&expect(
            &mut after(&scratch, "ulimit -v 1000000", line),
            status,
        ));
        assert!(message.contains(flag), "{line}: {message}");
    }
    assert_eq!(scratch.list(""), before);
}

/// Commands that write, each with its output in the folder `out`.
fn writers(scratch: &Scratch) -> [&'static str; 5] {
    scratch.write("art/photo.png", &scratch.read("photo.png"));
    scratch.write("maps/set/0/0/0.png", &scratch.read("map.png"));
    scratch.write(
        "maps/texkiln.toml",
        b"[[rule]]\nmatch = 'set'\nkind = 'tiles'\npackage = 'mbtiles'",
    );
    for name in ["arm.gltf", "arm.bin"] {
        fs::copy(
            format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR")),
            scratch.path(name),
        )
        .unwrap();
    }
    fs::create_dir(scratch.path("out")).unwrap();
    [
        "encode photo.png -q realtime -o out/a.ktx2",
        "decode photo.png -o out/a.png",
        "mesh lods arm.gltf -o out/a.gltf",
        "bake art -q realtime -o out",
        "bake maps -q realtime -o out",
    ]
}

#[test]
fn running_out_of_room_leaves_no_output() {
    let scratch = Scratch::new();
    for line in writers(&scratch) {
        let message = stderr(&expect(
            &mut after(&scratch, "trap '' XFSZ; ulimit -f 8", line),
            1,
        ));
        assert!(
            message.starts_with("error: ") || message.contains("1 failed"),
            "{line}: {message}"
        );
        assert!(
            scratch.list("out").iter().all(|name| name == ".texkiln"),
            "{line}"
        );
    }
    scratch.ok("bake maps -q realtime -o out");
}

#[test]
fn a_read_only_folder_is_named_with_the_remedy() {
    let scratch = Scratch::new();
    let lines = writers(&scratch);
    fs::set_permissions(scratch.path("out"), fs::Permissions::from_mode(0o555)).unwrap();
    fs::set_permissions(scratch.path(""), fs::Permissions::from_mode(0o755)).unwrap();
    // Permissions do not bind root, and another user may not be able to reach the build's folder.
    let is_root = fs::write(scratch.path("out/probe"), b"")
        .and_then(|()| fs::remove_file(scratch.path("out/probe")))
        .is_ok();
    let (built, copy) = (env!("CARGO_BIN_EXE_texkiln"), scratch.path("texkiln"));
    if fs::hard_link(built, &copy).is_err() {
        expect(Command::new("cp").arg(built).arg(&copy), 0);
    }
    for line in lines {
        let mut command = Command::new(&copy);
        command.current_dir(scratch.path("")).args(line.split(' '));
        if is_root {
            command.uid(65534).gid(65534);
        }
        let message = stderr(&expect(&mut command, 1));
        assert!(
            message.contains("out") && message.contains("check the permissions"),
            "{line}: {message}"
        );
    }
    assert!(scratch.list("out").is_empty());
}

#[test]
fn a_closed_pipe_costs_a_bake_nothing_and_no_adapter_is_told() {
    let scratch = Scratch::new();
    writers(&scratch);
    scratch.fails(
        "encode map.png -o a.ktx2 --backend gpu --adapter none-such",
        1,
        &["adapter", "--backend cpu"],
    );
    scratch.fails(
        "bake art -o out --backend gpu --adapter none-such",
        1,
        &["adapter", "--backend cpu"],
    );
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(
        stderr(&expect(
            scratch
                .command("bake art -q realtime -o out --json")
                .stdout(writer),
            1
        ))
        .contains("standard output")
    );
    assert_eq!(scratch.json("bake art -q realtime -o out")["cached"], 1);
}

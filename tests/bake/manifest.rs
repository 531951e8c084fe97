//! Manifests, as people write and save them.

use crate::support::*;

const MANIFEST: &str = r#"quality = "fast"
mips = true

[target.desktop]
format = "bc7"

[target.ios]
container = "pvr"
square = true

[[rule]]
match = "*_n.png"
normal_map = true

[[rule]]
match = ['ui/big', 'ui/*.tga']
targets = ["ios"]
format = "pvrtc2"
mips = false

[[rule]]
match = "wip/"
skip = true
"#;

fn project() -> Scratch {
    let scratch = Scratch::new();
    for name in [
        "wall.png",
        "rock/face_N.png",
        "ui/big/é & 1.png",
        "ui/small.png",
        "rock/wip/x.png",
    ] {
        scratch.write(&format!("art/{name}"), &png(1, 32));
    }
    scratch.write("art/texkiln.toml", MANIFEST.as_bytes());
    scratch
}

#[test]
fn later_rules_go_over_targets_and_targets_over_the_top_level() {
    let scratch = project();
    assert_eq!(
        scratch.bake("-f astc4x4 --set format=pvrtc4").counts(),
        [8, 0, 0]
    );
    for (output, format, levels, space) in [
        ("desktop/wall.ktx2", "bc7", 6, "srgb"),
        ("desktop/rock/face_N.ktx2", "bc7", 6, "linear"),
        ("ios/ui/small.pvr", "pvrtc4", 6, "srgb"),
        ("ios/ui/big", "pvrtc2", 1, "srgb"),
    ] {
        let path = scratch.path("out").join(output);
        let path = if path.is_dir() {
            path.join("é & 1.pvr")
        } else {
            path
        };
        let info = Baked::parse(&expect(scratch.command("info --json").arg(path), 0).stdout)
            .0
            .remove(0);
        assert!(
            info["format"] == format && info["levels"] == levels && info["color_space"] == space,
            "{output}: {info}"
        );
    }
    assert!(!scratch.names("out").contains("wip"));
}

#[test]
fn it_reads_the_same_however_it_was_saved() {
    let scratch = project();
    scratch.bake("");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let windows = format!("\u{feff}{}", MANIFEST.replace('\n', "\r\n"));
    for saved in [
        windows.clone().into_bytes(),
        wide(&windows, u16::to_le_bytes),
        wide(MANIFEST, u16::to_be_bytes),
        MANIFEST.replace('\n', "\r").into(),
        MANIFEST
            .replace("ui/", r".\UI\")
            .replace("wip/", r"wip\\")
            .into(),
        format!("version = 1\n{MANIFEST}").into(),
    ] {
        scratch.write("art/other.toml", &saved);
        assert_eq!(
            scratch.bake_to("art/other.toml -o out", 0).counts(),
            [0, 8, 0]
        );
    }
}

#[test]
fn a_mistake_gets_its_line_and_its_cause() {
    let scratch = project();
    for (right, wrong, words) in [
        (
            "quality",
            "qualty",
            &["line 1", "\"qualty\"", "\"quality\""][..],
        ),
        ("normal_map", "normal-map", &["line 13", "\"normal_map\""]),
        ("mips = false", "mipmaps = false", &["line 19", "\"mips\""]),
        ("[[rule]]", "[[rules]]", &["line 11", "\"rule\""]),
        ("[target.", "[targets.", &["line 4", "\"target\""]),
        ("[\"ios\"]", "[\"iOS\"]", &["line 17", "\"ios\""]),
        ("\"bc7\"", "\"bc8\"", &["line 5", "bc8", "astc4x4"]),
        ("mips = true", "mips = 1", &["line 2", "true or false"]),
        ("\"fast\"", "“fast”", &["line 1", "curly"]),
        ("\"wip/\"", r#""art\wip""#, &["line 22", "backslash"]),
        ("\"wip/\"", r#""art\new""#, &["line 22", "backslash"]),
        ("\"wip/\"", "\"../wip\"", &["line 22", "within"]),
        ("\"wip/\"", "\"w[p\"", &["line 22", "malformed"]),
        ("match = \"wip/\"", "", &["needs a pattern"]),
        ("target.desktop", "target.\"../up\"", &["line 4", "folder"]),
        ("mips = true", "version = 2", &["line 2", "version 1"]),
    ] {
        scratch.write(
            "art/texkiln.toml",
            MANIFEST.replace(right, wrong).as_bytes(),
        );
        scratch.fails("bake art -o out", 1, &[words, &["texkiln.toml"]].concat());
    }
    scratch.write(
        "art/texkiln.toml",
        MANIFEST.replace("\"pvr\"", "\"dds\"").as_bytes(),
    );
    scratch.fails("bake art -o out", 2, &["target ios", "cannot hold pvrtc2"]);
    scratch.write(
        "art/texkiln.toml",
        MANIFEST.replace("wip/", "wop/").as_bytes(),
    );
    assert!(
        stderr(&scratch.ok("bake art -o out --dry-run"))
            .contains("line 22 of the manifest matches no asset")
    );
    scratch.fails("bake art -o out --set mip=true", 2, &["\"mips\""]);
}

#[test]
fn the_manual_has_every_key_and_its_example_is_valid() {
    let manual = include_str!("../../docs/bakes.md");
    let keys = include_str!("../../src/tool/bake/config/settings.rs")
        .split("keys! { text;")
        .nth(1)
        .unwrap();
    let keys: Vec<_> = keys
        .lines()
        .skip(1)
        .map_while(|line| line.split('"').nth(1))
        .collect();
    assert!(keys.len() > 30);
    for key in keys {
        assert!(manual.contains(&format!("`{key}`")), "{key}");
    }
    let scratch = Scratch::with_art(1);
    let example = manual
        .split("```toml")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    scratch.write("art/texkiln.toml", example.as_bytes());
    assert_eq!(scratch.bake("").counts(), [3, 0, 0]);
}

#[test]
fn a_rule_finds_an_accented_name_in_either_form_and_case() {
    let (whole, apart) = ("caf\u{e9}", "cafe\u{301}");
    for (name, pattern) in [(whole, apart), (apart, whole), (apart, "CAF\u{c9}")] {
        let scratch = Scratch::new();
        scratch.write(&format!("art/{name}.png"), &png(1, 8));
        let rule = format!("[[rule]]\nmatch = '{pattern}.*'\ncontainer = 'dds'");
        scratch.write("art/texkiln.toml", rule.as_bytes());
        scratch.bake("");
        assert_eq!(scratch.names("out"), format!("{name}.dds"));
    }
}

//! `--for`, and what the formats with fewer channels say of what they leave out.

use crate::support::*;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.draw("mask.png", 30, 30, |x, _| {
        [8 * x as u8, 8 * x as u8, 8 * x as u8, 255]
    });
    scratch.draw("holes.png", 8, 8, |x, _| {
        [9, 99, 200, if x < 3 { 0 } else { 255 }]
    });
    scratch
}

fn made(scratch: &Scratch, arguments: &str) -> serde_json::Value {
    scratch.json(&format!(
        "encode {arguments} -q realtime --force -o out.ktx2"
    ))
}

#[test]
fn a_platform_gets_the_format_for_the_content() {
    let scratch = scratch();
    for (input, desktop, mobile) in [
        ("photo.png", "bc1", "etc2"),
        ("mask.png", "bc1", "etc2"),
        ("sprite.png", "bc7", "etc2a"),
        ("photo.png --linear", "bc7", "etc2"),
        ("normal.png --normal-map", "bc5", "eacrg"),
        ("mask.png --linear", "bc4", "eacr"),
    ] {
        for (platform, format) in [("desktop", desktop), ("mobile", mobile)] {
            let texture = made(&scratch, &format!("{input} --for {platform}"));
            assert_eq!(texture["format"], format, "{input}");
            assert!(texture["levels"].as_u64() > Some(5));
            assert_eq!(texture["width"].as_u64().unwrap() % 4, 0);
            let notes = texture["notes"].as_array().unwrap();
            assert!(
                matches!(&notes[..], [only] if only.as_str().unwrap().starts_with(&format!("chose {format} "))),
                "{notes:?}"
            );
        }
    }
}

#[test]
fn a_platform_bleeds_colour_and_gives_way_to_flags() {
    let scratch = scratch();
    scratch.draw("dot.png", 6, 6, |x, y| {
        if (x, y) == (1, 1) {
            [200, 0, 0, 255]
        } else {
            [0; 4]
        }
    });
    made(&scratch, "dot.png --for desktop");
    assert!(scratch.decode("out.ktx2").get_pixel(7, 7)[0] > 190);
    let texture = made(
        &scratch,
        "dot.png --for mobile -f bc3 --no-mips --fit none --alpha keep",
    );
    assert_eq!(
        (&texture["format"], &texture["levels"], &texture["width"]),
        (&"bc3".into(), &1.into(), &6.into())
    );
    assert_eq!(scratch.decode("out.ktx2").get_pixel(5, 5).0, [0; 4]);
}

#[test]
fn one_batch_may_hold_several_formats() {
    let scratch = scratch();
    scratch
        .ok("encode mask.png holes.png photo.png --for mobile -q realtime --backend gpu -o gpu/");
    scratch
        .ok("encode mask.png holes.png photo.png --for mobile -q realtime --backend cpu -o cpu/");
    for (name, format) in [("mask", "etc2"), ("holes", "etc2a"), ("photo", "etc2")] {
        assert_eq!(
            scratch.json(&format!("info gpu/{name}.ktx2"))["format"],
            format
        );
        assert!(
            scratch.read(&format!("gpu/{name}.ktx2")) == scratch.read(&format!("cpu/{name}.ktx2"))
        );
    }
}

#[test]
fn what_a_format_cannot_hold_is_said() {
    let scratch = scratch();
    for (arguments, format, note) in [
        ("holes.png -f etc2", "etc2a1", None),
        ("holes.png -f bc1", "bc1", None),
        (
            "sprite.png -f bc1",
            "bc1",
            Some("bc3 keeps the alpha between"),
        ),
        (
            "holes.png -f etc2 --alpha data",
            "etc2",
            Some("left out the data in alpha"),
        ),
        ("photo.png -f bc4", "bc4", Some("channels: green, blue")),
        ("mask.png -f eacr --fit blocks", "eacr", None),
        ("photo.png -f bc5", "bc5", Some("channels: blue")),
        ("normal.png -f bc5 --normal-map", "bc5", None),
    ] {
        let texture = made(&scratch, arguments);
        assert_eq!(texture["format"], format);
        let notes = texture["notes"].to_string();
        assert!(
            note.map_or(notes == "[]", |note| notes.contains(note)),
            "{arguments}: {notes}"
        );
    }
    made(&scratch, "holes.png -f bc1 --alpha data");
    assert_eq!(scratch.decode("out.ktx2").get_pixel(0, 0)[3], 255);
    made(&scratch, "photo.png -f bc4");
    assert!(scratch.psnr("photo.png out.ktx2") > 35.0);
    scratch.fails(
        "encode photo.png -f bc5 --srgb -o x.ktx2",
        2,
        &["always linear"],
    );
}

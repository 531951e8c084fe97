//! `decode`, `info`, `compare` and `completions`.

use crate::support::*;

#[test]
fn info_describes_textures_and_images() {
    let scratch = Scratch::new();
    scratch.ok(&format!("encode map.png {QUICK} --mips -o map.ktx2"));
    let text = String::from_utf8(scratch.ok("info map.ktx2 sprite.png").stdout).unwrap();
    for part in ["pvrtc4", "256x256", "9, down to 1x1", "srgb", "not opaque"] {
        assert!(text.contains(part), "{text}");
    }
    scratch.write("cut.ktx2", &scratch.read("map.ktx2")[..2000]);
    scratch.fails("info cut.ktx2", 1, &["cut.ktx2", "truncated"]);
    scratch.fails("decode cut.ktx2 -o cut.png", 1, &["cut.ktx2", "truncated"]);
}

#[test]
fn decode_picks_a_level_and_names_the_last() {
    let scratch = Scratch::new();
    scratch.ok(&format!("encode map.png {QUICK} --mips -o map.ktx2"));
    assert_eq!(
        scratch.json("decode map.ktx2 --level 2 -o small.png")["width"],
        64
    );
    assert_eq!(scratch.psnr("small.png map.ktx2 --level 2"), 100.0);
    scratch.fails(
        "decode map.ktx2 --level 9 -o x.png",
        1,
        &["map.ktx2", "last is level 8"],
    );
    scratch.fails(
        "decode map.png --face 1 -o x.png",
        1,
        &["map.png", "--face"],
    );
    scratch.fails("decode map.ktx2 -o x.jpg", 2, &[".png"]);
}

#[test]
fn compare_reports_the_border_apart_and_draws_the_difference() {
    let scratch = Scratch::new();
    scratch.draw("a.png", 16, 16, |_, _| [50, 50, 50, 255]);
    scratch.draw("b.png", 16, 16, |x, _| {
        [if x == 0 { 60 } else { 50 }, 50, 50, 255]
    });
    let measured = scratch.json("compare a.png b.png --diff d.png --gain 3");
    assert_eq!(
        (
            measured["interior_psnr"].as_f64(),
            measured["max_error"].as_u64()
        ),
        (Some(100.0), Some(10))
    );
    assert!(measured["border_psnr"].as_f64() < measured["psnr"].as_f64());
    assert_eq!(scratch.decode("d.png")[(0, 5)].0, [30, 0, 0, 255]);
    scratch.fails(
        "compare a.png map.png",
        1,
        &["map.png", "16x16 against 256x256"],
    );
}

#[test]
fn completions_know_the_flags_and_their_values() {
    for shell in ["bash", "zsh", "fish"] {
        let script =
            String::from_utf8(Scratch::new().ok(&format!("completions {shell}")).stdout).unwrap();
        assert!(
            script.contains("normal-map") && script.contains("astc6x6"),
            "{shell}"
        );
    }
}

//! `--rdo`, and the targets that choose it.

use crate::support::*;

const ENCODE: &str = "encode photo.png -q fast --force --zstd -o out.ktx2";
/// A KTX2 file's bytes besides its one level.
const HEADER: usize = 256;

#[test]
fn a_target_psnr_is_reached_and_not_overshot() {
    let scratch = Scratch::new();
    for format in ["bc7", "uastc", "astc"] {
        scratch.ok(&format!("{ENCODE} -f {format} --target-psnr 36"));
        let psnr = scratch.psnr("photo.png out.ktx2");
        assert!((36.0..36.3).contains(&psnr), "{format}: {psnr}");
    }
}

#[test]
fn a_target_size_is_kept_and_used() {
    let scratch = Scratch::new();
    for (format, bits) in [("bc7", 4), ("bc1", 2), ("astc", 1)] {
        let made = scratch.json(&format!("{ENCODE} -f {format} --target-bpp {bits}"));
        let pixels = made["width"].as_u64().unwrap() * made["height"].as_u64().unwrap();
        let (most, found) = (pixels as usize * bits / 8, scratch.read("out.ktx2").len());
        assert!(
            (most * 8 / 10..most + HEADER).contains(&found),
            "{format}: {found} of {most}"
        );
    }
}

#[test]
fn a_target_out_of_reach_is_said() {
    let output = Scratch::new().ok(&format!("{ENCODE} -f bc1 --target-psnr 70"));
    assert!(stderr(&output).contains("out of reach"));
}

#[test]
fn contradictions_are_refused() {
    let scratch = Scratch::new();
    for (flags, word) in [
        ("-f pvrtc4 --rdo 1", "PVRTC"),
        ("-f astc", "target"),
        ("--rdo 1 --target-psnr 30", "one or the other"),
        ("--target-bpp 2 --target-psnr 30", "not both"),
        ("--rdo much", "not a number"),
    ] {
        scratch.fails(&format!("{ENCODE} {flags}"), 2, &[word]);
    }
}

#[test]
fn a_bake_makes_what_encode_does() {
    let scratch = Scratch::new();
    for (flags, settings) in [
        ("--for web --rdo 2", "--for web --rdo 2"),
        ("--for mobile", "--for mobile"),
        ("-f astc --target-psnr 33", "-f astc --set target_psnr=33"),
    ] {
        scratch.ok(&format!(
            "encode sprite.png -q fast --force -o out.ktx2 {flags}"
        ));
        scratch.ok(&format!("bake sprite.png -q fast -o baked {settings}"));
        assert!(
            scratch.read("baked/sprite.ktx2") == scratch.read("out.ktx2"),
            "{flags}"
        );
    }
}

//! Rearranging and packing channels, and measuring normal maps.

use crate::support::*;

/// A solid ASTC block is exact.
const EXACT: &str = "-f astc4x4 -q realtime --force -o out.ktx2";

#[test]
fn channels_are_swizzled_flipped_and_packed() {
    let scratch = Scratch::new();
    scratch.draw("a.png", 4, 4, |_, _| [10, 20, 30, 40]);
    scratch.draw("b.png", 4, 4, |_, _| [50, 60, 70, 255]);
    for (arguments, expected) in [
        ("a.png --swizzle bgra", [30, 20, 10, 40]),
        ("a.png --swizzle a01r", [40, 0, 255, 10]),
        ("a.png --flip-green", [10, 235, 30, 40]),
        ("a.png b.png --pack", [10, 50, 0, 255]),
        ("b.png a.png --pack=rgb,a", [50, 60, 70, 40]),
        ("a.png b.png --pack=1g,b", [255, 20, 70, 255]),
    ] {
        let made = scratch.json(&format!("encode {arguments} {EXACT}"));
        assert_eq!(
            scratch.decode("out.ktx2").get_pixel(0, 0).0,
            expected,
            "{arguments}"
        );
        assert_eq!(
            made["color_space"] == "linear",
            arguments.contains("--pack")
        );
    }
    scratch.fails(
        "encode a.png --swizzle rgb -o x.ktx2",
        2,
        &["four of r, g, b, a, 0 and 1"],
    );
    scratch.fails(
        "encode a.png b.png --pack=rgb,ra -o x.ktx2",
        2,
        &["at most four"],
    );
    scratch.fails(
        "encode a.png b.png --pack=r -o x.ktx2",
        2,
        &["for 1 inputs"],
    );
    scratch.fails(
        "encode a.png photo.png --pack -o x.ktx2",
        1,
        &["photo.png", "one size"],
    );
}

#[test]
fn compare_gives_the_angle_between_normals() {
    let scratch = Scratch::new();
    scratch.draw("flat.png", 4, 4, |_, _| [128, 128, 255, 255]);
    // One texel in sixteen leans by 45 degrees. The others are shorter, which is no angle.
    scratch.draw("leaning.png", 4, 4, |x, y| match (x, y) {
        (1, 2) => [218, 128, 218, 255],
        _ => [128, 128, 250, 255],
    });
    scratch.draw("two.png", 4, 4, |_, _| [128, 128, 0, 255]);
    let angles = |image: &str| {
        let measured = scratch.json(&format!("compare flat.png {image} --normal-map"));
        ["mean_angle", "worst_angle"].map(|field| measured[field].as_f64().unwrap())
    };
    let [mean, worst] = angles("leaning.png");
    assert!(
        (worst - 44.8).abs() < 0.1 && (mean - 2.81).abs() < 0.02,
        "{mean} {worst}"
    );
    assert!(angles("two.png")[1] < 0.01);
    scratch.ok("encode flat.png --normal-map --rebuild-z=ra -f astc4x4 -o ra.ktx2");
    assert!(angles("ra.ktx2 --rebuild-z=ra")[1] < 0.01);
}

#[test]
fn a_decoded_png_says_that_it_is_linear() {
    let scratch = Scratch::new();
    for (flag, space) in [("--linear", "linear"), ("", "srgb")] {
        scratch.ok(&format!("encode normal.png {flag} {EXACT}"));
        scratch.ok("decode out.ktx2 --force -o back.png");
        let gamma_of_one = b"gAMA\0\x01\x86\xA0";
        let marked = scratch
            .read("back.png")
            .windows(8)
            .any(|chunk| chunk == gamma_of_one);
        assert_eq!(marked, space == "linear");
        assert_eq!(
            scratch.json(&format!("encode back.png {EXACT}"))["color_space"],
            space
        );
    }
}

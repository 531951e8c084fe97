//! What `encode` makes of its flags.

use serde_json::json;

use crate::support::*;

/// One format of each family, with a container that is its own.
const FAMILIES: [(&str, &str); 4] = [
    ("pvrtc4", "pvr"),
    ("pvrtc2", "ktx"),
    ("bc7", "dds"),
    ("astc6x6", "astc"),
];

#[test]
fn every_container_holds_the_same_picture() {
    let scratch = Scratch::new();
    for (format, own) in FAMILIES {
        let outputs = ["ktx2", "z.ktx2 --zstd", "ktx", "PVR", &format!("own.{own}")].map(|tail| {
            let line = scratch.json(&format!(
                "encode map.png -f {format} -q fast -o {format}.{tail}"
            ));
            assert!(line["encode_seconds"].as_f64().unwrap() > 0.0);
            line["output"].as_str().unwrap().to_owned()
        });
        assert!(scratch.psnr(&format!("map.png {}", outputs[0])) > 20.0);
        assert!(
            outputs
                .iter()
                .all(|output| scratch.decode(output) == scratch.decode(&outputs[0]))
        );
        assert!(scratch.read(&outputs[1]).len() < scratch.read(&outputs[0]).len());
    }
}

#[test]
fn a_pvr_output_defaults_to_pvrtc_in_srgb_without_mips() {
    let scratch = Scratch::new();
    scratch.draw("dot.png", 8, 8, |_, _| [9; 4]);
    let line = scratch.json("encode dot.png -o dot.pvr");
    let fields = ["format", "quality", "color_space", "levels"].map(|key| line[key].clone());
    assert_eq!(
        fields,
        [json!("pvrtc4"), json!("balanced"), json!("srgb"), json!(1)]
    );
}

#[test]
fn the_thread_count_does_not_change_the_file() {
    let scratch = Scratch::new();
    let encode = |threads| {
        scratch
            .ok(&format!(
                "encode sprite.png {QUICK} --mips --alpha cutout --zstd --threads {threads} -o -"
            ))
            .stdout
    };
    assert!(encode(1) == encode(3));
}

#[test]
fn awkward_sizes_keep_their_true_size_down_to_the_last_mip() {
    let scratch = Scratch::new();
    for (width, height) in [(162, 162), (1, 1), (5, 3)] {
        scratch.draw("odd.png", width, height, |x, y| [x as u8, y as u8, 90, 255]);
        for (format, _) in FAMILIES {
            let line = scratch.json(&format!(
                "encode odd.png -f {format} -q fast --mips -o odd.ktx2 --force"
            ));
            let last = line["levels"].as_u64().unwrap() - 1;
            assert_eq!(scratch.decode("odd.ktx2").dimensions(), (width, height));
            assert!(
                scratch.psnr("odd.png odd.ktx2") > 28.0,
                "{format} {width}x{height}"
            );
            assert_eq!(
                scratch
                    .decode(&format!("odd.ktx2 --level {last}"))
                    .dimensions(),
                (1, 1)
            );
        }
    }
}

#[test]
fn pvrtc_pads_with_a_note_or_scales_or_refuses() {
    let scratch = Scratch::new();
    let encode = |flags: &str| format!("encode photo.png {QUICK} --resize 162x100 {flags}");
    assert!(
        stderr(&scratch.ok(&encode("-o padded.pvr"))).contains("padded from 162x100 to 256x128")
    );
    assert_eq!(
        scratch.json("info padded.pvr")["content_size"],
        json!([162, 100])
    );
    assert_eq!(
        scratch.decode("padded.pvr --as-stored").dimensions(),
        (256, 128)
    );
    assert_eq!(
        stderr(&scratch.ok(&encode("--fit pad --square -o square.pvr"))),
        ""
    );
    assert_eq!(scratch.json("info square.pvr")["height"], 256);
    scratch.ok(&encode("--fit scale -o scaled.pvr"));
    assert_eq!(scratch.decode("scaled.pvr").dimensions(), (128, 128));
    scratch.fails(
        &encode("--fit none -o none.pvr"),
        1,
        &["photo.png", "128x128", "--fit"],
    );
}

#[test]
fn opaque_checks_and_clear_white_keep_their_alpha() {
    let scratch = Scratch::new();
    scratch.draw("255.png", 16, 16, |x, y| {
        [255 * ((x + y) % 2) as u8, 0, 0, 255]
    });
    scratch.draw("0.png", 16, 16, |_, _| [255, 255, 255, 0]);
    for (format, _) in FAMILIES {
        for alpha in [0, 255] {
            scratch.ok(&format!(
                "encode {alpha}.png -f {format} --mips -o out.ktx2 --force"
            ));
            for level in [0, 2] {
                assert!(
                    scratch
                        .decode(&format!("out.ktx2 --level {level}"))
                        .pixels()
                        .all(|texel| texel[3] == alpha)
                );
            }
        }
    }
}

#[test]
fn flipping_and_premultiplying_are_recorded_and_undone() {
    let scratch = Scratch::new();
    for container in ["ktx2", "ktx", "pvr"] {
        scratch.ok(&format!(
            "encode sprite.png {QUICK} --flip-y --alpha premultiply -o s.{container}"
        ));
        let info = scratch.json(&format!("info s.{container}"));
        assert_eq!(
            (&info["flipped_y"], &info["premultiplied"]),
            (&json!(true), &json!(true))
        );
        assert!(scratch.psnr(&format!("sprite.png s.{container}")) > 22.0);
        assert!(scratch.psnr(&format!("sprite.png s.{container} --as-stored")) < 15.0);
    }
}

#[test]
fn a_normal_map_is_linear_and_stays_so_when_encoded_again() {
    let scratch = Scratch::new();
    scratch.ok(&format!(
        "encode normal.png {QUICK} --normal-map --mips -o n.ktx"
    ));
    assert_eq!(
        scratch.json(&format!("encode n.ktx {QUICK} -o n.pvr"))["color_space"],
        "linear"
    );
    assert_eq!(
        scratch.json(&format!("encode n.ktx {QUICK} --srgb -o n.ktx2"))["color_space"],
        "srgb"
    );
}

#[test]
fn cubes_and_arrays_keep_their_order() {
    let scratch = Scratch::new();
    for index in 0..12 {
        scratch.draw(&format!("{index}.png"), 12, 12, |_, _| {
            [20 * index, 0, 0, 255]
        });
    }
    let inputs = |count| {
        (0..count)
            .map(|index| format!("{index}.png "))
            .collect::<String>()
    };
    let red = |arguments: &str| scratch.decode(arguments)[(0, 0)][0];
    scratch.ok(&format!(
        "encode {} {QUICK} --cube --array --mips -o cubes.ktx2",
        inputs(12)
    ));
    assert!(red("cubes.ktx2 --layer 1 --face 2 --level 3").abs_diff(160) < 8);
    scratch.ok(&format!(
        "encode {} {QUICK} --array -o array.pvr",
        inputs(3)
    ));
    assert!(red("array.pvr --layer 2").abs_diff(40) < 8);

    let again = scratch.json(&format!("encode cubes.ktx2 {QUICK} -o cubes.ktx"));
    assert_eq!(
        (&again["shape"], &again["layers"], &again["width"]),
        (&json!("cube-array"), &json!(2), &json!(16))
    );
    scratch.fails(
        &format!("encode {} {QUICK} --cube -o x.ktx2", inputs(5)),
        2,
        &["6 images", "not 5"],
    );
    scratch.fails(
        &format!("encode 0.png map.png {QUICK} --array -o x.ktx2"),
        1,
        &["map.png", "256x256", "12x12"],
    );
}

#[test]
fn wrong_usage_exits_2_and_says_what_would_work() {
    let scratch = Scratch::new();
    for (flags, words) in [
        ("-f pvrtc4 -o x.dds", &["pvrtc4", ".ktx2"][..]),
        ("--mips -o x.astc", &["mips", ".ktx2"]),
        ("--flip-y -o x.dds", &["flipped", ".ktx2"]),
        ("--zstd -o x.pvr", &["zstd", ".ktx2"]),
        ("--container pvr -o x.ktx2", &["contradicts"]),
        ("-o x.jpg", &["x.jpg", "--container"]),
        ("-f etc3 -o x.ktx2", &["pvrtc4", "astc12x12"]),
        ("map.png -o x.ktx2", &["folder"]),
        ("--json -o -", &["--json"]),
        ("--alpha-cutoff 0.3 -o x.ktx2", &["--alpha cutout"]),
        (
            "--normal-map --alpha premultiply -o x.ktx2",
            &["normal map"],
        ),
        ("--resize 0x4 -o x.ktx2", &["512x256"]),
    ] {
        scratch.fails(&format!("encode photo.png {flags}"), 2, words);
    }
}

#[test]
fn the_instruction_set_can_be_chosen_and_changes_no_byte() {
    let scratch = Scratch::new();
    let encode = |flags| {
        scratch.ok(&format!(
            "encode map.png -f bc7 -q realtime --backend cpu -o - {flags}"
        ))
    };
    assert!(encode("--simd scalar").stdout == encode("").stdout);
    let foreign = if cfg!(target_arch = "aarch64") {
        "avx2"
    } else {
        "neon"
    };
    scratch.fails(
        &format!("encode map.png -o a.ktx2 --simd {foreign}"),
        2,
        &[foreign, "scalar"],
    );
}

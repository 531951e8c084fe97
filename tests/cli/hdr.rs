//! HDR textures, from and to EXR files that the `image` crate writes and reads.

use image::Rgba32FImage;

use crate::support::*;

fn draw(
    scratch: &Scratch,
    name: &str,
    (width, height): (u32, u32),
    light: impl Fn(u32, u32) -> [f32; 4],
) {
    let picture = Rgba32FImage::from_fn(width, height, |x, y| light(x, y).into());
    match name.ends_with(".hdr") {
        true => image::DynamicImage::from(picture)
            .into_rgb32f()
            .save(scratch.path(name)),
        false => picture.save(scratch.path(name)),
    }
    .unwrap();
}

fn decoded(scratch: &Scratch, arguments: &str) -> Rgba32FImage {
    scratch.ok(&format!("decode {arguments} --force -o decoded.exr"));
    image::open(scratch.path("decoded.exr"))
        .unwrap()
        .into_rgba32f()
}

/// Sixteen stops from left to right, in values that every format but BC6H holds exactly.
fn sky(x: u32, y: u32) -> [f32; 4] {
    let light = (x as f32 / 4.0 - 6.0).floor().exp2();
    [light, light * (1.0 - y as f32 / 64.0), light / 2.0, 1.0]
}

#[test]
fn every_format_comes_back_from_every_container() {
    let scratch = Scratch::new();
    draw(&scratch, "sky.exr", (64, 32), sky);
    for format in ["bc6h", "bc6h-signed", "rgb9e5", "rgba16f"] {
        for container in ["ktx2", "ktx", "dds", "pvr"] {
            let name = format!("{format}.{container}");
            scratch.ok(&format!(
                "encode sky.exr -o {name} -f {format} -q fast --mips"
            ));
            let info = scratch.json(&format!("info {name}"));
            assert_eq!(
                [&info["format"], &info["color_space"]],
                [format, "linear"],
                "{name}"
            );
            let mpsnr = scratch.json(&format!("compare sky.exr {name}"))["mpsnr"]
                .as_f64()
                .unwrap();
            assert!(
                mpsnr
                    >= if format.starts_with("bc") {
                        55.0
                    } else {
                        100.0
                    },
                "{name}: {mpsnr}"
            );
            let [red, ..] = decoded(&scratch, &format!("{name} --level 6"))
                .get_pixel(0, 0)
                .0;
            assert!((red - 64.0).abs() < 0.2, "{name}: the mean is {red}");
        }
    }
    let dds = ddsfile::Dds::read(&scratch.read("bc6h.dds")[..]).unwrap();
    assert_eq!(dds.get_dxgi_format(), Some(ddsfile::DxgiFormat::BC6H_UF16));
    // Textures and Radiance files are inputs too.
    draw(&scratch, "sky.hdr", (64, 32), sky);
    for input in ["rgb9e5.ktx", "rgba16f.dds", "sky.hdr"] {
        scratch.ok(&format!(
            "encode {input} -o again.ktx2 -f rgba16f --flip-y --force"
        ));
        assert!(
            decoded(&scratch, "again.ktx2")
                == Rgba32FImage::from_fn(64, 32, |x, y| sky(x, y).into()),
            "{input}"
        );
    }
}

#[test]
fn what_is_changed_or_left_out_gets_a_note() {
    let scratch = Scratch::new();
    let odd = [
        [f32::NAN, f32::INFINITY, 1e9, 1.0],
        [-2.0, f32::NEG_INFINITY, 3.0, 0.5],
    ];
    draw(&scratch, "odd.exr", (8, 4), |x, _| odd[x as usize / 4]);
    let notes =
        |format: &str| stderr(&scratch.ok(&format!("encode odd.exr -o {format}.ktx2 -f {format}")));
    let unsigned = notes("bc6h");
    for words in [
        "16 NaNs as 0",
        "48 infinite or huge values",
        "there are 32; bc6h-signed",
        "leaves out alpha",
    ] {
        assert!(unsigned.contains(words), "{unsigned}");
    }
    let whole = notes("rgba16f");
    assert!(
        !whole.contains("negative") && !whole.contains("alpha"),
        "{whole}"
    );
    let texels = |name| [0, 4].map(|x| decoded(&scratch, name).get_pixel(x, 0).0);
    assert_eq!(
        texels("bc6h.ktx2"),
        [[0.0, 65504.0, 65504.0, 1.0], [0.0, 0.0, 3.0, 1.0]]
    );
    assert_eq!(texels("rgba16f.ktx2")[1], [-2.0, -65504.0, 3.0, 0.5]);
    assert_eq!(scratch.json("info rgba16f.ktx2")["premultiplied"], true);

    scratch.fails(
        "encode odd.exr -o a.ktx2 -f bc7",
        1,
        &["odd.exr", "--clamp", "bc6h"],
    );
    scratch.fails(
        "encode odd.exr -o a.ktx2 -f bc6h --alpha cutout",
        1,
        &["odd.exr", "alpha test"],
    );
    scratch.fails(
        "encode odd.exr -o a.ktx2 -f bc6h --rdo 1",
        2,
        &["rate-distortion"],
    );
    scratch.fails("encode odd.exr -o a.astc -f bc6h", 2, &["cannot hold bc6h"]);
    scratch.fails("decode bc6h.ktx2 -o a.png", 1, &["--clamp", ".exr"]);
}

#[test]
fn a_platform_gets_the_hdr_format_that_it_samples() {
    let scratch = Scratch::new();
    draw(&scratch, "sky.exr", (30, 30), sky);
    draw(&scratch, "signed.exr", (8, 8), |x, _| {
        [x as f32 - 4.0, 1.0, 1.0, 1.0]
    });
    draw(&scratch, "cloud.exr", (8, 8), |_, _| [9.0, 9.0, 9.0, 0.5]);
    for (arguments, format, width) in [
        ("sky.exr --for desktop", "bc6h", 32),
        ("sky.exr --for mobile", "rgb9e5", 30),
        ("sky.exr --for web", "rgb9e5", 30),
        ("signed.exr --for desktop", "bc6h-signed", 8),
        ("signed.exr --for web", "rgba16f", 8),
        ("cloud.exr --for desktop", "rgba16f", 8),
        ("sky.exr --for desktop --clamp", "bc1", 32),
    ] {
        let made = scratch.json(&format!(
            "encode {arguments} -q realtime --force -o out.ktx2"
        ));
        assert_eq!(
            (made["format"].as_str(), made["width"].as_u64()),
            (Some(format), Some(width)),
            "{arguments}"
        );
    }
}

#[test]
fn the_cubic_does_not_ring_the_sun_with_black() {
    let scratch = Scratch::new();
    draw(&scratch, "sun.exr", (32, 32), |x, y| {
        if (x, y) == (15, 15) {
            [6e4, 6e4, 6e4, 1.0]
        } else {
            [1.0; 4]
        }
    });
    scratch.ok("encode sun.exr -o sun.ktx2 -f rgba16f --filter cubic --resize 12x12");
    let picture = decoded(&scratch, "sun.ktx2");
    assert!(picture.iter().all(|&value| value >= 1.0) && picture.iter().any(|&value| value > 1e3));
}

#[test]
fn each_face_of_a_panoramas_cube_looks_in_its_own_direction() {
    use std::f32::consts::PI;
    let scratch = Scratch::new();
    // Each texel holds its own direction.
    draw(&scratch, "pano.exr", (128, 64), |x, y| {
        let (east, up) = (
            ((x as f32 + 0.5) / 64.0 - 1.0) * PI,
            (0.5 - (y as f32 + 0.5) / 64.0) * PI,
        );
        [east.sin() * up.cos(), up.sin(), east.cos() * up.cos(), 1.0]
    });
    scratch.ok("encode pano.exr -o cube.ktx2 -f rgba16f --panorama --mips");
    for face in 0..6 {
        let picture = decoded(&scratch, &format!("cube.ktx2 --face {face}"));
        assert_eq!(picture.dimensions(), (32, 32));
        for (x, y, &image::Rgba([rx, ry, rz, _])) in picture.enumerate_pixels() {
            // The table of cube map face selection in the Vulkan specification.
            let [s, t, major] = [
                [-rz, -ry, rx],
                [rz, -ry, -rx],
                [rx, rz, ry],
                [rx, -rz, -ry],
                [rx, -ry, rz],
                [-rx, -ry, -rz],
            ][face];
            let [u, v] = [s, t].map(|along| 16.0 * (along / major + 1.0) - 0.5);
            assert!(
                major > 0.5 && (u - x as f32).abs() < 0.2 && (v - y as f32).abs() < 0.2,
                "face {face}: {x}, {y}"
            );
        }
    }
    let made = scratch.json("encode photo.png -o narrow.ktx2 -q realtime --panorama --resize 16");
    assert_eq!(
        (made["faces"].as_u64(), made["width"].as_u64()),
        (Some(6), Some(16))
    );
}

#[test]
fn a_bake_measures_an_hdr_texture_and_draws_it_in_its_report() {
    let scratch = Scratch::new();
    scratch.write(
        "art/texkiln.toml",
        b"format = 'bc6h'\npanorama = true\nmin_psnr = 30",
    );
    draw(&scratch, "art/sky.exr", (64, 32), sky);
    scratch.ok("bake art -o out -q fast --report report.html");
    assert_eq!(scratch.json("info out/sky.ktx2")["faces"], 6);
    assert!(
        String::from_utf8(scratch.read("report.html"))
            .unwrap()
            .contains("data:image/png")
    );
}

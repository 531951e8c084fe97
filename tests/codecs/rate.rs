//! Rate-distortion optimisation.

use texkiln::*;

use crate::support::*;

fn formats() -> impl Iterator<Item = Format> {
    let larger = ["bc7", "uastc", "astc4x4", "astc6x6"];
    DIRECT
        .into_iter()
        .chain(larger.map(|name| name.parse().unwrap()))
}

fn options(format: Format, lambda: f64, smooth: f64) -> EncodeOptions {
    let mut options = EncodeOptions::new(format, Quality::Fast);
    options.rdo = Rdo::new(lambda, smooth).unwrap();
    options
}

/// The bytes after zstd, and the PSNR.
fn point(image: &Image, options: &EncodeOptions) -> (usize, f64) {
    let (blocks, format) = (encode(image, options), options.format);
    let decoded = decode(
        format,
        options.color_space,
        image.width(),
        image.height(),
        &blocks,
    );
    (
        zstd::bulk::compress(&blocks, 19).unwrap().len(),
        psnr(&held_by(format, image), &decoded.unwrap()),
    )
}

#[test]
fn a_larger_lambda_buys_bytes_with_error() {
    let image = fixture("photo");
    for format in formats() {
        let plain = EncodeOptions::new(format, Quality::Fast);
        assert!(encode(&image, &options(format, 0.0, 0.0)) == encode(&image, &plain));
        let [none, some, much] =
            [0.0, 2.0, 16.0].map(|lambda| point(&image, &options(format, lambda, 0.0)));
        let found = format!("{format}: {none:?} {some:?} {much:?}");
        assert!(
            none.0 > some.0 && some.0 > much.0 && much.0 * 10 < none.0 * 9,
            "{found}"
        );
        assert!(some.1 > much.1 && much.1 > 28.0, "{found}");
    }
}

#[test]
fn smooth_blocks_are_spared() {
    let mut random = Random(4);
    let sky = draw(128, 64, |x, y| {
        let grain = random.below(3) as u8;
        [
            90 + (y / 2) as u8 + grain,
            140 + (x / 5) as u8,
            220 - grain,
            255,
        ]
    });
    for format in [Format::Bc7, Format::Uastc] {
        let [spared, not] = [1.0, 0.0].map(|smooth| point(&sky, &options(format, 4.0, smooth)).1);
        assert!(
            spared > not + 1.5 && spared > 45.0,
            "{format}: {spared} {not}"
        );
    }
}

#[test]
fn opaque_and_clear_blocks_stay_so() {
    let image = patchwork(&mut Random(5), 90, 70);
    for name in [
        "bc1", "bc3", "bc7", "etc2a1", "etc2a", "uastc", "astc4x4", "astc6x6",
    ] {
        let format = name.parse().unwrap();
        assert!(assert_alpha_kept(&image, &options(format, 200.0, 0.0)) > 10);
    }
}

#[test]
fn the_bytes_are_the_same_on_any_threads_and_on_a_gpu() {
    // Several runs, of three sizes, with blocks that overhang.
    let parts = ["photo", "sprite"].map(fixture);
    let image = draw(141, 70, |x, y| {
        pixel(&parts[y as usize / 40], x + 50, y + 60)
    });
    let others = [compressor(Backend::Cpu, 1), compressor(Backend::Gpu, 2)];
    for name in ["bc3", "etc2", "bc7", "uastc", "astc6x6"] {
        let options = options(name.parse().unwrap(), 3.0, 1.0);
        let expected = encode(&image, &options);
        for other in &others {
            let found = other.encode_blocking(&image, &options).unwrap();
            assert!(found.blocks == expected, "{name} on {:?}", found.backend);
        }
    }
}

#[test]
fn pvrtc_and_wrong_numbers_are_refused() {
    let pvrtc = options(Format::Pvrtc4, 1.0, 1.0);
    let error = compressor(Backend::Cpu, 1).encode_blocking(&fixture("map"), &pvrtc);
    assert!(error.unwrap_err().to_string().contains("PVRTC"));
    for wrong in [-1.0, f64::NAN, 1e9] {
        assert!(Rdo::new(wrong, 1.0).is_err() && Rdo::new(1.0, wrong).is_err());
        assert!(RateTarget::psnr(wrong).is_err() && RateTarget::bits_per_pixel(wrong).is_err());
    }
}

use texkiln::{compare, difference};

use crate::support::*;

fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
}

#[test]
fn identical_images_score_the_cap() {
    let same = compare(&fixture("sprite"), &fixture("sprite")).unwrap();
    assert_eq!(
        (same.psnr, same.border_psnr, same.max_error),
        (100.0, 100.0, 0)
    );
    assert_near(same.ssim.unwrap(), 1.0);
}

/// The expected figures come from NumPy and `scipy.ndimage.gaussian_filter`.
#[test]
fn figures_match_an_independent_implementation() {
    let opaque = compare(&fixture("photo"), &fixture("normal")).unwrap();
    assert_near(opaque.psnr, 8.07531);
    assert_near(opaque.ssim.unwrap(), 0.13031);
    let translucent = compare(&fixture("sprite"), &fixture("photo")).unwrap();
    assert_near(translucent.psnr, 4.38654);
    assert_near(translucent.premultiplied_psnr, 4.23735);
    assert_near(translucent.ssim.unwrap(), 0.01915);
}

#[test]
fn the_border_is_two_texels_wide() {
    let inner = 2..6;
    let framed = image(8, 8, |x, y| {
        if inner.contains(&x) && inner.contains(&y) {
            [1, 1, 1, 255]
        } else {
            [10, 10, 10, 255]
        }
    });
    let measured = compare(&image(8, 8, |_, _| [0, 0, 0, 255]), &framed).unwrap();
    assert_near(measured.border_psnr, 28.1308);
    assert_near(measured.interior_psnr.unwrap(), 48.1308);
    assert_eq!((measured.ssim, measured.max_error), (None, 10));
}

#[test]
fn hidden_colour_counts_only_in_straight_psnr() {
    let measured = compare(
        &image(4, 4, |_, _| [0; 4]),
        &image(4, 4, |_, _| [255, 0, 0, 0]),
    )
    .unwrap();
    assert_near(measured.psnr, 6.0206);
    assert_eq!(
        (measured.premultiplied_psnr, measured.interior_psnr),
        (100.0, None)
    );
}

#[test]
fn the_difference_shows_each_channel() {
    let reference = image(2, 1, |_, _| [100; 4]);
    let changed = image(2, 1, |x, _| {
        [[103, 100, 0, 100], [100, 100, 100, 98]][x as usize]
    });
    assert_eq!(
        texels(&difference(&reference, &changed, 8).unwrap()),
        [[24, 0, 255, 255], [16, 16, 16, 255]]
    );
    assert!(refusal(compare(&reference, &fixture("map"))).contains("2x1 against 256x256"));
}

//! The image metric.

use texkiln::Backend;
use texkiln::mesh::Model;

use crate::support::*;

#[test]
fn a_white_ball_against_a_black_one_has_the_error_that_geometry_predicts() {
    let mut ball = Shape::grid(64, |u, v| {
        let (round, down) = (u * std::f32::consts::TAU, v * std::f32::consts::PI);
        [
            round.cos() * down.sin(),
            down.cos(),
            round.sin() * down.sin(),
        ]
    });
    ball.normals = ball.positions.clone();
    let white = ball.model();
    ball.colors = vec![0.0; 3 * ball.positions.len()];
    // A ray through the picture at radius r, in tangents, meets the ball where the normal's cosine
    // to the view axis is z.
    let (distance, edge) = (1.0 / 15f64.to_radians().sin(), 15f64.to_radians().tan());
    let ring = |step: u32| {
        let r = (f64::from(step) + 0.5) / 1000.0 * edge;
        let z = (distance * r * r + (1.0 + r * r - (distance * r).powi(2)).sqrt()) / (1.0 + r * r);
        z * z * std::f64::consts::TAU * r * edge / 1000.0
    };
    let predicted = ((0..1000).map(ring).sum::<f64>() / (2.0 * edge).powi(2)).sqrt();
    assert!((rms(&white, &ball.model()) / predicted - 1.0).abs() < 0.005);
    assert_eq!(rms(&white, &white), 0.0);
}

#[test]
fn the_gpu_measures_what_the_cpu_does_even_with_triangles_that_fill_the_view() {
    let (gpu, square) = (
        compressor(Backend::Gpu, 0),
        Shape::grid(1, |u, v| [u, v, 0.0]).half_checked().model(),
    );
    for (original, other, size) in [
        (arm(), simplify(&arm(), 200, |_| {}), 96),
        (square, Shape::hills(2).model(), 400),
    ] {
        let mut options = pictures();
        options.size = size;
        let [expected, found] =
            [&cpu(), &gpu].map(|on| on.compare_meshes(&original, &other, &options).unwrap().rms);
        assert!(
            (found / expected - 1.0).abs() < 1e-3,
            "{found} for {expected}"
        );
    }
}

#[test]
fn normal_maps_and_vertex_colours_count_unless_turned_off() {
    let original = arm();
    let without = |key: &[u8], other: &[u8]| -> Model {
        let mut bytes = glb(&original);
        let at = bytes
            .windows(key.len())
            .position(|window| window == key)
            .unwrap();
        bytes[at..at + key.len()].copy_from_slice(other);
        read(&bytes).unwrap()
    };
    let mut plain = pictures();
    (plain.normal_maps, plain.vertex_colors) = (false, false);
    for other in [
        without(b"normalTexture", b"unusedTexture"),
        without(b"COLOR_0", b"_OTHERS"),
    ] {
        assert!(rms(&original, &other) > 0.002);
        assert_eq!(
            cpu().compare_meshes(&original, &other, &plain).unwrap().rms,
            0.0
        );
    }
}

use glam::{IVec2, Vec3};

use super::areas::{FIXED_LIMIT, PIXEL, areas};
use super::parts::{PART_PIXELS, parts_of};
use super::raster::{bounds, raster};
use super::scene::Batch;
use super::*;
use crate::mesh::index::NONE;

fn at(x: i32, y: i32, nearness: i32) -> Projected {
    Projected {
        place: IVec2::new(x, y),
        nearness,
        padding: 0,
    }
}

/// Triangles from far below a pixel to far beyond the picture, some of them behind a camera.
fn scattered(count: usize) -> Vec<[Vec3; 3]> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut within =
        |reach: f32| Vec3::from_array([(); 3].map(|()| (2.0 * random.f32() - 1.0) * reach));
    let triangle = |k: usize| {
        let middle = within([0.6, 0.6, 1.0, 4.0][k % 4]);
        [(); 3].map(|()| middle + within([0.003, 0.03, 0.1, 0.3, 0.03, 0.1, 3.0][k % 7]))
    };
    (0..count).map(triangle).collect()
}

#[test]
fn a_fan_of_triangles_leaves_no_pixel_out_however_large_it_is() {
    for reach in [40 * PIXEL, FIXED_LIMIT] {
        // Several of the shared sides run exactly through pixel centres.
        let rim = [
            (1, 1),
            (0, 1),
            (-1, 1),
            (-1, 0),
            (-1, -1),
            (0, -1),
            (1, -1),
            (1, 0),
        ];
        let mut points = rim.map(|(x, y)| at(x * reach, y * reach, 1000)).to_vec();
        points.push(at(7 * PIXEL, 7 * PIXEL, 2000));
        let triangles: Vec<_> = (0..8).map(|k| [8, k, (k + 1) % 8]).collect();
        let (mut nearest, mut owners) = ([0; 1024], [0; 1024]);
        raster(
            &Scene {
                triangles: triangles.to_vec(),
                ..Scene::default()
            },
            &points,
            32,
            &mut nearest,
            &mut owners,
        );
        assert!(!owners.contains(&NONE));
    }
}

#[test]
fn nearness_is_within_a_few_units_of_the_exact_plane() {
    let (mut random, mut compared) = (fastrand::Rng::with_seed(2), 0);
    for _ in 0..3000 {
        let reach = FIXED_LIMIT >> random.u32(..18);
        let corners = [(); 3].map(|()| {
            at(
                random.i32(-reach..=reach),
                random.i32(-reach..=reach),
                random.i32(1..=FIXED_LIMIT),
            )
        });
        let (mut nearest, mut owners) = ([0; 64], [0; 64]);
        raster(
            &Scene {
                triangles: vec![[0, 1, 2]],
                ..Scene::default()
            },
            &corners,
            8,
            &mut nearest,
            &mut owners,
        );
        for pixel in 0..64 {
            let sides = areas(corners, IVec2::new(pixel % 8, pixel / 8) * PIXEL).map(i128::from);
            let inside = sides.iter().all(|&side| side >= 0) || sides.iter().all(|&side| side <= 0);
            assert_eq!(owners[pixel as usize] == 0, inside, "{corners:?}");
            if inside {
                let sum: i128 = (0..3)
                    .map(|k| sides[k] * i128::from(corners[k].nearness))
                    .sum();
                let exact = sum / sides.iter().sum::<i128>();
                assert!(
                    (exact - i128::from(nearest[pixel as usize])).abs() <= 4,
                    "{corners:?}"
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 10_000, "{compared}");
}

#[test]
fn no_part_of_a_triangle_has_more_pixels_than_an_invocation_visits() {
    let cameras = Cameras::new(1, 1024);
    for corners in scattered(5000) {
        let parts = parts_of(corners, &cameras);
        for camera in &cameras.all {
            let [first, end] = bounds(corners.map(|corner| camera.project(corner, 1024)), 1024);
            let pixels = (end - first).max(IVec2::ZERO).element_product() as usize;
            assert!(pixels <= parts * PART_PIXELS, "{corners:?}");
        }
    }
}

fn assert_the_gpu_gives_each_pixel_the_same_triangle(scene: &Scene, size: usize) {
    let adapter = &crate::device::gpu::choose(None).unwrap()[0];
    let device = Gpu::open(adapter, std::time::Duration::from_secs(120)).unwrap();
    let cameras = Cameras::new(0, size);
    let projected = gpu::project(&device, scene, &cameras).unwrap();
    let views: Vec<_> = projected.chunks(scene.points.len()).collect();
    let expected = draw_projected(scene, &cameras, &|view| views[view].to_vec());
    let found = draw(Some(&device), scene, &cameras).unwrap();
    let covered = expected.triangles.iter().filter(|&&owner| owner != NONE);
    assert!(covered.count() > expected.triangles.len() / 10);
    assert!(expected.triangles == found.triangles);
    let mut pairs = expected.luminance.iter().zip(&found.luminance);
    assert!(pairs.all(|(expected, found)| (expected - found).abs() < 1e-3));
}

fn scene_of(triangles: &[[Vec3; 3]], in_a_batch: usize) -> Scene {
    let point = |&position: &Vec3| Point {
        position,
        normal: position + 5.0,
        luma: Vec3::splat(0.3),
        ..Point::default()
    };
    let batch = |first: usize| Batch {
        triangles: first..triangles.len().min(first + in_a_batch),
        base: None,
        normal: None,
        cutoff: 0,
    };
    Scene {
        points: triangles.as_flattened().iter().map(point).collect(),
        triangles: crate::mesh::model::sequence(triangles.len()),
        batches: (0..triangles.len())
            .step_by(in_a_batch)
            .map(batch)
            .collect(),
        draws: Vec::new(),
    }
}

/// A picture of 300x300 has more pixels than Mesa lets one invocation loop over.
#[test]
fn the_gpu_draws_huge_triangles_and_ties_between_batches_as_the_cpu_does() {
    let mut triangles = scattered(60);
    triangles.push([Vec3::X * 3.0, Vec3::Y * 3.0, Vec3::new(-2.0, -2.0, 0.1)]);
    triangles.extend_from_within(40..);
    assert_the_gpu_gives_each_pixel_the_same_triangle(&scene_of(&triangles, 31), 300);
}

#[test]
fn a_batch_with_too_many_points_to_project_at_once_is_drawn_a_few_views_at_a_time() {
    let small = |corners: &[Vec3; 3]| corners[0].distance(corners[1]) < 0.05;
    let triangles: Vec<_> = scattered(120_000)
        .into_iter()
        .filter(small)
        .take(30_000)
        .collect();
    assert_eq!(triangles.len(), 30_000);
    assert_the_gpu_gives_each_pixel_the_same_triangle(&scene_of(&triangles, 30_000), 64);
}

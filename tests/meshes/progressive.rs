//! Levels from one recording.

use texkiln::mesh::{Method, Target};

use crate::support::*;

#[test]
fn any_count_or_deviation_can_be_taken_with_every_method() {
    let model = Shape::torus(32).half_checked().model();
    for (method, most_rms) in [
        (Method::Quadric, 0.135),
        (Method::Deviation, 0.15),
        (Method::Atlas, 0.15),
    ] {
        let progressive = cpu()
            .progressive_mesh(
                &model,
                &options(Target::Triangles(150), |o| o.method = method),
            )
            .unwrap();
        let levels = [2048, 800, 150].map(|count| (count, progressive.at_triangles(count)));
        for (count, level) in &levels {
            assert!(
                level.model.triangles() == *count && open_edges(&level.model).is_empty(),
                "{method}"
            );
            assert!(
                progressive
                    .at_deviation(level.deviation.unwrap())
                    .model
                    .triangles()
                    <= *count
            );
            assert_eq!(
                level.model.slices()[0].texture,
                levels[0].1.model.slices()[0].texture
            );
        }
        let errors = levels
            .each_ref()
            .map(|(_, level)| (level.deviation.unwrap(), rms(&model, &level.model)));
        assert!(
            errors.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1) && errors[2].1 < most_rms,
            "{method}: {errors:?}"
        );
        assert_eq!(progressive.at_triangles(1).model.triangles(), 150);
    }
}

#[test]
fn a_level_suits_a_vertex_cache_however_the_original_was_ordered() {
    let mut shape = Shape::torus(32);
    fastrand::Rng::with_seed(1).shuffle(shape.indices.as_chunks_mut::<3>().0);
    let level = cpu()
        .progressive_mesh(&shape.model(), &options(Target::Ratio(0.5), |_| {}))
        .unwrap()
        .at_triangles(1500)
        .model;
    let mut misses: Vec<u32> = Vec::new();
    for index in level.slices()[0].indices {
        if !misses[misses.len().saturating_sub(16)..].contains(index) {
            misses.push(*index);
        }
    }
    assert!(misses.len() < 1500 * 8 / 10, "{}", misses.len());
}

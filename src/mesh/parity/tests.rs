use std::sync::atomic::Ordering;

use super::*;

const STAGES: [&str; 10] = [
    "fans", "edges", "project", "raster", "shade", "squares", "locate", "cover", "soften", "bake",
];

fn open() -> Gpu {
    let adapter = &crate::device::gpu::choose(None).unwrap()[0];
    Gpu::open(adapter, std::time::Duration::from_secs(60)).unwrap()
}

#[test]
fn each_stage_matches_its_twin() {
    let report = check(&open()).unwrap();
    assert!(report.mismatch.is_none(), "{report:?}");
    assert_eq!(report.stages, STAGES);
    assert!(report.values > 2 * 24 * 64 * 64);
}

#[test]
fn a_fault_in_a_stage_is_caught_there_and_ends_the_count() {
    for (stage, right, wrong) in [
        ("fans", "cross(normal, a)", "cross(a, normal)"),
        ("edges", "stride * sqrt", "-stride * sqrt"),
        ("project", "- 1.0) * 0.5", "- 0.9) * 0.5"),
        ("raster", "low + PIXEL - 1", "low + 2 * PIXEL - 1"),
        // The alpha test is the first to sample a map.
        ("raster", "period - 1 - turned", "turned - size"),
        ("shade", "lower, part.y)", "lower, part.x)"),
        ("squares", "gap * gap", "abs(gap)"),
        ("locate", "cost < least", "cost < least * 0.5"),
        ("cover", "areas / total", "areas.yzx / total"),
        ("soften", ".chart == own.chart", ".chart >= own.chart"),
        ("bake", "cross(n, t)", "cross(t, n)"),
    ] {
        let mut gpu = open();
        gpu.sabotage = Some((right, wrong));
        let report = check(&gpu).unwrap();
        assert_eq!(report.mismatch.expect(stage).stage, stage);
        assert!(STAGES.starts_with(&report.stages) && report.stages.last() == Some(&stage));
    }
}

#[test]
fn one_pixel_that_is_a_little_off_is_caught() {
    let mut gpu = open();
    gpu.sabotage = Some((
        "luminance[index] = BACKGROUND",
        "luminance[index] = BACKGROUND + f32(index == 1) / 255.0",
    ));
    let mismatch = check(&gpu).unwrap().mismatch.expect("a difference");
    assert_eq!((mismatch.stage, mismatch.index), ("shade", 1));
}

#[test]
fn edges_are_priced_on_a_gpu_only_if_it_was_demanded() {
    let (mut gpu, ring) = (open(), models::ring().unwrap());
    let simplified = |gpu: Option<&Gpu>| {
        let result =
            crate::mesh::simplify(gpu, &ring, &SimplifyOptions::default(), &Default::default());
        result.unwrap().model.primitives[0].positions().to_vec()
    };
    gpu.demanded = false;
    assert_eq!(simplified(Some(&gpu)), simplified(None));
    assert_eq!(gpu.counts.dispatches.load(Ordering::Relaxed), 0);
    assert_eq!(check(&gpu).unwrap().stages, STAGES[2..]);

    let gpu = open();
    simplified(Some(&gpu));
    assert!(gpu.counts.dispatches.load(Ordering::Relaxed) > 1);
}

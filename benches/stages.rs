//! Every stage of every codec, on one CPU thread and on the first GPU adapter.
//!
//! `cargo bench --bench stages -- pvrtc4/fast/cpu` runs those whose names match. A stage's time is
//! the total of all its passes in one encode of the photo fixture.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use texkiln::{
    Backend, Compressor, CompressorOptions, EncodeOptions, Image, LoadOptions, Quality, Source,
};

/// The allocator of the `texkiln` command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn compressor(backend: Backend) -> Compressor {
    let mut options = CompressorOptions::default();
    (options.backend, options.threads) = (backend, 1);
    Compressor::new(options).expect("an adapter")
}

fn stages(criterion: &mut Criterion) {
    let source = Source::load(
        include_bytes!("../fixtures/photo.png"),
        &LoadOptions::default(),
    );
    let image = &source.expect("the fixture").into_images()[0];
    let dot = Image::new(1, 1, vec![0; 4]).expect("one pixel");
    let back_ends = [
        ("cpu", compressor(Backend::Cpu)),
        ("gpu", compressor(Backend::Gpu)),
    ];
    for format in ["pvrtc4", "pvrtc2", "bc7", "astc4x4", "astc6x6", "astc8x8"] {
        for quality in Quality::all() {
            let options = EncodeOptions::new(format.parse().expect("a format"), quality);
            for (back_end, compressor) in &back_ends {
                // A GPU fuses some stages, so each back end has names of its own.
                let names = compressor.time_stages(&dot, &options).expect("an encode");
                let mut group = criterion.benchmark_group(format!("{format}/{quality}/{back_end}"));
                group.throughput(Throughput::Elements(
                    (image.width() * image.height()).into(),
                ));
                group.sampling_mode(SamplingMode::Flat);
                for (index, (stage, _)) in names.iter().enumerate() {
                    let once =
                        |_| compressor.time_stages(image, &options).expect("an encode")[index].1;
                    group.bench_function(*stage, |bencher| {
                        bencher.iter_custom(|runs| (0..runs).map(once).sum())
                    });
                }
                group.finish();
            }
        }
    }
}

criterion_group! {
    name = benches;
    // Each run is a whole encode, of which a stage may be a hundredth.
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(20))
        .measurement_time(Duration::from_millis(200));
    targets = stages
}
criterion_main!(benches);

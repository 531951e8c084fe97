use std::time::Duration;

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::basics::trace::{Trace, words_of};

fn every_kernel() -> Vec<&'static Kernel> {
    [
        picture::ALL,
        crate::lightmap::gpu::ALL,
        &crate::mesh::kernels(),
        &crate::codec::kernels(),
    ]
    .concat()
}

#[test]
fn every_kernel_is_valid_within_default_limits_and_translates_for_every_api() {
    for (number, kernel) in every_kernel().into_iter().enumerate() {
        let (name, source) = (kernel.name, kernel.source());
        if let Some(folder) = std::env::var_os("TEXKILN_KERNELS").map(std::path::PathBuf::from) {
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(
                folder.join(format!("{number}-{}.wgsl", name.replace('/', "-"))),
                &source,
            )
            .unwrap();
        }
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
        // A binding that the kernel does not use is left out of its layout.
        let mut bindings: Vec<_> = (module.global_variables.iter())
            .filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty())
            .filter_map(|(_, variable)| Some(variable.binding?.binding))
            .collect();
        bindings.sort_unstable();
        assert!(
            bindings.iter().copied().eq(0..bindings.len() as u32),
            "{name}: {bindings:?}"
        );
        assert!(bindings.len() <= 9, "{name}");

        naga::back::spv::write_vec(&module, &info, &Default::default(), None).unwrap();
        // The oldest Metal that runs on a supported system.
        let metal = naga::back::msl::Options {
            lang_version: (2, 0),
            ..Default::default()
        };
        naga::back::msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
        naga::back::hlsl::Writer::new(&mut String::new(), &Default::default(), &Default::default())
            .write(&module, &info, None)
            .unwrap();
    }
}

params! {
    Probe {
        scale,
        offset,
    }
}

#[test]
fn parameters_have_one_layout_in_rust_and_wgsl() {
    let module = naga::front::wgsl::parse_str(Probe::WGSL).unwrap();
    let is_params = |ty: &&naga::Type| ty.name.as_deref() == Some("Params");
    let params = module
        .types
        .iter()
        .map(|(_, ty)| ty)
        .find(is_params)
        .unwrap();
    let naga::TypeInner::Struct { members, span } = &params.inner else {
        panic!("Params is no struct");
    };
    let offsets: Vec<_> = members[2..]
        .iter()
        .map(|member| member.offset as usize - 8)
        .collect();
    assert_eq!(
        offsets,
        [
            std::mem::offset_of!(Probe, scale),
            std::mem::offset_of!(Probe, offset)
        ]
    );
    assert_eq!(*span as usize, 8 + size_of::<Probe>());
}

static RAMP: Kernel = Kernel {
    name: "ramp",
    prelude: || Probe::WGSL.into(),
    files: &[
        "@group(0) @binding(1) var<storage, read_write> words: array<i32>;
        fn run(index: i32) { words[index] = index * params.scale + params.offset; }",
    ],
};

fn open() -> Gpu {
    Gpu::open(&choose(None).unwrap()[0], Duration::from_secs(60)).unwrap()
}

/// The ramp's output, and the buffer that held it.
fn ramp(gpu: &Gpu, count: usize, work: u32) -> (Vec<u32>, wgpu::Buffer) {
    let mut used = None;
    let outputs = gpu.run(0, Trace(None), |job| {
        let words = used.insert(job.storage(count)?);
        job.dispatch(
            &RAMP,
            Probe {
                scale: 3,
                offset: 7,
            },
            &[words],
            (count, work),
        )?;
        job.begin_output(count * 4);
        job.read_back(words, count as u64 * 4);
        Ok(())
    });
    (words_of(&outputs.unwrap()[0]), used.unwrap())
}

#[test]
fn long_dispatches_are_split_and_cover_every_index() {
    let gpu = open();
    // More workgroups than one dispatch may have; then more dispatches than one uniform buffer.
    for (count, work) in [(65536 * 64 + 1, 1), (10_000, 1 << 20)] {
        let words = ramp(&gpu, count, work).0;
        assert!(
            words
                .into_iter()
                .eq((0..count as u32).map(|index| index * 3 + 7))
        );
    }
}

#[test]
fn a_second_job_reuses_the_buffers_of_the_first() {
    let gpu = open();
    assert_eq!(ramp(&gpu, 1000, 1).1, ramp(&gpu, 1000, 1).1);
}

#[test]
fn a_buffer_over_the_limit_and_a_broken_kernel_are_errors_that_spare_the_device() {
    let mut gpu = open();
    let error = gpu
        .run(0, Trace(None), |job| job.storage(1 << 26).map(drop))
        .unwrap_err();
    assert!(
        error.to_string().contains("binds at most 134217728"),
        "{error}"
    );
    gpu.sabotage = Some(("params.scale", "params.nonsense"));
    let error = gpu
        .run(0, Trace(None), |job| {
            job.dispatch(&RAMP, Probe::default(), &[], (1, 1))
        })
        .unwrap_err();
    assert!(error.to_string().contains("ramp"), "{error}");
    gpu.sabotage = None;
    assert_eq!(ramp(&gpu, 2, 1).0, [7, 10]);
}

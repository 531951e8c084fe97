use std::sync::atomic::Ordering;
use std::time::Duration;

use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::basics::Result;
use crate::basics::trace::words_of;

fn every_kernel() -> Vec<Variant> {
    let plain = [crate::lightmap::gpu::ALL, &crate::mesh::kernels()].concat();
    let plain = plain.into_iter().map(Variant::from);
    plain.chain(crate::codec::kernels()).collect()
}

#[test]
fn every_kernel_is_valid_within_default_limits_and_translates_for_every_api() {
    for (number, kernel) in every_kernel().into_iter().enumerate() {
        let (name, source) = (kernel.kernel.name, kernel.source());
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
        let mut bindings = Vec::new();
        let mut workgroup_bytes = 0;
        for (_, variable) in module.global_variables.iter() {
            match (variable.space, &variable.binding) {
                (naga::AddressSpace::Storage { access }, Some(binding)) => {
                    bindings.push((
                        binding.binding,
                        !access.contains(naga::StorageAccess::STORE),
                    ));
                }
                (naga::AddressSpace::WorkGroup, _) => {
                    workgroup_bytes += module.types[variable.ty].inner.size(module.to_ctx());
                }
                _ => {}
            }
        }
        bindings.sort_unstable();
        assert_eq!(bindings, kernel::storage_bindings(&source), "{name}");
        assert!(bindings.len() <= 8 && workgroup_bytes <= 16384, "{name}");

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

/// Whether a `for` loop's header shows that it ends: it clears a mask's lowest bit until none is
/// left, or steps a counter towards a bound.
fn is_counted(header: &str) -> bool {
    let [_, condition, update] = header.split(';').map(str::trim).collect::<Vec<_>>()[..] else {
        return false;
    };
    let counter: String = update
        .chars()
        .take_while(|&c| c.is_alphanumeric() || c == '_')
        .collect();
    let test = condition
        .split(" && ")
        .next()
        .unwrap_or_default()
        .trim_start_matches("4 * ");
    let (Some(step), Some(test)) = (update.strip_prefix(&counter), test.strip_prefix(&counter))
    else {
        return false;
    };
    // A bucket is only searched if there are any, so `params.proposals` is at least one.
    let rises = [
        "++",
        " += 2",
        " += WORKGROUP",
        " += group",
        " += params.proposals",
    ]
    .contains(&step);
    !condition.contains("||")
        && ((rises && test.starts_with(" <"))
            || (step == "--" && test.starts_with(" >= "))
            || (step == format!(" &= {counter} - 1") && test == " != 0"))
}

/// The text between a bracket that has just been opened and the one that closes it.
fn enclosed(text: &str, [open, close]: [char; 2]) -> &str {
    let mut depth = 1;
    let end = text.find(|c| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    });
    &text[..end.unwrap()]
}

/// The first loop that might not end.
fn uncounted_loop(source: &str) -> Option<String> {
    let code: Vec<_> = source
        .lines()
        .filter_map(|line| line.split("//").next())
        .collect();
    let code = code.join("\n");
    let other = ["while ", "loop {"]
        .into_iter()
        .find(|word| code.contains(word));
    let uncounted = code.match_indices("for (").find_map(|(at, _)| {
        let header = enclosed(&code[at + 5..], ['(', ')']);
        let body = enclosed(&code[at + 8 + header.len()..], ['{', '}']);
        let counter = header.rsplit("; ").next()?.split([' ', '+', '-']).next()?;
        let changes = ["++", "--", " = ", " += ", " -= ", " |= ", " &= "]
            .map(|operator| format!("    {counter}{operator}"));
        let is_changed = changes.iter().any(|change| body.contains(change));
        (is_changed || !is_counted(header)).then_some(header)
    });
    other.or(uncounted).map(String::from)
}

/// This is what makes it sound to build those kernels without loop bounding.
#[test]
fn kernels_that_declare_counted_loops_have_no_other() {
    let mut declared = every_kernel();
    declared.retain(|variant| variant.specialisation.counted_loops);
    assert!(declared.len() > 40);
    for variant in declared {
        assert_eq!(
            uncounted_loop(&variant.source()),
            None,
            "{}",
            variant.kernel.name
        );
    }
    for endless in [
        "while x { }",
        "for (;;) { }",
        "for (var i = 0; i < 4; j++) { }",
        "for (var i = 0; i >= 0; i++) { }",
        "for (var i = 0; i < 4 || x; i++) { }",
        "for (var i = 0; i < 4; i++) {\n    i = 0; }",
    ] {
        assert!(uncounted_loop(endless).is_some(), "{endless}");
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
    let offsets: Vec<_> = members[4..]
        .iter()
        .map(|member| member.offset as usize - size_of::<kernel::Header>())
        .collect();
    assert_eq!(
        offsets,
        [
            std::mem::offset_of!(Probe, scale),
            std::mem::offset_of!(Probe, offset)
        ]
    );
    assert_eq!(
        *span as usize,
        size_of::<kernel::Header>() + size_of::<Probe>()
    );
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
    let outputs = gpu.run(|job| {
        job.budget = Some(1 << 26);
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
    // More workgroups than one dispatch may have; then more work than one submission.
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
fn a_second_job_reuses_the_buffers_and_bind_groups_of_the_first() {
    let gpu = open();
    let first = ramp(&gpu, 1000, 1).1;
    let allocations = gpu.counts.allocations.load(Ordering::Relaxed);
    assert_eq!(first, ramp(&gpu, 1000, 1).1);
    assert_eq!(gpu.counts.allocations.load(Ordering::Relaxed), allocations);
}

#[test]
fn a_buffer_over_the_limit_and_a_broken_kernel_are_errors_that_spare_the_device() {
    let mut gpu = open();
    let error = gpu.run(|job| job.storage(1 << 26).map(drop)).unwrap_err();
    assert!(
        error.to_string().contains("binds at most 134217728"),
        "{error}"
    );
    gpu.sabotage = Some(("params.scale", "params.nonsense"));
    let error = gpu
        .run(|job| job.dispatch(&RAMP, Probe::default(), &[], (1, 1)))
        .unwrap_err();
    assert!(error.to_string().contains("ramp"), "{error}");
    gpu.sabotage = None;
    assert_eq!(ramp(&gpu, 2, 1).0, [7, 10]);
}

static MULTIPLES: Kernel = Kernel {
    name: "multiples",
    prelude: || Probe::WGSL.into(),
    files: &[
        "fn keep(index: i32) -> bool { return index % params.scale == 0; }",
        include_str!("../../../shaders/gpu/compact.wgsl"),
    ],
};

/// Notes each listed index's successor in the list plus one, or -1 for the last.
static SUCCESSORS: Kernel = Kernel {
    name: "successors",
    prelude: || Probe::WGSL.into(),
    files: &[
        "@group(0) @binding(1) var<storage, read_write> words: array<i32>;
        fn run(index: i32) {
            let length = counters[params.counter + LIST_LENGTH];
            var at = 0;
            while list[at] != index { at++; }
            words[index] += select(-1, list[at + 1] + 1, at + 1 < length);
        }",
        include_str!("../../../shaders/gpu/listed.wgsl"),
    ],
};

#[test]
fn a_list_holds_each_kept_index_once_and_in_order_within_a_workgroup() {
    let (gpu, count) = (open(), 5001);
    for (scale, budget) in [(1, None), (7, None), (700, None), (3, Some(1024))] {
        let outputs = gpu.run(|job| {
            job.budget = budget;
            let words = job.zeroed(count)?;
            let buffers = &[&words];
            let call = |kernel| Call {
                kernel,
                params: Probe { scale, offset: 0 },
                buffers,
            };
            let kernels = [
                Variant::from(&MULTIPLES).compacting(),
                Variant::from(&SUCCESSORS),
            ];
            job.dispatch_listed(kernels.map(call), (count, 1))?;
            job.begin_output(4 * count);
            job.read_back(&words, 4 * count as u64);
            Ok(())
        });
        let (words, scale) = (words_of(&outputs.unwrap()[0]), scale as usize);
        for (index, &successor) in words.iter().enumerate() {
            let next = index + scale;
            assert_eq!(
                successor != 0,
                index % scale == 0,
                "{index} of every {scale}"
            );
            // Where a budget splits the dispatch, workgroups start at other indices.
            if successor != 0 && budget.is_none() && next < count && next / 512 == index / 512 {
                assert_eq!(successor as usize, next + 1, "{index} of every {scale}");
            }
        }
    }
}

#[test]
fn a_job_is_driven_by_polling_alone_and_may_be_abandoned() {
    use std::task::{Context, Poll, Waker};
    let gpu = open();
    let start = || {
        Box::pin(gpu.execute(Default::default(), |job| {
            job.budget = Some(1000);
            let words = job.storage(10_000)?;
            job.dispatch(
                &RAMP,
                Probe {
                    scale: 1,
                    offset: 0,
                },
                &[&words],
                (10_000, 1),
            )?;
            job.begin_output(40_000);
            job.read_back(&words, 40_000);
            Ok(())
        }))
    };
    let context = &mut Context::from_waker(Waker::noop());
    // Without a poll of the device, the future stops at the submissions that may be under way.
    let mut abandoned = start();
    assert!(abandoned.as_mut().poll(context).is_pending());
    drop(abandoned);
    let mut job = start();
    let outputs: Result<_> = loop {
        match job.as_mut().poll(context) {
            Poll::Ready(outputs) => break outputs,
            Poll::Pending => gpu.poll().unwrap(),
        }
    };
    assert!(words_of(&outputs.unwrap()[0]).into_iter().eq(0..10_000));
}

#[test]
fn compiled_pipelines_are_kept_on_disk_and_a_damaged_file_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let mut adapters = choose(None).unwrap();
    adapters.retain(|adapter| {
        adapter
            .handle
            .features()
            .contains(wgpu::Features::PIPELINE_CACHE)
    });
    let run = || {
        let gpu = Gpu::open_cached(&adapters[0], Duration::from_secs(60), Some(folder.path()));
        assert_eq!(ramp(&gpu.unwrap(), 2, 1).0, [7, 10]);
        let files: Vec<_> = std::fs::read_dir(&folder).unwrap().flatten().collect();
        assert_eq!(files.len(), 1);
        files[0].path()
    };
    let path = run();
    assert!(disk_cache::read(&path).is_some());
    let mut damaged = std::fs::read(&path).unwrap();
    *damaged.last_mut().unwrap() ^= 1;
    std::fs::write(&path, damaged).unwrap();
    assert!(disk_cache::read(&path).is_none());
    assert!(disk_cache::read(&run()).is_some());
}

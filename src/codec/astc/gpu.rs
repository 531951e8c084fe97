//! Records a plan for the GPU.

use super::kernels::{ESTIMATE, PACK, PARTITION, SURVEY, TRIAL};
use super::plan::{Plan, Stage};
use super::tables::DUAL;
use crate::basics::Result;
use crate::codec::contest::kernels::Uniforms;
use crate::codec::contest::{Call, Entry, run_on_gpu};
use crate::codec::{Destination, EncodeOptions};
use crate::device::gpu::{Job, Picture};

pub(super) fn encode(
    job: &mut Job,
    picture: Picture,
    options: &EncodeOptions,
    destination: Destination,
) -> Result<()> {
    run_on_gpu(job, picture, &[entry(options)], destination)
}

/// Of two or more sizes, gives the job an output for each band and each size in turn.
pub(crate) fn encode_sizes(job: &mut Job, picture: Picture, sizes: &[EncodeOptions]) -> Result<()> {
    run_on_gpu(
        job,
        picture,
        &sizes.iter().map(entry).collect::<Vec<_>>(),
        Destination::Memory,
    )
}

fn entry(options: &EncodeOptions) -> Entry<'static, Stage> {
    let plan = Plan::new(options);
    Entry {
        format: options.format,
        course: plan.course(),
        tables: &plan.tables.words,
        call: Box::new(move |stage, uniforms| call(&plan, stage, uniforms)),
    }
}

fn call(plan: &Plan, stage: Stage, mut uniforms: Uniforms) -> Call {
    let layout_slot = |kind, rank| (plan.layout_slots(kind).start + rank) as i32;
    // `passes` is about how often it visits each texel.
    let (kernel, kind, entered, passes) = match stage {
        Stage::Survey => {
            uniforms.layout_slot = layout_slot(1, 0);
            (&SURVEY, DUAL, plan.layout_slots(DUAL), 2)
        }
        Stage::Partition { subsets } => {
            let heaps = plan.heaps(subsets).unwrap_or(0);
            uniforms.proposals = heaps as i32;
            uniforms.cluster_rounds = plan.preset.cluster_rounds as i32;
            (&PARTITION, subsets, plan.layout_slots(subsets), 64 + heaps)
        }
        Stage::Estimate { kind, rank } => {
            uniforms.layout_slot = layout_slot(kind, rank);
            uniforms.proposals = plan.modes(kind) as i32;
            (&ESTIMATE, kind, plan.mode_slots(kind, rank), 32)
        }
        Stage::Trial {
            kind, rank, effort, ..
        } => {
            uniforms.layout_slot = layout_slot(kind, rank);
            (uniforms.refits, uniforms.moves) = (effort.refits as i32, effort.moves as i32);
            uniforms.thorough = effort.thorough.into();
            (&TRIAL, kind, 0..0, 16 * (2 + effort.last_turn()))
        }
        Stage::Pack => (&PACK, 1, 0..0, 4),
    };
    (uniforms.kind, uniforms.loss) = (kind as i32, plan.loss(kind));
    (uniforms.first_slot, uniforms.end_slot) = (entered.start as i32, entered.end as i32);
    uniforms.perceptual = plan.perceptual.into();
    Call {
        kernel,
        uniforms,
        work: (passes * plan.tables.texels()) as u32,
    }
}

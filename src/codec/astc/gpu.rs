//! Describes a plan as a job for the GPU.

use super::kernels::{ESTIMATE, PACK, PARTITION2, PARTITION3, PARTITION4, SURVEY, TRIAL, variant};
use super::plan::{Plan, Stage};
use super::tables::DUAL;
use crate::basics::Result;
use crate::codec::batch::{Batch, Ports};
use crate::codec::contest::kernels::Uniforms;
use crate::codec::contest::{self, Pass, Program};
use crate::codec::options::EncodeOptions;
use crate::device::gpu::Job;

pub(super) fn describe_job(job: &mut Job, batch: &Batch, sizes: &[EncodeOptions]) -> Result<Ports> {
    let program = |options| {
        let plan = Plan::new(options);
        // The tables are static, so their address tells them apart.
        let id = ("astc", std::ptr::from_ref(plan.tables).addr());
        Ok(Program {
            schedule: plan.schedule(),
            tables: job.gpu.table(id, || &plan.tables.words)?,
            pass: Box::new(move |steps, uniforms| pass(&plan, steps[0].0, uniforms)),
        })
    };
    let programs: Vec<_> = sizes.iter().map(program).collect::<Result<_>>()?;
    contest::describe_job(job, batch, &programs)
}

fn pass(plan: &Plan, stage: Stage, mut uniforms: Uniforms) -> Pass {
    let layout_slot = |kind, rank| (plan.layout_slots(kind).start + rank) as i32;
    // `visits` is about how often it visits each texel.
    let (kernel, kind, entered, visits) = match stage {
        Stage::Survey => {
            uniforms.layout_slot = layout_slot(1, 0);
            (&SURVEY, DUAL, plan.layout_slots(DUAL), 2)
        }
        Stage::Partition { subsets } => {
            let buckets = plan.buckets(subsets).unwrap_or(0);
            uniforms.proposals = buckets as i32;
            uniforms.cluster_rounds = plan.preset.cluster_rounds as i32;
            let kernel = [&PARTITION2, &PARTITION3, &PARTITION4][subsets - 2];
            (kernel, subsets, plan.layout_slots(subsets), 64 + buckets)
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
    uniforms.set_weights(plan.weights);
    let work = (visits * plan.tables.texels()) as u32;
    Pass::new(variant(kernel, plan.tables.block), uniforms, work)
}

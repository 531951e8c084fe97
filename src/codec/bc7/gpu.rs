//! Records a plan for the GPU.

use super::kernels::{ANALYSE, RANK2, RANK3, TRIAL, tables};
use super::plan::{Plan, Stage};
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
    let plan = Plan::new(options);
    let entry = Entry {
        format: options.format,
        course: plan.course(),
        tables: &tables(&plan),
        call: Box::new(|stage, uniforms| call(&plan, stage, uniforms)),
    };
    run_on_gpu(job, picture, &[entry], destination)
}

fn call(plan: &Plan, stage: Stage, mut uniforms: Uniforms) -> Call {
    let (kernel, work) = match stage {
        Stage::Analyse => (&ANALYSE, 32),
        Stage::Rank { subsets } => {
            uniforms.source = plan.partitions as i32;
            uniforms.proposals = plan.preset.proposals as i32;
            uniforms.cluster_rounds = plan.preset.cluster_rounds as i32;
            (if subsets == 2 { &RANK2 } else { &RANK3 }, 1024)
        }
        Stage::Trial { kind, effort, .. } => {
            (uniforms.kind, uniforms.perceptual) = (kind as i32, plan.perceptual.into());
            (uniforms.refits, uniforms.moves) = (effort.refits as i32, effort.moves as i32);
            uniforms.thorough = effort.thorough.into();
            (&TRIAL, 64 * (2 + effort.refits + 2 * effort.moves) as u32)
        }
    };
    Call {
        kernel,
        uniforms,
        work,
    }
}

//! Describes a plan as a job for the GPU.

use super::kernels::{ANALYSE, LEAD, RANK2, RANK3, REALTIME, TRIAL, tables, variant};
use super::plan::{Plan, Stage};
use crate::basics::Result;
use crate::codec::batch::{Batch, Ports};
use crate::codec::contest::kernels::Uniforms;
use crate::codec::contest::{self, Filter, Pass, Program, Test};
use crate::codec::options::{EncodeOptions, Partitions};
use crate::device::gpu::Job;

/// About how many texels the analysis of a block visits, and the ranking of all its shapes.
const ANALYSIS_WORK: u32 = 32;
const RANKING_WORK: u32 = 1024;

pub(super) fn describe_job(
    job: &mut Job,
    batch: &Batch,
    options: &[EncodeOptions],
) -> Result<Ports> {
    let plan = Plan::new(&options[0]);
    // The tables depend on the slots, and so on the preset.
    let id = match options[0].lean {
        Some(lean) => ("bc7 lean", lean as usize),
        None => ("bc7", options[0].quality as usize),
    };
    let program = Program {
        schedule: plan.schedule(),
        tables: job.gpu.table(id, || tables(&plan))?,
        pass: Box::new(|steps, uniforms| pass(&plan, steps, uniforms)),
    };
    contest::describe_job(job, batch, &[program])
}

/// How many of the first steps try the candidate that leads. A block has one lead, so each passes
/// exactly one of them, and they are a single dispatch.
fn leads(steps: &[(Stage, Filter)]) -> usize {
    let is_lead = |step: &&(Stage, Filter)| step.1.test == Test::Lead;
    steps.iter().take_while(is_lead).count()
}

fn pass(plan: &Plan, steps: &[(Stage, Filter)], mut uniforms: Uniforms) -> Pass {
    uniforms.source = plan.partitions as i32;
    uniforms.proposals = plan.preset.proposals as i32;
    uniforms.cluster_rounds = plan.preset.cluster_rounds as i32;
    uniforms.rotations = plan.rotations as i32;
    uniforms.set_weights(plan.weights);
    match *steps {
        // With few shapes to score, ranking is too quick to be worth a list.
        [
            (Stage::Analyse, _),
            (Stage::Rank { .. }, filter),
            ref rest @ ..,
        ] if leads(rest) == rest.len() && plan.partitions != Partitions::All => {
            let trials = pass(plan, rest, uniforms.with_filter(filter));
            let work = 4 * ANALYSIS_WORK + trials.work;
            Pass::new(variant(&REALTIME), trials.uniforms, work).fusing("realtime", steps.len())
        }
        [(Stage::Rank { subsets }, _), ..] => {
            let kernel = if subsets == 2 { &RANK2 } else { &RANK3 };
            Pass::new(variant(kernel), uniforms, RANKING_WORK)
        }
        [(Stage::Trial { effort, .. }, _), ..] => {
            (uniforms.refits, uniforms.moves) = (effort.refits as i32, effort.moves as i32);
            uniforms.thorough = effort.thorough.into();
            let work = 64 * (2 + effort.last_turn()) as u32;
            match leads(steps) {
                0 => Pass::new(variant(&TRIAL), uniforms, work),
                leads => Pass::new(variant(&LEAD), uniforms, work).fusing("lead trial", leads),
            }
        }
        _ => Pass::new(variant(&ANALYSE), uniforms, ANALYSIS_WORK),
    }
}

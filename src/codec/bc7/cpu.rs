//! Runs a plan on the CPU.

use super::analyse::analyse;
use super::modes::KINDS;
use super::plan::{Plan, Stage};
use super::rank::rank;
use super::trial::trial;
use crate::basics::trace::Trace;
use crate::codec::EncodeOptions;
use crate::codec::contest::{Chunk, run_on_cpu};
use crate::device::cpu::Cpu;
use crate::device::simd::{Simd, dispatch};
use crate::texture::Image;

pub(super) fn encode(cpu: Cpu, image: &Image, options: &EncodeOptions, trace: Trace) -> Vec<u8> {
    let plan = Plan::new(options);
    let kernel =
        |_, chunk: &mut Chunk, stage| dispatch!(cpu.level, s => run(s, chunk, &plan, stage));
    run_on_cpu(cpu, image, &[plan.course()], trace, &kernel).swap_remove(0)
}

fn run<S: Simd>(s: S, chunk: &mut Chunk, plan: &Plan, stage: Stage) {
    macro_rules! each {
        ($batch:ident => $kernel:expr) => {
            chunk.for_each(
                s,
                #[inline(always)]
                |$batch| $kernel,
            )
        };
    }
    match stage {
        Stage::Analyse => each!(batch => analyse(batch, plan)),
        Stage::Rank { subsets: 2 } => each!(batch => rank::<S, 2>(batch, plan)),
        Stage::Rank { .. } => each!(batch => rank::<S, 3>(batch, plan)),
        Stage::Trial { kind, slot, effort } => match KINDS[kind].subsets {
            1 => each!(batch => trial::<S, 1>(batch, plan, kind, slot, effort)),
            2 => each!(batch => trial::<S, 2>(batch, plan, kind, slot, effort)),
            _ => each!(batch => trial::<S, 3>(batch, plan, kind, slot, effort)),
        },
    }
}

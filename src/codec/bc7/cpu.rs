//! Runs a plan on the CPU.

use super::analyse::analyse;
use super::modes::KINDS;
use super::plan::{Plan, Stage};
use super::rank::rank;
use super::trial::trial;
use crate::basics::trace::Trace;
use crate::codec::EncodeOptions;
use crate::codec::contest::{Chunk, run_on_cpu};
use crate::codec::table::{Abandoned, Blocks};
use crate::device::cpu::Cpu;
use crate::device::simd::{Simd, dispatch};
use crate::texture::ImageView;

pub(super) fn encode(
    cpu: Cpu,
    image: ImageView,
    options: &[EncodeOptions],
    trace: Trace,
    _: Abandoned,
) -> Option<Blocks> {
    let plan = Plan::new(&options[0]);
    let kernel =
        |_, chunk: &mut Chunk, stage| dispatch!(cpu.level, s => run(s, chunk, &plan, stage));
    Some(run_on_cpu(cpu, image, &[plan.schedule()], trace, &kernel))
}

fn run<S: Simd>(s: S, chunk: &mut Chunk, plan: &Plan, stage: Stage) {
    macro_rules! each {
        ($packet:ident => $kernel:expr) => {
            chunk.for_each(
                s,
                #[inline(always)]
                |$packet| $kernel,
            )
        };
    }
    match stage {
        Stage::Analyse => each!(packet => analyse(packet, plan)),
        Stage::Rank { subsets: 2 } => each!(packet => rank::<S, 2>(packet, plan)),
        Stage::Rank { .. } => each!(packet => rank::<S, 3>(packet, plan)),
        Stage::Trial { kind, slot, effort } => match KINDS[kind].subsets {
            1 => each!(packet => trial::<S, 1>(packet, plan, kind, slot, effort)),
            2 => each!(packet => trial::<S, 2>(packet, plan, kind, slot, effort)),
            _ => each!(packet => trial::<S, 3>(packet, plan, kind, slot, effort)),
        },
    }
}

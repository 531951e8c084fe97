//! Runs a plan on the CPU.

use super::estimate::{Needs, estimate};
use super::layout::Layout;
use super::pack::{MODE, pack};
use super::partition::partition;
use super::plan::{Plan, Stage};
use super::survey::survey;
use super::tables::{MODE_HEIGHT, MODE_WIDTH};
use super::trial::Trial;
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
    sizes: &[EncodeOptions],
    trace: Trace,
    _: Abandoned,
) -> Option<Blocks> {
    let plans: Vec<_> = sizes.iter().map(Plan::new).collect();
    let schedules: Vec<_> = plans.iter().map(Plan::schedule).collect();
    let kernel = |number: usize, chunk: &mut Chunk, stage| dispatch!(cpu.level, s => run(s, chunk, &plans[number], stage));
    Some(run_on_cpu(cpu, image, &schedules, trace, &kernel))
}

fn run<S: Simd>(s: S, chunk: &mut Chunk, plan: &Plan, stage: Stage) {
    let tables = plan.tables;
    macro_rules! each {
        ($kind:expr, $packet:ident, $layout:ident => $kernel:expr) => {{
            let $layout = &mut Layout::new(s, tables, $kind, plan.weights);
            chunk.for_each(
                s,
                #[inline(always)]
                |$packet| $kernel,
            )
        }};
    }
    match stage {
        Stage::Survey => each!(1, packet, layout => survey(packet, layout, plan)),
        Stage::Partition { subsets: 2 } => {
            each!(2, packet, layout => partition::<S, 2>(packet, layout, plan))
        }
        Stage::Partition { subsets: 3 } => {
            each!(3, packet, layout => partition::<S, 3>(packet, layout, plan))
        }
        Stage::Partition { .. } => {
            each!(4, packet, layout => partition::<S, 4>(packet, layout, plan))
        }
        Stage::Estimate { kind, rank } => {
            let needs = Needs::of(plan, kind);
            each!(kind, packet, layout => estimate(packet, layout, plan, (kind, rank), needs))
        }
        Stage::Trial {
            kind,
            rank,
            slot,
            effort,
        } => {
            let mut trial = Trial::new(Layout::new(s, tables, kind, plan.weights));
            let grid = |variant: usize| {
                let mode = tables.mode_at(kind, variant / 3);
                13 * tables.number(mode + MODE_HEIGHT) + tables.number(mode + MODE_WIDTH)
            };
            chunk.for_each_alike(
                s,
                (slot, &grid),
                #[inline(always)]
                |packet| trial.run(packet, plan, (kind, rank, slot), effort),
            );
        }
        Stage::Pack => pack_all(chunk, plan),
    }
}

fn pack_all(chunk: &mut Chunk, plan: &Plan) {
    for block in 0..chunk.blocks() {
        let field = |field: usize| chunk.get(plan.symbols() + field, block) as u32;
        if field(MODE) != 0 {
            let bits = pack(plan.tables, field);
            (0..4).for_each(|word| chunk.field(word)[block] = (bits >> (32 * word)) as i32);
        }
    }
}

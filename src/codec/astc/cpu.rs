//! Runs a plan on the CPU.

use super::estimate::estimate;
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
use crate::device::cpu::Cpu;
use crate::device::simd::{Simd, dispatch};
use crate::texture::Image;

pub(super) fn encode(cpu: Cpu, image: &Image, options: &EncodeOptions, trace: Trace) -> Vec<u8> {
    encode_sizes(cpu, image, std::slice::from_ref(options), trace).swap_remove(0)
}

pub(crate) fn encode_sizes(
    cpu: Cpu,
    image: &Image,
    sizes: &[EncodeOptions],
    trace: Trace,
) -> Vec<Vec<u8>> {
    let plans: Vec<_> = sizes.iter().map(Plan::new).collect();
    let courses: Vec<_> = plans.iter().map(Plan::course).collect();
    let kernel = |number: usize, chunk: &mut Chunk, stage| dispatch!(cpu.level, s => run(s, chunk, &plans[number], stage));
    run_on_cpu(cpu, image, &courses, trace, &kernel)
}

fn run<S: Simd>(s: S, chunk: &mut Chunk, plan: &Plan, stage: Stage) {
    let tables = plan.tables;
    macro_rules! each {
        ($kind:expr, $batch:ident, $layout:ident => $kernel:expr) => {{
            let $layout = &mut Layout::new(s, tables, $kind, plan.perceptual);
            chunk.for_each(
                s,
                #[inline(always)]
                |$batch| $kernel,
            )
        }};
    }
    match stage {
        Stage::Survey => each!(1, batch, layout => survey(batch, layout, plan)),
        Stage::Partition { subsets: 2 } => {
            each!(2, batch, layout => partition::<S, 2>(batch, layout, plan))
        }
        Stage::Partition { subsets: 3 } => {
            each!(3, batch, layout => partition::<S, 3>(batch, layout, plan))
        }
        Stage::Partition { .. } => {
            each!(4, batch, layout => partition::<S, 4>(batch, layout, plan))
        }
        Stage::Estimate { kind, rank } => {
            each!(kind, batch, layout => estimate(batch, layout, plan, kind, rank))
        }
        Stage::Trial {
            kind,
            rank,
            slot,
            effort,
        } => {
            let mut trial = Trial::new(Layout::new(s, tables, kind, plan.perceptual));
            let grid = |variant: usize| {
                let mode = tables.mode_at(kind, variant / 3);
                13 * tables.number(mode + MODE_HEIGHT) + tables.number(mode + MODE_WIDTH)
            };
            chunk.for_each_alike(
                s,
                (slot, &grid),
                #[inline(always)]
                |batch| trial.run(batch, plan, (kind, rank, slot), effort),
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

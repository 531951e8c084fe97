//! Runs a plan on the CPU.

use super::block::{Block, OPAQUE};
use super::checker::checker;
use super::colors::colors;
use super::dilate::{REACH, dilate};
use super::extrema::extrema;
use super::intensity::intensity;
use super::measure::Scene;
use super::modulate::{modulate, modulate_quickly};
use super::pack::{pack, store};
use super::plan::{MARGIN, Plan, Search, Step};
use super::refine::refine;
use super::seed::seed;
use super::strips::{Plane, Strips, Texels};
use super::survey::survey;
use super::trial::trial;
use super::weights::weights;
use crate::basics::trace::{Trace, words_of};
use crate::codec::EncodeOptions;
use crate::codec::table::{Abandoned, Blocks};
use crate::device::cpu::Cpu;
use crate::device::simd::{Int, Simd, dispatch, vectorized};
use crate::texture::ImageView;

pub(super) fn encode(
    cpu: Cpu,
    image: ImageView,
    options: &[EncodeOptions],
    mut trace: Trace,
    abandoned: Abandoned,
) -> Option<Blocks> {
    let plan = Plan::new(image.size(), &options[0], cpu.chunk_pixels);
    let blocks = dispatch!(cpu.level, s => match plan.layout.block_width {
        4 => Encoder::<_, 4>::new(s, cpu, &plan, image, trace.reborrow()).run(abandoned),
        _ => Encoder::<_, 8>::new(s, cpu, &plan, image, trace.reborrow()).run(abandoned),
    });
    Some(vec![blocks?])
}

struct Encoder<'a, S: Simd, const W: usize> {
    plan: &'a Plan,
    strips: Strips<S>,
    texels: Texels<S>,
    blocks: Plane<Block<S>>,
    trace: Trace<'a>,
}

impl<'a, S: Simd, const W: usize> Encoder<'a, S, W> {
    fn new(s: S, cpu: Cpu, plan: &'a Plan, image: ImageView, trace: Trace<'a>) -> Self {
        let strips = Strips::new(s, cpu, plan.layout);
        let texels = strips.load(image, if plan.paper { 4 } else { W / 2 });
        let blocks = strips.map(
            (strips.columns, plan.layout.rows),
            1,
            #[inline(always)]
            |x, y| survey::<S, W>(s, &texels, x, y),
        );
        Self {
            plan,
            strips,
            texels,
            blocks,
            trace,
        }
    }

    fn run(mut self, abandoned: Abandoned) -> Option<Vec<u8>> {
        self.note_modulation("survey");
        if self.has_alpha() {
            self.fit_blocks::<true>(abandoned)?;
        } else {
            self.fit_blocks::<false>(abandoned)?;
        }
        let Self {
            plan,
            strips,
            texels,
            blocks,
            mut trace,
        } = self;
        drop(texels);
        let words = strips.map(
            (strips.columns, plan.layout.rows),
            0,
            #[inline(always)]
            |x, y| pack::<S, W>(&blocks.at(x, y)),
        );
        let bytes = store(&strips, &words);
        trace.stage(plan.pack_label(), || words_of(&bytes));
        Some(bytes)
    }

    fn has_alpha(&self) -> bool {
        vectorized!(self.strips.s, {
            let mut all = Int::splat(self.strips.s, OPAQUE);
            for y in 0..self.plan.layout.rows {
                for block in self.blocks.row(0, y as i32) {
                    all = all & block.flags;
                }
            }
            all.eq(0).any()
        })
    }

    fn fit_blocks<const ALPHA: bool>(&mut self, abandoned: Abandoned) -> Option<()> {
        let s = self.strips.s;
        if self.plan.paper {
            self.dilate_extrema::<ALPHA>();
        } else {
            self.strips.update(
                &mut self.blocks,
                #[inline(always)]
                |x, y, around| seed::<S, W, ALPHA>(s, &self.texels, (x, y), around),
            );
            self.note_endpoints("seed");
        }
        let mut held = None;
        for &step in &self.plan.steps {
            if abandoned() {
                return None;
            }
            self.step::<ALPHA>(step, &mut held);
        }
        Some(())
    }

    /// The published method's stages, a band at a time.
    fn dilate_extrema<const ALPHA: bool>(&mut self) {
        let (plan, strips, texels) = (self.plan, &self.strips, &self.texels);
        for band in plan.bands() {
            let first = band.start as i32 * 4;
            let (width, height) = (strips.width(), band.len() * 4);
            let intensities = strips.map(
                (width, height + 2 * MARGIN as usize),
                1,
                #[inline(always)]
                |x, y| intensity(texels.at(x, first - MARGIN + y)),
            );
            let label = plan.texel_label("intensity", 1, first - MARGIN);
            self.trace
                .stage(label, || strips.raster(&intensities, |&word| [word]));
            let kinds = strips.map(
                (width, height + 2 * REACH as usize),
                REACH as usize,
                #[inline(always)]
                |x, y| extrema(&intensities, x, y + 1),
            );
            let label = plan.texel_label("extrema", 1, first - REACH);
            self.trace
                .stage(label, || strips.raster(&kinds, |&word| [word]));
            let dilated = strips.map(
                (width, height),
                0,
                #[inline(always)]
                |x, y| dilate(strips.s, texels, &kinds, first - REACH, (x, y + REACH)),
            );
            let label = plan.texel_label("dilate", 3, first);
            self.trace.stage(label, || {
                strips.raster(&dilated, |d| [d.low, d.high, d.reached])
            });
            strips.update_rows(
                &mut self.blocks,
                band.clone(),
                #[inline(always)]
                |x, y, around| colors::<S, W, ALPHA>(texels, &dilated, first, (x, y), around),
            );
            let label = plan.block_label("colors", 2).starting_at(first);
            let row_words = 2 * plan.layout.columns;
            self.trace.stage(label, || {
                let all = strips.raster(&self.blocks, |b| [b.a, b.b]);
                all[band.start * row_words..band.end * row_words].to_vec()
            });
        }
    }

    /// The guards on `W` keep kernels that a block width never uses from being compiled for it.
    fn step<const ALPHA: bool>(&mut self, step: Step, held: &mut Option<Plane<Int<S>>>) {
        let (strips, texels, blocks) = (&self.strips, &self.texels, &mut self.blocks);
        let (s, border) = (strips.s, self.plan.border);
        let scene = Scene {
            strips,
            texels,
            weights: held.as_ref(),
            border,
        };
        match step {
            Step::Modulate(search) if const { W == 4 } => {
                match search {
                    Search::AlphaOnly if !ALPHA => {}
                    Search::Quick if !ALPHA => strips.update(
                        blocks,
                        #[inline(always)]
                        |x, y, around| modulate_quickly(s, texels, (x, y), around),
                    ),
                    _ => strips.update(
                        blocks,
                        #[inline(always)]
                        |x, y, around| {
                            modulate::<S, ALPHA>(
                                s,
                                texels,
                                (x, y),
                                around,
                                search != Search::Standard,
                            )
                        },
                    ),
                }
                self.note_modulation("modulate");
            }
            Step::Checker if const { W == 8 } => {
                strips.update(
                    blocks,
                    #[inline(always)]
                    |x, y, around| checker::<S, ALPHA>(s, texels, (x, y), around),
                );
                self.note_modulation("checker");
            }
            Step::Weights if const { W == 8 } => {
                let plane = held.insert(strips.map(
                    (strips.columns, self.plan.layout.height()),
                    1,
                    #[inline(always)]
                    |x, y| weights(&blocks.around(x, y / 4), y % 4),
                ));
                self.trace.stage(self.plan.weights_label(), || {
                    strips.raster(plane, |&word| [word])
                });
            }
            Step::Refine(step) => {
                strips.update(
                    blocks,
                    #[inline(always)]
                    |x, y, around| refine::<S, W, ALPHA>(&scene, (x, y), around, step),
                );
                self.note_endpoints("refine");
            }
            Step::Trial(step) if const { W == 4 } => {
                strips.update(
                    blocks,
                    #[inline(always)]
                    |x, y, around| trial::<S, ALPHA>(&scene, (x, y), around, step),
                );
                self.note_endpoints("trial");
            }
            _ => unreachable!("a plan has only the steps of its block width"),
        }
    }

    fn note_endpoints(&mut self, stage: &'static str) {
        let words = || self.strips.raster(&self.blocks, |b| [b.a, b.b]);
        self.trace.stage(self.plan.block_label(stage, 2), words);
    }

    fn note_modulation(&mut self, stage: &'static str) {
        let words = || self.strips.raster(&self.blocks, |b| [b.codes, b.flags]);
        self.trace.stage(self.plan.block_label(stage, 2), words);
    }
}

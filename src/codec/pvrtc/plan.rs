//! The presets, and the list of steps that both back ends follow for each.

use std::ops::Range;

use super::layout::{Layout, morton};
use crate::basics::trace::Label;
use crate::codec::table::Grain;
use crate::codec::{EncodeOptions, Quality};
use crate::texture::Edges;

/// How much a texel on the image's edge counts with [`Edges::Clamp`].
const CLAMPED_BORDER: i32 = 4;
/// The published method keeps planes of texels, so it works in bands of about this many.
const PAPER_BAND_PIXELS: usize = 1 << 20;
/// Texel rows beyond a band that its blocks depend on: a dilation's reach and one more.
pub(super) const MARGIN: i32 = 4;

struct Preset {
    /// Refinement passes, and how many of the last ones read the whole footprint. The others leave
    /// out its rim, which halves their work.
    passes: i32,
    whole: i32,
    /// How far all passes but the last step, in sixteenths of the way to the fit.
    relax: i32,
    /// The size of the random step that the first pass adds, in 256ths of the distance between the
    /// endpoints. It falls to zero over the passes.
    shake: i32,
    /// At 4bpp: passes of trial moves, the moves in each, and the final modulation.
    trials: i32,
    moves: i32,
    search: Search,
}

#[rustfmt::skip]
fn preset(quality: Quality, block_width: usize) -> Preset {
    use {Quality::*, Search::*};
    let (passes, whole, relax, shake, trials, moves, search) = match (block_width, quality) {
        // block width,   passes, whole; relax in 16ths, shake in 256ths; trials, moves, search
        (4, Realtime) => (  1,  0, 16,  0,  0, 0, Quick),
        (4, Fast)     => (  4,  3, 22,  0,  0, 0, Full),
        (4, Balanced) => ( 12,  6, 24, 24,  2, 1, Full),
        (4, Best)     => ( 96, 64, 24, 44, 12, 4, Full),
        (_, Realtime) => (  1,  0, 16,  0,  0, 0, Full),
        (_, Fast)     => (  2,  1, 20,  0,  0, 0, Full),
        (_, Balanced) => ( 20, 12, 20, 32,  0, 0, Full),
        (_, Best)     => (128, 96, 20, 56,  0, 0, Full),
        (_, Paper)    => (  0,  0, 16,  0,  0, 0, Standard),
    };
    Preset { passes, whole, relax, shake, trials, moves, search }
}

/// How a 4bpp modulation step chooses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Search {
    /// Every code of both modes.
    Full,
    /// Every code of the standard mode.
    Standard,
    /// By projection in an opaque image, and otherwise in full.
    Quick,
    /// Not at all in an opaque image, and otherwise in full.
    AlphaOnly,
}

#[derive(Clone, Copy)]
pub(super) struct Refine {
    /// How far to step towards the fit, in sixteenths.
    pub relax: i32,
    pub shake: i32,
    /// 1 to leave out the footprint's rim.
    pub inset: i32,
    pub salt: i32,
}

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub moves: i32,
    pub salt: i32,
}

/// A pass over all blocks, once they have first endpoints.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// 4bpp modulation.
    Modulate(Search),
    /// 2bpp modulation.
    Checker,
    /// Spells out the 2bpp weights for the next refinement.
    Weights,
    Refine(Refine),
    Trial(Trial),
}

/// A block has two words of endpoints, two of modulation, four of weights and two of output.
pub(super) fn grain(_: &EncodeOptions) -> Grain {
    Grain {
        band_rows: None,
        state_words: 10,
    }
}

/// Everything that decides how one image is encoded.
pub(super) struct Plan {
    pub layout: Layout,
    /// Whether the first endpoints come from the published method.
    pub paper: bool,
    pub border: i32,
    pub steps: Vec<Step>,
    /// The most texels in a band.
    band_pixels: usize,
}

impl Plan {
    pub fn new((width, height): (u32, u32), options: &EncodeOptions, chunk_pixels: usize) -> Self {
        let layout = Layout::new(options.format, width, height);
        let paper = options.quality == Quality::Paper;
        Self {
            layout,
            paper,
            border: match options.edges {
                Edges::Wrap => 1,
                Edges::Clamp => CLAMPED_BORDER,
            },
            steps: steps(
                &preset(options.quality, layout.block_width),
                layout.block_width,
            ),
            band_pixels: if paper {
                chunk_pixels.min(PAPER_BAND_PIXELS)
            } else {
                chunk_pixels
            },
        }
    }

    /// The block rows of each band. All bands have one even height.
    pub fn bands(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let rows = (self.band_pixels / (self.layout.width() * 4)).clamp(2, self.layout.rows);
        let rows = 1 << rows.ilog2();
        (0..self.layout.rows)
            .step_by(rows)
            .map(move |top| top..top + rows)
    }

    /// Labels `words` a block.
    pub fn block_label(&self, stage: &'static str, words: usize) -> Label {
        Label::new(
            stage,
            words,
            self.layout.columns,
            (self.layout.block_width as u32, 4),
        )
    }

    /// Labels `words` a texel, from row `top`.
    pub fn texel_label(&self, stage: &'static str, words: usize, top: i32) -> Label {
        Label::new(stage, words, self.layout.width(), (1, 1)).starting_at(top)
    }

    pub fn pack_label(&self) -> Label {
        Label {
            order: Some(morton),
            ..self.block_label("pack", 2)
        }
    }

    pub fn weights_label(&self) -> Label {
        Label::new("weights", 1, self.layout.columns, (8, 1))
    }
}

fn steps(preset: &Preset, block_width: usize) -> Vec<Step> {
    let mut steps = Vec::new();
    for pass in 0..preset.passes {
        let left = preset.passes - 1 - pass;
        // Refinement holds each block's mode, which matters far more where there is alpha.
        match block_width {
            4 if pass % 4 == 3 && left > 0 => steps.push(Step::Modulate(Search::Full)),
            4 if pass == 2 => steps.push(Step::Modulate(Search::AlphaOnly)),
            4 => {}
            _ => steps.extend([Step::Checker, Step::Weights]),
        }
        steps.push(Step::Refine(Refine {
            relax: if left == 0 { 16 } else { preset.relax },
            shake: preset.shake * (left - 1).max(0) / preset.passes,
            inset: (left >= preset.whole).into(),
            salt: pass,
        }));
    }
    for salt in 0..preset.trials {
        let moves = preset.moves;
        steps.extend([
            Step::Modulate(Search::Full),
            Step::Trial(Trial { moves, salt }),
        ]);
    }
    steps.push(match block_width {
        4 => Step::Modulate(preset.search),
        _ => Step::Checker,
    });
    steps
}

//! The presets, and the list of steps that both back ends follow for each.

use std::ops::Range;
use std::sync::OnceLock;

use super::modes::KINDS;
use super::shapes::subset_masks;
use crate::codec::contest::{Effort, Filter, Named, Schedule, Superpixels, Test};
use crate::codec::options::Lean;
use crate::codec::segment::{Matching, Pattern, Tree};
use crate::codec::table::Grain;
use crate::codec::{EncodeOptions, Partitions, Quality};

pub(super) struct Preset {
    /// How many candidates (shapes or rotations) are kept for each of [`KINDS`].
    ranks: [usize; 9],
    partitions: Partitions,
    /// How many proposed shapes are scored. [`Partitions::All`] scores all 64 instead.
    pub proposals: usize,
    pub cluster_rounds: usize,
    /// Shapes of two subsets, and of three, are ranked only for a block whose squared error is
    /// above this.
    rank_above: [i32; 2],
    effort: Effort,
    /// After the candidate with the best estimate, another is tried if its estimate is below this
    /// many sixteenths of the least error so far. Zero tries no other.
    slack: i32,
    /// A second, longer search of the candidates that came close: how large their error may be, in
    /// sixteenths of the block's least, and the effort to spend on each.
    polish: Option<(i32, Effort)>,
}

#[rustfmt::skip]
fn preset(quality: Quality, normals: bool) -> Preset {
    use {Partitions::*, Quality::*};
    const ALWAYS: i32 = Filter::ALWAYS;
    let effort = Effort::new;
    let (ranks, partitions, proposals, cluster_rounds, rank_above, effort, slack, polish) = match quality {
        //           candidates kept,             source of    shapes, ranked above  refits, moves,       slack,  second search:
        //           by kind                      partitions   rounds  error: 2, 3   thorough             16ths   16ths, effort
        // An error that colour hides shows in a highlight, so normals are searched at lower errors.
        Realtime if normals
                 => ([0, 1, 0, 0, 1, 1, 1, 1, 1], Clusters,    2, 0, [ 16,   0], effort(1, 0, false),  0,     None),
        Realtime => ([0, 1, 0, 0, 1, 1, 1, 1, 1], Clusters,    1, 0, [300,   0], effort(0, 0, false),  0,     None),
        Fast     => ([1, 1, 1, 1, 1, 1, 1, 1, 1], All,         3, 1, [ 20, 150], effort(2, 0, false), 20,     None),
        Balanced => ([1, 2, 1, 2, 2, 2, 1, 2, 2], All,         3, 1, [  8,  60], effort(1, 0, false), 48,     Some((16, effort(1, 12, true)))),
        Best     => ([3, 5, 4, 5, 4, 4, 1, 5, 4], All,         3, 1, [  0,  10], effort(1, 2, true),  ALWAYS, Some((19, effort(1, 64, true)))),
        Paper    => ([3, 3, 3, 3, 4, 4, 1, 3, 4], Superpixels, 3, 1, [  0,   0], effort(3, 0, false), ALWAYS, None),
    };
    Preset { ranks, partitions, proposals, cluster_rounds, rank_above, effort, slack, polish }
}

/// Mode 4 with either set of indices for colour, or mode 5.
fn lean_preset(lean: Lean) -> Preset {
    let mut ranks = [0; 9];
    ranks[match lean {
        Lean::Fine => 8,
        Lean::Coarse => 4,
        Lean::Precise => 5,
    }] = 1;
    Preset {
        ranks,
        effort: Effort::new(2, 0, false),
        ..preset(Quality::Realtime, false)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Stage {
    Analyse,
    Rank {
        subsets: usize,
    },
    Trial {
        kind: usize,
        slot: usize,
        effort: Effort,
    },
}

pub(super) struct Plan {
    pub preset: Preset,
    pub partitions: Partitions,
    pub weights: Option<[i32; 4]>,
    /// How many rotations modes 4 and 5 choose among.
    pub rotations: usize,
    /// Where each kind's slots start, and where the last end.
    pub starts: [usize; 10],
}

impl Plan {
    pub fn new(options: &EncodeOptions) -> Self {
        let preset = options.lean.map_or_else(
            || preset(options.quality, options.normals.is_some()),
            lean_preset,
        );
        let mut starts = [0; 10];
        for (kind, ranks) in preset.ranks.iter().enumerate() {
            starts[kind + 1] = starts[kind] + ranks;
        }
        Self {
            partitions: options.partitions.unwrap_or(preset.partitions),
            weights: options.weights(),
            rotations: if options.lean.is_some() { 1 } else { 4 },
            preset,
            starts,
        }
    }

    /// The slots that hold a kind's candidates, best first.
    #[inline(always)]
    pub fn slots(&self, kind: usize) -> Range<usize> {
        self.starts[kind]..self.starts[kind + 1]
    }

    pub fn schedule(&self) -> Schedule<Stage> {
        let preset = &self.preset;
        let mut steps = vec![(Stage::Analyse, Filter::new(Test::All, 0, 0))];
        let rank = |subsets: usize| {
            let wanted = (0..9)
                .any(|kind| KINDS[kind].subsets as usize == subsets && preset.ranks[kind] > 0);
            let above = Filter::new(Test::Above, 0, preset.rank_above[subsets - 2]);
            wanted.then_some((Stage::Rank { subsets }, above))
        };
        // Each rank of every kind in turn, so that the likeliest winners set the error to beat.
        let trials = |subsets: Range<u32>, ranks: Range<usize>, test, amount, effort| {
            let candidates =
                ranks.flat_map(|rank| [6, 1, 3, 5, 7, 8, 4, 2, 0].map(|kind| (kind, rank)));
            candidates
                .filter(move |&(kind, rank)| {
                    rank < preset.ranks[kind] && subsets.contains(&KINDS[kind].subsets)
                })
                .map(move |(kind, rank)| {
                    let slot = self.starts[kind] + rank;
                    (
                        Stage::Trial { kind, slot, effort },
                        Filter::new(test, slot, amount),
                    )
                })
        };
        steps.extend(rank(2));
        steps.extend(trials(1..3, 0..1, Test::Lead, 0, preset.effort));
        if preset.slack > 0 {
            let slack = Filter::slack(preset.slack, self.weights);
            steps.extend(trials(1..3, 0..1, Test::Untried, slack, preset.effort));
            steps.extend(rank(3));
            steps.extend(trials(3..4, 0..1, Test::Untried, slack, preset.effort));
            steps.extend(trials(1..4, 1..8, Test::Untried, slack, preset.effort));
        }
        if let Some((slack, effort)) = preset.polish {
            steps.extend(trials(1..4, 0..8, Test::Tried, slack, effort));
        }
        Schedule {
            block: (4, 4),
            block_words: 4,
            slots: self.starts[9],
            scratch: 0,
            superpixels: Superpixels::new(self.partitions, trees),
            steps,
        }
    }
}

pub(super) fn grain(options: &EncodeOptions) -> Grain {
    Plan::new(options).schedule().grain()
}

/// The shapes of two subsets, and of three.
fn trees(matching: Matching) -> &'static [Tree] {
    static TREES: [OnceLock<[Tree; 2]>; 2] = [const { OnceLock::new() }; 2];
    TREES[matching as usize].get_or_init(|| {
        [2, 3].map(|subsets| {
            let shapes = (0..64).map(|shape| {
                let [_, second, third] = subset_masks(subsets, shape);
                let labels: Vec<_> = (0..16)
                    .map(|i| (second >> i & 1) + 2 * (third >> i & 1))
                    .collect();
                (shape as u32, Pattern::new(&labels, subsets))
            });
            Tree::new(shapes.collect(), 16, matching)
        })
    })
}

impl Named for Stage {
    fn name(self) -> &'static str {
        const MODES: [&str; 8] = [
            "mode 0", "mode 1", "mode 2", "mode 3", "mode 4", "mode 5", "mode 6", "mode 7",
        ];
        match self {
            Self::Analyse => "analyse",
            Self::Rank { subsets: 2 } => "rank 2",
            Self::Rank { .. } => "rank 3",
            Self::Trial { kind, .. } => MODES[KINDS[kind].mode as usize],
        }
    }
}

//! The presets, and the list of steps that both back ends follow for each.

use std::ops::Range;

use super::pack::FIELDS;
use super::tables::{DUAL, KINDS, Tables};
use crate::codec::contest::{Effort, Filter, KEYS, Named, Schedule, Superpixels, Test};
use crate::codec::table::Grain;
use crate::codec::{EncodeOptions, Format, Partitions, Quality};

/// The most texels that one trial weighs, over all its turns and planes. It keeps an invocation
/// within the 65,535 loop iterations that Mesa's software drivers allow.
const TRIAL_TEXELS: usize = 2200;

pub(super) struct Preset {
    /// For each kind (two planes, then one to four subsets): how many layouts are kept, and how
    /// many block modes for each of those.
    layouts: [usize; KINDS],
    ranks: [usize; KINDS],
    /// How many of the most useful modes are estimated.
    modes: usize,
    /// For two to four subsets, how many buckets the patterns are dealt into; one pattern of each
    /// is scored. None takes the patterns from superpixels instead.
    buckets: Option<[usize; 3]>,
    pub cluster_rounds: usize,
    /// Patterns of two to four subsets are ranked only for a block whose squared error for each
    /// texel is above this many quarters.
    rank_above: [i32; 3],
    effort: Effort,
    /// A layout, and then a block mode, is tried if its estimate is below this many sixteenths of
    /// the least error so far.
    slack: [i32; 2],
    /// A second, longer search of the candidates that came close: how large their error may be, in
    /// sixteenths of the block's least, and the effort to spend on each.
    polish: Option<(i32, Effort)>,
}

#[rustfmt::skip]
fn preset(quality: Quality, texels: usize, normals: bool) -> Preset {
    use Quality::*;
    const ALWAYS: i32 = Filter::ALWAYS;
    let effort = Effort::new;
    let (layouts, ranks, modes, buckets, rounds, rank_above, effort, slack, polish) = match quality {
        //           layouts kept,    modes kept,  modes  buckets for 2, 3    rounds, ranked above,  refits, moves,      slack in 16ths:   second search:
        //           by kind          by kind      tried  and 4 subsets               quarters       thorough            layout, mode      16ths, effort
        // An error that colour hides shows in a highlight, so normals try more modes.
        Realtime if normals
                 => ([1, 1, 0, 0, 0], [1, 1, 0, 0, 0],  32, Some([  0,  0,  0]), 0, [ 0,  0,  0], effort(1, 0, false), [20, 18],         None),
        // In the smallest block, a second plane wins more often.
        Realtime if texels == 16
                 => ([1, 1, 0, 0, 0], [1, 1, 0, 0, 0],  10, Some([  0,  0,  0]), 0, [ 0,  0,  0], effort(1, 0, false), [11, 12],         None),
        Realtime => ([1, 1, 0, 0, 0], [1, 1, 0, 0, 0],  10, Some([  0,  0,  0]), 0, [ 0,  0,  0], effort(1, 0, false), [10, 12],         None),
        Fast     => ([1, 1, 1, 0, 0], [1, 2, 1, 0, 0],  24, Some([  8,  0,  0]), 1, [24,  0,  0], effort(1, 0, false), [16, 18],         None),
        Balanced => ([2, 1, 2, 2, 0], [2, 3, 2, 2, 0], 341, Some([ 64, 24,  0]), 1, [ 3, 24,  0], effort(1, 0, false), [32, 24],         Some((17, effort(2,  7, true)))),
        // In larger blocks the last moves cost more and find less.
        Best if texels > 25
                 => ([3, 1, 6, 4, 2], [3, 6, 3, 3, 2], 341, Some([128, 64, 16]), 2, [ 1,  8, 40], effort(2, 0, false), [34, 26],         Some((17, effort(2, 14, false)))),
        Best     => ([3, 1, 6, 4, 2], [3, 6, 3, 3, 2], 341, Some([128, 64, 16]), 2, [ 1,  8, 40], effort(2, 0, false), [48, 36],         Some((18, effort(2, 20, true)))),
        Paper    => ([2, 1, 3, 3, 3], [2, 3, 2, 2, 1], 341, None,                0, [ 0,  0,  0], effort(2, 0, false), [ALWAYS, ALWAYS], None),
    };
    Preset { layouts, ranks, modes, buckets, cluster_rounds: rounds, rank_above, effort, slack, polish }
}

/// The share of the variance along a layout's lines that its weights lose, in 1024ths, by kind:
/// in a block of 16 texels. It grows with the block.
const LOSSES: [i32; KINDS] = [20, 0, 12, 30, 50];

#[derive(Clone, Copy)]
pub(super) enum Stage {
    Survey,
    Partition {
        subsets: usize,
    },
    /// `rank` is the layout's.
    Estimate {
        kind: usize,
        rank: usize,
    },
    Trial {
        kind: usize,
        rank: usize,
        slot: usize,
        effort: Effort,
    },
    Pack,
}

impl Named for Stage {
    fn name(self) -> &'static str {
        match self {
            Self::Survey => "survey",
            Self::Partition { .. } => "partition",
            Self::Estimate { .. } => "estimate",
            Self::Trial { .. } => "trial",
            Self::Pack => "pack",
        }
    }
}

pub(super) fn grain(options: &EncodeOptions) -> Grain {
    Plan::new(options).schedule().grain()
}

pub(super) struct Plan {
    pub tables: &'static Tables,
    pub preset: Preset,
    pub weights: Option<[i32; 4]>,
    partitions: Partitions,
    /// Where each kind's slots start, and where the last end. Its layouts come first.
    starts: [usize; KINDS + 1],
}

impl Plan {
    pub fn new(options: &EncodeOptions) -> Self {
        let Format::Astc(block) = options.format else {
            unreachable!("the table of codecs sends only ASTC here");
        };
        let (width, height) = options.format.block_size();
        let preset = preset(
            options.quality,
            (width * height) as usize,
            options.normals.is_some(),
        );
        let mut starts = [0; KINDS + 1];
        for kind in 0..KINDS {
            starts[kind + 1] = starts[kind] + preset.layouts[kind] * (1 + preset.ranks[kind]);
        }
        let own = if preset.buckets.is_some() {
            Partitions::Clusters
        } else {
            Partitions::Superpixels
        };
        Self {
            tables: Tables::of(block, preset.layouts.partition_point(|&kept| kept > 0)),
            partitions: options.partitions.unwrap_or(own),
            weights: options.weights(),
            preset,
            starts,
        }
    }

    #[inline(always)]
    pub fn layout_slots(&self, kind: usize) -> Range<usize> {
        self.starts[kind]..self.starts[kind] + self.preset.layouts[kind]
    }

    #[inline(always)]
    pub fn mode_slots(&self, kind: usize, rank: usize) -> Range<usize> {
        let first = self.layout_slots(kind).end + rank * self.preset.ranks[kind];
        first..first + self.preset.ranks[kind]
    }

    /// The first field of the symbolic block.
    #[inline(always)]
    pub fn symbols(&self) -> usize {
        KEYS + self.starts[KINDS]
    }

    #[inline(always)]
    pub fn modes(&self, kind: usize) -> usize {
        self.tables.modes(kind).min(self.preset.modes)
    }

    #[inline(always)]
    pub fn loss(&self, kind: usize) -> i32 {
        LOSSES[kind] * (self.tables.texels() as i32 + 32) / 48
    }

    /// How many patterns to score, or none for those nearest to the superpixels.
    #[inline(always)]
    pub fn buckets(&self, subsets: usize) -> Option<usize> {
        let buckets = match self.partitions {
            Partitions::Clusters => self
                .preset
                .buckets
                .map_or(3, |buckets| buckets[subsets - 2]),
            // As many as one invocation can score.
            Partitions::All => 128,
            _ => return None,
        };
        Some(buckets.min(self.tables.patterns(subsets)))
    }

    pub fn schedule(&self) -> Schedule<Stage> {
        let (preset, texels) = (&self.preset, self.tables.texels());
        let [layout_slack, slack] = preset.slack.map(|slack| Filter::slack(slack, self.weights));
        let trials = |kind, rank, test, amount, effort: Effort| {
            let turns = TRIAL_TEXELS / texels / if kind == DUAL { 2 } else { 1 };
            let effort = Effort {
                moves: effort.moves.min((turns - effort.refits) / 2),
                ..effort
            };
            self.mode_slots(kind, rank).map(move |slot| {
                (
                    Stage::Trial {
                        kind,
                        rank,
                        slot,
                        effort,
                    },
                    Filter::new(test, slot, amount),
                )
            })
        };
        let kinds = || {
            [1, DUAL, 2, 3, 4]
                .into_iter()
                .filter(|&kind| preset.layouts[kind] > 0)
        };
        let mut steps = vec![(Stage::Survey, Filter::new(Test::All, 0, 0))];
        for kind in kinds() {
            if kind > 1 {
                let above = preset.rank_above[kind - 2] * texels as i32 / 4;
                steps.push((
                    Stage::Partition { subsets: kind },
                    Filter::new(Test::Above, 0, above),
                ));
            }
            for (rank, slot) in self.layout_slots(kind).enumerate() {
                steps.push((
                    Stage::Estimate { kind, rank },
                    Filter::new(Test::Untried, slot, layout_slack),
                ));
                // The plain layout's first mode must be tried however large its estimate.
                let slack = if kind == 1 { slack.max(17) } else { slack };
                steps.extend(trials(kind, rank, Test::Untried, slack, preset.effort));
            }
        }
        if let Some((slack, effort)) = preset.polish {
            let layouts =
                kinds().flat_map(|kind| (0..preset.layouts[kind]).map(move |rank| (kind, rank)));
            steps.extend(
                layouts.flat_map(|(kind, rank)| trials(kind, rank, Test::Tried, slack, effort)),
            );
        }
        steps.push((Stage::Pack, Filter::new(Test::All, 0, 0)));
        let trees =
            |matching| &self.tables.trees(matching)[..kinds().filter(|&kind| kind > 1).count()];
        Schedule {
            block: self.tables.block,
            block_words: 4,
            slots: self.starts[KINDS],
            scratch: FIELDS,
            superpixels: Superpixels::new(self.partitions, trees),
            steps,
        }
    }
}

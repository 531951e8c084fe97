//! Everything that the encoder looks up for one block size, as one array of words that both back
//! ends read.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::grids::{remainder, taps};
use super::modes::BlockMode;
use super::patterns::distinct;
use super::ranges::{
    LEAST_COLOR_RANGE, RANGES, WEIGHT_RANGES, color_range, color_value, digit_bits, digits, levels,
    weight_value,
};
use super::useful::most_useful;
use crate::codec::contest::MOVES;
use crate::codec::segment::{Matching, Pattern, Tree};
use crate::codec::{AstcBlock, Format};

/// Kinds of layout: kind 0 has two planes, and any other is its number of subsets.
pub(super) const DUAL: usize = 0;
pub(super) const KINDS: usize = 5;

/// Families of endpoint modes: grey; a colour and a fraction of it; two colours.
pub(super) const LUMINANCE: i32 = 0;
pub(super) const SCALED: i32 = 1;
pub(super) const FULL: i32 = 2;

/// For each range, its base, its plain bits and the variance of its colour step in sixteenths.
pub(super) const RANGES_AT: usize = 0;
/// For each range and byte: the nearest colour value; the nearest with the same top two bits; and
/// the code of the byte if it is a value. A byte each.
pub(super) const COLORS_AT: usize = RANGES_AT + 3 * RANGES.len();
/// For each weight range: its top index; 65536ths of a weight for each index; and masks of the
/// indices whose weight is one more, and one less, than that gives.
pub(super) const STEPS_AT: usize = COLORS_AT + 256 * RANGES.len();
/// For each weight range, the code of each weight from 0 to 64.
pub(super) const WEIGHT_CODES_AT: usize = STEPS_AT + 4 * WEIGHT_RANGES;
/// The packed number for each group of five trits, and then of three quints, lowest digit first.
pub(super) const TRITS_AT: usize = WEIGHT_CODES_AT + 65 * WEIGHT_RANGES;
pub(super) const QUINTS_AT: usize = TRITS_AT + 243;
/// For each kind: where its modes start, how many there are, and the same for its patterns.
pub(super) const KINDS_AT: usize = QUINTS_AT + 125;
/// Across and then down, for each size of grid from 2: the `remainder` matrix, in 144 words.
pub(super) const REMAINDERS_AT: usize = KINDS_AT + 4 * KINDS;
/// The contest's moves, for the GPU.
pub(super) const MOVES_AT: usize = REMAINDERS_AT + 2 * 11 * 144;
const FIXED: usize = MOVES_AT + 10 * MOVES.len();

/// The fields of a mode: its eleven bits; its grid's width, height and taps; its weight range; the
/// share of the weights' noise that reaches a texel, in 256ths; and five bits of colour range for
/// each family, opaque and then with alpha, which are zero where it does not fit.
pub(super) const MODE_BITS: usize = 0;
pub(super) const MODE_WIDTH: usize = 1;
pub(super) const MODE_HEIGHT: usize = 2;
pub(super) const MODE_TAPS: usize = 3;
pub(super) const MODE_RANGE: usize = 4;
pub(super) const MODE_NOISE: usize = 5;
pub(super) const MODE_COLORS: usize = 6;
pub(super) const MODE_WORDS: usize = 7;
/// A candidate's variant is three times its mode's number, plus its family.
const MOST_MODES: usize = 341;

pub(super) struct Tables {
    pub block: (usize, usize),
    /// A grid's taps are, for each weight and one more, where its list starts; a list has a word
    /// for each texel, with the weight's share above the low byte. A pattern is its seed and then,
    /// for each 32 texels, four masks.
    pub words: Vec<i32>,
    patterns: Vec<Vec<Pattern>>,
    trees: [OnceLock<Vec<Tree>>; 2],
}

impl Tables {
    /// With the first `kinds` kinds only, so that a quick preset starts quickly.
    pub fn of(block: AstcBlock, kinds: usize) -> &'static Self {
        static TABLES: [OnceLock<Tables>; 14 * KINDS] = [const { OnceLock::new() }; 14 * KINDS];
        TABLES[block.index() as usize * KINDS + kinds - 1].get_or_init(|| Self::new(block, kinds))
    }

    fn new(size: AstcBlock, kinds: usize) -> Self {
        let (width, height) = Format::Astc(size).block_size();
        let block = (width as usize, height as usize);
        let mut tables = Self {
            block,
            words: vec![0; FIXED],
            patterns: Vec::new(),
            trees: Default::default(),
        };
        tables.add_ranges();
        tables.put(
            MOVES_AT,
            MOVES.as_flattened().as_flattened().iter().copied(),
        );
        for (axis, side) in [block.0, block.1].into_iter().enumerate() {
            for grid in 2..=side {
                tables.put(remainder_at(axis, grid), remainder(side, grid));
            }
        }
        let mut grids = HashMap::new();
        for kind in 0..kinds {
            tables.add_modes(kind, &most_useful(size, kind), &mut grids);
        }
        (2..kinds).for_each(|subsets| tables.add_patterns(subsets));
        tables
    }

    fn put(&mut self, at: usize, words: impl IntoIterator<Item = i32>) {
        self.words[at..]
            .iter_mut()
            .zip(words)
            .for_each(|(slot, word)| *slot = word);
    }

    fn add_ranges(&mut self) {
        for (range, [base, bits]) in RANGES.into_iter().enumerate() {
            let variance = 255 * 255 * 16 / 12 / (levels(range) - 1).pow(2);
            self.put(
                RANGES_AT + 3 * range,
                [base, bits, variance].map(u32::cast_signed),
            );
        }
        for range in LEAST_COLOR_RANGE..RANGES.len() {
            let mut codes = [None; 256];
            (0..levels(range))
                .for_each(|code| codes[color_value(range, code) as usize] = Some(code as i32));
            let nearest = |byte: i32, same: i32| {
                let around = (0..256).flat_map(|distance| [byte - distance, byte + distance]);
                around
                    .into_iter()
                    .find(|&value| (value ^ byte) & same == 0 && codes[value as usize].is_some())
                    .unwrap_or(0)
            };
            let entry = |byte: i32| {
                nearest(byte, !255)
                    | nearest(byte, !63) << 8
                    | codes[byte as usize].unwrap_or(0) << 16
            };
            self.put(COLORS_AT + 256 * range, (0..256).map(entry));
        }
        for range in 0..WEIGHT_RANGES {
            let mut values: Vec<_> = (0..levels(range))
                .map(|code| (weight_value(range, code) as i32, code as i32))
                .collect();
            values.sort_unstable();
            let top = levels(range) as i32 - 1;
            let mut steps = [top, (64 << 16) / top, 0, 0];
            for (index, (value, code)) in (0..).zip(values) {
                let even = (index * steps[1] + (1 << 15)) >> 16;
                assert!(value.abs_diff(even) <= 1);
                steps[2] |= i32::from(value > even) << index;
                steps[3] |= i32::from(value < even) << index;
                self.words[WEIGHT_CODES_AT + 65 * range + value as usize] = code;
            }
            self.put(STEPS_AT + 4 * range, steps);
        }
        // The lowest packed number wins, so that a group cut short loses only zeros.
        for (base, at) in [(3, TRITS_AT), (5, QUINTS_AT)] {
            for packed in (0..1 << digit_bits(base).iter().sum::<u32>()).rev() {
                let group = digits(base, packed)
                    .into_iter()
                    .rev()
                    .fold(0, |group, digit| group * base + digit);
                self.words[at + group as usize] = packed as i32;
            }
        }
    }

    /// Gives where the taps are, and the share of the weights' noise that reaches a texel.
    fn add_grid(&mut self, grid: (usize, usize)) -> [i32; 2] {
        let (mut lists, mut noise) = (vec![Vec::new(); grid.0 * grid.1], 0);
        for texel in 0..self.texels() {
            for (weight, share) in taps(self.block, grid, texel) {
                lists[weight].push(texel as i32 | share << 8);
                noise += share * share;
            }
        }
        let at = self.words.len();
        self.words.push((at + lists.len() + 1) as i32);
        for list in &lists {
            self.words
                .push(self.words[self.words.len() - 1] + list.len() as i32);
        }
        self.words.extend(lists.concat());
        [at as i32, noise / self.texels() as i32]
    }

    /// The `useful` modes come first, and then the rest by how evenly they share out the bits.
    fn add_modes(
        &mut self,
        kind: usize,
        useful: &[u16],
        grids: &mut HashMap<(usize, usize), [i32; 2]>,
    ) {
        let (subsets, planes) = (kind.max(1), if kind == DUAL { 2 } else { 1 });
        let mut modes: Vec<(u16, BlockMode)> = Vec::new();
        for bits in 0..2048 {
            if let Some(mode) =
                BlockMode::parse(bits.into(), self.block).filter(|mode| mode.planes == planes)
                && color_range(2 * subsets as u32, mode.color_bits(subsets)).is_some()
                && !modes.iter().any(|&(_, known)| known == mode)
            {
                modes.push((bits, mode));
            }
        }
        let place = |bits: u16| {
            useful
                .iter()
                .position(|&other| other == bits)
                .unwrap_or(usize::MAX)
        };
        modes.sort_by_key(|&(bits, mode)| {
            (
                place(bits),
                mode.weight_bits().abs_diff(80 - 12 * subsets as u32),
                bits,
            )
        });
        modes.truncate(MOST_MODES);
        let mut records = Vec::new();
        for &(bits, mode) in &modes {
            let [taps, noise] = *grids
                .entry(mode.grid)
                .or_insert_with(|| self.add_grid(mode.grid));
            let fitting = |values: u32| {
                color_range(values * subsets as u32, mode.color_bits(subsets)).unwrap_or(0) as i32
            };
            let colors = [2, 4, 6, 4, 6, 8]
                .into_iter()
                .rev()
                .fold(0, |colors, values| colors << 5 | fitting(values));
            records.extend([
                bits.into(),
                mode.grid.0 as i32,
                mode.grid.1 as i32,
                taps,
                mode.range as i32,
                noise,
                colors,
            ]);
        }
        self.put(
            KINDS_AT + 4 * kind,
            [self.words.len() as i32, modes.len() as i32],
        );
        self.words.extend(records);
    }

    fn add_patterns(&mut self, subsets: usize) {
        let patterns = distinct(self.block, subsets);
        self.put(
            KINDS_AT + 4 * subsets + 2,
            [self.words.len() as i32, patterns.len() as i32],
        );
        let words = self.mask_words();
        for pattern in &patterns {
            self.words.push(pattern.seed as i32);
            self.words.extend(
                pattern.masks[..words]
                    .as_flattened()
                    .iter()
                    .map(|mask| mask.cast_signed()),
            );
        }
        self.patterns.push(
            patterns
                .into_iter()
                .map(|distinct| distinct.pattern)
                .collect(),
        );
    }

    /// The patterns of two, three and four subsets.
    pub fn trees(&self, matching: Matching) -> &[Tree] {
        let tree = |patterns: &Vec<Pattern>| {
            Tree::new(
                (0..).zip(patterns.iter().copied()).collect(),
                self.texels(),
                matching,
            )
        };
        self.trees[matching as usize].get_or_init(|| self.patterns.iter().map(tree).collect())
    }

    #[inline(always)]
    pub fn texels(&self) -> usize {
        self.block.0 * self.block.1
    }

    #[inline(always)]
    pub fn mask_words(&self) -> usize {
        self.texels().div_ceil(32)
    }

    /// A word that is a place or a count.
    #[inline(always)]
    pub fn number(&self, at: usize) -> usize {
        self.words[at] as usize
    }

    #[inline(always)]
    pub fn modes(&self, kind: usize) -> usize {
        self.number(KINDS_AT + 4 * kind + 1)
    }

    #[inline(always)]
    pub fn mode_at(&self, kind: usize, mode: usize) -> usize {
        self.number(KINDS_AT + 4 * kind) + mode * MODE_WORDS
    }

    #[inline(always)]
    pub fn patterns(&self, subsets: usize) -> usize {
        self.number(KINDS_AT + 4 * subsets + 3)
    }

    #[inline(always)]
    pub fn pattern_at(&self, subsets: usize, pattern: usize) -> usize {
        self.number(KINDS_AT + 4 * subsets + 2) + pattern * (1 + 4 * self.mask_words())
    }
}

#[inline(always)]
pub(super) const fn remainder_at(axis: usize, grid: usize) -> usize {
    REMAINDERS_AT + (axis * 11 + grid - 2) * 144
}

//! Quantises a subset's endpoints in each way that its family allows: directly or as a base and an
//! offset, with or without blue contraction, or as a colour and a scale.

use super::tables::{COLORS_AT, LUMINANCE, SCALED, Tables};
use crate::device::simd::{Color, Int, Mask, Pair, Simd};

/// How far the second endpoint moves against the first one's rounding, in 32nds.
pub(super) const FOLLOW: i32 = 13;
/// The cost of an encoding that cannot hold these endpoints. Four of them can be added without
/// overflow.
pub(super) const BARRED: i32 = 1 << 28;

/// One way to store a subset's endpoints.
#[derive(Clone, Copy)]
pub(super) struct Stored<S: Simd> {
    /// The colour values with even numbers, and those with odd ones, by channel. A scale takes the
    /// place of the odd red.
    pub values: [Color<S>; 2],
    /// What they decode to.
    pub ends: [Color<S>; 2],
    pub cost: Int<S>,
}

impl<S: Simd> Stored<S> {
    #[inline(always)]
    pub fn or(self, mask: Mask<S>, other: Self) -> Self {
        Self {
            values: [
                Color::select(mask, other.values[0], self.values[0]),
                Color::select(mask, other.values[1], self.values[1]),
            ],
            ends: [
                Color::select(mask, other.ends[0], self.ends[0]),
                Color::select(mask, other.ends[1], self.ends[1]),
            ],
            cost: mask.select(other.cost, self.cost),
        }
    }
}

#[inline(always)]
fn brightness<S: Simd>(color: Color<S>) -> Int<S> {
    color.dot(Color::splat(color.simd(), [1, 1, 1, 0]))
}

/// Blue in the place of red and green, and nothing in the others.
#[inline(always)]
fn blue_beneath<S: Simd>(color: Color<S>) -> Color<S> {
    let blue = Pair::from_bits(color.rb.bits().shr_unsigned(16));
    Color { rb: blue, ga: blue }
}

/// What blue contraction takes to this colour, in sixteenths.
#[inline(always)]
fn expanded<S: Simd>(color: Color<S>) -> Color<S> {
    color + (color + 8) * Color::splat(color.simd(), [1, 1, 0, 0]) - blue_beneath(color)
}

#[inline(always)]
fn contracted<S: Simd>(color: Color<S>) -> Color<S> {
    (color * Color::splat(color.simd(), [1, 1, 2, 2]) + blue_beneath(color)) >> 1
}

#[inline(always)]
fn is_within<S: Simd>(color: Color<S>, low: i32, high: i32) -> Mask<S> {
    let beyond = color - color.clamp(low, high);
    (beyond.rb.bits() | beyond.ga.bits()).eq(0)
}

/// Whether blue contraction reaches both of these eight-bit endpoints.
#[inline(always)]
pub(super) fn is_near_grey<S: Simd>([first, second]: [Color<S>; 2]) -> Mask<S> {
    is_within(expanded(first << 4), 0, 4095) & is_within(expanded(second << 4), 0, 4095)
}

/// Whether an offset spans them.
#[inline(always)]
pub(super) fn is_short<S: Simd>([first, second]: [Color<S>; 2]) -> Mask<S> {
    is_within(second - first, -32, 31)
}

/// `color`, with the alpha of `other`.
#[inline(always)]
fn with_alpha<S: Simd>(color: Color<S>, other: Color<S>) -> Color<S> {
    color + (other - color) * Color::splat(color.simd(), [0, 0, 0, 1])
}

/// The nearest endpoints, in sixteenths, that a family can hold: grey, or on one ray from black.
#[inline(always)]
pub(super) fn constrained<S: Simd>(mut ends: [Color<S>; 2], family: Int<S>) -> [Color<S>; 2] {
    let s = family.simd();
    let sum = ((ends[0] + ends[1]) >> 5) * Color::splat(s, [1, 1, 1, 0]);
    let ray = Color::select(
        family.eq(LUMINANCE) | sum.dot(sum).eq(0),
        Color::splat(s, [255, 255, 255, 0]),
        sum,
    );
    let [r, g, b, _] = ray.channels();
    for end in &mut ends {
        let along = (end.dot(ray) << 8).div_wide(ray.dot(ray));
        let on_ray = Color::new([
            (r * along + 128) >> 8,
            (g * along + 128) >> 8,
            (b * along + 128) >> 8,
            r,
        ])
        .clamp(0, 4080);
        *end = Color::select(family.gt(SCALED), *end, with_alpha(on_ray, *end));
    }
    ends
}

/// A packet's colour ranges.
pub(super) struct Quantiser<'a, S: Simd> {
    pub tables: &'a Tables,
    pub range: Int<S>,
    pub family: Int<S>,
}

impl<S: Simd> Quantiser<'_, S> {
    /// The nearest values to four bytes; `shift` is 8 to keep their top two bits.
    #[inline(always)]
    fn nearest(&self, bytes: Color<S>, shift: u32) -> Color<S> {
        let (packed, rows) = (
            bytes.pack(),
            self.tables.words[COLORS_AT..].as_chunks::<256>().0,
        );
        Color::unpack(Int::from_fn(packed.simd(), |lane| {
            let (row, [r, g, b, a]) = (
                &rows[self.range.lanes()[lane] as usize],
                packed.lanes()[lane].to_le_bytes(),
            );
            let value = |byte: u8| (row[usize::from(byte)] >> shift) as u8;
            i32::from_le_bytes([value(r), value(g), value(b), value(a)])
        }))
    }

    #[inline(always)]
    fn round(&self, sixteenths: Color<S>) -> Color<S> {
        self.nearest(((sixteenths + 8) >> 4).clamp(0, 255), 0)
    }

    #[inline(always)]
    fn direct(&self, goal: [Color<S>; 2], contract: bool) -> Stored<S> {
        let [first, second] = if contract {
            [expanded(goal[0]), expanded(goal[1])]
        } else {
            goal
        };
        let low = self.round(first);
        let high = self.round(followed(second, (low << 4) - first));
        if contract {
            return judged(
                goal,
                [high, low],
                [contracted(low), contracted(high)],
                brightness(high).gt(brightness(low)),
            );
        }
        // The decoder would contract endpoints in falling order, so they change places.
        let falling = brightness(high).lt(brightness(low));
        let ends = [
            Color::select(falling, high, low),
            Color::select(falling, low, high),
        ];
        judged(goal, ends, ends, falling | !falling)
    }

    #[inline(always)]
    fn offset(&self, goal: [Color<S>; 2]) -> Stored<S> {
        let wide = [expanded(goal[1]), expanded(goal[0])];
        let contract = is_within(wide[0], 0, 4095)
            & is_within(wide[1], 0, 4095)
            & is_within(wide[1] - wide[0], -512, 496);
        let (first, second) = (
            Color::select(contract, wide[0], goal[0]),
            Color::select(contract, wide[1], goal[1]),
        );
        // Both values are in halves. The base's top bit travels in the offset's.
        let halves = ((first + 8) >> 3).clamp(0, 511);
        let top = (halves >> 8) << 7;
        let low = self.nearest(halves - (top << 1), 0);
        let base = top + (low >> 1);
        let apart = ((followed(second, (base << 4) - first) - (base << 4) + 8) >> 3).clamp(-64, 63);
        let high = self.nearest(top + apart - ((apart >> 7) << 7), 8);
        let offset = (high << 9) >> 10;
        let rising = !brightness(offset).lt(0);
        let ends = [
            Color::select(rising, base, contracted(base + offset)).clamp(0, 255),
            Color::select(rising, base + offset, contracted(base)).clamp(0, 255),
        ];
        judged(goal, [low, high], ends, self.family.gt(SCALED))
    }

    #[inline(always)]
    fn scaled(&self, goal: [Color<S>; 2]) -> Stored<S> {
        let s = self.family.simd();
        let bright = self.round(goal[1]);
        let ray = bright * Color::splat(s, [1, 1, 1, 0]);
        let dark = followed(goal[0], (bright << 4) - goal[1]).clamp(0, 4080);
        let scale = (dark.dot(ray) << 8).div_wide(ray.dot(ray).max(1)).min(4080);
        let rest = self.round(with_alpha(Color::new([scale; 4]), dark));
        let ([r, g, b, _], scale) = (bright.channels(), rest.rb.low());
        let ends = [
            with_alpha(
                Color::new([
                    r.times(scale) >> 8,
                    g.times(scale) >> 8,
                    b.times(scale) >> 8,
                    r,
                ]),
                rest,
            ),
            bright,
        ];
        judged(
            goal,
            [with_alpha(bright, rest), with_alpha(rest, bright)],
            ends,
            scale.gt(-1),
        )
    }

    /// The best way without an offset, and the way with one, for ideal endpoints in sixteenths.
    #[inline(always)]
    pub fn quantise(&self, [first, second]: [Color<S>; 2]) -> [Stored<S>; 2] {
        let (full, scaled) = (self.family.gt(SCALED), self.family.eq(SCALED));
        let mut goal = [first.clamp(0, 4080), second.clamp(0, 4080)];
        if (!full).any() {
            goal = constrained(goal, self.family);
        }
        let mut plain = self.direct(goal, false);
        let mut offset = Stored {
            cost: Int::splat(first.simd(), BARRED),
            ..plain
        };
        if full.any() {
            let contracted = self.direct(goal, true);
            plain = plain.or(full & contracted.cost.lt(plain.cost), contracted);
            offset = self.offset(goal);
        }
        if scaled.any() {
            plain = plain.or(scaled, self.scaled(goal));
        }
        [plain, offset]
    }
}

#[inline(always)]
fn followed<S: Simd>(goal: Color<S>, miss: Color<S>) -> Color<S> {
    goal - ((miss.clamp(-511, 511) * FOLLOW) >> 5)
}

/// The squared error that misplaced endpoints cause, if the weights are spread evenly between them.
#[inline(always)]
fn judged<S: Simd>(
    goal: [Color<S>; 2],
    values: [Color<S>; 2],
    ends: [Color<S>; 2],
    valid: Mask<S>,
) -> Stored<S> {
    let (a, b) = ((ends[0] << 4) - goal[0], (ends[1] << 4) - goal[1]);
    Stored {
        values,
        ends,
        cost: valid.select(a.dot(a + b) + b.dot(b), BARRED),
    }
}

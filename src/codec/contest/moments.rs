//! Sums and covariances of up to 144 texels, and what they say about the best line through them.

use crate::device::simd::{Color, Int, Pair, Simd};

/// The channels of each product. Those of red, green and blue come first.
#[rustfmt::skip]
const PRODUCTS: [(usize, usize); 10] = [
    (0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (0, 3), (1, 3), (2, 3), (3, 3),
];

#[inline(always)]
const fn product(a: usize, b: usize) -> usize {
    if a < b {
        b * (b + 1) / 2 + a
    } else {
        a * (a + 1) / 2 + b
    }
}

/// Two texels' channels side by side, so that one instruction sums two products.
pub(crate) type Planar<S> = [Pair<S>; 4];

/// The texels two by two, in at most `N` pairs. An odd one out is paired with zero.
#[inline(always)]
pub(crate) fn planar<S: Simd, const N: usize>(texels: &[Color<S>]) -> [Planar<S>; N] {
    let zero = Color::splat(texels[0].simd(), [0; 4]);
    let mut pairs = [[zero.rb; 4]; N];
    fill_planar(texels, &mut pairs);
    pairs
}

#[inline(always)]
pub(crate) fn fill_planar<S: Simd>(texels: &[Color<S>], pairs: &mut [Planar<S>]) {
    let zero = Color::splat(texels[0].simd(), [0; 4]);
    for (pair, two) in pairs.iter_mut().zip(texels.chunks(2)) {
        let (first, second) = (two[0], if two.len() == 2 { two[1] } else { zero });
        let ([r, b], [g, a]) = (first.rb.zip(second.rb), first.ga.zip(second.ga));
        *pair = [r, g, b, a];
    }
}

/// Walks a mask of texels, a pair at a time. With no mask, every texel is a member.
struct Members<'a, S: Simd> {
    mask: Option<&'a [Int<S>]>,
    /// What is left of the current word: the even texels' bits in the low half, and the odd ones' in the high.
    halves: Int<S>,
    pairs_done: usize,
}

impl<'a, S: Simd> Members<'a, S> {
    #[inline(always)]
    fn new(zero: Int<S>, mask: Option<&'a [Int<S>]>) -> Self {
        Self {
            mask,
            halves: zero,
            pairs_done: 0,
        }
    }

    /// The next pair, with zero for a texel that is no member.
    #[inline(always)]
    fn of_next(&mut self, pair: &Planar<S>) -> Planar<S> {
        let Some(mask) = self.mask else {
            return *pair;
        };
        if self.pairs_done.is_multiple_of(8) {
            let word = mask[self.pairs_done / 8];
            self.halves = (word & 0x5555) | ((word & 0xaaaa) << 15);
        }
        let kept = Pair::from_bits(self.halves.zero()) - Pair::from_bits(self.halves & 0x1_0001);
        (self.halves, self.pairs_done) = (self.halves >> 2, self.pairs_done + 1);
        let mut members = *pair;
        for channel in &mut members {
            *channel = Pair::from_bits(channel.bits() & kept.bits());
        }
        members
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Moments<S: Simd> {
    pub count: Int<S>,
    pub sums: [Int<S>; 4],
    products: [Int<S>; 10],
}

impl<S: Simd> Moments<S> {
    #[inline(always)]
    pub fn zero(s: S) -> Self {
        let zero = Int::splat(s, 0);
        Self {
            count: zero,
            sums: [zero; 4],
            products: [zero; 10],
        }
    }

    #[inline(always)]
    pub fn of(pairs: &[Planar<S>], count: usize) -> Self {
        Self::over(
            pairs,
            Int::splat(pairs[0][0].bits().simd(), count as i32),
            None,
        )
    }

    /// Of the texels whose bits are set, 16 to a word of `mask`.
    #[inline(always)]
    pub fn masked(pairs: &[Planar<S>], mask: &[Int<S>]) -> Self {
        let mut count = mask[0].count_ones();
        for word in &mask[1..pairs.len().div_ceil(8)] {
            count += word.count_ones();
        }
        Self::over(pairs, count, Some(mask))
    }

    #[inline(always)]
    fn over(pairs: &[Planar<S>], count: Int<S>, mask: Option<&[Int<S>]>) -> Self {
        let zero = count.zero();
        let (mut totals, mut products) = ([Pair::from_bits(zero); 4], [zero; 10]);
        let mut members = Members::new(zero, mask);
        for pair in pairs {
            let kept = members.of_next(pair);
            for c in 0..4 {
                totals[c] = totals[c] + kept[c];
            }
            for (sum, (a, b)) in products[..6].iter_mut().zip(PRODUCTS) {
                *sum += kept[a].dot(kept[b]);
            }
        }
        let sums = [
            totals[0].sum(),
            totals[1].sum(),
            totals[2].sum(),
            totals[3].sum(),
        ];
        // Most blocks are opaque, or have had their alpha cleared. Its products then follow from the sums.
        let alpha = sums[3].eq(0).select(0, 255);
        if sums[3].ne(count.times(alpha)).any() {
            let mut members = Members::new(zero, mask);
            for pair in pairs {
                let kept = members.of_next(pair);
                for c in 0..4 {
                    products[product(c, 3)] += kept[3].dot(pair[c]);
                }
            }
        } else {
            for c in 0..4 {
                products[product(c, 3)] = totals[c].dot(Pair::both(alpha));
            }
        }
        Self {
            count,
            sums,
            products,
        }
    }

    #[inline(always)]
    pub fn of_texel(texel: Color<S>) -> Self {
        let sums = texel.channels();
        let mut products = [sums[0]; 10];
        for (product, (a, b)) in products.iter_mut().zip(PRODUCTS) {
            *product = sums[a].times(sums[b]);
        }
        Self {
            count: Int::splat(sums[0].simd(), 1),
            sums,
            products,
        }
    }

    /// Adds the moments of the first `C` channels.
    #[inline(always)]
    pub fn add<const C: usize>(&mut self, other: &Self) {
        self.count += other.count;
        for c in 0..C {
            self.sums[c] += other.sums[c];
        }
        for i in 0..C * (C + 1) / 2 {
            self.products[i] += other.products[i];
        }
    }

    #[inline(always)]
    pub fn minus(mut self, other: &Self) -> Self {
        self.count = self.count - other.count;
        for (sum, &less) in self.sums.iter_mut().zip(&other.sums) {
            *sum = *sum - less;
        }
        for (sum, &less) in self.products.iter_mut().zip(&other.products) {
            *sum = *sum - less;
        }
        self
    }

    /// In sixteenths. It is exact where all the texels agree.
    #[inline(always)]
    pub fn mean(&self) -> Color<S> {
        let count = self.count.max(1);
        let share = (count + ((1 << 22) - 1)).div(count);
        let [r, g, b, a] = self.sums;
        Color::new([
            (r * share) >> 18,
            (g * share) >> 18,
            (b * share) >> 18,
            (a * share) >> 18,
        ])
    }

    /// `texels` is how many the whole block has. Up to 128, a sum fits 15 bits.
    #[inline(always)]
    pub fn covariance(&self, texels: usize) -> Covariance<S> {
        let mut entries = self.products;
        if texels <= 128 {
            for (entry, (a, b)) in entries.iter_mut().zip(PRODUCTS) {
                *entry = *entry * self.count - self.sums[a].times(self.sums[b]);
            }
        } else {
            for (entry, (a, b)) in entries.iter_mut().zip(PRODUCTS) {
                *entry = *entry * self.count - self.sums[a] * self.sums[b];
            }
        }
        Covariance(entries)
    }
}

/// The covariances of the channels, times the count squared.
#[derive(Clone, Copy)]
pub(crate) struct Covariance<S: Simd>([Int<S>; 10]);

/// Sums of squared distance from the mean: along the best line, and across it.
#[derive(Clone, Copy)]
pub(crate) struct Spread<S: Simd> {
    pub along: Int<S>,
    pub across: Int<S>,
}

impl<S: Simd> Spread<S> {
    #[inline(always)]
    pub fn zero(s: S) -> Self {
        Self {
            along: Int::splat(s, 0),
            across: Int::splat(s, 0),
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            along: self.along + other.along,
            across: self.across + other.across,
        }
    }
}

impl<S: Simd> Covariance<S> {
    #[inline(always)]
    pub fn variance(&self, channel: usize) -> Int<S> {
        self.0[product(channel, channel)]
    }

    #[inline(always)]
    pub fn trace(&self) -> Int<S> {
        self.variance(0) + self.variance(1) + self.variance(2) + self.variance(3)
    }

    /// As if the channels where `kept` is 0, and not 1, were constant.
    #[inline(always)]
    pub fn within(mut self, kept: Color<S>) -> Self {
        let kept = kept.channels();
        for (entry, (a, b)) in self.0.iter_mut().zip(PRODUCTS) {
            *entry = *entry & -(kept[a] & kept[b]);
        }
        self
    }

    /// Puts alpha in the place of `channel`, so that the first three are all the others.
    #[inline(always)]
    pub fn without(&self, channel: usize) -> Self {
        let mut entries = self.0;
        for (entry, (a, b)) in entries.iter_mut().zip(PRODUCTS) {
            *entry = self.0[product(
                if a == channel { 3 } else { a },
                if b == channel { 3 } else { b },
            )];
        }
        Self(entries)
    }

    /// The trace of the first `C` channels, scaled to 15 bits. The scaling is a left shift, which
    /// is also given, and then a right shift by 16.
    #[inline(always)]
    fn normalised_trace<const C: usize>(&self) -> (Int<S>, Int<S>) {
        let mut trace = self.0[0];
        for c in 1..C {
            trace += self.variance(c);
        }
        let up = -trace.max(1).log2() + 30;
        ((trace << up) >> 16, up)
    }

    /// An entry scaled like the trace, in the high half of a pair.
    #[inline(always)]
    fn normalised(&self, a: usize, b: usize, up: Int<S>) -> Pair<S> {
        Pair::from_bits((self.0[product(a, b)] << up) & !0xffff)
    }

    /// The sum of the normalised 2x2 principal minors of channel `b` with each channel before it.
    #[inline(always)]
    fn minors(&self, b: usize, up: Int<S>) -> Int<S> {
        let (mut variances, mut squares) = (Pair::from_bits(up.zero()), up.zero());
        for a in 0..b {
            let off = self.normalised(a, b, up);
            (variances, squares) = (
                variances + self.normalised(a, a, up),
                squares + off.dot(off),
            );
        }
        variances.dot(self.normalised(b, b, up)) - squares
    }

    /// The spread in the first `C` channels. `share` is 65536 over the count.
    ///
    /// The lesser eigenvalues sum to a root of `x (trace - x) = e`, nearly, where `e` is the sum of
    /// the 2x2 principal minors. Two terms of its series need no eigenvector.
    #[inline(always)]
    pub fn spread<const C: usize>(&self, share: Int<S>) -> Spread<S> {
        let (trace, up) = self.normalised_trace::<C>();
        let mut minors = self.minors(1, up) + self.minors(2, up);
        if C == 4 && self.variance(3).ne(0).any() {
            minors += self.minors(3, up);
        }
        // It is negated, since an `i16` holds -32768 but not 32768.
        let inverse = Int::splat(trace.simd(), -1 << 22).div((trace >> 7).max(128));
        let first = -inverse.times(minors.max(0) >> 14) >> 15;
        let across = first + (-inverse.times(first.times(first) >> 13) >> 15);
        Spread {
            along: ((trace - across) * share) >> up,
            across: (across * share) >> up,
        }
    }

    /// The principal axis by power iteration. Its greatest channel is 256 to 512, unless all the
    /// texels are alike.
    #[inline(always)]
    pub fn axis(&self) -> Color<S> {
        let (mut entries, up) = (self.0, self.normalised_trace::<4>().1);
        for entry in &mut entries {
            *entry = (*entry << up) >> 16;
        }
        let mut rows = [Color::splat(entries[0].simd(), [0; 4]); 4];
        for (a, row) in rows.iter_mut().enumerate() {
            *row = Color::new([
                entries[product(a, 0)],
                entries[product(a, 1)],
                entries[product(a, 2)],
                entries[product(a, 3)],
            ]);
        }
        let (mut axis, mut most) = (rows[0], entries[0]);
        for c in 1..4 {
            axis = Color::select(entries[product(c, c)].gt(most), rows[c], axis);
            most = most.max(entries[product(c, c)]);
        }
        for _ in 0..2 {
            let [r, g, b, a] = [
                rows[0].dot(axis),
                rows[1].dot(axis),
                rows[2].dot(axis),
                rows[3].dot(axis),
            ];
            let down = (r.abs() | g.abs() | b.abs() | a.abs() | 256).log2() - 8;
            axis = Color::new([r >> down, g >> down, b >> down, a >> down]);
        }
        axis
    }
}

impl<S: Simd> Color<S> {
    /// From this mean, in sixteenths, the point on `axis` whose dot product with it is `along`
    /// in whole units.
    #[inline(always)]
    pub fn along(self, axis: Self, along: Int<S>) -> Self {
        let distance = (((along << 4) - self.dot(axis)) >> 1).div((axis.dot(axis) >> 9).max(1));
        let (low, high) = (
            Pair::from_bits(distance & 0xffff),
            Pair::from_bits(distance << 16),
        );
        self + Color::new([
            axis.rb.dot(low) >> 8,
            axis.ga.dot(low) >> 8,
            axis.rb.dot(high) >> 8,
            axis.ga.dot(high) >> 8,
        ])
    }
}

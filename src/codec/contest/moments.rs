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
    fn add_pair(&mut self, pair: &Planar<S>, counted: &Planar<S>, ones: Pair<S>) {
        for (sum, channel) in self.sums.iter_mut().zip(pair) {
            *sum += channel.dot(ones);
        }
        for (sum, (a, b)) in self.products.iter_mut().zip(PRODUCTS) {
            *sum += counted[a].dot(pair[b]);
        }
    }

    #[inline(always)]
    pub fn of(pairs: &[Planar<S>], count: usize) -> Self {
        let s = pairs[0][0].bits().simd();
        let mut moments = Self {
            count: Int::splat(s, count as i32),
            ..Self::zero(s)
        };
        for pair in pairs {
            moments.add_pair(pair, pair, Pair::splat(s, 1));
        }
        moments
    }

    /// Of the texels whose bits are set, 16 to a word of `mask`.
    #[inline(always)]
    pub fn masked(pairs: &[Planar<S>], mask: &[Int<S>]) -> Self {
        let mut moments = Self::zero(mask[0].simd());
        for (eight, &word) in pairs.chunks(8).zip(mask) {
            moments.count += word.count_ones();
            let mut halves = (word & 0x5555) | ((word & 0xaaaa) << 15);
            for pair in eight {
                let ones = Pair::from_bits(halves & 0x1_0001);
                moments.add_pair(
                    pair,
                    &[
                        pair[0] * ones,
                        pair[1] * ones,
                        pair[2] * ones,
                        pair[3] * ones,
                    ],
                    ones,
                );
                halves = halves >> 2;
            }
        }
        moments
    }

    #[inline(always)]
    pub fn of_texel(texel: Color<S>) -> Self {
        let sums = texel.channels();
        let mut products = [sums[0]; 10];
        for (product, (a, b)) in products.iter_mut().zip(PRODUCTS) {
            *product = Pair::from_bits(sums[a]).dot(Pair::from_bits(sums[b]));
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

    #[inline(always)]
    pub fn covariance(&self) -> Covariance<S> {
        let mut entries = self.products;
        for (entry, (a, b)) in entries.iter_mut().zip(PRODUCTS) {
            *entry = *entry * self.count - self.sums[a] * self.sums[b];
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

    /// The first `C` channels' entries and their trace, scaled so that the trace has 15 bits. The
    /// scaling is a left shift, which is also given, and then a right shift by 16.
    #[inline(always)]
    fn normalised<const C: usize>(&self) -> ([Int<S>; 10], Int<S>, Int<S>) {
        let mut trace = self.0[0];
        for c in 1..C {
            trace += self.variance(c);
        }
        let up = -trace.max(1).log2() + 30;
        let mut entries = self.0;
        for entry in &mut entries[..C * (C + 1) / 2] {
            *entry = (*entry << up) >> 16;
        }
        (entries, (trace << up) >> 16, up)
    }

    /// The spread in the first `C` channels. `share` is 65536 over the count.
    ///
    /// The lesser eigenvalues sum to a root of `x (trace - x) = e`, nearly, where `e` is the sum of
    /// the 2x2 principal minors. Two terms of its series need no eigenvector.
    #[inline(always)]
    pub fn spread<const C: usize>(&self, share: Int<S>) -> Spread<S> {
        let (entries, trace, up) = self.normalised::<C>();
        let mut minors = Int::splat(trace.simd(), 0);
        for &(a, b) in &PRODUCTS[..C * (C + 1) / 2] {
            if a != b {
                let off = entries[product(a, b)];
                minors += entries[product(a, a)] * entries[product(b, b)] - off * off;
            }
        }
        let inverse = Int::splat(trace.simd(), 1 << 22).div((trace >> 7).max(128));
        let first = ((minors.max(0) >> 14) * inverse) >> 15;
        let across = first + ((((first * first) >> 13) * inverse) >> 15);
        Spread {
            along: ((trace - across) * share) >> up,
            across: (across * share) >> up,
        }
    }

    /// The principal axis by power iteration. Its greatest channel is 256 to 512, unless all the
    /// texels are alike.
    #[inline(always)]
    pub fn axis(&self) -> Color<S> {
        let (entries, ..) = self.normalised::<4>();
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
        let [r, g, b, a] = axis.channels();
        self + Color::new([
            (r * distance) >> 8,
            (g * distance) >> 8,
            (b * distance) >> 8,
            (a * distance) >> 8,
        ])
    }
}

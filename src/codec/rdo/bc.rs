//! The schemes of BC1, BC4 and BC7.

use crate::codec::scheme::{Line, Scheme, even_weights, field, with_anchored, with_field};

fn widen(code: u32, bits: u32) -> u8 {
    (code << (8 - bits) | code >> (2 * bits - 8)) as u8
}

fn narrow(value: u8, bits: u32) -> u32 {
    (u32::from(value) * ((1 << bits) - 1) + 127) / 255
}

/// BC1's block of four colours.
pub(super) struct Bc1;

/// Where red, green and blue are in an endpoint, and their bits.
const RGB565: [(u32, u32); 3] = [(11, 5), (5, 6), (0, 5)];

/// The costs lean toward matches: each also makes its bytes more common, and so cheaper later.
impl Scheme for Bc1 {
    fn cost(&self, _: u128) -> u8 {
        66
    }

    fn line(&self, block: u128) -> Option<Line> {
        let end = |at| {
            let [r, g, b] = RGB565.map(|(low, bits)| widen(field(block, at + low, bits), bits));
            [r, g, b, 0]
        };
        (field(block, 0, 16) > field(block, 16, 16)).then(|| Line {
            ends: [end(0), end(16)],
            weights: even_weights(3, |i| [0, 3, 1, 2][field(block, 32 + 2 * i, 2) as usize]),
            highest: [31, 63, 31, 0],
            index_bits: 2,
            endpoint_cost: 26,
            index_cost: 22,
        })
    }

    fn with_ends(&self, line: u128, ends: [[u8; 4]; 2], _: u128) -> u128 {
        let pack = |end: [u8; 4]| {
            (0..3)
                .map(|c| narrow(end[c], RGB565[c].1) << RGB565[c].0)
                .sum::<u32>()
        };
        with_field(line, 0, 32, pack(ends[0]) | pack(ends[1]) << 16)
    }

    fn with_indices(&self, line: u128, indices: [u8; 16], _: u128) -> u128 {
        let codes = indices.iter().rfold(0, |codes, &index| {
            codes << 2 | [0, 2, 3, 1][usize::from(index)]
        });
        with_field(line, 32, 32, codes)
    }

    /// The first endpoint is the greater as a 16-bit number: by red, then green, then blue.
    fn order(&self) -> [i32; 4] {
        [-2100, -64, -1, 0]
    }
}

/// BC4's block of eight levels, for this channel.
pub(super) struct Bc4(pub usize);

impl Bc4 {
    fn in_channel<T: Copy + Default>(&self, value: T) -> [T; 4] {
        std::array::from_fn(|channel| {
            if channel == self.0 {
                value
            } else {
                T::default()
            }
        })
    }
}

impl Scheme for Bc4 {
    fn cost(&self, _: u128) -> u8 {
        60
    }

    fn line(&self, block: u128) -> Option<Line> {
        (field(block, 0, 8) > field(block, 8, 8)).then(|| Line {
            ends: [0, 8].map(|at| self.in_channel(field(block, at, 8) as u8)),
            weights: even_weights(7, |i| {
                [0, 7, 1, 2, 3, 4, 5, 6][field(block, 16 + 3 * i, 3) as usize]
            }),
            highest: self.in_channel(255),
            index_bits: 3,
            endpoint_cost: 15,
            index_cost: 45,
        })
    }

    fn with_ends(&self, line: u128, ends: [[u8; 4]; 2], _: u128) -> u128 {
        with_field(
            line,
            0,
            16,
            u32::from(ends[0][self.0]) | u32::from(ends[1][self.0]) << 8,
        )
    }

    fn with_indices(&self, line: u128, indices: [u8; 16], _: u128) -> u128 {
        let codes = indices.iter().rfold(0, |codes, &index| {
            codes << 3 | [0, 2, 3, 4, 5, 6, 7, 1][usize::from(index)]
        });
        line & 0xffff | codes << 16
    }

    fn order(&self) -> [i32; 4] {
        self.in_channel(-1)
    }
}

/// BC7's mode 6; and its modes 4 and 5 where alpha is constant and not rotated, so that its bytes
/// are the same in every such block.
pub(super) struct Bc7;

struct Layout {
    /// Where the colour endpoints start, and their bits.
    ends: (u32, u32),
    indices: (u32, u32),
    /// None for mode 6, whose alpha follows its colours, and whose endpoints have a shared low bit.
    alpha: Option<u8>,
    /// The bits that do not match: in all, with new endpoints, and with new indices.
    costs: [u8; 3],
}

impl Layout {
    #[rustfmt::skip]
    fn of(block: u128) -> Option<Self> {
        let constant = |at, bits| {
            let [first, second] = [at, at + bits].map(|at| field(block, at, bits));
            (first == second).then(|| widen(first, bits))
        };
        let (ends, indices, alpha, costs) = match block as u8 {
            0x10 =>        ((8, 5), (50, 2), Some(constant(38, 6)?), [84, 32, 42]),
            0x90 =>        ((8, 5), (81, 3), Some(constant(38, 6)?), [92, 32, 48]),
            0x20 =>        ((8, 7), (66, 2), Some(constant(50, 8)?), [98, 48, 44]),
            0x40 | 0xc0 => ((7, 7), (65, 4), None,                   [118, 58, 64]),
            _ => return None,
        };
        Some(Self { ends, indices, alpha, costs })
    }

    fn place(&self, channel: usize, end: usize) -> u32 {
        self.ends.0 + self.ends.1 * (2 * channel + end) as u32
    }
}

impl Scheme for Bc7 {
    fn cost(&self, block: u128) -> u8 {
        Layout::of(block).map_or(126, |layout| layout.costs[0])
    }

    fn line(&self, block: u128) -> Option<Line> {
        let layout = Layout::of(block)?;
        let (bits, (at, index_bits)) = (layout.ends.1, layout.indices);
        let value = |end: usize, channel| match (
            layout.alpha,
            field(block, layout.place(channel, end), bits),
        ) {
            (None, code) => (code << 1 | field(block, 63 + end as u32, 1)) as u8,
            (Some(alpha), _) if channel == 3 => alpha,
            (_, code) => widen(code, bits),
        };
        let index = |i| match i {
            0 => field(block, at, index_bits - 1),
            _ => field(block, at + index_bits * i - 1, index_bits),
        };
        let highest = (1 << bits) - 1;
        Some(Line {
            ends: [0, 1].map(|end| [0, 1, 2, 3].map(|channel| value(end, channel))),
            weights: even_weights((1 << index_bits) - 1, index),
            highest: [
                highest,
                highest,
                highest,
                if layout.alpha.is_some() { 0 } else { highest },
            ],
            index_bits: index_bits as u8,
            endpoint_cost: layout.costs[1],
            index_cost: layout.costs[2],
        })
    }

    fn with_ends(&self, mut line: u128, ends: [[u8; 4]; 2], _: u128) -> u128 {
        let Some(layout) = Layout::of(line) else {
            return line;
        };
        for (end, values) in ends.into_iter().enumerate() {
            // The low bit is alpha's where that is 0 or 255. Elsewhere it stays, to match.
            if layout.alpha.is_none() && matches!(values[3], 0 | 255) {
                line = with_field(line, 63 + end as u32, 1, u32::from(values[3] & 1));
            }
            for channel in 0..if layout.alpha.is_some() { 3 } else { 4 } {
                let code = match layout.alpha {
                    None => u32::from(values[channel] >> 1),
                    Some(_) => narrow(values[channel], layout.ends.1),
                };
                line = with_field(line, layout.place(channel, end), layout.ends.1, code);
            }
        }
        line
    }

    fn with_indices(&self, line: u128, indices: [u8; 16], _: u128) -> u128 {
        Layout::of(line).map_or(
            line,
            |Layout {
                 indices: (at, bits),
                 ..
             }| with_anchored(line, at, bits, indices),
        )
    }

    fn has_anchor(&self) -> bool {
        true
    }
}

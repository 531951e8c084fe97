//! BC6H's fourteen modes, from the tables of the Khronos Data Format Specification.

use std::{ops::Range, sync::LazyLock};

/// The modes of two regions come first, as in the specification.
pub(super) const TWO_REGIONS: Range<usize> = 0..10;
pub(super) const ONE_REGION: Range<usize> = 10..14;
/// In place of the bits of a difference, in a mode that stores every endpoint whole.
pub(super) const WHOLE: i32 = 17;

/// A mode's code, the bits of its first endpoint and of the others' differences from that, and its
/// fields in order. A field is a channel, one of the endpoints w, x, y and z, and a run of bits.
#[rustfmt::skip]
const MODES: [(i32, i32, [i32; 3], &str); 14] = [
    (0x00, 10, [5, 5, 5], "gy4 by4 bz4 rw0-9 gw0-9 bw0-9 rx0-4 gz4 gy0-3 gx0-4 bz0 gz0-3 bx0-4 bz1 by0-3 ry0-4 bz2 rz0-4 bz3"),
    (0x01, 7, [6, 6, 6], "gy5 gz4-5 rw0-6 bz0-1 by4 gw0-6 by5 bz2 gy4 bw0-6 bz3 bz5 bz4 rx0-5 gy0-3 gx0-5 gz0-3 bx0-5 by0-3 ry0-5 rz0-5"),
    (0x02, 11, [5, 4, 4], "rw0-9 gw0-9 bw0-9 rx0-4 rw10 gy0-3 gx0-3 gw10 bz0 gz0-3 bx0-3 bw10 bz1 by0-3 ry0-4 bz2 rz0-4 bz3"),
    (0x06, 11, [4, 5, 4], "rw0-9 gw0-9 bw0-9 rx0-3 rw10 gz4 gy0-3 gx0-4 gw10 gz0-3 bx0-3 bw10 bz1 by0-3 ry0-3 bz0 bz2 rz0-3 gy4 bz3"),
    (0x0a, 11, [4, 4, 5], "rw0-9 gw0-9 bw0-9 rx0-3 rw10 by4 gy0-3 gx0-3 gw10 bz0 gz0-3 bx0-4 bw10 by0-3 ry0-3 bz1-2 rz0-3 bz4 bz3"),
    (0x0e, 9, [5, 5, 5], "rw0-8 by4 gw0-8 gy4 bw0-8 bz4 rx0-4 gz4 gy0-3 gx0-4 bz0 gz0-3 bx0-4 bz1 by0-3 ry0-4 bz2 rz0-4 bz3"),
    (0x12, 8, [6, 5, 5], "rw0-7 gz4 by4 gw0-7 bz2 gy4 bw0-7 bz3-4 rx0-5 gy0-3 gx0-4 bz0 gz0-3 bx0-4 bz1 by0-3 ry0-5 rz0-5"),
    (0x16, 8, [5, 6, 5], "rw0-7 bz0 by4 gw0-7 gy5 gy4 bw0-7 gz5 bz4 rx0-4 gz4 gy0-3 gx0-5 gz0-3 bx0-4 bz1 by0-3 ry0-4 bz2 rz0-4 bz3"),
    (0x1a, 8, [5, 5, 6], "rw0-7 bz1 by4 gw0-7 by5 gy4 bw0-7 bz5 bz4 rx0-4 gz4 gy0-3 gx0-4 bz0 gz0-3 bx0-5 by0-3 ry0-4 bz2 rz0-4 bz3"),
    (0x1e, 6, [WHOLE; 3], "rw0-5 gz4 bz0-1 by4 gw0-5 gy5 by5 bz2 gy4 bw0-5 gz5 bz3 bz5 bz4 rx0-5 gy0-3 gx0-5 gz0-3 bx0-5 by0-3 ry0-5 rz0-5"),
    (0x03, 10, [WHOLE; 3], "rw0-9 gw0-9 bw0-9 rx0-9 gx0-9 bx0-9"),
    (0x07, 11, [9, 9, 9], "rw0-9 gw0-9 bw0-9 rx0-8 rw10 gx0-8 gw10 bx0-8 bw10"),
    (0x0b, 12, [8, 8, 8], "rw0-9 gw0-9 bw0-9 rx0-7 rw11 rw10 gx0-7 gw11 gw10 bx0-7 bw11 bw10"),
    (0x0f, 16, [4, 4, 4], "rw0-9 gw0-9 bw0-9 rx0-3 rw15 rw14 rw13 rw12 rw11 rw10 gx0-3 gw15 gw14 gw13 gw12 gw11 gw10 bx0-3 bw15 bw14 bw13 bw12 bw11 bw10"),
];

/// Each mode in one word: its number in 4 bits, and then in 5 bits each, its precision, the bits of
/// its three differences, and its code.
pub(super) const DESCRIPTIONS: [i32; 14] = {
    let (mut words, mut number) = ([0; 14], 0);
    while number < 14 {
        let (code, bits, [r, g, b], _) = MODES[number];
        words[number] = number as i32 | bits << 4 | r << 9 | g << 14 | b << 19 | code << 24;
        number += 1;
    }
    words
};

/// Bits of one value that lie side by side in one word of a block.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// Three times the endpoint, plus the channel.
    pub value: usize,
    pub low: u32,
    pub count: u32,
    /// In the block, from 0 to 127.
    pub position: u32,
}

pub(super) static LAYOUTS: LazyLock<[Vec<Run>; 14]> =
    LazyLock::new(|| MODES.map(|(code, _, _, fields)| runs(code, fields)));

fn runs(code: i32, fields: &str) -> Vec<Run> {
    let (mut runs, mut position) = (Vec::new(), if code < 2 { 2 } else { 5 });
    for field in fields.split(' ') {
        let place = |letters: &str, at| letters.find(&field[at..=at]).expect("a known letter");
        let bit = |digits: &str| digits.parse::<u32>().expect("a number");
        let (low, high) = field[2..]
            .split_once('-')
            .unwrap_or((&field[2..], &field[2..]));
        let (mut low, high) = (bit(low), bit(high));
        while low <= high {
            let count = (high + 1 - low).min(32 - position % 32);
            runs.push(Run {
                value: 3 * place("wxyz", 1) + place("rgb", 0),
                low,
                count,
                position,
            });
            (low, position) = (low + count, position + count);
        }
    }
    runs
}

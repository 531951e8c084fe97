//! The PVRTC1 decoder, bit-exact with Imagination's. It shares no arithmetic with the encoder, so
//! each checks the other.

use rayon::prelude::*;

use super::layout::{Layout, ONE_AXIS_BIT, PUNCH_WEIGHTS, VERTICAL_BIT, WEIGHTS};
use crate::codec::Format;
use crate::texture::ColorSpace;

/// A block's 64 bits, taken apart.
#[derive(Clone, Copy)]
struct Word {
    /// Five bits of red, green and blue, and four of alpha.
    a: [u8; 4],
    b: [u8; 4],
    modulation: u32,
    /// Punch-through at 4bpp; a checkerboard at 2bpp.
    mode: bool,
}

impl Word {
    fn parse(bytes: [u8; 8]) -> Self {
        let bits = u64::from_le_bytes(bytes);
        Self {
            a: endpoint((bits >> 32) as u16, 1),
            b: endpoint((bits >> 48) as u16, 0),
            modulation: bits as u32,
            mode: bits >> 32 & 1 == 1,
        }
    }
}

/// `lent` is how many bits blue has given up: one in endpoint A, to the mode.
fn endpoint(bits: u16, lent: u32) -> [u8; 4] {
    let field = |shift: u32, len: u32| {
        let top = (bits >> shift & ((1 << len) - 1)) << (5 - len);
        (top | top >> len) as u8
    };
    if bits >> 15 == 1 {
        [field(10, 5), field(5, 5), field(lent, 5 - lent), 15]
    } else {
        let alpha = (bits >> 12) as u8 * 2;
        [field(8, 4), field(4, 4), field(lent, 4 - lent), alpha]
    }
}

struct Texture {
    layout: Layout,
    /// In raster order.
    words: Vec<Word>,
}

impl Texture {
    /// The word that holds a texel; coordinates wrap.
    fn word(&self, x: usize, y: usize) -> &Word {
        let column = (x >> self.layout.block_width.ilog2()) & (self.layout.columns - 1);
        let row = (y / 4) & (self.layout.rows - 1);
        &self.words[row * self.layout.columns + column]
    }

    /// The two upscaled endpoint images at a texel, in eight bits.
    fn endpoints(&self, x: usize, y: usize) -> [[i32; 4]; 2] {
        let width = self.layout.block_width;
        let (x, y) = (x.wrapping_sub(width / 2), y.wrapping_sub(2));
        let (right, down) = (x & (width - 1), y % 4);
        let mut sums = [[0; 4]; 2];
        for (dy, vertical) in [(0, 4 - down), (4, down)] {
            for (dx, horizontal) in [(0, width - right), (width, right)] {
                let word = self.word(x.wrapping_add(dx), y.wrapping_add(dy));
                for (sum, color) in sums.iter_mut().zip([word.a, word.b]) {
                    for (sum, channel) in sum.iter_mut().zip(color) {
                        *sum += (vertical * horizontal) as i32 * i32::from(channel);
                    }
                }
            }
        }
        let extra = width.ilog2() - 2;
        sums.map(|sum| {
            let [r, g, b, a] = sum.map(|channel| channel >> extra);
            let color = |channel: i32| (channel >> 1) + (channel >> 6);
            [color(r), color(g), color(b), a + (a >> 4)]
        })
    }

    /// A texel's weight at 4bpp, and whether it is punched through.
    fn modulation4(&self, x: usize, y: usize) -> (i32, bool) {
        let word = self.word(x, y);
        let code = (word.modulation >> (y % 4 * 8 + x % 4 * 2) & 3) as usize;
        if word.mode {
            (PUNCH_WEIGHTS[code], code == 2)
        } else {
            (WEIGHTS[code], false)
        }
    }

    /// The weight of a 2bpp texel that is not a gap of a checkerboard.
    fn stored(&self, x: usize, y: usize) -> i32 {
        let word = self.word(x, y);
        let bit = (y % 4 * 8 + x % 8) as u32;
        if !word.mode {
            return (word.modulation >> bit & 1) as i32 * 8;
        }
        let low = bit & !1;
        let code = word.modulation >> low & 3;
        let one_axis = word.modulation >> ONE_AXIS_BIT & 1 == 1;
        if low == ONE_AXIS_BIT || (one_axis && low == VERTICAL_BIT) {
            (code >> 1) as i32 * 8
        } else {
            WEIGHTS[code as usize]
        }
    }

    fn modulation2(&self, x: usize, y: usize) -> i32 {
        let word = self.word(x, y);
        if !word.mode || (x ^ y) & 1 == 0 {
            return self.stored(x, y);
        }
        let horizontal = self.stored(x.wrapping_sub(1), y) + self.stored(x + 1, y);
        let vertical = self.stored(x, y.wrapping_sub(1)) + self.stored(x, y + 1);
        if word.modulation >> ONE_AXIS_BIT & 1 == 0 {
            (horizontal + vertical + 2) / 4
        } else if word.modulation >> VERTICAL_BIT & 1 == 1 {
            (vertical + 1) / 2
        } else {
            (horizontal + 1) / 2
        }
    }

    fn texel(&self, x: usize, y: usize) -> [u8; 4] {
        let (weight, punched) = if self.layout.block_width == 4 {
            self.modulation4(x, y)
        } else {
            (self.modulation2(x, y), false)
        };
        let [a, b] = self.endpoints(x, y);
        let mut texel = std::array::from_fn(|c| ((a[c] * (8 - weight) + b[c] * weight) / 8) as u8);
        if punched {
            texel[3] = 0;
        }
        texel
    }
}

/// Decodes to RGBA. The caller has checked the size and the length of `blocks`.
pub(super) fn decode(
    format: Format,
    _: ColorSpace,
    (width, height): (u32, u32),
    blocks: &[u8],
) -> Vec<u8> {
    let layout = Layout::new(format, width, height);
    let stored = blocks.as_chunks().0;
    let words = (0..layout.rows)
        .flat_map(|y| (0..layout.columns).map(move |x| layout.word_index(x, y)))
        .map(|index| Word::parse(stored[index]))
        .collect();
    let texture = Texture { layout, words };
    let mut pixels = vec![[0; 4]; width as usize * height as usize];
    let rows = pixels.par_chunks_mut(width as usize).enumerate();
    rows.for_each(|(y, row)| {
        for (x, pixel) in row.iter_mut().enumerate() {
            *pixel = texture.texel(x, y);
        }
    });
    pixels.into_flattened()
}

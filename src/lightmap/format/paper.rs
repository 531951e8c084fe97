//! Decodes a keyframe of the `paper` method: half floats, through PNG's filters and LZ4.

use half::f16;

use super::header::Header;
use super::images::Images;
use super::piece::Piece;
use crate::basics::{Error, Result};

/// What PNG's filter number `filter` predicts for byte `i` of `row`.
pub(in crate::lightmap) fn predict(
    filter: u8,
    row: &[u8],
    above: &[u8],
    i: usize,
    texel_bytes: usize,
) -> u8 {
    let before = |line: &[u8]| i.checked_sub(texel_bytes).map_or(0, |i| i16::from(line[i]));
    let (a, b, c) = (before(row), i16::from(above[i]), before(above));
    (match filter {
        0 => 0,
        1 => a,
        2 => b,
        3 => (a + b) / 2,
        _ => [a, b, c]
            .into_iter()
            .min_by_key(|near| (a + b - c - near).abs())
            .unwrap_or(a),
    }) as u8
}

pub(in crate::lightmap) fn decode(
    header: &Header,
    pieces: &[Piece],
    bytes: &[u8],
) -> Result<Images> {
    let damaged = || Error::InvalidData("a keyframe is damaged".into());
    let [piece] = pieces else {
        return Err(damaged());
    };
    let texel_bytes = 2 * header.channels();
    let mut above = vec![0; piece.width as usize * texel_bytes];
    let len = (1 + above.len()) * piece.height as usize;
    let mut filtered = lz4_flex::block::decompress(bytes, len)
        .ok()
        .filter(|all| all.len() == len)
        .ok_or_else(damaged)?;
    let mut values = Vec::new();
    for (line, mask) in filtered
        .chunks_exact_mut(1 + above.len())
        .zip(piece.mask.chunks(piece.width as usize))
    {
        let (filter, row) = (line[0], &mut line[1..]);
        for i in 0..row.len() {
            row[i] = row[i].wrapping_add(predict(filter, row, &above, i, texel_bytes));
        }
        above.copy_from_slice(row);
        let texels = row
            .chunks(texel_bytes)
            .zip(mask)
            .filter(|(_, inside)| **inside);
        values.extend(
            texels
                .flat_map(|(texel, _)| texel.as_chunks().0)
                .map(|&half| f16::from_le_bytes(half).to_f32() * header.scale),
        );
    }
    Ok(Images::new(&values, header.channels()))
}

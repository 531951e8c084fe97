//! PMTiles's numbering: all tiles of lower zooms come first, then a zoom's own along a Hilbert curve.
//! The eastern half of the geodetic grid, which PMTiles cannot hold, is numbered alike after them all.

use super::{MAX_ZOOM, TileId};

/// The first number of the geodetic grid's eastern half.
const EAST: u64 = before(MAX_ZOOM + 1);

/// How many tiles there are at lower zooms.
const fn before(z: u8) -> u64 {
    ((1u64 << (2 * z)) - 1) / 3
}

impl TileId {
    pub fn number(self) -> u64 {
        let Self { z, mut x, mut y } = self;
        let mut number = before(z) + u64::from(x >> z) * EAST;
        for bit in (0..z).rev() {
            let (right, down) = (x >> bit & 1, y >> bit & 1);
            number += u64::from((3 * right) ^ down) << (2 * bit);
            if down == 0 {
                (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
            }
        }
        number
    }

    pub fn numbered(number: u64) -> Option<Self> {
        let (east, number) = (number.checked_sub(EAST)).map_or((0, number), |rest| (1, rest));
        let z = (0..=MAX_ZOOM).find(|&z| number < before(z + 1))?;
        let (along, mut x, mut y) = (number - before(z), 0, 0);
        for bit in 0..z {
            let quadrant = (along >> (2 * bit)) as u32 & 3;
            let (right, down) = (quadrant >> 1, (quadrant ^ quadrant >> 1) & 1);
            if down == 0 {
                let last = right * ((1 << bit) - 1);
                (x, y) = (y ^ last, x ^ last);
            }
            (x, y) = (x | right << bit, y | down << bit);
        }
        x |= east << z;
        Some(Self { z, x, y })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_those_of_the_pmtiles_crate_and_lead_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for z in (0..=MAX_ZOOM).cycle().take(2000) {
            let (x, y) = (random.u32(..1 << z), random.u32(..1 << z));
            let theirs = pmtiles::TileId::from(pmtiles::TileCoord::new(z, x, y).unwrap());
            assert_eq!(TileId { z, x, y }.number(), theirs.value());
            assert_eq!(TileId::numbered(theirs.value()), Some(TileId { z, x, y }));
        }
        assert_eq!(TileId::numbered(u64::MAX), None);
    }
}

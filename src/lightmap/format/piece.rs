//! A masked rectangle of the atlas: the unit that is transformed on its own.

/// Some texels within a rectangle of the atlas, whose layers are stacked.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::lightmap) struct Piece {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
    /// Which texels of the rectangle belong, in raster order.
    pub mask: Vec<bool>,
}

impl Piece {
    pub fn full(x: u32, y: u32, width: u32, height: u32) -> Self {
        Self {
            x,
            y,
            width,
            height,
            mask: vec![true; width as usize * height as usize],
        }
    }

    /// The least rectangle round these texels, of which there is at least one.
    pub fn around(texels: &[(u32, u32)]) -> Self {
        let (left, right) = texels.iter().fold((u32::MAX, 0), |(low, high), &(x, _)| {
            (low.min(x), high.max(x))
        });
        let (top, bottom) = texels.iter().fold((u32::MAX, 0), |(low, high), &(_, y)| {
            (low.min(y), high.max(y))
        });
        let mut piece = Self::full(left, top, right - left + 1, bottom - top + 1);
        piece.mask.fill(false);
        for (x, y) in texels {
            piece.mask[((y - top) * piece.width + x - left) as usize] = true;
        }
        piece
    }

    pub fn texels(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let places = (self.y..self.y + self.height)
            .flat_map(|y| (self.x..self.x + self.width).map(move |x| (x, y)));
        places
            .zip(&self.mask)
            .filter_map(|(place, &inside)| inside.then_some(place))
    }

    pub fn len(&self) -> usize {
        self.mask.iter().filter(|&&inside| inside).count()
    }
}

/// Where each texel of these pieces is in an atlas of this width.
pub(in crate::lightmap) fn places(pieces: &[Piece], width: u32) -> Vec<u32> {
    pieces
        .iter()
        .flat_map(Piece::texels)
        .map(|(x, y)| y * width + x)
        .collect()
}

//! Recognises heights that are packed into colours, in a set that does not declare them.
//!
//! Both encodings write a height as three digits of base 256, with red the highest. Heights on Earth
//! confine red to a narrow range. And unlike a picture's channels, which change together, a low digit
//! runs through its values and wraps round while the digit above it barely moves.

use super::own_limits;
#[cfg(feature = "serve")]
use super::{Metadata, TileSet};
use crate::texture::{Image, LoadOptions, load_image};

/// Terrain-RGB's 0 m.
const SEA_LEVEL: [u8; 3] = [1, 134, 160];
/// A digit has wrapped round at least this often, and has at least this many values. Rounding
/// leaves Terrain-RGB's blue as few as 16.
const EVIDENCE: usize = 16;

/// How one channel changes between neighbours.
struct Channel {
    travel: u64,
    wraps: usize,
    values: [bool; 256],
}

impl Channel {
    fn of(pairs: impl Iterator<Item = [u8; 2]>) -> Self {
        let mut channel = Self {
            travel: 0,
            wraps: 0,
            values: [false; 256],
        };
        for [a, b] in pairs {
            channel.travel += u64::from(a.abs_diff(b));
            channel.wraps += usize::from(a.abs_diff(b) >= 128);
            channel.values[usize::from(a)] = true;
        }
        channel
    }

    fn is_digit_below(&self, high: &Self) -> bool {
        let values = self.values.iter().filter(|&&seen| seen).count();
        self.wraps.min(values) >= EVIDENCE && self.travel >= 8 * high.travel
    }
}

/// The name of the encoding that a picture seems to be in.
fn encoding(image: &Image) -> Option<&'static str> {
    // Black and transparent pixels stand for no data.
    let has_data = |pixel: &&[u8; 4]| pixel[3] == 255 && pixel[..3] != [0; 3];
    let pixels = || image.pixels().iter().filter(has_data);
    let total = pixels().count();
    let share = |holds: &dyn Fn(&[u8; 4]) -> bool| {
        pixels().filter(|pixel| holds(pixel)).count() as f64 / total.max(1) as f64
    };
    if share(&|pixel| pixel[..3] == SEA_LEVEL) > 0.5 {
        return Some("Terrain-RGB");
    }
    // Each range holds the heights from -11,000 m to 9,000 m.
    let name = [("Terrain-RGB", 0..=2), ("Terrarium", 85..=163)]
        .into_iter()
        .find(|(_, reds)| share(&|pixel| reds.contains(&pixel[0])) > 0.99)?
        .0;
    let (all, width) = (image.pixels(), image.width() as usize);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let across = all.chunks(width).flat_map(|row| row.iter().zip(&row[1..]));
        let pairs = across.chain(all.iter().zip(&all[width..]));
        let known = pairs.filter(|(a, b)| has_data(a) && has_data(b));
        Channel::of(known.map(|(a, b)| [a[channel], b[channel]]))
    });
    let steep = green.is_digit_below(&red);
    let gentle = blue.is_digit_below(&green) && green.travel > 8 * red.travel;
    (steep || gentle).then_some(name)
}

/// A warning, if this tile seems to hold elevation.
pub(crate) fn in_tile(tile: &[u8]) -> Option<String> {
    let options = LoadOptions {
        ignore_profile: true,
        limits: own_limits(),
        ..LoadOptions::default()
    };
    let name = encoding(&load_image(tile, &options).ok()?)?;
    Some(format!(
        "its pixels look like elevation ({name}), and lossy compression corrupts such heights \
         by up to thousands of metres; use the original tiles for terrain"
    ))
}

/// The same for a set, from its sample and the middle tiles of a few zooms.
#[cfg(feature = "serve")]
pub(crate) fn in_set(set: &dyn TileSet, metadata: &Metadata) -> Option<String> {
    let [west, south, east, north] = metadata.bounds;
    let middle = [(west + east) / 2.0, (south + north) / 2.0];
    let (first, last) = (metadata.min_zoom, metadata.max_zoom);
    let mut zooms = vec![last, (first + 3 * last) / 4, (first + last) / 2];
    zooms.dedup();
    let in_zoom = |z| in_tile(&set.read(metadata.grid.tile_at(z, middle)).ok()??);
    (metadata.sample.as_deref().and_then(in_tile)).or_else(|| zooms.into_iter().find_map(in_zoom))
}

//! Playback on the CPU.

use super::cache::Cache;
use super::interpolate::{Held, Output, Target, play, to_rgb9e5};
use crate::basics::Result;
use crate::device::simd::Level;
use crate::lightmap::format::file::Lightmap;

/// Gives a lightmap's texels at any time, on the caller's thread. A thread of its own decodes the
/// chunks that are about to be needed.
pub struct Player {
    cache: Cache,
    level: Level,
    held: Vec<[Held; 2]>,
    atlas: Vec<[u16; 4]>,
}

impl Player {
    /// Makes a player. Nothing is decoded until a time is asked for.
    pub fn new(lightmap: &Lightmap) -> Self {
        Self::on(Level::fastest(), lightmap)
    }

    pub(crate) fn on(level: Level, lightmap: &Lightmap) -> Self {
        Self {
            cache: Cache::new(lightmap),
            level,
            held: lightmap
                .0
                .segments
                .iter()
                .map(|_| Default::default())
                .collect(),
            atlas: vec![[0; 4]; lightmap.info().texels()],
        }
    }

    /// Starts decoding what this time needs, and returns at once. Call it ahead of the first
    /// sample, or of a jump.
    ///
    /// # Errors
    /// If `time` is not finite.
    pub fn prefetch(&mut self, time: f64) -> Result<()> {
        self.cache.prefetch(time)
    }

    /// The texels at this time as the bits of RGBA half floats, row by row and layer by layer.
    /// Empty texels are all zero. Where no alpha was packed, the others have alpha 1.
    ///
    /// # Errors
    /// If `time` is not finite, or a chunk is damaged or cannot be read.
    pub fn sample(&mut self, time: f64) -> Result<&[[u16; 4]]> {
        let contents = self.cache.lightmap.0.clone();
        self.cache.update(
            contents.header.info.moment(time)?,
            |segment, span, images| {
                let mut target = Target {
                    output: Output::of(&contents.header),
                    places: &contents.places[segment],
                    atlas: &mut self.atlas,
                };
                play(
                    self.level,
                    span,
                    images,
                    &mut self.held[segment],
                    &mut target,
                );
                Ok(())
            },
        )?;
        Ok(&self.atlas)
    }

    /// The same texels in RGB9E5, which has no sign and no alpha.
    ///
    /// # Errors
    /// As [`Self::sample`].
    pub fn sample_rgb9e5(&mut self, time: f64) -> Result<Vec<u32>> {
        let texels = self.sample(time)?.iter();
        Ok(texels.map(|&texel| to_rgb9e5(texel)).collect())
    }

    /// The memory that the player holds now, with its output.
    pub fn resident_bytes(&self) -> usize {
        let held = self
            .held
            .as_flattened()
            .iter()
            .map(|held| size_of_val(&held.sums[..]));
        self.cache.bytes() + held.sum::<usize>() + size_of_val(&self.atlas[..])
    }
}

impl std::fmt::Debug for Player {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Player").field(&self.cache.lightmap).finish()
    }
}

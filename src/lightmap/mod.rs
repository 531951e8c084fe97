//! Time-of-day lightmaps: a day of frames packed to a promised quality, and played back at any time.
//!
//! The atlas is cut into segments. At any time a segment is a weighted sum of a few images:
//! two keyframes, or a basis that serves the whole day.
//!
//! ```
//! use texkiln::lightmap::{Kind, Lightmap, PackOptions, Player, Sequence};
//!
//! let mut sequence = Sequence::new(Kind::Irradiance, (16, 16), 1, 3)?;
//! for hour in 0..24 {
//!     let light = 1.0 + hour as f32;
//!     sequence.push(hour as f32, &[light; 16 * 16 * 3])?;
//! }
//! sequence.set_period(Some(24.0))?;
//! let packed = sequence.pack(&PackOptions::default())?;
//! assert!(packed.worst_snr >= 40.0);
//!
//! let mut player = Player::new(&Lightmap::from_bytes(packed.bytes, &Default::default())?);
//! let red = half::f16::from_bits(player.sample(11.5)?[0][0]).to_f32();
//! assert!((red - 12.5).abs() < 0.2);
//! # Ok::<(), texkiln::Error>(())
//! ```

mod format;
mod packing;
mod playback;
#[cfg(test)]
mod tests;

pub use format::file::Lightmap;
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
pub(crate) use format::file::front_of_file;
pub use format::info::{Info, Kind};
pub(crate) use packing::{Exposed, shown, snr};
pub use packing::{Method, PackOptions, Packed, Sequence};
pub(crate) use playback::bc6h_options;
#[cfg(test)]
pub(crate) use playback::gpu;
pub use playback::{GpuPlayer, Player};

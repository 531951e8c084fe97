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

mod basis;
mod blend;
mod cache;
mod charts;
mod coefficients;
mod entropy;
mod file;
pub(crate) mod gpu;
mod header;
mod images;
mod info;
mod interpolate;
#[cfg(feature = "cli")]
pub(crate) mod io;
mod keyframes;
mod pack;
mod paper;
mod player;
pub(crate) mod promise;
mod rate;
mod segment;
mod sequence;
mod wavelet;

pub use file::Lightmap;
#[cfg(any(feature = "fuzz", all(test, feature = "serve", feature = "farm")))]
pub(crate) use file::front_of_file;
pub use gpu::GpuPlayer;
pub use info::{Info, Kind};
pub use pack::{Method, PackOptions, Packed};
pub use player::Player;
pub use sequence::Sequence;

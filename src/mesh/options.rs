//! What to ask of the simplifier.

use super::CompareOptions;
use super::atlas::MAX_SIZE;
use crate::basics::names::named;
use crate::basics::{Error, Result};

/// When to stop.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// At this share of the triangles, above 0 and up to 1.
    Ratio(f64),
    /// At this many triangles, as [`Model::triangles`](super::Model::triangles) counts them.
    Triangles(usize),
    /// Before any point of the texture moves by more than this share of the diameter of the
    /// model's bounding sphere: 2 pixels of a model 1000 across is 0.002. It needs
    /// [`Method::Deviation`].
    MaxDeviation(f64),
    /// At the fewest triangles whose RMS image error, from 0 to 1, is no more than this.
    MaxRms(f64),
}

impl Target {
    /// The count that it asks for of a model with this many triangles, if it is a count.
    pub(crate) fn count(self, triangles: usize) -> Option<usize> {
        match self {
            Self::Ratio(ratio) => Some((triangles as f64 * ratio) as usize),
            Self::Triangles(count) => Some(count),
            Self::MaxDeviation(_) | Self::MaxRms(_) => None,
        }
    }
}

/// What decides which edges go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Quadrics of shape, normals, texture coordinates and colours, weighted by what they show.
    #[default]
    Quadric,
    /// Quadrics of shape alone, for comparison.
    Geometric,
    /// The least bound on texture deviation.
    Deviation,
    /// Shape first; then fresh maps, a normal map among them, that carry the detail.
    Atlas,
}

named!(
    Method,
    "method",
    Quadric = "quadric",
    Geometric = "geometric",
    Deviation = "deviation",
    Atlas = "atlas"
);

/// How long to work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// One run, with no pictures; for [`Method::Atlas`], a few with small ones.
    #[default]
    Fast,
    /// Several runs steered by pictures, and then a fit of the vertices to them.
    Best,
}

named!(Effort, "quality", Fast = "fast", Best = "best");

/// How to simplify a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimplifyOptions {
    /// When to stop. Half of the triangles by default.
    pub target: Target,
    /// Stops short of a ratio or a count where the image error would pass this, as in [`Target::MaxRms`].
    pub max_rms: Option<f64>,
    /// Stops short of a ratio or a count where the deviation would pass this, as in
    /// [`Target::MaxDeviation`]. It needs [`Method::Deviation`].
    pub max_deviation: Option<f64>,
    /// What decides which edges go.
    pub method: Method,
    /// How long to work.
    pub effort: Effort,
    /// Keeps every vertex of an open border, and of an edge between two nodes, where it is, so that
    /// neighbouring tiles still meet. The target may then be out of reach.
    pub lock_borders: bool,
    /// Spends as much on surfaces that cannot be seen from outside, for a model that is seen from
    /// within or through glass. Only [`Effort::Best`] and [`Method::Atlas`] would spend less.
    pub keep_hidden: bool,
    /// Texels along each side of an atlas, from 32 to 8192. The default keeps the source's density.
    pub atlas_size: Option<u32>,
    /// The pictures that [`Target::MaxRms`] is measured in. [`Effort::Best`] steers by pictures of
    /// their size, from other directions.
    pub pictures: CompareOptions,
}

impl Default for SimplifyOptions {
    fn default() -> Self {
        Self::new(Target::Ratio(0.5))
    }
}

impl SimplifyOptions {
    /// The defaults for a target, with the method that it needs.
    pub fn new(target: Target) -> Self {
        let method = if matches!(target, Target::MaxDeviation(_)) {
            Method::Deviation
        } else {
            Method::Quadric
        };
        Self {
            target,
            max_rms: None,
            max_deviation: None,
            method,
            effort: Effort::Fast,
            lock_borders: false,
            keep_hidden: false,
            atlas_size: None,
            pictures: CompareOptions::default(),
        }
    }

    /// The largest image error, whether it is the target or a ceiling.
    pub(super) fn rms_limit(&self) -> Option<f64> {
        match self.target {
            Target::MaxRms(rms) => Some(rms.min(self.max_rms.unwrap_or(rms))),
            _ => self.max_rms,
        }
    }

    /// The largest deviation, whether it is the target or a ceiling.
    pub(super) fn deviation_limit(&self) -> Option<f64> {
        match self.target {
            Target::MaxDeviation(share) => Some(share.min(self.max_deviation.unwrap_or(share))),
            _ => self.max_deviation,
        }
    }

    /// Whether whole cards of foliage may go. That moves borders, and has no bound on deviation.
    pub(super) fn thins_foliage(&self) -> bool {
        !self.lock_borders && self.deviation_limit().is_none()
    }

    pub(crate) fn check(&self) -> Result<()> {
        let own = match self.target {
            Target::MaxDeviation(error) | Target::MaxRms(error) => Some(error),
            _ => None,
        };
        let mut errors = [own, self.max_rms, self.max_deviation]
            .into_iter()
            .flatten();
        let fault = match self.target {
            Target::Ratio(ratio) if !(ratio > 0.0 && ratio <= 1.0) => {
                format!("a ratio of {ratio} is not above 0 and at most 1; for a quarter, give 0.25")
            }
            Target::Triangles(0) => "a model needs at least 1 triangle".into(),
            _ if errors.any(|error| !(error > 0.0 && error.is_finite())) => {
                "the largest error must be a number above 0".into()
            }
            _ if self.deviation_limit().is_some() && self.method != Method::Deviation => format!(
                "the method {} does not bound deviation; choose the method deviation",
                self.method
            ),
            _ if self.atlas_size.is_some() && self.method != Method::Atlas => {
                "only the method atlas has an atlas to size".into()
            }
            _ if self
                .atlas_size
                .is_some_and(|size| !(32..=MAX_SIZE).contains(&size)) =>
            {
                format!("an atlas is from 32 to {MAX_SIZE} texels wide")
            }
            _ => return self.pictures.check(),
        };
        Err(Error::InvalidArgument(fault))
    }
}

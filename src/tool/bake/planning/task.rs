//! The unit of a plan.

use std::sync::Arc;

use crate::tool::bake::config::settings::{Kind, Spec};
use crate::tool::bake::digest::Digest;

/// One asset, baked one way. Names have forward slashes, and start at the project or the output.
pub(in crate::tool::bake) struct Task {
    pub source: String,
    pub spec: Arc<Spec>,
    /// The output's name without its ending, in each target that wants it this way.
    pub stems: Vec<String>,
    pub ending: String,
    /// Why it cannot be built, if that is clear already.
    pub fault: Option<String>,
}

impl Task {
    /// The main output in each target.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.stems
            .iter()
            .map(|stem| [&**stem, &self.ending].concat())
    }

    /// All that decides its outputs, but for its inputs and the encoder. How a set is numbered
    /// moves its tiles, and changes none of them, so that is no part of the spec's own digest.
    pub fn options(&self) -> Digest {
        match self.spec.kind {
            Kind::Tiles => {
                let overrides = format!("{:?}", self.spec.values.overrides);
                self.spec.digest.and(overrides.as_bytes())
            }
            _ => self.spec.digest,
        }
    }

    /// The name by which it is known from run to run.
    pub fn name(&self) -> String {
        [&*self.stems[0], &self.ending].concat()
    }
}

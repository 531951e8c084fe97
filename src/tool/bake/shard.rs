//! One of several parts of a bake, for machines that share the work without a broker.

use super::digest::Digest;
use crate::basics::{Error, Result};

/// One of several parts of a bake. An output's name alone decides its part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(super) number: u32,
    pub(super) of: u32,
}

impl Shard {
    /// Part `number`, counted from 1, of `of` parts.
    ///
    /// # Errors
    /// If `number` is not from 1 to `of`.
    pub fn new(number: u32, of: u32) -> Result<Self> {
        if !(1..=of).contains(&number) {
            return Err(Error::InvalidArgument(format!(
                "there is no part {number} of {of}; parts count from 1"
            )));
        }
        Ok(Self { number, of })
    }

    /// Whether this output is in it. An asset stays in its shard as others come and go.
    pub(super) fn holds(self, name: &str) -> bool {
        Digest::of(name.as_bytes()).number() % u128::from(self.of) == u128::from(self.number - 1)
    }
}

//! Names for contents: the first half of a BLAKE3 hash.

use std::{fmt, io, io::Read};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Digest(pub [u8; 16]);

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(std::array::from_fn(|k| hash.as_bytes()[k]))
    }
}

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }

    pub fn of_stream(input: impl Read) -> io::Result<Self> {
        Ok(blake3::Hasher::new()
            .update_reader(input)?
            .finalize()
            .into())
    }

    /// The digest of this one followed by more bytes.
    pub fn and(self, bytes: &[u8]) -> Self {
        blake3::Hasher::new()
            .update(&self.0)
            .update(bytes)
            .finalize()
            .into()
    }

    /// Combines two digests, with the same result in either order.
    pub fn plus(self, other: Self) -> Self {
        Self(self.number().wrapping_add(other.number()).to_be_bytes())
    }

    pub fn number(self) -> u128 {
        u128::from_be_bytes(self.0)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.number())
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = u128::from_str_radix(<&str>::deserialize(deserializer)?, 16);
        Ok(Self(number.map_err(de::Error::custom)?.to_be_bytes()))
    }
}

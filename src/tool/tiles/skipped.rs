//! A tally of the files and tiles that were passed over, in memory that does not grow with them.

use std::{collections::BTreeMap, fmt::Display};

/// For each reason, the count and the first name in order.
#[derive(Default)]
pub(crate) struct Skipped(BTreeMap<&'static str, (u64, String)>);

impl Skipped {
    pub fn add(&mut self, name: impl Display, reason: &'static str) {
        let name = name.to_string();
        let (count, first) = self.0.entry(reason).or_insert_with(|| (0, name.clone()));
        *count += 1;
        if name < *first {
            *first = name;
        }
    }

    /// Adds a tally that has other reasons.
    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn total(&self) -> u64 {
        self.0.values().map(|(count, _)| count).sum()
    }

    /// A sentence for each reason.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(reason, (count, first))| match count {
            1 => format!("skipped {first}: {reason}"),
            _ => format!("skipped {first} and {} more: {reason}", count - 1),
        })
    }
}

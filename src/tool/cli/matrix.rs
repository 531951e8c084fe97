//! The formats and presets that `parity` and `bench` go through.

use super::flags::one_of;
use crate::codec::{EncodeOptions, Format, Partitions, Quality};

#[derive(clap::Args)]
pub(super) struct Matrix {
    /// A format to run; repeat it or use commas for several [default: the common ones]
    #[arg(short, long = "format", value_name = "FORMAT", value_delimiter = ',', value_parser = one_of(Format::every()))]
    formats: Vec<Format>,
    /// A preset to run; likewise [default: all]
    #[arg(short, long = "quality", value_name = "QUALITY", value_delimiter = ',', value_parser = one_of(Quality::all()))]
    qualities: Vec<Quality>,
    /// Take candidate partitions from here instead of where the preset does
    #[arg(long, value_name = "SOURCE", value_parser = one_of(Partitions::EVERY))]
    partitions: Option<Partitions>,
}

impl Matrix {
    /// Whether no format was singled out.
    pub(super) fn is_whole(&self) -> bool {
        self.formats.is_empty()
    }

    pub(super) fn options(&self) -> Vec<EncodeOptions> {
        fn or_else<T: Clone>(chosen: &[T], default: impl Iterator<Item = T>) -> Vec<T> {
            if chosen.is_empty() {
                default.collect()
            } else {
                chosen.to_vec()
            }
        }
        let qualities = or_else(&self.qualities, Quality::all());
        (or_else(&self.formats, Format::tuned().chain(Format::hdr())).into_iter())
            .flat_map(|format| {
                // Where a preset is only another name for `balanced`, it runs only if asked for.
                let is_wanted = move |&&quality: &&Quality| {
                    format.has_preset(quality) || !self.qualities.is_empty()
                };
                qualities
                    .iter()
                    .filter(is_wanted)
                    .map(move |&quality| EncodeOptions {
                        partitions: self.partitions,
                        ..EncodeOptions::new(format, quality)
                    })
            })
            .collect()
    }
}

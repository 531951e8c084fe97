//! Holds the encoders to `quality.tsv`: PSNR may only rise, and bytes change only on purpose.
//!
//! After a deliberate change, `TEXKILN_BLESS=1 cargo test quality` rewrites the table. It refuses
//! to lower a figure.

use texkiln::*;

use crate::support::*;

const TABLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/codecs/quality.tsv");

/// FNV-1a.
fn hash(bytes: &[u8]) -> u64 {
    (bytes.iter()).fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

#[test]
fn psnr_only_rises_and_bytes_are_those_of_the_table() {
    let recorded = std::fs::read_to_string(TABLE)
        .unwrap()
        .replace("\r\n", "\n");
    let mut table = String::from("format\tpreset\tfixture\tpsnr\thash\n");
    for format in formats() {
        for quality in Quality::all() {
            for name in ["photo", "map", "sprite", "normal"] {
                let image = fixture(name);
                let blocks = encode(&image, &EncodeOptions::new(format, quality));
                let decoded = decode(
                    format,
                    ColorSpace::Srgb,
                    image.width(),
                    image.height(),
                    &blocks,
                );
                let psnr =
                    (psnr(&held_by(format, &image), &decoded.unwrap()) * 100.0).floor() / 100.0;
                let key = format!("{format}\t{quality}\t{name}\t");
                if let Some(rest) = recorded.lines().find_map(|line| line.strip_prefix(&key)) {
                    let before: f64 = rest.split('\t').next().unwrap().parse().unwrap();
                    assert!(psnr >= before, "{key} fell from {before} to {psnr}");
                }
                table += &format!("{key}{psnr:.2}\t{:016x}\n", hash(&blocks));
            }
        }
    }
    if std::env::var_os("TEXKILN_BLESS").is_some() {
        return std::fs::write(TABLE, table).unwrap();
    }
    let changed = table
        .lines()
        .find(|line| !recorded.lines().any(|old| old == *line));
    assert_eq!(changed, None, "the output has changed");
}

/// `parity` ties each SIMD level to the scalar one, and this ties the table to every adapter.
#[cfg(feature = "cli")]
#[test]
fn the_bytes_of_the_table_come_from_every_adapter_level_and_thread_count() {
    let (table, image) = (std::fs::read_to_string(TABLE).unwrap(), fixture("sprite"));
    let mut compressors = [1, 3]
        .map(|threads| compressor(Backend::Cpu, threads))
        .to_vec();
    for device in crate::devices::texkiln(&["devices"])
        .iter()
        .filter(|device| device["kind"] != "cpu")
    {
        let mut options = CompressorOptions::default();
        (options.backend, options.adapter) =
            (Backend::Gpu, device["name"].as_str().map(String::from));
        compressors.push(Compressor::new(options).unwrap());
    }
    assert!(compressors.len() > 2, "there is no adapter");
    for format in ["pvrtc4", "bc7", "astc6x6"] {
        let key = format!("{format}\trealtime\tsprite\t");
        let line = table.lines().find(|line| line.starts_with(&key)).unwrap();
        for compressor in &compressors {
            let encoded = compressor.encode_blocking(
                &image,
                &EncodeOptions::new(format.parse().unwrap(), Quality::Realtime),
            );
            assert!(
                line.ends_with(&format!("{:016x}", hash(&encoded.unwrap().blocks))),
                "{format} {compressor:?}"
            );
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/sprite.png");
    let levels =
        crate::devices::texkiln(&["parity", path, "--backend", "cpu", "-q", "realtime,fast"]);
    assert!(
        levels.iter().all(|level| level["identical"] == true),
        "{levels:?}"
    );
}

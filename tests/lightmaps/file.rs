use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use texkiln::lightmap::*;

use crate::scene::*;

/// Each `.tkl` version's files of the test scene at 35 dB, with the CRC-32 of their playback. They
/// are never rewritten.
const GOLDEN: [(&str, u32); 4] = [
    ("v1-basis", 0xd3ae_5a0b),
    ("v1-keyframes", 0x0d15_d8da),
    ("v1-paper", 0xf110_7ce6),
    ("v2-gains", 0xfa23_861a),
];

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/fixtures/lightmaps/{name}.tkl",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn play_all(bytes: Vec<u8>) -> texkiln::Result<u32> {
    let (mut player, mut crc) = (Player::new(&open(bytes)?), crc32fast::Hasher::new());
    for step in 0..2 * FRAMES {
        let halves = player.sample(step as f64 / 2.0)?.as_flattened().iter();
        crc.update(
            &halves
                .flat_map(|half| half.to_le_bytes())
                .collect::<Vec<_>>(),
        );
    }
    Ok(crc.finalize())
}

#[test]
fn golden_files_play_exactly_as_they_did() {
    for (name, crc) in GOLDEN {
        assert_eq!(play_all(golden(name)).unwrap(), crc, "{name}");
        let lightmap = open(golden(name)).unwrap();
        assert!(
            snr(
                &frame(14),
                &play(&lightmap, &mut Player::new(&lightmap), 14.0)
            ) > 34.9
        );
    }
}

#[test]
fn any_changed_bit_or_missing_end_is_an_error() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, _) in GOLDEN {
        let whole = golden(name);
        for at in (0..30).chain((0..40).map(|_| random.usize(..whole.len()))) {
            let mut bytes = whole.clone();
            bytes[at] ^= 1 << (at % 8);
            assert!(play_all(bytes).is_err(), "{name} byte {at}");
            assert!(open(whole[..at].to_vec()).is_err(), "{name} cut at {at}");
        }
    }
    let mut later = golden("v1-basis");
    later[8] = 3;
    assert!(open(later).unwrap_err().to_string().contains("version 3"));
}

/// Checksums do not stop a writer that is wrong, so the parser must stand on its own.
#[test]
fn a_wrong_header_with_a_right_checksum_never_panics() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut limits = texkiln::Limits::default();
    (limits.max_pixels, limits.max_bytes) = (1 << 16, 1 << 24);
    let mut refused = 0;
    for round in 0..600 {
        let whole = golden(GOLDEN[round % GOLDEN.len()].0);
        let stored_end = 24 + u32::from_le_bytes(whole[12..16].try_into().unwrap()) as usize;
        let mut header = zstd::decode_all(&whole[24..stored_end]).unwrap();
        let at = random.usize(..header.len());
        header[at] = random.u8(..);
        let stored = zstd::bulk::compress(&header, 1).unwrap();
        let fields = [
            &whole[..12],
            &(stored.len() as u32).to_le_bytes(),
            &whole[16..20],
        ]
        .concat();
        let crc = crc32fast::hash(&[&fields[..], &stored].concat());
        let bytes = [
            &fields[..],
            &crc.to_le_bytes(),
            &stored,
            &whole[stored_end..],
        ]
        .concat();
        let played = Lightmap::from_bytes(bytes, &limits)
            .and_then(|lightmap| Player::new(&lightmap).sample(14.5).map(drop));
        refused += usize::from(played.is_err());
    }
    assert!((100..600).contains(&refused), "{refused}");
}

struct Counted(Cursor<Vec<u8>>, Arc<AtomicUsize>);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&len| _ = self.1.fetch_add(len, Ordering::Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn one_time_reads_only_its_own_chunks() {
    let (bytes, read) = (golden("v1-paper"), Arc::default());
    let len = bytes.len();
    let lightmap = Lightmap::open(
        Counted(Cursor::new(bytes), Arc::clone(&read)),
        &Default::default(),
    )
    .unwrap();
    Player::new(&lightmap).sample(16.0).unwrap();
    assert!(read.load(Ordering::Relaxed) * 3 < len);
}

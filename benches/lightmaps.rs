//! Lightmap playback beside decoding an EXR frame, and packing at scale.
//!
//! `cargo bench --bench lightmaps -- FILE.tkl FRAME.exr` times both on one thread, between frames
//! around noon. `cargo bench --bench lightmaps -- FOLDER TILES` packs the folder's EXR frames
//! repeated over `TILES` by `TILES` atlases; run it under `time -v` for the memory.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use texkiln::lightmap::{Kind, Lightmap, PackOptions, Player, Sequence};

/// The allocator of the `texkiln` command.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn playback(packed: &str, frame: &str) -> Result {
    let lightmap = Lightmap::from_bytes(std::fs::read(packed)?, &Default::default())?;
    let (exr, info) = (std::fs::read(frame)?, lightmap.info());
    let noon = info.times.len() / 2;
    let (start, gap) = (
        f64::from(info.times[noon]),
        f64::from(info.times[noon + 1] - info.times[noon]),
    );
    let (mut player, began) = (Player::new(&lightmap), Instant::now());
    player.sample(start)?;
    let first = began.elapsed();
    let [mut playing, mut stepping, mut decoding] = [Duration::MAX; 3];
    for _ in 0..20 {
        let began = Instant::now();
        for tick in 0..20 {
            black_box(player.sample(start + gap * (f64::from(tick) + 0.5) / 20.0)?);
        }
        playing = playing.min(began.elapsed() / 20);
        // A time-lapse so fast that each sample has a new pair of frames.
        let began = Instant::now();
        for frame in [1.5, 2.5, 1.5, 0.5] {
            black_box(player.sample(start + gap * frame)?);
        }
        stepping = stepping.min(began.elapsed() / 4);
        let began = Instant::now();
        use exr::prelude::*;
        let reader = read()
            .no_deep_data()
            .largest_resolution_level()
            .all_channels()
            .first_valid_layer();
        black_box(
            reader
                .all_attributes()
                .non_parallel()
                .from_buffered(std::io::Cursor::new(&exr))?,
        );
        decoding = decoding.min(began.elapsed());
    }
    let share = player.resident_bytes() as f64 / (8 * info.texels() * info.times.len()) as f64;
    println!(
        "sample {playing:.0?}, EXR {decoding:.0?}: {:.1}x; at a new frame {stepping:.0?}; first sample {first:.0?}; resident {:.1}% of RGBA16F",
        decoding.div_duration_f64(playing),
        100.0 * share
    );
    Ok(())
}

fn packing(folder: &str, tiles: u32) -> Result {
    let mut paths: Vec<_> = std::fs::read_dir(folder)?
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "exr"));
    paths.sort();
    let (width, height) = image::image_dimensions(paths.first().ok_or("no EXR frames")?)?;
    let mut sequence = Sequence::new(Kind::Irradiance, (width * tiles, height * tiles), 1, 3)?;
    for (time, path) in paths.iter().enumerate() {
        let frame = image::open(path)?.into_rgb32f().into_raw();
        let rows = frame
            .chunks(3 * width as usize)
            .map(|row| row.repeat(tiles as usize));
        sequence.push(
            time as f32,
            &rows.collect::<Vec<_>>().concat().repeat(tiles as usize),
        )?;
    }
    // The command's default promises.
    let mut options = PackOptions::default();
    options.display_error = Some(8.0);
    let began = Instant::now();
    let packed = sequence.pack(&options)?;
    println!(
        "{} texels a frame: {:.1?}, {} bytes, worst frame {:.2} dB",
        sequence.info().texels(),
        began.elapsed(),
        packed.bytes.len(),
        packed.worst_snr
    );
    Ok(())
}

fn main() -> Result {
    let args: Vec<_> = std::env::args()
        .skip(1)
        .filter(|arg| arg != "--bench")
        .collect();
    match &args[..] {
        [first, second] => second
            .parse()
            .map_or_else(|_| playback(first, second), |tiles| packing(first, tiles)),
        _ => {
            println!("give FILE.tkl FRAME.exr, or FOLDER TILES");
            Ok(())
        }
    }
}

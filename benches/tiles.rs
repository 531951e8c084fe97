//! Reads, decodes and encodes an MBTiles set on every core, with no server. It is the baseline for
//! uncached tiles in `scripts/bench-serve.py`.
//!
//! Usage: `tiles FILE FORMAT SECONDS`, with one `z x y` a line on standard input. Prints tiles a second.

use std::{
    hint::black_box,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Instant,
};

use texkiln::{
    Backend, Compressor, CompressorOptions, Edges, EncodeOptions, LoadOptions, Quality, Source,
};

/// As in the command, so that the comparison is of the service alone.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [file, format, seconds] = &arguments[..] else {
        eprintln!("scripts/bench-serve.py runs this benchmark");
        return Ok(());
    };
    let seconds: f64 = seconds.parse()?;
    let list = std::io::read_to_string(std::io::stdin())?;
    let numbers: Result<Vec<u32>, _> = list.split_whitespace().map(str::parse).collect();
    let tiles = numbers?.as_chunks::<3>().0.to_vec();

    let mut options = CompressorOptions::default();
    (options.backend, options.threads) = (Backend::Cpu, 1);
    let compressor = Compressor::new(options)?;
    let mut encode = EncodeOptions::new(format.parse()?, Quality::Fast);
    encode.edges = Edges::Clamp;

    let (done, start) = (AtomicUsize::new(0), Instant::now());
    let work = || -> Outcome {
        let flags = rusqlite::OpenFlags::SQLITE_OPEN_READ_ONLY;
        let db = rusqlite::Connection::open_with_flags(file, flags)?;
        let mut query = db.prepare(
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?",
        )?;
        while start.elapsed().as_secs_f64() < seconds {
            let [z, x, y] = tiles[done.fetch_add(1, Relaxed) % tiles.len()];
            let bytes: Vec<u8> = query.query_row([z, x, (1 << z) - 1 - y], |row| row.get(0))?;
            let source = Source::load(&bytes, &LoadOptions::default())?;
            black_box(compressor.encode_blocking(&source.images()[0], &encode)?);
        }
        Ok(())
    };
    rayon::broadcast(|_| work())
        .into_iter()
        .collect::<Outcome>()?;
    println!(
        "{}",
        done.into_inner() as f64 / start.elapsed().as_secs_f64()
    );
    Ok(())
}

//! texkiln's fast simplifier beside meshoptimizer, in one process on one thread: time from decoded
//! triangles and textures in memory to simplified triangles, as the best of several turns each.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml --bin meshes -- MODEL...`

use std::collections::HashMap;
use std::error::Error;
use std::time::Instant;

use texkiln::mesh::{Model, SimplifyOptions, Target};
use texkiln::{Backend, Compressor, CompressorOptions, Limits};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TURNS: usize = 7;
/// For the normal and the texture coordinates: the setting at which the peer looked best.
const WEIGHTS: [f32; 5] = [0.5, 0.5, 0.5, 10.0, 10.0];

/// All primitives as one welded mesh, which is how the peer shares a budget among them.
#[derive(Clone, Default)]
struct Joined {
    indices: Vec<u32>,
    positions: Vec<[f32; 3]>,
    attributes: Vec<f32>,
}

impl Joined {
    fn new(model: &Model) -> Self {
        let mut joined = Self::default();
        for part in model.slices() {
            let mut numbers = HashMap::new();
            for vertex in part.indices.iter().map(|&index| index as usize) {
                let [x, y, z] = part.normals.get(vertex).copied().unwrap_or_default();
                let [u, v] = part.uvs.get(vertex).copied().unwrap_or_default();
                let (position, attributes) = (part.positions[vertex], [x, y, z, u, v]);
                let number = numbers
                    .entry((position.map(f32::to_bits), attributes.map(f32::to_bits)))
                    .or_insert_with(|| {
                        joined.positions.push(position);
                        joined.attributes.extend(attributes);
                        joined.positions.len() as u32 - 1
                    });
                joined.indices.push(*number);
            }
        }
        joined
    }

    fn simplify(&mut self, ratio: f64) -> usize {
        let target = (self.indices.len() as f64 / 3.0 * ratio) as usize * 3;
        let options = meshopt::SimplifyOptions::Permissive;
        meshopt::simplify_with_update(
            &mut self.indices,
            &mut self.positions,
            &mut self.attributes,
            &WEIGHTS,
            size_of_val(&WEIGHTS),
            None,
            target,
            1e9,
            options,
            None,
        )
    }
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut options = CompressorOptions::default();
    (options.backend, options.threads) = (Backend::Cpu, 1);
    let (compressor, mut logs) = (Compressor::new(options)?, Vec::new());
    println!("model\tratio\ttexkiln_ms\tmeshopt_ms\ttime_ratio");
    for path in std::env::args().skip(1) {
        let model = Model::open(&path, &Limits::default())?;
        let joined = Joined::new(&model);
        for ratio in [0.5, 0.25, 0.1] {
            let options = SimplifyOptions::new(Target::Ratio(ratio));
            let (mut ours, mut theirs) = (f64::MAX, f64::MAX);
            for _ in 0..TURNS {
                ours = ours.min(seconds(|| {
                    compressor.simplify_mesh(&model, &options).expect("a model")
                }));
                let mut copy = joined.clone();
                theirs = theirs.min(seconds(|| copy.simplify(ratio)));
            }
            println!(
                "{path}\t{ratio}\t{:.2}\t{:.2}\t{:.2}",
                ours * 1e3,
                theirs * 1e3,
                ours / theirs
            );
            logs.push((ours / theirs).ln());
        }
    }
    if logs.is_empty() {
        return Err("usage: meshes MODEL...".into());
    }
    println!(
        "geometric mean\t\t\t\t{:.2}",
        (logs.iter().sum::<f64>() / logs.len() as f64).exp()
    );
    Ok(())
}

//! The encoding threads and the bounded queue before them.
//!
//! A worker takes a tile from its file to its texture alone, which keeps it in one core's cache.
//! Where a GPU takes part, a worker instead takes every waiting tile with the same options,
//! so that they share every dispatch. Only a large image is spread over all cores.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::body::Bytes;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;

use super::{
    lock,
    metrics::Metrics,
    problem::{Answer, Problem},
};
use crate::basics::{Limits, Result};
use crate::compressor::Compressor;
use crate::texture::Prepared;
use crate::tool::recipe::TextureRecipe;

const BATCH_JOBS: usize = 64;
/// A batch is submitted once it holds this many pixels, which bounds a worker's memory.
const BATCH_PIXELS: usize = 1 << 22;
/// An image with more pixels is encoded on all cores.
const LARGE_PIXELS: usize = 1 << 20;

/// A texture file, and its share of the time that its batch took.
type Made = (Vec<u8>, Duration);

struct Job {
    image: Bytes,
    recipe: TextureRecipe,
    reply: oneshot::Sender<Answer<Made>>,
}

/// What every worker needs.
pub(super) struct Equipment {
    pub compressor: Compressor,
    pub limits: Limits,
    pub metrics: Arc<Metrics>,
}

struct Shared {
    equipment: Equipment,
    queue: Mutex<VecDeque<Job>>,
    arrival: Condvar,
    all_cores: ThreadPool,
}

pub(super) struct Workers {
    shared: Arc<Shared>,
    max_jobs: usize,
    max_bytes: usize,
}

impl Workers {
    /// Starts threads that last as long as the process.
    pub fn start(
        equipment: Equipment,
        threads: usize,
        max_jobs: usize,
        max_bytes: usize,
    ) -> Result<Self> {
        let pool = |threads| {
            let builder = ThreadPoolBuilder::new().num_threads(threads);
            let named = builder.thread_name(|_| "encoder".into());
            named.build().map_err(std::io::Error::other)
        };
        let shared = Arc::new(Shared {
            equipment,
            queue: Mutex::default(),
            arrival: Condvar::new(),
            all_cores: pool(threads)?,
        });
        for _ in 0..threads {
            // In a pool of one, all that the library would spread over threads stays on this one.
            let shared = shared.clone();
            pool(1)?.spawn(move || shared.work());
        }
        Ok(Self {
            shared,
            max_jobs,
            max_bytes,
        })
    }

    pub fn waiting(&self) -> usize {
        lock(&self.shared.queue).len()
    }

    pub fn has_room(&self) -> bool {
        self.fits(&mut lock(&self.shared.queue), 0)
    }

    /// Whether a job of this size may join, once those whose clients have left are cleared away.
    fn fits(&self, queue: &mut VecDeque<Job>, bytes: usize) -> bool {
        let before = queue.len();
        queue.retain(|job| !job.reply.is_closed());
        if queue.len() < before {
            (self.shared.equipment.metrics.abandoned).add((before - queue.len()) as u64);
        }
        let held: usize = queue.iter().map(|job| job.image.len()).sum();
        queue.len() < self.max_jobs && held + bytes <= self.max_bytes
    }

    /// Makes a texture file. Dropping the future withdraws the job.
    pub async fn encode(&self, image: Bytes, recipe: TextureRecipe) -> Answer<Made> {
        let (reply, made) = oneshot::channel();
        {
            let mut queue = lock(&self.shared.queue);
            if !self.fits(&mut queue, image.len()) {
                return Err(Problem::busy());
            }
            queue.push_back(Job {
                image,
                recipe,
                reply,
            });
        }
        self.shared.arrival.notify_one();
        made.await.unwrap_or_else(|_| Err(Problem::crashed()))
    }
}

impl Shared {
    fn work(&self) {
        loop {
            let first = self.next_job();
            self.equipment.metrics.turns_begun.add(1);
            // A panic drops the jobs in hand, whose clients are then told of it.
            catch_unwind(AssertUnwindSafe(|| self.run(first))).ok();
            self.equipment.metrics.turns_ended.add(1);
        }
    }

    fn next_job(&self) -> Job {
        let mut queue = lock(&self.queue);
        loop {
            if let Some(job) = queue.pop_front() {
                return job;
            }
            queue = (self.arrival.wait(queue)).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Makes `first` and, for a GPU, the waiting jobs with its options.
    fn run(&self, first: Job) {
        let gather = self.equipment.compressor.uses_gpu(&first.recipe.encode);
        let (start, options) = (Instant::now(), first.recipe.encode.clone());
        let (mut batch, mut pixels, mut next) = (Vec::new(), 0, Some(first));
        while let Some(job) = next.take() {
            if job.reply.is_closed() {
                self.equipment.metrics.abandoned.add(1);
            } else {
                match job.recipe.levels(&job.image, &self.equipment.limits) {
                    Ok(levels) => {
                        pixels += levels.pixels();
                        batch.push((job, levels));
                    }
                    Err(error) => drop(job.reply.send(Err(error.into()))),
                }
            }
            if gather && batch.len() < BATCH_JOBS && pixels < BATCH_PIXELS {
                let mut queue = lock(&self.queue);
                let like = queue.iter().position(|job| job.recipe.encode == options);
                next = like.and_then(|index| queue.remove(index));
            }
        }
        self.finish(batch, start);
    }

    fn finish(&self, batch: Vec<(Job, Prepared)>, start: Instant) {
        if batch.is_empty() {
            return;
        }
        let encoding = |(job, levels): &(Job, _)| job.recipe.encoding(levels);
        let options: Vec<_> = batch.iter().map(encoding).collect();
        let textures: Vec<_> = batch.iter().map(|(_, levels)| levels).collect();
        let encode = || {
            self.equipment
                .compressor
                .encode_each_way(&textures, &options)
        };
        let large = batch
            .iter()
            .any(|(_, levels)| levels.pixels() > LARGE_PIXELS);
        let encoded = if large {
            self.all_cores.install(encode)
        } else {
            encode()
        };
        let encoded = match encoded {
            Ok(encoded) => encoded,
            // Each tries alone, on a new device if that was the trouble, and so fails only itself.
            Err(_) if batch.len() > 1 => {
                let alone = |one| self.finish(vec![one], Instant::now());
                return batch.into_iter().for_each(alone);
            }
            Err(error) => {
                let problem = Problem::from(error);
                let fail = |(job, _): (Job, _)| drop(job.reply.send(Err(problem.clone())));
                return batch.into_iter().for_each(fail);
            }
        };
        let (backend, time) = (encoded[0].backend, start.elapsed());
        self.equipment.metrics.encoded(backend, batch.len(), time);
        let share = time / batch.len() as u32;
        for ((job, _), encoded) in batch.into_iter().zip(encoded) {
            let file = job.recipe.file(&encoded.texture);
            drop(
                job.reply
                    .send(file.map(|file| (file, share)).map_err(Problem::from)),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;
    use crate::compressor::CompressorOptions;
    use crate::container::Container;
    use crate::device::gpu;
    use crate::device::routing::Backend;

    #[test]
    fn a_lost_device_fails_its_jobs_and_leaves_the_workers_running() {
        let options = CompressorOptions {
            backend: Backend::Gpu,
            ..CompressorOptions::default()
        };
        let gpu = gpu::Gpu::open(&gpu::choose(None).unwrap()[0], options.timeout).unwrap();
        let equipment = Equipment {
            compressor: Compressor::with_device(gpu.device.clone(), gpu.queue.clone(), options)
                .unwrap(),
            limits: Limits::default(),
            metrics: Arc::default(),
        };
        let workers = Workers::start(equipment, 1, 8, 1 << 20).unwrap();
        let recipe =
            crate::tool::serve::recipe::for_tile(Container::Pvr, "quality=realtime").unwrap();
        let tile = include_bytes!("../../../fixtures/map.png");
        let outcomes = || {
            let images = [&tile[..], tile, &tile[..999], tile].map(Bytes::from_static);
            let jobs = images.map(|image| workers.encode(image, recipe.clone()));
            let made = pollster::block_on(join_all(jobs)).into_iter();
            made.map(|made| made.map_or_else(|problem| problem.code, |_| "ok"))
                .collect::<Vec<_>>()
        };
        assert_eq!(outcomes(), ["ok", "ok", "bad_image", "ok"]);
        gpu.device.destroy();
        for _ in 0..2 {
            assert_eq!(outcomes(), ["gpu", "gpu", "bad_image", "gpu"]);
        }
    }
}

//! Keeps an executor busy: gathers small jobs into batches, and gives each batch a thread that waits for
//! it and deals with its results, while the caller reads the next. Memory stays within a budget.

use std::{
    sync::{Arc, Condvar, Mutex, PoisonError, mpsc},
    thread,
    time::Duration,
};

use super::job::{Batch, Executor, Job, JobResult};
use crate::tool::bake::config::settings::Spec;

/// The most jobs in a batch, however small.
const BATCH_JOBS: usize = 128;
/// How often the cost is asked for again, since a farm takes more batches as workers join it.
const ASK_AGAIN: Duration = Duration::from_millis(100);

/// The bytes and the batches that are under way.
#[derive(Default)]
struct Load {
    held: Mutex<(u64, usize)>,
    eased: Condvar,
}

struct Share<'a>(&'a Load, u64);

impl Load {
    /// Waits for room, and gives how many batches are then under way. A batch that is over the
    /// budget by itself goes alone.
    fn admit(&self, bytes: u64, budget: u64, executor: &dyn Executor) -> (Share<'_>, usize) {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        while held.1 > 0 && (held.0 + bytes > budget || held.1 >= executor.cost().batches) {
            held = self
                .eased
                .wait_timeout(held, ASK_AGAIN)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        *held = (held.0 + bytes, held.1 + 1);
        (Share(self, bytes), held.1)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        let mut held = self.0.held.lock().unwrap_or_else(PoisonError::into_inner);
        *held = (held.0 - self.1, held.1 - 1);
        self.0.eased.notify_all();
    }
}

/// Jobs that have not been sent yet, each with what the caller knows it by.
struct Gathered<T> {
    batch: Batch,
    tags: Vec<T>,
    pixels: u64,
    /// What they are expected to need.
    bytes: u64,
}

/// Takes a job, whether to measure it, and its tag.
pub(in crate::tool::bake) type Submit<'a, T> = &'a mut dyn FnMut(&Arc<Spec>, bool, Job, T);

/// Runs `produce`, and calls `done` for each job that it submits. Returns when all are done.
pub(in crate::tool::bake) fn feed<T: Send, R>(
    executor: &dyn Executor,
    budget: u64,
    done: &(dyn Fn(T, JobResult) + Sync),
    produce: impl FnOnce(Submit<T>) -> R,
) -> R {
    let load = Load::default();
    let (sender, queue) = mpsc::channel::<(Gathered<T>, Share)>();
    let queue = Mutex::new(queue);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
    let tend = || {
        while let Ok((Gathered { batch, tags, .. }, _share)) = next() {
            let outcomes = executor.run(&batch);
            for ((tag, job), mut result) in tags.into_iter().zip(batch.jobs).zip(outcomes) {
                if let Ok(made) = &mut result {
                    made.warnings.splice(..0, job.warnings);
                }
                done(tag, result);
            }
        }
    };
    thread::scope(|scope| {
        // Threads are kept, and with them the memory that the allocator has given each.
        let (sender, mut threads) = (sender, 0);
        let mut send = |gathered: Gathered<T>| {
            let (share, batches) = load.admit(gathered.bytes, budget, executor);
            if batches > threads {
                threads += 1;
                scope.spawn(tend);
            }
            sender.send((gathered, share)).ok();
        };
        let mut waiting: Option<Gathered<T>> = None;
        let produced = produce(&mut |spec, measure, job, tag| {
            let (pixels, cost) = (job.pixels(spec).min(1 << 40), executor.cost());
            // A small budget gets small batches, so that several still overlap.
            let most_pixels = cost.pixels.min(budget / (4 * cost.bytes_per_pixel));
            let parts = |gathered: &mut Gathered<T>| {
                (gathered.batch.spec.digest, gathered.batch.measure) != (spec.digest, measure)
                    || gathered.pixels + pixels > most_pixels
            };
            waiting.take_if(parts).map(&mut send);
            let gathered = waiting.get_or_insert_with(|| Gathered {
                batch: Batch {
                    spec: spec.clone(),
                    measure,
                    jobs: Vec::new(),
                },
                tags: Vec::new(),
                pixels: 0,
                bytes: 0,
            });
            gathered.pixels += pixels;
            gathered.bytes += 2 * job.bytes() + pixels * cost.bytes_per_pixel;
            gathered.batch.jobs.push(job);
            gathered.tags.push(tag);
            let full = |gathered: &mut Gathered<T>| {
                spec.texture().is_none()
                    || gathered.tags.len() == BATCH_JOBS
                    || gathered.pixels >= most_pixels
            };
            waiting.take_if(full).map(&mut send);
        });
        waiting.map(send);
        produced
    })
}

#[cfg(test)]
mod tests {
    use super::super::job::{Cost, Product};
    use super::*;
    use crate::tool::bake::config::settings::Kind;

    /// Notes the size of each batch, and the most jobs that it held at once.
    #[derive(Default)]
    struct Counter(Mutex<(Vec<usize>, usize, usize)>);

    impl Executor for Counter {
        fn cost(&self) -> Cost {
            Cost {
                batches: 8,
                pixels: 4 << 16,
                bytes_per_pixel: 16,
            }
        }

        fn run(&self, batch: &Batch) -> Vec<JobResult> {
            let mut counts = self.0.lock().unwrap();
            counts.0.push(batch.jobs.len());
            counts.1 += batch.jobs.len();
            counts.2 = counts.2.max(counts.1);
            drop(counts);
            thread::sleep(Duration::from_millis(20));
            self.0.lock().unwrap().1 -= batch.jobs.len();
            batch.jobs.iter().map(|_| Ok(Product::default())).collect()
        }
    }

    fn run(budget: u64) -> (Vec<usize>, usize) {
        let spec =
            Arc::new(Spec::new(Kind::Texture, Default::default(), &Default::default()).unwrap());
        let (executor, finished) = (Counter::default(), Mutex::new(0));
        let done = |tag: u32, _| *finished.lock().unwrap() |= 1 << tag;
        feed(&executor, budget, &done, |submit| {
            for tag in 0..10 {
                let main = include_bytes!("../../../../fixtures/map.png").into();
                submit(
                    &spec,
                    false,
                    Job {
                        main,
                        ..Job::default()
                    },
                    tag,
                );
            }
        });
        assert_eq!(finished.into_inner().unwrap(), 1023);
        let (mut sizes, _, most) = executor.0.into_inner().unwrap();
        sizes.sort();
        (sizes, most)
    }

    #[test]
    fn small_images_share_batches_unless_the_budget_forbids_it() {
        assert_eq!(run(1 << 30).0, [2, 4, 4]);
        // Each job is taken to need a little over 1 MiB.
        let (sizes, most) = run(3 << 20);
        assert!(sizes == [1; 10] && most <= 2, "{sizes:?} {most}");
        assert_eq!(run(1), (vec![1; 10], 1));
    }

    #[test]
    fn rate_distortion_and_hdr_count_for_more_memory() {
        let pixels = |file: &[u8], settings: &[(&str, &str)]| {
            let settings = settings
                .iter()
                .map(|&(key, value)| (key.into(), value.into()));
            let spec = Spec::new(Kind::Texture, settings.collect(), &Default::default()).unwrap();
            Job {
                main: file.into(),
                ..Job::default()
            }
            .pixels(&spec)
        };
        let png = include_bytes!("../../../../fixtures/map.png");
        assert_eq!(pixels(png, &[]), 1 << 16);
        assert_eq!(pixels(png, &[("rdo", "2")]), 3 << 16);
        assert_eq!(pixels(png, &[("format", "bc6h")]), 3 << 16);
        assert_eq!(
            pixels(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 4 +X 8\n", &[]),
            3 * 32
        );
    }
}

//! Keeps a kiln busy: gathers small jobs into batches, and gives each batch a thread that waits for
//! it and deals with its results, while the caller reads the next. Memory stays within a budget.

use std::{
    sync::{Arc, Condvar, Mutex, PoisonError, mpsc},
    thread,
    time::Duration,
};

use super::job::{Batch, Fired, Job, Kiln};
use super::settings::Order;

/// The most jobs in a batch, however small.
const BATCH_JOBS: usize = 128;
/// A farm's appetite grows as workers join it.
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
    fn admit(&self, bytes: u64, budget: u64, kiln: &dyn Kiln) -> (Share<'_>, usize) {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        while held.1 > 0 && (held.0 + bytes > budget || held.1 >= kiln.appetite().batches) {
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
pub(super) type Submit<'a, T> = &'a mut dyn FnMut(&Arc<Order>, bool, Job, T);

/// Runs `produce`, and calls `done` for each job that it submits. Returns when all are done.
pub(super) fn feed<T: Send, R>(
    kiln: &dyn Kiln,
    budget: u64,
    done: &(dyn Fn(T, Fired) + Sync),
    produce: impl FnOnce(Submit<T>) -> R,
) -> R {
    let load = Load::default();
    let (sender, queue) = mpsc::channel::<(Gathered<T>, Share)>();
    let queue = Mutex::new(queue);
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
    let tend = || {
        while let Ok((Gathered { batch, tags, .. }, _share)) = next() {
            let outcomes = kiln.fire(&batch);
            for ((tag, job), mut fired) in tags.into_iter().zip(batch.jobs).zip(outcomes) {
                if let Ok(made) = &mut fired {
                    made.warnings.extend(job.warnings);
                }
                done(tag, fired);
            }
        }
    };
    thread::scope(|scope| {
        // Threads are kept, and with them the memory that the allocator has given each.
        let (sender, mut threads) = (sender, 0);
        let mut send = |gathered: Gathered<T>| {
            let (share, batches) = load.admit(gathered.bytes, budget, kiln);
            if batches > threads {
                threads += 1;
                scope.spawn(tend);
            }
            sender.send((gathered, share)).ok();
        };
        let mut waiting: Option<Gathered<T>> = None;
        let produced = produce(&mut |order, measure, job, tag| {
            let (pixels, appetite) = (job.pixels(order).min(1 << 40), kiln.appetite());
            // A small budget gets small batches, so that several still overlap.
            let most_pixels = appetite.pixels.min(budget / (4 * appetite.bytes_per_pixel));
            let parts = |gathered: &mut Gathered<T>| {
                (gathered.batch.order.digest, gathered.batch.measure) != (order.digest, measure)
                    || gathered.pixels + pixels > most_pixels
            };
            waiting.take_if(parts).map(&mut send);
            let gathered = waiting.get_or_insert_with(|| Gathered {
                batch: Batch {
                    order: order.clone(),
                    measure,
                    jobs: Vec::new(),
                },
                tags: Vec::new(),
                pixels: 0,
                bytes: 0,
            });
            gathered.pixels += pixels;
            gathered.bytes += 2 * job.bytes() + pixels * appetite.bytes_per_pixel;
            gathered.batch.jobs.push(job);
            gathered.tags.push(tag);
            let full = |gathered: &mut Gathered<T>| {
                order.texture().is_none()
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
    use super::super::job::{Appetite, Made};
    use super::super::settings::Kind;
    use super::*;

    /// Notes the size of each batch, and the most jobs that it held at once.
    #[derive(Default)]
    struct Counter(Mutex<(Vec<usize>, usize, usize)>);

    impl Kiln for Counter {
        fn appetite(&self) -> Appetite {
            Appetite {
                batches: 8,
                pixels: 4 << 16,
                bytes_per_pixel: 16,
            }
        }

        fn fire(&self, batch: &Batch) -> Vec<Fired> {
            let mut counts = self.0.lock().unwrap();
            counts.0.push(batch.jobs.len());
            counts.1 += batch.jobs.len();
            counts.2 = counts.2.max(counts.1);
            drop(counts);
            thread::sleep(Duration::from_millis(20));
            self.0.lock().unwrap().1 -= batch.jobs.len();
            batch.jobs.iter().map(|_| Ok(Made::default())).collect()
        }
    }

    fn run(budget: u64) -> (Vec<usize>, usize) {
        let order =
            Arc::new(Order::new(Kind::Texture, Default::default(), &Default::default()).unwrap());
        let (kiln, finished) = (Counter::default(), Mutex::new(0));
        let done = |tag: u32, _| *finished.lock().unwrap() |= 1 << tag;
        feed(&kiln, budget, &done, |submit| {
            for tag in 0..10 {
                let main = include_bytes!("../../../fixtures/map.png").into();
                submit(
                    &order,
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
        let (mut sizes, _, most) = kiln.0.into_inner().unwrap();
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
}

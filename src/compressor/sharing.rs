//! Shares one call's images between the CPU's threads and a GPU.
//!
//! The images are cut into pieces, in one queue. The CPU's threads take pieces from its front. In
//! between, they tend the GPU, which takes batches from its back for as long as its measured speed
//! says that it will finish first. At the end the CPU also does whatever the GPU is late with, so
//! the call never waits on a slow device. The bytes are the same whoever finishes first.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, OnceLock};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::speeds::{Ready, Speed, Speeds};
use crate::basics::trace::Trace;
use crate::basics::{Result, lock};
use crate::codec::{BATCHES_IN_FLIGHT, Blocks, Division, Encoder, Load, Piece};
use crate::device::cpu::Cpu;
use crate::device::routing::Router;
use crate::texture::ImageView;

/// The longest that a batch is expected to take, in seconds, unless it is a single piece.
const BATCH_SECONDS: f64 = 0.1;
/// A software adapter runs on the CPU's own cores, and is lent this share of their time.
const SOFTWARE_SHARE: f64 = 0.04;

/// An image's blocks, and how many of its pixels the GPU encoded.
pub(super) type Outcome = (Blocks, usize);

/// A batch on the GPU.
struct Flight<'a> {
    pieces: Vec<usize>,
    pixels: usize,
    future: Pin<Box<dyn Future<Output = Result<Vec<Blocks>>> + Send + 'a>>,
}

/// The GPU's side, which one thread at a time tends.
struct Feeder<'a> {
    /// Oldest first.
    flights: VecDeque<Flight<'a>>,
    /// When the device turned to the oldest.
    since: Instant,
    has_failed: bool,
}

struct Queue {
    waiting: VecDeque<usize>,
    pixels: usize,
    /// The pieces that the CPU is working on and the GPU is not, and since when.
    running: Vec<(usize, Instant)>,
    /// When the CPU last finished a piece.
    last_finish: Instant,
}

struct Share<'a> {
    router: &'a Router,
    speeds: &'a Speeds,
    speed: Arc<Mutex<Speed>>,
    encoder: &'a Encoder,
    images: &'a [ImageView<'a>],
    cpu: Cpu,
    /// A piece with more pixels could not be cut, and is spread over the threads.
    piece_pixels: usize,
    pieces: Vec<Piece>,
    /// Where each piece's blocks go, in each encoding. A piece that is a whole image has no place.
    places: Vec<Mutex<Vec<&'a mut [u8]>>>,
    /// Each piece's blocks, if it has no place, and whether the GPU made them.
    results: Vec<OnceLock<(Blocks, bool)>>,
    queue: Mutex<Queue>,
    feeder: Mutex<Feeder<'a>>,
}

pub(super) fn encode<'a>(
    (router, speeds): (&'a Router, &'a Speeds),
    cpu: Cpu,
    encoder: &'a Encoder,
    images: &'a [ImageView<'a>],
) -> Vec<Outcome> {
    let words = cpu.chunk_words(images.iter().map(|image| image.area()).sum());
    let most = Load {
        pixels: words * encoder.options.len(),
        words: words * encoder.options.len(),
    };
    let pieces = encoder.pieces(images.iter().map(|image| image.size()), most);
    // Bands are copied into place as they finish, by the thread whose cache holds them.
    let is_band = |piece: &Piece| piece.rows.len() < images[piece.image].height() as usize;
    let mut outcomes = vec![Outcome::default(); images.len()];
    let mut places = Vec::new();
    for (pieces, (blocks, _)) in pieces
        .chunk_by(|a, b| a.image == b.image)
        .zip(&mut outcomes)
    {
        if is_band(&pieces[0]) {
            let lengths = encoder.lengths(images[pieces[0].image].size());
            *blocks = lengths.map(|length| vec![0; length]).collect();
        }
        let mut rests: Vec<_> = blocks.iter_mut().map(Vec::as_mut_slice).collect();
        for piece in pieces {
            let each = rests
                .iter_mut()
                .zip(encoder.lengths(piece.view(images).size()));
            let own = each.filter_map(|(rest, length)| rest.split_off_mut(..length));
            places.push(Mutex::new(own.collect()));
        }
    }
    let share = Share {
        places,
        router,
        speeds,
        speed: speeds.of(&encoder.options),
        encoder,
        images,
        cpu,
        piece_pixels: most.pixels,
        results: pieces.iter().map(|_| OnceLock::new()).collect(),
        queue: Mutex::new(Queue {
            waiting: VecDeque::new(),
            pixels: 0,
            running: Vec::new(),
            last_finish: Instant::now(),
        }),
        feeder: Mutex::new(Feeder {
            flights: VecDeque::new(),
            since: Instant::now(),
            has_failed: false,
        }),
        pieces,
    };
    share.work_through_unfinished(true);
    share.wait_while_gpu_is_sooner();
    share.work_through_unfinished(false);
    for (piece, (blocks, by_gpu)) in share.into_results() {
        let (whole, gpu_pixels) = &mut outcomes[piece.image];
        whole.extend(blocks);
        *gpu_pixels += usize::from(by_gpu) * piece.view(images).area();
    }
    outcomes
}

impl<'a> Share<'a> {
    /// Queues every piece that has no result, and returns when none is left in the queue.
    fn work_through_unfinished(&self, gpu_takes_more: bool) {
        let unfinished =
            (0..self.pieces.len()).filter(|&piece| self.results[piece].get().is_none());
        let mut queue = lock(&self.queue);
        queue.waiting = unfinished.collect();
        queue.pixels = queue.waiting.iter().map(|&piece| self.pixels(piece)).sum();
        queue.last_finish = Instant::now();
        let count = queue.waiting.len();
        drop(queue);
        self.cpu.map(count, |_| self.encode_next(gpu_takes_more));
    }

    /// Keeps a piece's blocks, unless the other side was first.
    fn finish(&self, piece: usize, mut blocks: Blocks, by_gpu: bool) {
        self.results[piece].get_or_init(|| {
            let mut places = lock(&self.places[piece]);
            let placed = blocks.drain(..places.len());
            (places.iter_mut().zip(placed))
                .for_each(|(place, bytes)| place.copy_from_slice(&bytes));
            (blocks, by_gpu)
        });
    }

    fn pixels(&self, piece: usize) -> usize {
        self.pieces[piece].load.pixels
    }

    fn encode_next(&self, gpu_takes_more: bool) {
        self.tend(gpu_takes_more);
        let start = Instant::now();
        let mut queue = lock(&self.queue);
        let Some(piece) = queue.waiting.pop_front() else {
            return;
        };
        queue.pixels -= self.pixels(piece);
        if self.results[piece].get().is_some() {
            return;
        }
        queue.running.push((piece, start));
        drop(queue);

        let cpu = match self.pixels(piece) > self.piece_pixels {
            true => self.cpu,
            false => self.cpu.on_one_thread(),
        };
        let abandoned = || {
            self.tend(gpu_takes_more);
            self.results[piece].get().is_some()
        };
        let image = self.pieces[piece].view(self.images);
        let blocks = self.encoder.on_cpu(cpu, image, Trace(None), &abandoned);

        let mut queue = lock(&self.queue);
        queue.running.retain(|&(other, _)| other != piece);
        let since = std::mem::replace(&mut queue.last_finish, Instant::now());
        drop(queue);
        let mut speed = lock(&self.speed);
        speed.cpu_seconds += start.elapsed().as_secs_f64() * cpu.threads() as f64;
        if let Some(blocks) = blocks {
            speed
                .cpu
                .add(self.pixels(piece), since.elapsed().as_secs_f64());
            self.finish(piece, blocks, false);
        }
    }

    /// Collects what the GPU has finished, and gives it more if `takes_more`. It never waits.
    fn tend(&self, takes_more: bool) {
        let Ok(mut feeder) = self.feeder.try_lock() else {
            return;
        };
        if feeder.has_failed || !self.router.may_have_optional() {
            return feeder.flights.clear();
        }
        let ready = lock(&self.speed).ready.clone();
        let Some(ready) = ready else {
            let sample = (self.encoder, self.images[0]);
            return (self.speeds).consider_starting(&self.speed, self.foreseen_seconds(), sample);
        };
        let mut tend = || {
            if !feeder.flights.is_empty() {
                ready.gpu.poll()?;
                self.collect(&mut feeder, &ready)?;
            }
            while takes_more
                && feeder.flights.len() < BATCHES_IN_FLIGHT
                && self.launch(&mut feeder, &ready)
            {
                self.collect(&mut feeder, &ready)?;
            }
            Ok(())
        };
        if let Err(error) = tend() {
            self.router.failed(&ready.gpu, &error);
            feeder.has_failed = true;
            feeder.flights.clear();
        }
    }

    /// The CPU seconds of this call that are not yet counted as spent.
    fn foreseen_seconds(&self) -> f64 {
        let queue = lock(&self.queue);
        let running = queue.running.first().map(|(_, since)| since.elapsed());
        let waiting = lock(&self.speed).cpu.seconds_for(queue.pixels);
        let seconds = running.unwrap_or_default().as_secs_f64() + waiting.unwrap_or(0.0);
        seconds * self.cpu.threads() as f64
    }

    /// Moves every batch on, and takes the results of those that have ended.
    fn collect(&self, feeder: &mut Feeder<'a>, ready: &Ready) -> Result<()> {
        let mut number = 0;
        while let Some(flight) = feeder.flights.get_mut(number) {
            let context = &mut Context::from_waker(Waker::noop());
            let Poll::Ready(encoded) = flight.future.as_mut().poll(context) else {
                number += 1;
                continue;
            };
            for (&piece, blocks) in flight.pieces.iter().zip(encoded?) {
                self.finish(piece, blocks, true);
            }
            let seconds = std::mem::replace(&mut feeder.since, Instant::now())
                .elapsed()
                .as_secs_f64();
            if let Some(known) = &mut lock(&self.speed).ready {
                (known.rate).add(flight.pixels, (seconds - ready.latency).max(seconds / 2.0));
            }
            feeder.flights.remove(number);
        }
        Ok(())
    }

    /// The seconds that the GPU still needs for what it has. A late batch is taken to need as long
    /// again as it is late.
    fn gpu_backlog(feeder: &Feeder, ready: &Ready) -> f64 {
        let pixels = feeder.flights.iter().map(|flight| flight.pixels).sum();
        let expected = ready.latency + ready.rate.seconds_for(pixels).unwrap_or(0.0);
        match feeder.flights.is_empty() {
            true => expected,
            false => (expected - feeder.since.elapsed().as_secs_f64()).abs(),
        }
    }

    /// Starts a batch, and tells whether there was one worth starting.
    fn launch(&self, feeder: &mut Feeder<'a>, ready: &Ready) -> bool {
        let (pieces, pixels) = self.claim(Self::gpu_backlog(feeder, ready), ready);
        if pieces.is_empty() {
            return false;
        }
        if feeder.flights.is_empty() {
            feeder.since = Instant::now();
        }
        let view = |&piece: &usize| self.pieces[piece].view(self.images);
        let views: Vec<_> = pieces.iter().map(view).collect();
        let (encoder, gpu) = (self.encoder, ready.gpu.clone());
        let future = Box::pin(async move {
            (encoder.batch_on_gpu(&gpu, &views, Division::default(), Trace(None))).await
        });
        feeder.flights.push_back(Flight {
            pieces,
            pixels,
            future,
        });
        true
    }

    /// Takes the pieces that the GPU, after its backlog, would finish before the CPU reached their
    /// end. Gives them, and their pixels.
    fn claim(&self, backlog: f64, ready: &Ready) -> (Vec<usize>, usize) {
        let (mut queue, mut speed) = (lock(&self.queue), lock(&self.speed));
        let gpu_seconds = |pixels| ready.rate.seconds_for(pixels).unwrap_or(0.0);
        let threads = self.cpu.threads() as f64;
        // While a software adapter works, its threads and ours each get half of the cores.
        let cores = (threads / 2.0).max(1.0);
        let foreseen = threads * speed.cpu.seconds_for(queue.pixels).unwrap_or(0.0);
        let unlent = SOFTWARE_SHARE * (speed.cpu_seconds + foreseen) - speed.lent_seconds;
        let allowed = match ready.gpu.is_software {
            true => unlent / cores - ready.latency,
            false => f64::INFINITY,
        };
        let most = Encoder::batch_limit(ready.gpu.binding_words(), Division::default());
        let (mut pieces, mut load) = (Vec::new(), Load::default());
        while let Some(&piece) = queue.waiting.back()
            && let Some(joined) = load.joined(self.pieces[piece].load, most)
        {
            let seconds = gpu_seconds(joined.pixels);
            let is_sooner =
                (speed.cpu.seconds_for(queue.pixels)).is_some_and(|cpu| backlog + seconds < cpu);
            if !is_sooner || seconds > allowed || (seconds > BATCH_SECONDS && !pieces.is_empty()) {
                break;
            }
            queue.waiting.pop_back();
            queue.pixels -= self.pixels(piece);
            pieces.push(piece);
            load = joined;
        }
        // An image that cannot be cut is raced for, once the CPU has spent longer on it than the GPU
        // would need.
        let is_overdue = |&(piece, since): &(usize, Instant)| {
            let seconds = gpu_seconds(self.pixels(piece));
            let is_whole = self.pixels(piece) > self.piece_pixels;
            is_whole && seconds <= allowed && backlog + seconds < since.elapsed().as_secs_f64()
        };
        if let Some(number) =
            (queue.running.iter().position(is_overdue)).filter(|_| pieces.is_empty())
        {
            pieces.push(queue.running.remove(number).0);
            load = self.pieces[pieces[0]].load;
        }
        if !pieces.is_empty() {
            speed.lent_seconds += cores * (ready.latency + gpu_seconds(load.pixels));
        }
        (pieces, load.pixels)
    }

    /// With the queue empty, waits for as long as the GPU is expected to finish its batches sooner
    /// than the CPU could do them again.
    fn wait_while_gpu_is_sooner(&self) {
        loop {
            self.tend(false);
            let (feeder, speed) = (lock(&self.feeder), lock(&self.speed));
            let pieces = feeder.flights.iter().flat_map(|flight| &flight.pieces);
            let unfinished = pieces.filter(|&&piece| self.results[piece].get().is_none());
            let pixels = unfinished.map(|&piece| self.pixels(piece)).sum();
            let (Some(ready), Some(on_cpu)) = (speed.ready.clone(), speed.cpu.seconds_for(pixels))
            else {
                return;
            };
            let on_gpu = Self::gpu_backlog(&feeder, &ready);
            drop((feeder, speed));
            // A failure shows again when the GPU is next tended.
            let pause = Duration::from_secs_f64(on_gpu.clamp(ready.latency.min(on_cpu), on_cpu));
            if on_gpu >= on_cpu || ready.gpu.wait_at_most(pause).is_err() {
                return;
            }
        }
    }

    fn into_results(self) -> Vec<(Piece, (Blocks, bool))> {
        // What the GPU was late with counts against its speed.
        let feeder = lock(&self.feeder);
        if let (Some(late), Some(ready)) = (feeder.flights.front(), &mut lock(&self.speed).ready) {
            let seconds = feeder.since.elapsed().as_secs_f64() - ready.latency;
            if ready.rate.seconds_for(late.pixels) < Some(seconds) {
                ready.rate.add(late.pixels, seconds);
            }
        }
        drop(feeder);
        let finished =
            |result: OnceLock<_>| result.into_inner().expect("the CPU does what is left");
        self.pieces
            .into_iter()
            .zip(self.results.into_iter().map(finished))
            .collect()
    }
}

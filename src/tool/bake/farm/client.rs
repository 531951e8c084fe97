//! The farm as an executor: sends a batch, and waits for its answer through any fault of the broker.

use std::{
    hash::{BuildHasher, RandomState},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, RwLock,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    time::{Duration, Instant, SystemTime},
};

use async_nats::{Client, jetstream::stream::RawMessageErrorKind};
use futures_util::StreamExt;
use tokio::{runtime::Runtime, time};

use super::broker::{self, Broker};
use super::objects::{self, is_full};
use super::wire::{self, Answer, Ticket};
use super::{BrokerError, LinkFlags, Log};
use crate::basics::Result;
use crate::compressor;
use crate::tool::bake::digest::Digest;
use crate::tool::bake::executor::job::{Batch, Cost, Executor, Fault, Job, JobResult};

/// How often to look for an answer that was not announced, and for a ticket that was lost.
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// How long the farm may be silent before the user is told.
const QUIET: Duration = Duration::from_secs(10);
/// How often a batch is sent again if its ticket goes and no answer comes.
const SENDINGS: u32 = 5;
/// Each batch that is out has a thread here.
const MAX_BATCHES: usize = 2048;

/// What is known of the workers.
struct Liveness {
    /// When one last answered.
    at: Instant,
    /// Whether the user has been told of the silence since.
    told: bool,
    /// The batches that they take at once, all together.
    places: usize,
}

pub(crate) struct Farm {
    broker: Broker,
    runtime: Runtime,
    patience: Duration,
    max_bytes: u64,
    /// Keeps this run's ticket numbers apart from those of other runs.
    seed: Digest,
    sent: AtomicU64,
    liveness: Arc<Mutex<Liveness>>,
    /// Batches share it, but for one that found the store full and tries again with all the room.
    store: RwLock<()>,
    /// Whether the user has been told that the store is full, and that the server fails.
    told_full: AtomicBool,
    told_failing: AtomicBool,
    log: Log,
}

fn lock(liveness: &Mutex<Liveness>) -> MutexGuard<'_, Liveness> {
    liveness.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Polls the workers, over and over. Each answers with the number of batches that it takes at once.
async fn call_roll(
    client: Client,
    subject: String,
    liveness: Arc<Mutex<Liveness>>,
) -> Result<(), BrokerError> {
    loop {
        let (inbox, end, mut places) = (
            client.new_inbox(),
            time::Instant::now() + LOOK_EVERY / 2,
            0usize,
        );
        let mut answers = client.subscribe(inbox.clone()).await?;
        client
            .publish_with_reply(subject.clone(), inbox, "".into())
            .await?;
        while let Ok(Some(answer)) = time::timeout_at(end, answers.next()).await {
            // The server itself answers, with nothing, if there is no worker.
            if let Ok(own) = serde_json::from_slice::<u16>(&answer.payload) {
                places += usize::from(own);
                let mut liveness = lock(&liveness);
                *liveness = Liveness {
                    at: Instant::now(),
                    told: false,
                    places: liveness.places.max(places),
                };
            }
        }
        lock(&liveness).places = places;
        time::sleep_until(end).await;
    }
}

impl Farm {
    /// Jobs fail once no worker has been seen for `patience`.
    pub fn connect(
        urls: &str,
        flags: &LinkFlags,
        patience: Duration,
        max_bytes: u64,
        log: Log,
    ) -> Result<Self> {
        let runtime = broker::runtime()?;
        let broker = runtime.block_on(Broker::open(urls, flags))?;
        let liveness = Arc::new(Mutex::new(Liveness {
            at: Instant::now(),
            told: false,
            places: 0,
        }));
        runtime.spawn(call_roll(
            broker.client.clone(),
            broker.roll(),
            liveness.clone(),
        ));
        let random =
            [0, 1].map(|_| RandomState::new().hash_one((SystemTime::now(), std::process::id())));
        Ok(Self {
            broker,
            runtime,
            patience,
            max_bytes,
            seed: Digest::of(&random.map(u64::to_le_bytes).concat()),
            sent: AtomicU64::new(0),
            liveness,
            store: RwLock::default(),
            told_full: AtomicBool::new(false),
            told_failing: AtomicBool::new(false),
            log,
        })
    }

    /// Why to stop waiting, if the farm has been silent for too long.
    fn silence(&self, error: Option<&BrokerError>) -> Option<String> {
        let mut liveness = lock(&self.liveness);
        let (label, silent) = (&self.broker.label, liveness.at.elapsed());
        let cause = match error {
            Some(error) => format!("the server at {label} fails ({error})"),
            None => format!(
                "no worker of revision {} is at {label}; start one with texkiln worker",
                compressor::revision()
            ),
        };
        if silent > QUIET && !std::mem::replace(&mut liveness.told, true) {
            (self.log)(&format!("waiting: {cause}"));
        }
        (silent > self.patience.max(LOOK_EVERY))
            .then(|| format!("gave up after {:?}: {cause}", self.patience))
    }

    /// Gives the ticket's place in the stream.
    async fn send(&self, ticket: &Ticket, payload: &[u8]) -> Result<u64, BrokerError> {
        (self.broker.objects.put(&ticket.batch_name(), payload)).await?;
        let message = serde_json::to_vec(ticket)?.into();
        let sent = self.broker.context.publish(self.broker.subject(), message);
        Ok(sent.await?.await.map_err(objects::explain)?.sequence)
    }

    fn tell_once(&self, told: &AtomicBool, line: std::fmt::Arguments) {
        if !told.swap(true, Ordering::Relaxed) {
            (self.log)(&line.to_string());
        }
    }

    /// Whether a ticket is still in the queue. A stream that was made anew counts from 1 again.
    async fn is_queued(&self, ticket: &Ticket, sequence: u64) -> Result<bool, BrokerError> {
        match self.broker.stream.get_raw_message(sequence).await {
            Ok(message) => Ok(message.payload == serde_json::to_vec(ticket)?),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    /// Sends a payload until there is an answer to it. `sequence` is the ticket's while it is out.
    async fn exchange(
        &self,
        ticket: &Ticket,
        payload: &[u8],
        sequence: &mut Option<u64>,
    ) -> Result<Vec<u8>, String> {
        let mut announcements = self
            .broker
            .client
            .subscribe(ticket.done_subject())
            .await
            .map_err(|error| error.to_string())?;
        let (mut sendings, mut last_error, mut troubled) = (0, None, Instant::now());
        loop {
            if let Some(cause) = self.silence(last_error.as_ref()) {
                return Err(cause);
            }
            let turn = async {
                let out = match *sequence {
                    Some(out) => out,
                    None => {
                        let out = *sequence.insert(self.send(ticket, payload).await?);
                        sendings += 1;
                        out
                    }
                };
                let rang = time::timeout(LOOK_EVERY, announcements.next()).await;
                let said = rang.as_ref().ok().and_then(Option::as_ref);
                if let Some(refusal) = said.filter(|message| !message.payload.is_empty()) {
                    let cause = String::from_utf8_lossy(&refusal.payload).into_owned();
                    return Ok(Some(wire::write_answer(&Err(cause))));
                }
                // The queue is asked first, since an answer is stored before its ticket goes.
                let queued = rang.is_ok() || self.is_queued(ticket, out).await?;
                let answer = self
                    .broker
                    .objects
                    .get(&ticket.answer_name(), self.max_bytes)
                    .await?;
                *sequence = sequence.filter(|_| queued || answer.is_some());
                Ok::<_, BrokerError>(answer)
            };
            match turn.await {
                Ok(Some(answer)) => return Ok(answer),
                Ok(None) if sequence.is_none() && sendings >= SENDINGS => {
                    return Err(format!(
                        "the farm lost the job {SENDINGS} times; it may expire before a worker is free"
                    ));
                }
                Ok(None) => (last_error, troubled) = (None, Instant::now()),
                // Fewer jobs may fit, as after a worker's refusal.
                Err(error) if is_full(&error.to_string()) => {
                    return Ok(wire::write_answer(&Err(error.to_string())));
                }
                // The server may refuse one batch, such as a large one, while it takes the others.
                Err(error) if troubled.elapsed() > self.patience => {
                    return Err(format!(
                        "gave up after {:?}: the server at {} fails ({error})",
                        self.patience, self.broker.label
                    ));
                }
                Err(error) => {
                    if troubled.elapsed() > QUIET && !lock(&self.liveness).told {
                        let label = &self.broker.label;
                        let line = format_args!("waiting: the server at {label} fails ({error})");
                        self.tell_once(&self.told_failing, line);
                    }
                    last_error = Some(error);
                    time::sleep(LOOK_EVERY / 4).await;
                    self.broker.mend().await;
                }
            }
        }
    }

    /// The outer error is the farm's, and the inner one a worker's.
    fn ask(&self, batch: &Batch, jobs: &[Job]) -> Result<Answer, String> {
        let number = self.sent.fetch_add(1, Ordering::Relaxed);
        let (ticket, payload) = (
            Ticket::new(self.seed.and(&number.to_le_bytes())),
            wire::write_batch(batch, jobs),
        );
        self.runtime.block_on(async {
            let mut sequence = None;
            let answer = self.exchange(&ticket, &payload, &mut sequence).await;
            let answer = answer.and_then(|answer| {
                wire::read_answer(&answer, &batch.spec, jobs.len())
                    .map_err(|error| error.to_string())
            });
            // What cannot be deleted now will expire.
            let tidy = async {
                if let (Err(_) | Ok(Err(_)), Some(sequence)) = (&answer, sequence) {
                    self.broker.stream.delete_message(sequence).await.ok();
                }
                let names = [ticket.batch_name(), ticket.answer_name()];
                // In this order, a worker that is still at work finds that no one will collect.
                for name in &names {
                    self.broker.objects.remove(name).await;
                }
            };
            time::timeout(super::PATIENCE, tidy).await.ok();
            answer
        })
    }

    /// The outcome of each job. `answer` is what the farm said of them all together.
    fn outcomes(
        &self,
        batch: &Batch,
        jobs: &[Job],
        answer: Result<Answer, String>,
    ) -> Vec<JobResult> {
        match answer {
            Ok(Ok(outcomes)) => outcomes,
            // One job may be what stops the workers or fills the store, so each half is tried alone.
            Ok(Err(_)) if jobs.len() > 1 => {
                let halves = jobs.chunks(jobs.len().div_ceil(2));
                let each = |half| self.outcomes(batch, half, self.ask(batch, half));
                halves.flat_map(each).collect()
            }
            Ok(Err(cause)) | Err(cause) => {
                jobs.iter().map(|_| Err(Fault::permanent(&cause))).collect()
            }
        }
    }
}

impl Executor for Farm {
    fn cost(&self) -> Cost {
        // Some more wait in the queue, so that no worker does.
        let batches = (lock(&self.liveness).places * 3 / 2 + 1).min(MAX_BATCHES);
        // Large batches cost the broker less, and small ones spread a short bake over more workers.
        let rounds = self.sent.load(Ordering::Relaxed) / batches as u64;
        Cost {
            batches,
            pixels: (1 << 20) << rounds.min(3),
            bytes_per_pixel: 3,
        }
    }

    fn run(&self, batch: &Batch) -> Vec<JobResult> {
        let shared = self.store.read().unwrap_or_else(PoisonError::into_inner);
        let answer = self.ask(batch, &batch.jobs);
        let cause = match answer {
            Ok(Err(cause)) if is_full(&cause) => cause,
            answer => return self.outcomes(batch, &batch.jobs, answer),
        };
        let line = format_args!("warning: {cause}; such batches are tried again one at a time");
        self.tell_once(&self.told_full, line);
        drop(shared);
        let _alone = self.store.write().unwrap_or_else(PoisonError::into_inner);
        self.outcomes(batch, &batch.jobs, self.ask(batch, &batch.jobs))
    }
}

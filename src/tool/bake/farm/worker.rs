//! Takes tickets from the queue and answers them. Nothing here opens a file.

use std::{io, sync::Arc, time::Duration};

use async_nats::jetstream::{AckKind, Message, consumer::PullConsumer};
use futures_util::StreamExt;
use tokio::{
    sync::{Semaphore, watch},
    task, time,
};

use super::broker::{self, Broker};
use super::objects::is_full;
use super::wire::{self, Answer, Ticket};
use super::{BrokerError, LinkFlags, Log};
use crate::basics::{Limits, Result};
use crate::compressor;
use crate::tool::bake::executor::job::Executor;
use crate::tool::bake::executor::local::Local;
use crate::tool::signal::stop_signal;

/// How often a job is begun before it is given up.
const TRIES: i64 = 4;
/// How long one request for a ticket waits, and how long to rest after an error of the broker.
const PULL: Duration = Duration::from_secs(1);

pub(crate) struct Worker {
    /// It lasts as long as the worker, and so do its device and pipelines.
    pub executor: Local,
    pub limits: Limits,
    /// Batches at once.
    pub batches: u32,
    /// How long a ticket may go without a sign of life before another worker gets it.
    pub ack_wait: Duration,
    pub log: Log,
}

struct Connection {
    worker: Worker,
    broker: Broker,
}

impl Connection {
    /// An error means that another try might do better.
    async fn work(self: &Arc<Self>, ticket: &Ticket) -> Result<Answer, BrokerError> {
        let Some(payload) = self
            .broker
            .objects
            .get(&ticket.batch_name(), self.worker.limits.max_bytes)
            .await?
        else {
            return Ok(Err(
                "the job's files expired before a worker was free; raise --expire on a new server"
                    .into(),
            ));
        };
        let this = self.clone();
        let run = move || {
            let batch =
                wire::read_batch(&payload, &this.worker.limits).map_err(|error| error.advised())?;
            drop(payload);
            Ok(this.worker.executor.run(&batch))
        };
        let answer: Answer = task::spawn_blocking(run).await?;
        let mut faults = answer
            .iter()
            .flatten()
            .filter_map(|result| result.as_ref().err());
        match faults.find(|fault| fault.transient) {
            Some(fault) => Err(fault.cause.clone().into()),
            None => Ok(answer),
        }
    }

    async fn answer(self: &Arc<Self>, ticket: &Ticket, tries: i64) -> Result<(), BrokerError> {
        let given_up =
            |cause: &dyn std::fmt::Display| Err(format!("gave up after {TRIES} tries: {cause}"));
        let objects = &self.broker.objects;
        let answer = match ticket.refusal() {
            Some(refusal) => Err(refusal),
            // The acknowledgement of an earlier try may be all that was lost.
            None if tries > 1 && objects.has(&ticket.answer_name()).await == Some(true) => {
                return Ok(());
            }
            None if tries > TRIES => {
                given_up(&"each worker that took the job stopped; it may need more memory")
            }
            None => match self.work(ticket).await {
                Err(error) if tries == TRIES => given_up(&error),
                worked => worked?,
            },
        };
        (objects.put(&ticket.answer_name(), &wire::write_answer(&answer))).await?;
        // A bake removes its batch when it stops waiting, and would never collect this.
        if answer.is_ok() && objects.has(&ticket.batch_name()).await == Some(false) {
            objects.remove(&ticket.answer_name()).await;
        }
        (self.worker.log)(&match &answer {
            Ok(outcomes) => format!("finished {}: {} files", ticket.id, outcomes.len()),
            Err(cause) => format!("refused {}: {cause}", ticket.id),
        });
        Ok(())
    }

    async fn handle(self: &Arc<Self>, message: &Message, tries: i64) {
        let Ok(ticket) = serde_json::from_slice::<Ticket>(&message.payload) else {
            (self.worker.log)("dropped a message that is not a job");
            message.ack_with(AckKind::Term).await.ok();
            return;
        };
        (self.worker.log)(&format!("began {}, try {tries}", ticket.id));
        let extend = async {
            loop {
                // Workers may disagree on the wait, and the last to start has set it.
                time::sleep((self.worker.ack_wait / 4).min(PULL)).await;
                message.ack_with(AckKind::Progress).await.ok();
            }
        };
        let answered = tokio::select! {
            answered = self.answer(&ticket, tries) => answered,
            () = extend => return,
        };
        let (verdict, announcement) = match answered.map_err(|error| error.to_string()) {
            Ok(()) => (AckKind::Ack, Some(String::new())),
            // The store takes no answer, so the cause goes in the announcement, which needs no room.
            Err(cause) if tries >= TRIES || is_full(&cause) => {
                let cause = format!("gave up after {TRIES} tries to store the answer: {cause}");
                (self.worker.log)(&format!("refused {}: {cause}", ticket.id));
                (AckKind::Ack, Some(cause))
            }
            Err(cause) => {
                (self.worker.log)(&format!("put back {}: {cause}", ticket.id));
                (AckKind::Nak(Some(PULL)), None)
            }
        };
        if let Some(text) = announcement {
            let client = &self.broker.client;
            client
                .publish(ticket.done_subject(), text.into())
                .await
                .ok();
        }
        message.ack_with(verdict).await.ok();
    }

    async fn pull(consumer: &PullConsumer) -> Result<Option<Message>, BrokerError> {
        let mut batch = consumer
            .batch()
            .max_messages(1)
            .expires(PULL)
            .messages()
            .await?;
        // A request that a restart has swallowed is never answered.
        time::timeout(3 * PULL, batch.next()).await?.transpose()
    }

    async fn take_tickets(
        self: &Arc<Self>,
        mut consumer: PullConsumer,
        stopping: watch::Receiver<bool>,
    ) {
        let places = Arc::new(Semaphore::new(self.worker.batches as usize));
        while let Ok(place) = places.clone().acquire_owned().await {
            if *stopping.borrow() {
                break;
            }
            let Ok(pulled) = Self::pull(&consumer).await else {
                time::sleep(PULL / 4).await;
                self.broker.mend().await;
                consumer = self
                    .broker
                    .consumer(self.worker.ack_wait)
                    .await
                    .unwrap_or(consumer);
                continue;
            };
            let Some(message) = pulled else { continue };
            let (this, tries) = (
                self.clone(),
                message.info().map_or(1, |info| info.delivered),
            );
            let handling = tokio::spawn(async move {
                this.handle(&message, tries).await;
                drop(place);
            });
            // A job that has failed twice may be one that kills workers, so it runs alone.
            if tries > 2 {
                handling.await.ok();
            }
        }
        _ = places.acquire_many(self.worker.batches).await;
        time::timeout(PULL, self.broker.client.flush()).await.ok();
    }

    /// Tells clients how many batches this worker takes at once, even while it is full.
    async fn answer_calls(&self) -> Result<(), BrokerError> {
        let client = &self.broker.client;
        let mut calls = client.subscribe(self.broker.roll()).await?;
        while let Some(call) = calls.next().await {
            if let Some(reply) = call.reply {
                client
                    .publish(reply, self.worker.batches.to_string().into())
                    .await?;
            }
        }
        Ok(())
    }
}

impl Worker {
    /// Works until SIGTERM or Ctrl-C, and then finishes the jobs in hand, unless told a second time.
    /// `ready` gets the server's address.
    pub fn run(self, urls: &str, flags: &LinkFlags, ready: impl FnOnce(&str, &str)) -> Result<()> {
        let runtime = broker::runtime()?;
        let outcome = runtime.block_on(async {
            let broker = Broker::open(urls, flags).await?;
            let consumer = broker.consumer(self.ack_wait).await.map_err(|error| {
                io::Error::other(format!(
                    "{} gives no queue ({error}); check this user's permissions",
                    broker.label
                ))
            })?;
            let (first, (stop, stopping)) = (stop_signal()?, watch::channel(false));
            ready(&broker.label, &compressor::revision());
            let connection = Arc::new(Connection {
                worker: self,
                broker,
            });
            let caller = connection.clone();
            tokio::spawn(async move { caller.answer_calls().await });
            let signals = async {
                first.await;
                let second = stop_signal()?;
                stop.send_replace(true);
                (connection.worker.log)("stopping once the jobs in hand are done");
                second.await;
                Err(
                    io::Error::other("stopped with jobs unfinished; other workers will take them")
                        .into(),
                )
            };
            tokio::select! {
                () = connection.take_tickets(consumer, stopping) => Ok(()),
                stopped = signals => stopped,
            }
        });
        runtime.shutdown_background();
        outcome
    }
}

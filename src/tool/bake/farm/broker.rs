//! The stream, the consumer and the object store that a farm keeps on its server.

use std::{io, time::Duration};

use async_nats::{
    Client,
    jetstream::{
        self, Context,
        consumer::{AckPolicy, PullConsumer, pull},
        object_store::{self, ObjectStore},
        stream::{self, RetentionPolicy, Stream},
    },
};
use tokio::runtime::Runtime;

use super::link::{self, LinkFlags};
use super::objects::{BUCKET, Objects};
use super::{BrokerError, PATIENCE};
use crate::basics::{Error, Result};
use crate::compressor;

const STREAM: &str = "TEXKILN_JOBS";

pub(super) struct Broker {
    pub client: Client,
    pub context: Context,
    pub stream: Stream,
    pub objects: Objects,
    pub label: String,
    /// This build's encoder revision, as subjects and names can spell it.
    lane: String,
    expire: Duration,
}

pub(super) fn runtime() -> Result<Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()?)
}

async fn provide(
    context: &Context,
    expire: Duration,
) -> Result<(Stream, ObjectStore), BrokerError> {
    let queue = stream::Config {
        name: STREAM.into(),
        subjects: vec!["texkiln.jobs.*".into()],
        retention: RetentionPolicy::WorkQueue,
        max_age: expire,
        ..Default::default()
    };
    let stream = context.get_or_create_stream(queue).await?;
    let bucket = object_store::Config {
        bucket: BUCKET.into(),
        max_age: stream.cached_info().config.max_age,
        ..Default::default()
    };
    let store = match context.get_object_store(BUCKET).await {
        Ok(store) => store,
        Err(_) => context.create_object_store(bucket).await?,
    };
    Ok((stream, store))
}

impl Broker {
    pub async fn open(urls: &str, flags: &LinkFlags) -> Result<Self> {
        let servers = link::servers(urls)?;
        let (client, label) = (flags.connect(&servers).await?, link::label(&servers));
        let mut context = jetstream::new(client.clone());
        context.set_timeout(PATIENCE);
        // Two that start together may both try to make these, and then one must look again.
        let provided = match provide(&context, flags.expire).await {
            Err(_) => provide(&context, flags.expire).await,
            provided => provided,
        };
        let (stream, store) = provided.map_err(|error| {
            Error::from(io::Error::other(format!(
                "{label} gives no JetStream ({error}); start nats-server with -js, and check this user's permissions"
            )))
        })?;
        let lane = compressor::revision().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        Ok(Self {
            objects: Objects {
                context: context.clone(),
                client: client.clone(),
                store,
            },
            client,
            context,
            stream,
            label,
            lane,
            expire: flags.expire,
        })
    }

    /// Makes the stream and the store again, in case the server came back without them.
    pub async fn mend(&self) {
        provide(&self.context, self.expire).await.ok();
    }

    /// Each revision has a queue of its own, so workers of several can share a server.
    pub fn subject(&self) -> String {
        format!("texkiln.jobs.{}", self.lane)
    }

    /// The subject on which clients ask the workers of this revision how many batches they take.
    pub fn roll(&self) -> String {
        format!("texkiln.workers.{}", self.lane)
    }

    /// The consumer that all workers of this revision share. It delivers without limit: a worker
    /// counts the tries, so that there is someone to report the last.
    pub async fn consumer(&self, ack_wait: Duration) -> Result<PullConsumer, BrokerError> {
        let config = pull::Config {
            durable_name: Some(self.lane.clone()),
            filter_subject: self.subject(),
            ack_policy: AckPolicy::Explicit,
            ack_wait,
            max_ack_pending: -1,
            max_waiting: 1 << 14,
            ..Default::default()
        };
        Ok(self.stream.create_consumer(config).await?)
    }
}

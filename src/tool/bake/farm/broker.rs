//! The stream, the consumer and the object store that a farm keeps on its server.

use std::{io, time::Duration};

use async_nats::{
    Client,
    jetstream::{
        self, Context,
        consumer::{AckPolicy, PullConsumer, pull},
        object_store::{self, GetErrorKind, ObjectMetadata, ObjectStore},
        stream::{self, RetentionPolicy, Stream},
    },
};
use tokio::{io::AsyncReadExt, runtime::Runtime, time::timeout};

use super::link::{self, LinkFlags};
use crate::basics::{Error, Result};
use crate::compressor;

const STREAM: &str = "TEXKILN_JOBS";
const BUCKET: &str = "texkiln";
/// The longest wait for an answer from the server, or for the next piece of an object.
const PATIENCE: Duration = Duration::from_secs(5);
/// Each piece of an object waits for its acknowledgement, so large ones go faster.
const CHUNK: usize = 1 << 20;

/// A request to the server that failed, and may succeed if it is repeated.
pub(super) type BrokerError = async_nats::Error;

pub(super) struct Broker {
    pub client: Client,
    pub context: Context,
    pub stream: Stream,
    pub store: ObjectStore,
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
            client,
            context,
            stream,
            store,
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

    pub async fn put(&self, name: &str, mut contents: &[u8]) -> Result<(), BrokerError> {
        // A cluster adds headers of its own to a message.
        let largest = CHUNK.min(self.client.server_info().max_payload) / 16 * 15;
        let metadata = ObjectMetadata {
            name: name.into(),
            chunk_size: Some(largest.min(contents.len())),
            ..Default::default()
        };
        self.store.put(metadata, &mut contents).await?;
        Ok(())
    }

    /// An object, if there is one. The library checks its SHA-256.
    pub async fn get(&self, name: &str, max_bytes: u64) -> Result<Option<Vec<u8>>, BrokerError> {
        let mut object = match self.store.get(name).await {
            Err(error) if error.kind() == GetErrorKind::NotFound => return Ok(None),
            object => object?,
        };
        let (size, mut contents) = (object.info().size, Vec::new());
        if size as u64 > max_bytes {
            return Err(format!(
                "{size} bytes is over the limit of {max_bytes} bytes; raise it with --max-bytes"
            )
            .into());
        }
        contents.try_reserve_exact(size + 1)?;
        while contents.len() < size && timeout(PATIENCE, object.read_buf(&mut contents)).await?? > 0
        {
        }
        if contents.len() != size {
            return Err("an object is not of its stated size".into());
        }
        Ok(Some(contents))
    }
}

//! Objects in the broker's store.
//!
//! They are written here, in the store's own layout, so that all that an upload has left can be
//! found from the object's name. The library hides the name of its pieces, leaves them behind when
//! an upload fails, and needs room in the store even to delete.

use std::time::Duration;

use async_nats::{
    HeaderMap,
    jetstream::{
        Context,
        object_store::{GetErrorKind, ObjectStore},
        stream::Stream,
    },
};
use base64::{Engine, engine::general_purpose::URL_SAFE};
use serde_json::json;
use tokio::{io::AsyncReadExt, time};

use super::{BrokerError, PATIENCE};

pub(super) const BUCKET: &str = "texkiln";
/// Each piece of an object waits for its acknowledgement, so large ones go faster.
const CHUNK: usize = 1 << 20;
/// How often an upload that finds no room is begun, and the wait for others to be collected.
const TRIES: u32 = 4;
const PAUSE: Duration = Duration::from_millis(400);
/// Begins the message of every failure for lack of room.
const FULL: &str = "the broker's store is full";

/// Whether a failure's message is that of a store without room.
pub(super) fn is_full(cause: &str) -> bool {
    cause.contains(FULL)
}

/// Says in plain words when the server has refused a message for lack of room.
pub(super) fn explain(error: impl Into<BrokerError>) -> BrokerError {
    let error = error.into();
    let said = error.to_string();
    let signs = [
        "insufficient resources",
        "resource limits exceeded",
        "maximum bytes exceeded",
        "maximum messages exceeded",
        "no space left",
    ];
    match signs.iter().find(|sign| said.contains(*sign)) {
        Some(sign) => format!(
            "{FULL} ({sign}); raise its max_file_store, or the limit of the account or the bucket"
        )
        .into(),
        None => error,
    }
}

pub(super) struct Objects {
    pub context: Context,
    pub store: ObjectStore,
    /// The stream that holds the store.
    pub stream: Stream,
    pub client: async_nats::Client,
}

fn description_subject(name: &str) -> String {
    format!("$O.{BUCKET}.M.{}", URL_SAFE.encode(name))
}

fn pieces_subject(upload: &str) -> String {
    format!("$O.{BUCKET}.C.{upload}")
}

impl Objects {
    /// Stores an object whole, or leaves nothing of it.
    pub async fn put(&self, name: &str, contents: &[u8]) -> Result<(), BrokerError> {
        let mut tries = 1;
        loop {
            // Two workers may upload one answer at once, so each upload has pieces of its own.
            let inbox = self.client.new_inbox();
            let upload = format!("{name}.{}", inbox.rsplit('.').next().unwrap_or_default());
            let Err(error) = self.upload(name, &upload, contents).await.map_err(explain) else {
                return Ok(());
            };
            // After any other failure the object may be there, and its name finds it later.
            if !is_full(&error.to_string()) {
                return Err(error);
            }
            self.purge(pieces_subject(&upload)).await;
            if tries == TRIES {
                return Err(error);
            }
            tries += 1;
            time::sleep(PAUSE).await;
        }
    }

    async fn upload(&self, name: &str, upload: &str, contents: &[u8]) -> Result<(), BrokerError> {
        // A cluster adds headers of its own to a message.
        let largest = (CHUNK.min(self.client.server_info().max_payload) / 16 * 15).max(1);
        for piece in contents.chunks(largest) {
            let sent = self
                .context
                .publish(pieces_subject(upload), piece.to_vec().into());
            sent.await?.await?;
        }
        let digest = ring::digest::digest(&ring::digest::SHA256, contents);
        let description = json!({
            "name": name, "bucket": BUCKET, "nuid": upload,
            "size": contents.len(), "chunks": contents.len().div_ceil(largest),
            "digest": format!("SHA-256={}", URL_SAFE.encode(digest)),
        });
        let mut headers = HeaderMap::new();
        headers.insert("Nats-Rollup", "sub");
        let (subject, payload) = (description_subject(name), description.to_string().into());
        let sent = self.context.publish_with_headers(subject, headers, payload);
        sent.await?.await?;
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
        while contents.len() < size
            && time::timeout(PATIENCE, object.read_buf(&mut contents)).await?? > 0
        {}
        if contents.len() != size {
            return Err("an object is not of its stated size".into());
        }
        Ok(Some(contents))
    }

    /// Whether there is such an object; none if the server does not say.
    pub async fn has(&self, name: &str) -> Option<bool> {
        match self.store.get(name).await {
            Ok(_) => Some(true),
            Err(error) => (error.kind() == GetErrorKind::NotFound).then_some(false),
        }
    }

    /// Removes an object, and every unfinished upload of it. What cannot be removed now will expire.
    pub async fn remove(&self, name: &str) {
        self.purge(description_subject(name)).await;
        self.purge(pieces_subject(&format!("{name}.*"))).await;
    }

    async fn purge(&self, subject: String) {
        self.stream.purge().filter(subject).await.ok();
    }
}

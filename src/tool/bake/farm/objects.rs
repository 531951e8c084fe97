//! Objects in the broker's store.
//!
//! They are written here, in the store's own layout, so that all that an upload has left can be
//! found from the object's name. The library hides the name of its pieces, leaves them behind when
//! an upload fails, and needs room in the store even to delete.
//!
//! They are removed message by message, because nats-server 2.9.10 goes on counting what is purged
//! by subject against its limits, until it restarts.

use std::time::Duration;

use async_nats::jetstream::{
    Context,
    object_store::{GetErrorKind, ObjectStore},
};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE},
};
use futures_util::future::join_all;
use serde_json::{Value, json};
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
            let mut pieces = Vec::new();
            let uploaded = self.upload(name, &upload, contents, &mut pieces).await;
            let Err(error) = uploaded.map_err(explain) else {
                return Ok(());
            };
            // After any other failure the object may be there, and its name finds it later.
            if !is_full(&error.to_string()) {
                return Err(error);
            }
            self.delete(pieces).await.ok();
            if tries == TRIES {
                return Err(error);
            }
            tries += 1;
            time::sleep(PAUSE).await;
        }
    }

    /// `pieces` gets the place in the stream of each piece that is stored.
    async fn upload(
        &self,
        name: &str,
        upload: &str,
        contents: &[u8],
        pieces: &mut Vec<u64>,
    ) -> Result<(), BrokerError> {
        // A cluster adds headers of its own to a message.
        let largest = (CHUNK.min(self.client.server_info().max_payload) / 16 * 15).max(1);
        for piece in contents.chunks(largest) {
            let sent = self
                .context
                .publish(pieces_subject(upload), piece.to_vec().into());
            pieces.push(sent.await?.await?.sequence);
        }
        let digest = ring::digest::digest(&ring::digest::SHA256, contents);
        let description = json!({
            "name": name, "bucket": BUCKET, "nuid": upload,
            "size": contents.len(), "chunks": pieces.len(),
            "metadata": {"sequences": json!(pieces).to_string()},
            "digest": format!("SHA-256={}", URL_SAFE.encode(digest)),
        });
        let sent =
            (self.context).publish(description_subject(name), description.to_string().into());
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
        let subjects = [
            description_subject(name),
            pieces_subject(&format!("{name}.*")),
        ];
        for subject in subjects {
            // The bucket, or this user's permissions, may allow only a purge.
            if self.delete_all(&subject).await.is_err() {
                self.ask("PURGE", json!({ "filter": subject })).await.ok();
            }
        }
    }

    /// Deletes the messages on a subject, and any pieces that they describe.
    async fn delete_all(&self, subject: &str) -> Result<(), BrokerError> {
        let described = |message: &Value| {
            let data = STANDARD.decode(message["data"].as_str()?).ok()?;
            let description: Value = serde_json::from_slice(&data).ok()?;
            serde_json::from_str::<Vec<u64>>(description["metadata"]["sequences"].as_str()?).ok()
        };
        while let Some(found) = self
            .ask("MSG.GET", json!({ "last_by_subj": subject }))
            .await?
        {
            let message = &found["message"];
            let own = message["seq"]
                .as_u64()
                .ok_or("the server gives no sequence")?;
            let pieces = described(message).filter(|_| !subject.starts_with(&pieces_subject("")));
            self.delete([own].into_iter().chain(pieces.into_iter().flatten()))
                .await?;
        }
        Ok(())
    }

    async fn delete(&self, sequences: impl IntoIterator<Item = u64>) -> Result<(), BrokerError> {
        let delete = |sequence| self.ask("MSG.DELETE", json!({"seq": sequence, "no_erase": true}));
        let deleted = join_all(sequences.into_iter().map(delete)).await;
        deleted
            .into_iter()
            .try_for_each(|outcome| outcome.map(drop))
    }

    /// A request about the store's stream. None if it looked for a message and found none.
    async fn ask(&self, verb: &str, request: Value) -> Result<Option<Value>, BrokerError> {
        const NO_MESSAGE: u64 = 10037;
        let subject = format!("STREAM.{verb}.OBJ_{BUCKET}");
        let reply: Value = self.context.request(subject, &request).await?;
        match reply.get("error") {
            None => Ok(Some(reply)),
            Some(error) if verb == "MSG.GET" && error["err_code"] == NO_MESSAGE => Ok(None),
            Some(error) => Err(error.to_string().into()),
        }
    }
}

//! Bakes on other machines, through NATS JetStream.
//!
//! A batch goes into the object store, and a ticket that names it onto a work-queue stream. A worker
//! takes the ticket, puts its answer into the store, and only then acknowledges. Whatever is lost
//! on the way is delivered or sent again, which does no harm, since every try gives the same files.

mod broker;
mod client;
mod link;
mod objects;
pub(crate) mod wire;
mod worker;

pub(crate) use client::Farm;
pub(crate) use link::LinkFlags;
pub(crate) use worker::Worker;

/// The longest wait for an answer from the server, or for the next piece of an object.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);

/// A request to the server that failed, and may succeed if it is repeated.
type BrokerError = async_nats::Error;

/// Writes a line for the operator.
pub(crate) type Log = std::sync::Arc<dyn Fn(&str) + Send + Sync>;

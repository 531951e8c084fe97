//! `texkiln worker`, and the flags with which `bake` uses a farm.

use std::{sync::Arc, time::Duration};

use clap::value_parser;
use indicatif::ProgressBar;
use serde_json::json;

use super::{Failure, Global, Outcome};
use crate::basics::{Error, Result};
use crate::tool::bake::Local;
use crate::tool::bake::farm::{Farm, LinkFlags, Worker};
use crate::tool::units;

#[derive(clap::Args)]
#[command(next_help_heading = "Farm")]
pub(super) struct ClientFlags {
    /// Have the workers of this NATS server do the baking
    #[arg(long, env = "TEXKILN_FARM", hide_env_values = true, value_name = "URL")]
    farm: Option<String>,
    /// Fail the jobs once the server, or every worker, has been away for this long
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = units::timeout)]
    farm_timeout: Duration,
    #[command(flatten)]
    link: LinkFlags,
}

impl ClientFlags {
    pub(super) fn connect(&self, global: &Global, bar: &ProgressBar) -> Result<Option<Farm>> {
        let (teller, bar) = (global.clone(), bar.clone());
        let log = Arc::new(move |line: &str| bar.suspend(|| teller.note(line)));
        let connect = |urls: &String| {
            Farm::connect(
                urls,
                &self.link,
                self.farm_timeout,
                global.limits().max_bytes,
                log,
            )
        };
        self.farm.as_ref().map(connect).transpose()
    }
}

#[derive(clap::Args)]
pub(super) struct WorkerArgs {
    /// The NATS server, such as nats://host:4222; several of one cluster have commas between
    #[arg(env = "TEXKILN_FARM", hide_env_values = true, value_name = "URL")]
    farm: String,
    /// Batches to work on at once [default: one more than the threads]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    batches: Option<u16>,
    /// How long after a worker dies its jobs go to another
    #[arg(long, value_name = "SECONDS", default_value = "15", value_parser = units::timeout)]
    ack_wait: Duration,
    #[command(flatten)]
    link: LinkFlags,
}

pub(super) fn work(args: &WorkerArgs, global: &Global) -> Outcome {
    let teller = global.clone();
    let worker = Worker {
        executor: Local::new(global.compressor_options())?,
        limits: global.limits(),
        batches: args
            .batches
            .map_or(rayon::current_num_threads() as u32 + 1, u32::from),
        ack_wait: args.ack_wait,
        log: Arc::new(move |line| teller.note(line)),
    };
    // A worker goes on even if its output cannot be written.
    let ready = |server: &str, revision: &str| {
        let text = format_args!("working for {server}, on jobs of revision {revision}");
        global
            .report(&json!({ "server": server, "revision": revision }), text)
            .ok();
    };
    worker
        .run(&args.farm, &args.link, ready)
        .map_err(|error| match error {
            Error::InvalidArgument(_) => Failure::usage(error),
            _ => error.into(),
        })
}

//! `texkiln serve`: opens the sources and the socket, and runs the tile service.

use std::{ffi::OsString, net::TcpListener};

use serde_json::json;

use super::{Failure, Global, Outcome, files};
use crate::basics::Error;
use crate::tool::serve::{self, Settings, Source};

#[derive(clap::Args)]
pub(super) struct Args {
    /// MBTiles, PMTiles or GeoTIFF files, z/x/y folders, URLs of PMTiles or GeoTIFF, or URL templates; NAME=SOURCE renames one
    #[arg(value_name = "SOURCE")]
    sources: Vec<OsString>,
    /// The sources, separated by spaces, where none is given as an argument
    #[arg(
        long = "sources",
        env = "TEXKILN_SOURCES",
        hide_env_values = true,
        value_name = "LIST"
    )]
    listed: Option<String>,
    /// The address and port; port 0 takes a free one
    #[arg(
        long,
        env = "TEXKILN_LISTEN",
        value_name = "ADDRESS",
        default_value = "127.0.0.1:8080"
    )]
    listen: String,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(args: Args, global: &Global) -> Outcome {
    let sources = open_sources(&args)?;
    let socket = TcpListener::bind(&args.listen).map_err(|error| {
        Failure::Job(format!(
            "cannot listen on {} ({error}); choose another ADDRESS:PORT with --listen",
            args.listen
        ))
    })?;
    let address = socket.local_addr().map_err(Error::Io)?;
    if !address.ip().is_loopback() && !args.settings.has_token() {
        global.note(
            "note: anyone who can reach this address may use the service; --token limits that",
        );
    }
    let names: Vec<_> = sources.iter().map(|source| source.name.clone()).collect();
    let remarks: Vec<_> = sources
        .iter()
        .flat_map(|source| source.remarks.clone())
        .collect();
    remarks.iter().for_each(|remark| global.note(remark));
    let options = global.compressor_options();
    let server = serve::start(socket, sources, args.settings, options, |line| {
        files::tell(line)
    })?;
    let url = format!("http://{address}");
    global.report(
        &json!({"url": url, "sources": names, "notes": remarks}),
        format_args!("serving {} at {url}/", names.join(", ")),
    )?;
    if server.run() {
        Ok(())
    } else {
        Err(Failure::Job(
            "stopped with requests unfinished; --drain-timeout gives them longer".into(),
        ))
    }
}

fn open_sources(args: &Args) -> Outcome<Vec<Source>> {
    let mut arguments = args.sources.clone();
    if arguments.is_empty() {
        let listed = args.listed.iter().flat_map(|list| list.split_whitespace());
        arguments.extend(listed.map(OsString::from));
    }
    if arguments.is_empty() {
        return Err(Failure::usage(
            "name at least one source: an MBTiles, PMTiles or GeoTIFF file, a z/x/y folder or a URL",
        ));
    }
    let mut sources: Vec<Source> = Vec::new();
    for (position, argument) in (1..).zip(&arguments) {
        let source = Source::open(argument, position, &args.settings).map_err(
            |(label, error)| match error {
                Error::InvalidArgument(_) => Failure::usage(format_args!("{label}: {error}")),
                Error::LimitExceeded(_) => Failure::about(label.as_ref(), error),
                _ => Failure::about(label.as_ref(), Failure::from(error)),
            },
        )?;
        if sources.iter().any(|other| other.name == source.name) {
            return Err(Failure::usage(format_args!(
                "two sources are named {:?}; rename one with NAME=SOURCE",
                source.name
            )));
        }
        sources.push(source);
    }
    let is_unknown = |name: &&String| sources.iter().all(|source| source.name != **name);
    if let Some(name) = args.settings.source_names().find(is_unknown) {
        return Err(Failure::usage(format_args!(
            "--scheme or --grid names {name:?}, and no source has that name"
        )));
    }
    Ok(sources)
}

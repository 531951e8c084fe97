//! The command line. It is public only so that `main.rs` can reach it, and is no part of the API.
//!
//! Each command is a module with an `Args` struct and `run(args, &Global) -> Outcome`.

mod bake;
mod bench;
mod compare;
mod decode;
mod devices;
mod encode;
mod failure;
#[cfg(feature = "farm")]
mod farm;
mod files;
mod flags;
mod info;
mod lightmap;
mod matrix;
mod mesh;
mod parity;
mod segment;
#[cfg(feature = "serve")]
mod serve;
mod terminal;

use std::{env, path::Path, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};

use crate::basics::silence_contained_panics;
use failure::{Context, Failure, Outcome};
use flags::Global;

/// Compresses textures, with the same bytes on every GPU and CPU.
#[derive(Parser)]
#[command(name = "texkiln", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    /// Compress images into texture files
    Encode(encode::Args),
    /// Turn one image of a texture file into a PNG
    Decode(decode::Args),
    /// Describe texture and image files
    Info(info::Args),
    /// Measure an image or texture against its original
    Compare(compare::Args),
    /// Bake a whole project, rebuilding only what has changed
    Bake(Box<bake::Args>),
    /// Do the jobs that bakes put on a farm
    #[cfg(feature = "farm")]
    Worker(Box<farm::WorkerArgs>),
    /// Serve map tiles as compressed textures over HTTP
    #[cfg(feature = "serve")]
    Serve(Box<serve::Args>),
    /// Pack and play time-of-day lightmaps
    #[command(subcommand)]
    Lightmap(lightmap::Command),
    /// Simplify meshes, and measure how they look
    #[command(subcommand)]
    Mesh(mesh::Command),
    /// Draw the superpixels that SLIC finds in an image
    Segment(segment::Args),
    /// List the CPU and the GPU adapters that can encode
    Devices,
    /// Check every stage on every adapter against the CPU reference
    Parity(parity::Args),
    /// Measure the speed and quality of each format and preset
    Bench(bench::Args),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// Whether it waits for a signal, and then finishes its work.
    fn stops_by_itself(&self) -> bool {
        match self {
            #[cfg(feature = "serve")]
            Self::Serve(_) => true,
            #[cfg(feature = "farm")]
            Self::Worker(_) => true,
            _ => false,
        }
    }
}

fn clean_up_on_interrupt() {
    /// What shells give a process that Ctrl-C ended.
    const INTERRUPTED: i32 = 130;
    // This fails where the signal is ignored, as it is in a script's background job.
    ctrlc::try_set_handler(|| {
        crate::tool::disk::abandon();
        files::tell("interrupted; finished files are kept, and no other is written");
        std::process::exit(INTERRUPTED);
    })
    .ok();
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let Cli { command, global } = Cli::parse();
    quieten_wayland();
    silence_contained_panics();
    if !command.stops_by_itself() {
        clean_up_on_interrupt();
    }
    let outcome = failure::contained(|| global.set_up_cpu().and_then(|()| run(command, &global)));
    let status = outcome.map_or_else(Failure::exit, |()| ExitCode::SUCCESS);
    if crate::compressor::driver_may_be_busy() {
        exit_at_once(status);
    }
    status
}

/// Graphics drivers look for a Wayland display, though texkiln draws on none. Without
/// `XDG_RUNTIME_DIR`, as in a container, that search prints an error unless it is given a whole path.
fn quieten_wayland() {
    let is_absolute = |name| env::var_os(name).is_some_and(|path| Path::new(&path).is_absolute());
    if cfg!(unix) && !is_absolute("XDG_RUNTIME_DIR") && !is_absolute("WAYLAND_DISPLAY") {
        // SAFETY: the process has no other thread yet, so nothing reads the environment meanwhile.
        unsafe { env::set_var("WAYLAND_DISPLAY", "/dev/null") };
    }
}

fn run(command: Command, global: &Global) -> Outcome {
    match command {
        Command::Encode(args) => encode::run(args, global),
        Command::Decode(args) => decode::run(args, global),
        Command::Info(args) => info::run(args, global),
        Command::Compare(args) => compare::run(args, global),
        Command::Bake(args) => bake::run(&args, global),
        #[cfg(feature = "farm")]
        Command::Worker(args) => farm::work(&args, global),
        #[cfg(feature = "serve")]
        Command::Serve(args) => serve::run(*args, global),
        Command::Lightmap(command) => lightmap::run(command, global),
        Command::Mesh(command) => mesh::run(command, global),
        Command::Segment(args) => segment::run(args, global),
        Command::Devices => devices::run(global),
        Command::Parity(args) => parity::run(args, global),
        Command::Bench(args) => bench::run(args, global),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "texkiln", &mut script);
            files::print(String::from_utf8_lossy(&script).trim_end())
        }
    }
}

/// Ends the process without running its libraries' destructors. A graphics driver may still be
/// compiling or running work that the CPU has since done. Waiting for it would make `auto` slower
/// than the CPU alone, and destroying its state under it could crash.
fn exit_at_once(status: ExitCode) -> ! {
    // SAFETY: this is the C library's declaration on every supported system, and it takes any value.
    unsafe extern "C" {
        safe fn _exit(status: std::ffi::c_int) -> !;
    }
    std::io::Write::flush(&mut std::io::stdout()).ok();
    let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == status);
    _exit(number.unwrap_or(1).into())
}

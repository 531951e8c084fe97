//! The `texkiln` command.

/// An encode is short enough that the page faults of fresh memory would be a third of it. This
/// allocator keeps what the last image used.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    texkiln::cli::main()
}

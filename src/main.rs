//! The `texkiln` command.

fn main() -> std::process::ExitCode {
    texkiln::cli::main()
}

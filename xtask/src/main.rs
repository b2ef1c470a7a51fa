//! Regenerates the experiments and the benchmarks.

mod bench;
mod experiments;

use std::path::Path;
use std::process::ExitCode;

use benches::Result;
use clap::Parser;

/// Tasks for developers.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Regenerate the paper's figures and tables, and the gallery page that shows them
    Experiments(experiments::Arguments),
    /// Measure this solver beside its peers, and rewrite the tables of the performance pages
    Bench(bench::Arguments),
}

fn workspace_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the workspace")
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Experiments(arguments) => experiments::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

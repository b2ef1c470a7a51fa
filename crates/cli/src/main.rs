//! The paradiag command: solve stiff PDEs from a problem file.

mod accuracy;
mod arguments;
mod console;
mod error;
mod interrupt;
mod output;
mod pictures;
mod problem;
mod progress;
mod recorder;
mod report;
mod solve;
mod summary;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::{Arguments, Command};
use crate::error::Error;

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Example { name: Some(name) } => print_example(&name),
        Command::Example { name: None } => list_examples(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::note("error", &error);
            ExitCode::from(error.exit_status())
        }
    }
}

fn print_example(name: &str) -> Result<(), Error> {
    console::print(problem::example(name)?.text)
}

fn list_examples() -> Result<(), Error> {
    let width = problem::EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or(0);
    let line =
        |example: &problem::Example| format!("{:width$}  {}\n", example.name, example.summary());
    console::print(&problem::EXAMPLES.iter().map(line).collect::<String>())
}

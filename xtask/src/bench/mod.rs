//! `cargo xtask bench`: this solver beside its peers, written into the pages under `docs/`.

mod cost;
mod defaults;
mod dense;
mod equations;
mod estimates;
mod linear;
mod memory;
mod ourselves;
mod page;
mod peers;
mod program;
mod ranks;
mod sparse;
mod stiff;

use std::path::PathBuf;
use std::process::Command;

use benches::Result;
use benches::timing::pool;
use clap::{Args, ValueEnum};

use peers::Peers;
use program::Program;

/// The threads that we and each peer may use.
const THREADS: usize = 2;

#[derive(Args)]
pub struct Arguments {
    /// The sections to measure [default: all that the options allow]
    sections: Vec<Section>,

    /// A Python that has the peers [default: one made under target/]
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,

    /// The folder of rail-5177-K.mtx, -M.mtx and -B.mtx, for `rail` and `krylov`
    #[arg(long, value_name = "DIR")]
    rail: Option<PathBuf>,

    /// The MPI launcher with its options, as one string, for `ranks`
    #[arg(long, value_name = "COMMAND")]
    launcher: Option<String>,

    /// A release build of the command [default: one built now]
    #[arg(long, value_name = "PROGRAM")]
    paradiag: Option<PathBuf>,

    /// A release build of version 0.1.0, for `krylov` [default: compare with our own series]
    #[arg(long, value_name = "PROGRAM")]
    released: Option<PathBuf>,

    /// Solve one case of `memory` in this process, and print its peak
    #[arg(long, hide = true)]
    case: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Spectral problems on default settings, beside exponax and rkstiff
    Defaults,
    /// The error that is achieved, against the accuracy that is asked for
    Accuracy,
    /// The share of the time that the estimates of error take
    Estimates,
    /// The heat equation beside NumPy and SciPy
    Linear,
    /// Beside our own sequential stepping, bare transforms, one thread, and closures
    Ourselves,
    /// An `equation` beside the same problem split by hand
    Equations,
    /// Stiff reactions and nonlinear diffusion beside the BDF of SciPy and of diffsol
    Stiff,
    /// The dense exponential beside SciPy
    Dense,
    /// Peak memory, and growth with the size
    Memory,
    /// The steel rail beside diffsol
    Rail,
    /// Large sparse linear problems, in one Krylov space and by series
    Krylov,
    /// The back end that `auto` takes, beside the others
    Choices,
    /// One and two MPI ranks, and the cost model
    Ranks,
}

pub fn run(arguments: &Arguments) -> Result {
    pool(THREADS)?.install(|| match arguments.case {
        Some(case) => memory::run_case(case),
        None => measure_sections(arguments),
    })
}

fn measure_sections(arguments: &Arguments) -> Result {
    let possible = |section: &Section| match section {
        Section::Rail => arguments.rail.is_some(),
        Section::Ranks => arguments.launcher.is_some(),
        _ => true,
    };
    let all: Vec<_> = Section::value_variants().iter().copied().filter(possible).collect();
    let scratch = crate::workspace_root().join("target/bench");
    std::fs::create_dir_all(&scratch)?;
    let peers = || Peers::new(arguments.python.as_deref(), &scratch);
    let command = || Program::new(arguments, &scratch);
    for &section in if arguments.sections.is_empty() { &all } else { &arguments.sections } {
        let (file, text) = match section {
            Section::Defaults => ("performance.md", defaults::beside_peers(&peers()?)?),
            Section::Accuracy => ("performance.md", defaults::achieved_error()?),
            Section::Estimates => ("performance.md", estimates::measure()?),
            Section::Linear => ("performance.md", linear::beside_peers(&peers()?)?),
            Section::Ourselves => ("performance.md", ourselves::measure(&command()?)?),
            Section::Equations => ("performance.md", equations::measure()?),
            Section::Stiff => ("stiff.md", stiff::beside_peers(&peers()?, &command()?)?),
            Section::Dense => ("performance.md", dense::beside_peers(&peers()?)?),
            Section::Memory => ("performance.md", memory::measure()?),
            Section::Rail => (
                "performance.md",
                sparse::rail(&peers()?, arguments.rail.as_deref().ok_or("`rail` needs --rail")?)?,
            ),
            Section::Krylov => {
                let released =
                    arguments.released.clone().map(|binary| Program::at(binary, &scratch));
                let rail = arguments.rail.as_deref();
                ("matrices.md", sparse::beside_series(&command()?, released.as_ref(), rail)?)
            }
            Section::Choices => ("matrices.md", sparse::choices(&command()?)?),
            Section::Ranks => {
                let launcher = arguments.launcher.as_deref().ok_or("`ranks` needs --launcher")?;
                ("clusters.md", ranks::measure(&command()?, launcher)?)
            }
        };
        println!("{text}");
        page::replace(
            file,
            section.to_possible_value().ok_or("unnamed section")?.get_name(),
            &text,
        )?;
        if section == Section::Defaults {
            page::replace(file, "machine", &peers()?.machine()?)?;
        }
    }
    Ok(())
}

/// What a command prints, if it succeeds.
fn output(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(std::process::Stdio::inherit())
        .output()
        .map_err(|error| format!("{command:?}: {error}"))?;
    if output.status.success() {
        Ok(String::from_utf8(output.stdout)?)
    } else {
        Err(format!("{command:?} failed").into())
    }
}

/// The largest difference, relative to the largest entry of `reference`. NaN counts as the largest.
fn difference(values: ndarray::ArrayView1<f64>, reference: ndarray::ArrayView1<f64>) -> f64 {
    let largest = |values: ndarray::ArrayView1<f64>| {
        values.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
    };
    largest((&values - &reference).view()) / largest(reference)
}

fn require_agreement(what: &str, difference: f64, allowed: f64) -> Result {
    if difference <= allowed {
        Ok(())
    } else {
        Err(format!("{what} differs from our answer by {difference:.1e}").into())
    }
}

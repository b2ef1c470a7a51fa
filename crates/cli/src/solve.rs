//! `paradiag solve`: load, solve while writing, and tell.

use std::path::{Path, PathBuf};
use std::time::Instant;

use paradiag::{Checkpoint, Failure, Observer, Run};
use paradiag_problem::{Job, Model, Number, Setup, Tally};

use crate::arguments::Solve;
use crate::console;
use crate::error::Error;
use crate::interrupt::Interrupt;
use crate::layout::Layout;
use crate::output::Output;
use crate::progress::Bar;
use crate::quit;
use crate::ranks::Ranks;
use crate::recorder::{Record, Recorder};
use crate::report::Report;
use crate::resume;
use crate::summary::summary;

pub fn run(ranks: &Ranks, arguments: &Solve) -> Result<(), Error> {
    let interrupt = Interrupt::listen(ranks.leads());
    ranks.start_threads(arguments.threads)?;
    let began = Instant::now();
    let job = ranks.agree(
        paradiag_problem::load(&arguments.problem, &arguments.overrides).map_err(Error::from),
    )?;
    let loading = began.elapsed().as_secs_f64();
    match &job.model {
        Model::Real(setup) => solve(ranks, arguments, &job, setup, loading, interrupt),
        Model::Complex(setup) => solve(ranks, arguments, &job, setup, loading, interrupt),
    }
}

fn solve<T: Number>(
    ranks: &Ranks,
    arguments: &Solve,
    job: &Job,
    setup: &Setup<T>,
    loading: f64,
    mut interrupt: Interrupt,
) -> Result<(), Error> {
    let layout = Layout {
        fields: job.fields.clone(),
        axes: job.axes.clone(),
        coordinates: job.coordinates,
        shape: job.shape.clone(),
    };
    let root = arguments.out.clone().unwrap_or_else(|| default_folder(&job.name));
    let solver = job.solver.compare(arguments.compare);
    ranks.require_same(|| format!("{:?}", (job.fingerprint(), job.time, solver, &root)))?;
    let open = || record(arguments, job, setup, &layout, &root);
    let (record, state) = ranks.agree(ranks.leads().then(open).transpose())?.unzip();
    let state = ranks.broadcast(state.unwrap_or_default());
    let checkpoint =
        (!state.is_empty()).then(move || Checkpoint::from_bytes(&state)).transpose()?;

    let stream = |observer: &mut dyn Observer<T>| {
        let run = checkpoint.iter().fold(job.run(solver, setup), Run::resume);
        let outcome = match ranks.communicator() {
            Some(communicator) => run.across(communicator).stream(observer),
            None => run.stream(observer),
        };
        (outcome, Cost { loading, ranks: ranks.size(), peak_bytes: ranks.peak_bytes() })
    };
    // The leader learns of any rank's failure from the solver, and speaks for all.
    ranks.agree(match record {
        Some(record) => {
            let bar = Bar::new(job.time, ranks.size(), arguments.quiet);
            let mut recorder = Recorder::new(record, bar, interrupt.clone());
            let (outcome, cost) = stream(&mut recorder);
            conclude(arguments, job, recorder, outcome, cost, &interrupt)
        }
        None => stream(&mut interrupt).0.map(drop).map_err(|failure| failure.error.into()),
    })
}

/// Begins the files. With `--resume` they take the earlier levels, and the bytes of the solver's
/// checkpoint come with them.
fn record<'a, T: Number>(
    arguments: &Solve,
    job: &'a Job,
    setup: &'a Setup<T>,
    layout: &'a Layout,
    root: &Path,
) -> Result<(Record<'a, T>, Vec<u8>), Error> {
    let (mut output, earlier) = Output::open(root, layout, job, arguments.resume)?;
    quit::will_remove(output.leftovers());
    let mut tally = Tally::new(job, setup);
    let take_over = |earlier| resume::take_over(earlier, (job, setup), &mut output, &mut tally);
    let resumed_from = earlier.as_ref().map(take_over).transpose()?;
    if arguments.resume && earlier.is_none() {
        let root = root.display();
        console::note(
            "note",
            format!("there is no checkpoint in {root}; solving from the beginning"),
        );
    }
    let state = earlier.map(|earlier| earlier.file.state).unwrap_or_default();
    Ok((Record { output, tally, resumed_from, failure: None }, state))
}

/// What the solver's own report does not know.
struct Cost {
    loading: f64,
    ranks: usize,
    peak_bytes: Option<u64>,
}

/// Completes the files, and tells the user.
fn conclude<T: Number>(
    arguments: &Solve,
    job: &Job,
    recorder: Recorder<T>,
    outcome: Result<paradiag::Report, Failure<paradiag::Report>>,
    cost: Cost,
    interrupt: &Interrupt,
) -> Result<(), Error> {
    let (solved, error) = match outcome {
        Ok(report) => (Some(report), None),
        Err(Failure { error, partial, .. }) => (partial.map(|report| *report), Some(error)),
    };
    let record = recorder.finish(error.as_ref())?;
    let error = record.failure.or(error);

    if let Some(solved) = solved.filter(|_| !record.tally.times().is_empty()) {
        let times = record.tally.times().to_vec();
        let mut report = record.tally.report(solved, error.as_ref(), |_| interrupt.flow());
        report.resumed_from = record.resumed_from;
        report.warnings.extend_from_slice(&record.output.warnings);
        if arguments.verify && report.converged {
            verify(job, &times, interrupt, &mut report);
        }
        report.seconds.setup += cost.loading;
        (report.ranks, report.peak_bytes) = (cost.ranks, cost.peak_bytes);
        let folder = record.output.finish(&mut report);
        tell(arguments, &report, folder)?;
    }
    match error {
        None => Ok(()),
        Some(error) if error.is_refusal() => Err(job.refusal(&error).into()),
        Some(error) => Err(error.into()),
    }
}

/// The solve itself is complete, so its results are kept if this is stopped.
fn verify(job: &Job, times: &[f64], interrupt: &Interrupt, report: &mut Report) {
    match job.verify(times, |_| interrupt.flow()) {
        Ok(found) => {
            report.verified = Some(found.differences);
            report.warnings.extend(found.warnings);
        }
        Err(_) => report.warnings.push("the verification was stopped".to_owned()),
    }
}

fn tell(arguments: &Solve, report: &Report, folder: Result<PathBuf, Error>) -> Result<(), Error> {
    report.warnings.iter().for_each(|warning| console::note("warning", warning));
    // A disk that is full must not hide why the solve ended.
    let folder = folder
        .inspect_err(|_| report.failure.iter().for_each(|why| console::note("error", why)))?;
    if !report.converged {
        console::note("note", format!("what was solved is kept in {}", folder.display()));
    }
    if arguments.json {
        console::print(&report.to_json())
    } else if report.converged && !arguments.quiet {
        console::print(&summary(report, &folder))
    } else {
        Ok(())
    }
}

fn default_folder(name: &str) -> PathBuf {
    // The stem of `...toml` would lead out of the folder.
    Path::new("out").join(if name.trim_matches('.').is_empty() { "problem" } else { name })
}

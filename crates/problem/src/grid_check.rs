//! Measures the grid's error where 1% cannot be ruled out, by a rough solve on another grid.
//!
//! The solver's own estimate reads the solution alone. It cannot see what the equation makes of an
//! error, as a front or a resonance does, nor data that fall between the nodes.

use std::ops::ControlFlow;
use std::time::Instant;

use paradiag::{Progress, Solver, Time};
use paradiag_formats::ndarray::Axis;
use paradiag_formats::npy;

use crate::Job;
use crate::document::Entry;
use crate::grid_gap::{Level, Other, field_of, resampled};
use crate::regrid::{Density, start_from};
use crate::report::Report;
use crate::sampling::Datum;
use crate::setup::Number;
use crate::solution::Watch;

/// The shares of the span from which a level is compared. Before the first, a rough start may still
/// be smoothing out. No period of the solution divides them all.
const SHARES: [f64; 5] = [0.213, 0.382, 0.577, 0.838, 1.0];

/// Earlier levels are compared too if a second difference is this share of the field: those that the
/// job names, and on a short line any from this share of the span on. Each is this many times later
/// than the last.
const SHARP: f64 = 0.05;
const LATER: f64 = 2.5;
const EARLIEST: f64 = 0.004;

/// An estimate above this is measured. Linear waves lose their phase unseen, so on a small grid,
/// where that costs next to nothing, any estimate above the second is.
const SUSPECT: [f64; 2] = [5e-4, 2e-6];
const SMALL_GRID: usize = 2500;

/// An error above this is warned of. The advice aims at the second.
const WRONG: f64 = 0.0125;
const AIM: f64 = 0.005;

/// In a plane or a volume, a finer grid is too dear to confirm an error above this.
const PLAINLY_WRONG: f64 = 0.08;

/// A finer grid has at most this many nodes, and more than twice the cells only if it stays below the second.
const MOST_NODES: [usize; 2] = [300_000, 10_000];

/// A finer grid should have this many cells across the narrowest feature of the data.
const ACROSS: f64 = 3.0;

/// An early level that is not named, or what a narrow start leaves far below its peak, is warned of if it is this wrong.
const GROSSLY_WRONG: f64 = 0.1;

/// The other solve may take this many times the job's steps, or this many steps times nodes, which
/// is a few seconds' work. A limit in seconds would make the warning depend on the machine's load.
const MOST_STEPS: usize = 8;
const MOST_WORK: usize = 20_000_000;

const UNCHECKED: &str = "the grid's error is in doubt, and a solve on another grid to measure it \
                         did not finish; solve again with more cells, and compare";

/// A difference below this may be that of the steps.
const STEP_ERROR: f64 = 1e-3;

/// The saved levels that are to be compared.
#[derive(Debug)]
pub(crate) struct GridCheck<T> {
    levels: Vec<Level<T>>,
    /// Earlier ones that bend sharply.
    early: Vec<Level<T>>,
    /// The first level, if no formula gives it.
    start: Vec<T>,
}

/// The relative error that a comparison has shown, and in which field.
#[derive(Clone, Copy)]
struct Finding {
    error: f64,
    field: usize,
}

impl Job {
    /// Whether only rough data call for another grid. That would have other noise, and a spectrum
    /// shows its own error.
    fn is_estimate_final(&self) -> bool {
        self.is_spectral || self.starts_from_nodes.contains(&true)
    }
}

impl<T: Number> GridCheck<T> {
    pub fn new() -> Self {
        Self { levels: Vec::new(), early: Vec::new(), start: Vec::new() }
    }

    /// The `ranges` are the fields' so far.
    pub fn offer(&mut self, job: &Job, time: f64, nodes: &[T], ranges: &[[f64; 2]]) {
        if !job.checks_grid {
            return;
        }
        let (start, end) = (job.time.start(), job.time.end());
        let passed =
            |t: f64| SHARES.partition_point(|share| end - t <= (1.0 - share) * (end - start));
        let is_early = || {
            let earliest = if job.times.is_some() { 0.0 } else { EARLIEST * (end - start) };
            let is_due =
                time - start > self.early.last().map_or(earliest, |last| LATER * (last.0 - start));
            let is_sharp = |(u, range)| is_sharp(u, &job.shape, range);
            is_due
                && (job.times.is_some() || matches!(job.shape[..], [..=SMALL_GRID]))
                && self.levels.is_empty()
                && !job.is_estimate_final()
                && nodes.chunks_exact(nodes.len() / ranges.len()).zip(ranges).any(is_sharp)
        };
        if passed(time) > self.levels.last().map_or(0, |last| passed(last.0)) {
            self.levels.push((time, nodes.to_vec()));
        } else if is_early() {
            self.early.push((time, nodes.to_vec()));
        } else if time == start && job.starts_from_nodes.contains(&true) {
            self.start = nodes.to_vec();
        }
    }

    /// Completes the `report` of a finished solve, unless that has a warning already.
    pub fn judge(&self, job: &Job, is_linear: bool, report: &mut Report, watch: Watch) {
        let Some(estimate) = report.estimates.grid else { return };
        if self.levels.is_empty() || !report.converged || !report.warnings.is_empty() {
            return;
        }
        let (began, rough) = (Instant::now(), job.rough_data());
        let is_small = job.shape.iter().product::<usize>() <= SMALL_GRID;
        // A constraint has no estimate of its own.
        let has_constraint = (0..job.fields.len()).any(|field| job.backend_of(field).is_none());
        let is_suspect =
            estimate > SUSPECT[usize::from(is_linear && is_small)] || has_constraint && is_small;
        if !rough.is_empty() || !self.early.is_empty() || is_suspect && !job.is_estimate_final() {
            match self.find(job, &rough, report, watch) {
                Ok(Finding { error, field }) if error > STEP_ERROR => {
                    report.estimates.grid = Some(error);
                    let warning = || warning(&job.fields[field], error, !rough.is_empty());
                    report.warnings.extend((error > WRONG).then(warning));
                }
                Ok(_) => {}
                Err(warning) => report.warnings.push(warning),
            }
        }
        report.seconds.second_opinion += began.elapsed().as_secs_f64();
        report.seconds.solve += began.elapsed().as_secs_f64();
    }

    /// Measures the error on as few other grids as will do, or else gives a warning.
    fn find(
        &self,
        job: &Job,
        rough: &[Datum],
        report: &Report,
        watch: Watch,
    ) -> Result<Finding, String> {
        let (nodes, is_line) = (job.shape.iter().product::<usize>(), job.shape.len() == 1);
        let narrow = |cells: f64| {
            rough.iter().find_map(|datum| Some((datum.place, datum.narrow_feature(cells)?)))
        };
        let fits = |&factor: &usize| {
            nodes * factor.pow(job.shape.len() as u32) <= MOST_NODES[usize::from(factor > 2)]
        };
        let factors: &[usize] = if is_line && !rough.is_empty() { &[4, 16, 64] } else { &[] };
        let mut factors = factors.iter().copied().filter(fits);
        let finest = factors.clone().next_back().or(Some(2).filter(fits));
        let factor = factors.find(|&factor| narrow(ACROSS / factor as f64).is_none()).or(finest);
        if let Some((place, position)) = narrow(1.0 / factor.unwrap_or(1) as f64) {
            return Err(format!(
                "the grid is too coarse for {}, which has a feature near {position} that is narrower than a \
                 cell; use more cells there",
                place.key
            ));
        }

        // Half the cells are cheap, but may be far worse than their order says, or miss the same data.
        let mut measure = |density| self.measure(job, (density, !rough.is_empty()), report, watch);
        let starts_finer = !self.early.is_empty()
            || !rough.is_empty()
                && (nodes <= SMALL_GRID || job.is_spectral || narrow(2.0).is_some());
        let half = (!starts_finer).then(|| measure(Density::Half)).flatten();
        let doubtful = 0.6 * WRONG..if is_line { f64::INFINITY } else { PLAINLY_WRONG };
        let is_open = half.is_none_or(|half| doubtful.contains(&half.error));
        let finer = factor.filter(|_| is_open).and_then(|factor| measure(Density::Times(factor)));
        finer
            .or(half)
            .or_else(|| starts_finer.then(|| measure(Density::Half))?)
            .ok_or(UNCHECKED.into())
    }

    /// `None` if the other solve fails, or takes too long.
    fn measure(
        &self,
        job: &Job,
        (density, is_rough): (Density, bool),
        report: &Report,
        watch: Watch,
    ) -> Option<Finding> {
        // A finer grid may have the last word, so it gets finer steps.
        let (accuracy, ratio) = match density {
            Density::Half => (3e-4, 2.0),
            Density::Times(factor) => (1e-5, 1.0 / factor as f64),
        };
        // A step has some cost on the smallest grid too.
        let nodes: f64 = job.shape.iter().map(|&nodes| nodes as f64 / ratio).product();
        let most = (MOST_STEPS * report.steps).max(MOST_WORK / (nodes as usize + 200));
        let mut watch = |progress: &Progress| {
            if progress.steps > most { ControlFlow::Break(()) } else { watch(progress) }
        };
        let span = job.time.start()..job.time.end();
        let roughly = |other: &mut Job| {
            other.time = Time::span(span.clone()).accuracy(accuracy);
            other.solver = Solver::new().second_opinion(false);
        };
        // The levels in between show the size of a field that the job has saved only near its zeros.
        let between = [0.09, 0.3, 0.71].map(|share| span.start + share * (span.end - span.start));
        let kept = self.early.iter().chain(&self.levels).map(|level| level.0);
        let mut times = Vec::from_iter(kept.chain(between));
        times.sort_by(f64::total_cmp);
        let other =
            job.solved_again(self.regridded(job, density)?, &times, roughly, &mut watch).ok()?;
        // The error is of second order in the cell. Where data jump it may be of first, so half the
        // cells clear the job only by that measure, and more cells blame it only by the other.
        let share = (f64::powi(ratio, if is_rough && ratio > 1.0 { 1 } else { 2 }) - 1.0).abs();
        let finding = |field: usize| {
            let [least, most] = report.ranges[&job.fields[field]];
            let (other, scale) = (Other::new(job, field, &other), job.scales[field].1.max(1e-150));
            let size = other.size_from(span.start).max(least.abs()).max(most.abs()).max(scale);
            let of_steps = report.estimates.time.unwrap_or(0.0).min(0.5 * WRONG);
            let [error, early] = [&self.levels, &self.early]
                .map(|levels| (other.gap(levels) / size - of_steps) / share);
            let remains = other.size_from(self.levels[0].0).max(scale).max(100.0 * accuracy * size);
            let tolerated = if job.times.is_some() { WRONG } else { GROSSLY_WRONG };
            let gross = [
                Some(error * size / remains).filter(|&error| is_rough && error > GROSSLY_WRONG),
                Some(early).filter(|&early| ratio < 1.0 && early > tolerated),
            ];
            let gross = gross.into_iter().flatten();
            Finding { error: gross.fold(error, f64::max), field }
        };
        (0..job.fields.len()).map(finding).max_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// The job's file on another grid, with each start that no formula gives interpolated to that.
    fn regridded(&self, job: &Job, density: Density) -> Option<Entry> {
        let (mut file, periodic) = (job.regridded(density), job.periodic_axes());
        for field in (0..job.fields.len()).filter(|&field| job.starts_from_nodes[field]) {
            let start =
                (0..job.shape.len()).fold(field_of(job, &self.start, field)?, |start, axis| {
                    let end = usize::from(!periodic[axis]);
                    resampled(
                        &start,
                        Axis(axis),
                        density.cells(job.shape[axis] - end) + end,
                        periodic[axis],
                    )
                });
            let (mut content, values) =
                (Vec::new(), Vec::from_iter(start.iter().map(|&z| T::narrow(z))));
            npy::write(&mut content, start.shape(), &values).ok()?;
            start_from(&mut file, &job.fields[field], content);
        }
        Some(file)
    }
}

/// Whether a field of this `shape` bends sharply along some axis, for one of this range.
fn is_sharp<T: Number>(u: &[T], shape: &[usize], &[least, most]: &[f64; 2]) -> bool {
    let allowed = SHARP * least.abs().max(most.abs());
    (0..shape.len()).any(|axis| {
        let gap: usize = shape[axis + 1..].iter().product();
        let mut triples = u.chunks_exact(gap * shape[axis]).flat_map(|u| u.windows(2 * gap + 1));
        triples.any(|u| (u[0] - u[gap] - u[gap] + u[2 * gap]).ordered().abs() > allowed)
    })
}

fn warning(field: &str, error: f64, is_rough: bool) -> String {
    let size =
        if error < 1.0 { format!("about {:.1}%", 100.0 * error) } else { "100% or more".into() };
    let remedy = if is_rough {
        "the data change between two nodes, so use more cells there".into()
    } else {
        format!("try {} times the cells", (error.min(1.0) / AIM).sqrt().ceil())
    };
    format!(
        "the grid is too coarse for `{field}`: a solve on another grid shows an error of {size}; {remedy}"
    )
}

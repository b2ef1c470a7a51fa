//! Measures the grid's error where 1% cannot be ruled out, by a rough solve on another grid.
//!
//! The solver's own estimate reads the solution alone. It cannot see what the equation makes of an
//! error, as a front or a resonance does, nor data that fall between the nodes.

use std::ops::ControlFlow;
use std::time::Instant;

use paradiag::{Complex64, Progress, Solver, Time};
use paradiag_formats::ndarray::{ArrayD, ArrayViewD, Axis, Slice};
use paradiag_formats::{Array, npy};

use crate::document::Entry;
use crate::regrid::{Density, start_from};
use crate::report::Report;
use crate::sampling::Datum;
use crate::setup::Number;
use crate::solution::Watch;
use crate::{Job, Solution};

/// The shares of the span from which a level is compared. Before the first, a rough start may still
/// be smoothing out. No period of the solution divides them all.
const SHARES: [f64; 5] = [0.213, 0.382, 0.577, 0.838, 1.0];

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

/// What a narrow start leaves behind is far below its peak, and is warned of if it is this wrong.
const WRONG_REMAINS: f64 = 0.1;

/// The other solve may take this many times the job's steps, or this many steps times nodes, which
/// is a few seconds' work. A limit in seconds would make the warning depend on the machine's load.
const MOST_STEPS: usize = 8;
const MOST_WORK: usize = 20_000_000;

const UNCHECKED: &str = "the grid's error is in doubt, and a solve on another grid to measure it \
                         did not finish; solve again with more cells, and compare";

/// A difference below this may be that of the steps.
const STEP_ERROR: f64 = 1e-3;

/// In a plane or a volume, nodes this near a wall are left out. Where sides meet or their values
/// jump, the solution is singular, and the error at the next few nodes is the same on any grid.
const MARGIN: usize = 2;

/// The saved levels that are to be compared, on all nodes.
#[derive(Debug)]
pub(crate) struct GridCheck<T> {
    times: Vec<f64>,
    levels: Vec<Vec<T>>,
    /// The first level, if no formula gives it.
    start: Vec<T>,
}

/// The relative error that a comparison has shown, and in which field.
#[derive(Clone, Copy)]
struct Finding {
    error: f64,
    field: usize,
}

impl<T: Number> GridCheck<T> {
    pub fn new() -> Self {
        Self { times: Vec::new(), levels: Vec::new(), start: Vec::new() }
    }

    pub fn offer(&mut self, job: &Job, time: f64, nodes: &[T]) {
        let span = job.time.end() - job.time.start();
        let passed =
            |t: f64| SHARES.partition_point(|share| job.time.end() - t <= (1.0 - share) * span);
        if job.checks_grid && passed(time) > self.times.last().map_or(0, |&last| passed(last)) {
            self.times.push(time);
            self.levels.push(nodes.to_vec());
        } else if time == job.time.start() && job.starts_from_nodes.contains(&true) {
            self.start = nodes.to_vec();
        }
    }

    /// Completes the `report` of a finished solve, unless that has a warning already.
    pub fn judge(&self, job: &Job, is_linear: bool, report: &mut Report, watch: Watch) {
        let Some(estimate) = report.estimates.grid else { return };
        if self.times.is_empty() || !report.converged || !report.warnings.is_empty() {
            return;
        }
        let (began, rough) = (Instant::now(), job.rough_data());
        let is_small = job.shape.iter().product::<usize>() <= SMALL_GRID;
        // A constraint has no estimate of its own.
        let has_constraint = (0..job.fields.len()).any(|field| job.backend_of(field).is_none());
        let is_suspect =
            estimate > SUSPECT[usize::from(is_linear && is_small)] || has_constraint && is_small;
        // Another grid would have other noise, and a spectrum shows its own error.
        let is_estimate_final = job.is_spectral || job.starts_from_nodes.contains(&true);
        if !rough.is_empty() || is_suspect && !is_estimate_final {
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
        let starts_finer =
            !rough.is_empty() && (nodes <= SMALL_GRID || job.is_spectral || narrow(2.0).is_some());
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
        let mut times = [&self.times[..], &between].concat();
        times.sort_by(f64::total_cmp);
        let other =
            job.solved_again(self.regridded(job, density)?, &times, roughly, &mut watch).ok()?;
        // The error is of second order in the cell. Where data jump it may be of first, so half the
        // cells clear the job only by that measure, and more cells blame it only by the other.
        let share = (f64::powi(ratio, if is_rough && ratio > 1.0 { 1 } else { 2 }) - 1.0).abs();
        let finding = |field: usize| {
            let [least, most] = report.ranges[&job.fields[field]];
            let Gap { largest, peak, remains } = self.gap(job, field, &other);
            let size = peak.max(least.abs()).max(most.abs()).max(job.scales[field].1).max(1e-150);
            let error =
                (largest / size - report.estimates.time.unwrap_or(0.0).min(0.5 * WRONG)) / share;
            let of_remains =
                error * size / remains.max(job.scales[field].1).max(100.0 * accuracy * size);
            Finding {
                error: if is_rough && of_remains > WRONG_REMAINS { of_remains } else { error },
                field,
            }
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

    /// Compares a field at the coarser grid's nodes.
    fn gap(&self, job: &Job, field: usize, other: &Solution) -> Gap {
        let theirs: ArrayD<Complex64> = match &other.fields[field].1 {
            Array::Real(values) => values.mapv(Into::into),
            Array::Complex(values) => values.clone(),
        };
        let largest = |values: ArrayViewD<Complex64>| {
            values.fold(0.0, |most, z| z.norm_sqr().max(most)).sqrt()
        };
        let periodic = job.periodic_axes();
        let at_level = |(time, level): (&f64, &Vec<T>)| {
            let ours = field_of(job, level, field).expect("a whole level");
            let level =
                other.times.partition_point(|other| other < time).min(other.times.len() - 1);
            let mut pair = [ours, theirs.index_axis(Axis(0), level).to_owned()];
            pair.sort_by_key(ArrayD::len);
            let [coarse, fine] = pair;
            let gap = (0..coarse.ndim()).fold(fine, |fine, axis| {
                resampled(&fine, Axis(axis), coarse.shape()[axis], periodic[axis])
            }) - &coarse;
            largest(gap.slice_each_axis(|of| {
                let has_margin = job.shape.len() > 1 && !periodic[of.axis.0] && of.len > 3 * MARGIN;
                if has_margin { Slice::from(MARGIN..of.len - MARGIN) } else { Slice::from(..) }
            }))
        };
        let late = other.times.partition_point(|&time| time < self.times[0]);
        Gap {
            largest: self.times.iter().zip(&self.levels).map(at_level).fold(0.0, f64::max),
            peak: largest(theirs.view()),
            remains: largest(theirs.slice_axis(Axis(0), Slice::from(late..))),
        }
    }
}

/// The largest difference in a field, and its size on the other grid: in all, and from the first level that is compared.
struct Gap {
    largest: f64,
    peak: f64,
    remains: f64,
}

/// One field of a `level` on all nodes.
fn field_of<T: Number>(job: &Job, level: &[T], field: usize) -> Option<ArrayD<Complex64>> {
    let values = level.chunks_exact(job.shape.iter().product()).nth(field)?;
    let values = values.iter().map(|z| Complex64::new(z.re(), z.im())).collect();
    ArrayD::from_shape_vec(&*job.shape, values).ok()
}

/// The `values` at `count` nodes that span an `axis` as its own do, by cubics in the node's number.
fn resampled(
    values: &ArrayD<Complex64>,
    axis: Axis,
    count: usize,
    periodic: bool,
) -> ArrayD<Complex64> {
    let (nodes, mut shape) = (values.len_of(axis), values.raw_dim());
    shape[axis.0] = count;
    let cells = [nodes, count].map(|nodes| (nodes - usize::from(!periodic)) as f64);
    let mut result = ArrayD::zeros(shape);
    for (node, mut sum) in result.axis_iter_mut(axis).enumerate() {
        let position = node as f64 * cells[0] / cells[1];
        let first = (position as usize).saturating_sub(1).min(nodes.saturating_sub(4));
        let near = first..nodes.min(first + 4);
        for k in near.clone() {
            let factors = near
                .clone()
                .filter(|&j| j != k)
                .map(|j| (position - j as f64) / (k as f64 - j as f64));
            let weight: f64 = factors.product();
            if weight != 0.0 {
                sum.scaled_add(weight.into(), &values.index_axis(axis, k));
            }
        }
    }
    result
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

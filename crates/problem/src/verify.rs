//! Measures a job's errors, by solving it again more finely and comparing.

use std::ops::ControlFlow;

use paradiag::{Complex64, Error, Method, Progress, Time};
use paradiag_formats::Array;
use paradiag_formats::ndarray::{ArrayD, Axis, Slice};

use crate::regrid::{Density, Measured, Unmeasured};
use crate::report::Estimates;
use crate::solution::Watch;
use crate::{Job, Solution};

/// The most saved levels that are compared, since each solve keeps them in memory.
const LEVELS: usize = 21;

/// A difference above this is warned of, and so is one this many times the accuracy.
const WRONG: f64 = 0.01;
const PROMISE: f64 = 10.0;

/// The finer solve asks for this share of the accuracy, as far as the solver allows.
const TIGHTER: f64 = 0.01;
const TIGHTEST: f64 = 1e-13;

/// What [`Job::verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The differences from sequential stepping, from finer steps and from a finer grid. Each is
    /// relative to a field's size, and `None` if it does not apply or could not be measured.
    pub differences: Estimates,
    /// The differences that are too large, and why any could not be measured.
    pub warnings: Vec<String>,
}

impl Job {
    /// Solves the job as it is; step by step; with half the step or a hundredth of the accuracy;
    /// and with twice the cells along each axis. Compares the results at some of the `times`, which
    /// are those that a solve has saved. `watch` is as for [`solve_watched`](Self::solve_watched).
    ///
    /// # Errors
    /// Only if it is cancelled. A solve that fails gives a warning.
    pub fn verify(
        &self,
        times: &[f64],
        mut watch: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Result<Verification, Error> {
        let times: Vec<f64> = times.iter().copied().step_by(1 + times.len() / LEVELS).collect();
        let mut found = Verification::default();
        let given = self.solved_again(self.file.clone(), &times, |_| {}, &mut watch);
        let Some(given) = found.keep("any error", given)? else { return Ok(found) };
        let mut difference = |change: &dyn Fn(&mut Self)| {
            let other = self.solved_again(self.file.clone(), &times, change, &mut watch)?;
            Ok(self.difference(&given, &other, Slice::from(..)))
        };

        let (span, accuracy) = (self.time.start()..self.time.end(), self.time.target());
        if accuracy.is_none() && given.report.method != Method::Sequential.to_string() {
            let stepped = difference(&|job| job.solver = job.solver.method(Method::Sequential));
            found.differences.iteration = found.keep("the iteration's error", stepped)?;
        }
        let finer = match accuracy {
            Some(accuracy) => Time::span(span).accuracy((TIGHTER * accuracy).max(TIGHTEST)),
            None => Time::new(span, 2 * self.time.steps()),
        };
        if finer != self.time {
            let stepped = difference(&|job| job.time = finer);
            found.differences.time = found.keep("the error of the steps", stepped)?;
        }
        if !self.axes.is_empty() {
            let refined = self.on_finer_grid(&given, &times, &mut watch);
            found.differences.grid = found.keep("the grid's error", refined)?;
        }
        found.judge(accuracy);
        Ok(found)
    }

    fn on_finer_grid(&self, given: &Solution, times: &[f64], watch: Watch) -> Measured<f64> {
        if self.starts_from_nodes.contains(&true) {
            let reason = "initial values that are random or from a file fit no other grid";
            return Err(Unmeasured::Because(reason.to_owned()));
        }
        let file = self.regridded(Density::Times(2));
        let finer = self.solved_again(file, times, |_| {}, watch)?;
        Ok(self.difference(given, &finer, Slice::from(..).step_by(2)))
    }

    /// The largest difference over the fields, each against its size, at these `nodes` of `other`.
    fn difference(&self, given: &Solution, other: &Solution, nodes: Slice) -> f64 {
        let complex = |array: &Array, nodes: Slice| -> ArrayD<Complex64> {
            let kept = |axis: Axis| if axis == Axis(0) { Slice::from(..) } else { nodes };
            match array {
                Array::Real(values) => values.slice_each_axis(|of| kept(of.axis)).mapv(Into::into),
                Array::Complex(values) => values.slice_each_axis(|of| kept(of.axis)).to_owned(),
            }
        };
        let of_field = |(name, scale): &(String, f64)| {
            let (a, b) = (complex(&given[name], Slice::from(..)), complex(&other[name], nodes));
            let size = a.iter().chain(&b).fold(*scale, |size, value| size.max(value.norm()));
            a.iter().zip(&b).map(|(a, b)| (a - b).norm() / size).fold(0.0, f64::max)
        };
        self.scales.iter().map(of_field).fold(0.0, f64::max)
    }
}

impl Verification {
    /// The value of what was `measured`, or else a warning that `what` was not.
    fn keep<T>(&mut self, what: &str, measured: Measured<T>) -> Result<Option<T>, Error> {
        match measured {
            Ok(value) => Ok(Some(value)),
            Err(Unmeasured::Cancelled(error)) => Err(error),
            Err(Unmeasured::Because(reason)) => {
                self.warnings.push(format!("verification could not measure {what}: {reason}"));
                Ok(None)
            }
        }
    }

    fn judge(&mut self, accuracy: Option<f64>) {
        let Estimates { iteration, time, grid } = self.differences;
        let (allowed, steps, remedy) = match accuracy {
            Some(accuracy) => {
                (WRONG.min(PROMISE * accuracy), "shorter steps", "ask for more accuracy")
            }
            None => (WRONG, "half the step", "take more steps, or give time.accuracy"),
        };
        let tests = [
            (iteration, WRONG, "sequential steps", "lower solver.tolerance"),
            (time, allowed, steps, remedy),
            (grid, WRONG, "a grid of twice the cells", "use more cells"),
        ];
        for (difference, allowed, other, remedy) in tests {
            if let Some(difference) = difference.filter(|&difference| difference > allowed) {
                self.warnings.push(format!(
                    "with {other} the solution changes by {difference:.1e} of its size; {remedy}"
                ));
            }
        }
    }
}

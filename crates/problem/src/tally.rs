//! What is measured on the saved levels, for the report.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use paradiag::Progress;

use crate::Job;
use crate::accuracy::Accuracy;
use crate::grid_check::GridCheck;
use crate::report::Report;
use crate::setup::{Number, Setup};

/// Takes the saved levels of a job as they come, and keeps only a few.
#[derive(Debug)]
pub struct Tally<'a, T: Number> {
    job: &'a Job,
    setup: &'a Setup<T>,
    /// The latest level on all nodes.
    nodes: Vec<T>,
    times: Vec<f64>,
    /// For each field that has an exact solution.
    accuracy: BTreeMap<String, Accuracy>,
    /// The least and the greatest value of each field.
    ranges: Vec<[f64; 2]>,
    grid_check: GridCheck<T>,
}

impl<'a, T: Number> Tally<'a, T> {
    /// `setup` is the job's model.
    pub fn new(job: &'a Job, setup: &'a Setup<T>) -> Self {
        let ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; job.fields.len()];
        let (nodes, times, accuracy) = Default::default();
        Self { job, setup, nodes, times, accuracy, ranges, grid_check: GridCheck::new() }
    }

    /// Takes a level of the solver's, and returns it on all nodes, one field after another.
    ///
    /// # Errors
    /// If a boundary value is not finite.
    pub fn add(&mut self, time: f64, unknowns: &[T]) -> Result<&[T], paradiag::Error> {
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.resize(self.job.fields.len() * self.job.shape.iter().product::<usize>(), T::zero());
        self.setup.extend(time, unknowns, &mut nodes)?;
        self.add_nodes(time, &nodes);
        self.nodes = nodes;
        Ok(&self.nodes)
    }

    /// Takes a level that is on all nodes already, as one from an earlier run is.
    pub fn add_nodes(&mut self, time: f64, nodes: &[T]) {
        let fields = self.job.fields.iter().zip(nodes.chunks(nodes.len() / self.job.fields.len()));
        for (field, (name, computed)) in fields.enumerate() {
            widen(&mut self.ranges[field], computed);
            if let Some(exact) = self.setup.exact(field, time) {
                self.accuracy.entry(name.clone()).or_default().add_level(computed, &exact);
            }
        }
        self.grid_check.offer(self.job, time, nodes, &self.ranges);
        self.times.push(time);
    }

    /// The times of the levels so far.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The solver's report with these measures, and the `failure` that ended the solve.
    ///
    /// If the grid is in doubt, this solves on another. `watch` is then as for [`Job::solve_watched`].
    pub fn report(
        self,
        solved: paradiag::Report,
        failure: Option<&paradiag::Error>,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()> + Send,
    ) -> Report {
        let mut report = Report::new(self.job, solved, &self.times, self.accuracy, failure);
        report.ranges = self.job.fields.iter().cloned().zip(self.ranges).collect();
        self.grid_check.judge(self.job, self.setup.problem().is_linear(), &mut report, &mut watch);
        report
    }
}

/// Widens `range` to hold the `values`, or their moduli if they are complex.
fn widen<T: Number>(range: &mut [f64; 2], values: &[T]) {
    const LANES: usize = 8;
    let (mut least, mut most) = ([range[0]; LANES], [range[1]; LANES]);
    // Independent lanes keep up with the writing of the files.
    for values in values.chunks(LANES) {
        for ((least, most), value) in least.iter_mut().zip(&mut most).zip(values) {
            let value = value.ordered();
            *least = if value < *least { value } else { *least };
            *most = if value > *most { value } else { *most };
        }
    }
    *range =
        [least.into_iter().fold(range[0], f64::min), most.into_iter().fold(range[1], f64::max)];
}

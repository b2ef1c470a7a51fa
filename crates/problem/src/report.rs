//! The content of `report.json`. Scripts rely on these names: add to them, and change none.

#![allow(
    missing_docs,
    reason = "the manual describes the keys, which these fields are named after"
)]

use std::collections::BTreeMap;

use paradiag::WindowReport;
use serde::Serialize;

use crate::Job;
pub use crate::accuracy::Accuracy;

const VERSION: u32 = 1;

/// File names, with their sizes in bytes.
pub type Files = BTreeMap<String, u64>;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    version: u32,
    program: &'static str,
    pub problem: String,
    pub converged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    pub method: String,
    pub scheme: String,
    pub backends: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    /// How each `equation` was split into L and N.
    pub split: Vec<String>,
    /// The space of the Krylov back end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub projection: Option<Projection>,
    pub unknowns: usize,
    pub steps: usize,
    pub time_reached: f64,
    pub levels: usize,
    pub threads: usize,
    pub ranks: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_from: Option<f64>,
    pub retries: usize,
    /// The steps that failed the error test.
    pub rejected_steps: usize,
    /// The times that the functions of Δt·L were computed for a new step.
    pub tables: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub implicit: Option<Implicit>,
    /// The accuracy that was asked for, unless the steps were equal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// How large the errors are thought to be.
    pub estimates: Estimates,
    /// How large they were measured to be, by [`Job::verify`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verified: Option<Estimates>,
    /// The least and the greatest saved value of each field; of its modulus, if it is complex.
    pub ranges: BTreeMap<String, [f64; 2]>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub exact_errors: BTreeMap<String, Accuracy>,
    pub warnings: Vec<String>,
    pub seconds: Seconds,
    pub windows: Vec<Window>,
    pub files: Files,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Projection {
    pub vectors: usize,
    pub error: f64,
}

/// The steps that treated the whole right-hand side implicitly.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Implicit {
    pub steps: usize,
    pub start: f64,
    pub evaluations: usize,
    pub jacobians: usize,
    pub factorisations: usize,
    pub linear_solver: Option<String>,
    pub linear_iterations: usize,
}

/// Relative errors by their cause, each `None` if it is unknown.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// From stopping the iterations.
    pub iteration: Option<f64>,
    /// From the steps in time.
    pub time: Option<f64>,
    /// From the grid.
    pub grid: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Window {
    pub steps: usize,
    /// The time at its end.
    pub end: f64,
    /// The length of its steps.
    pub step: f64,
    /// The order of its scheme.
    pub order: usize,
    pub implicit: bool,
    pub method: String,
    pub alpha: f64,
    pub iterations: usize,
    pub solves: usize,
    pub residuals: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    pub setup: f64,
    pub solve: f64,
    pub write: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequential: Option<f64>,
    pub circulant: f64,
    pub communication: f64,
    /// The part of `solve` in further solves that measured the errors in time and of the grid.
    pub second_opinion: f64,
    /// The part of `solve` in estimating those errors.
    pub estimates: f64,
}

impl Report {
    /// `times` are those of the saved levels. The files are entered when they are complete.
    pub(crate) fn new(
        job: &Job,
        solved: paradiag::Report,
        times: &[f64],
        exact_errors: BTreeMap<String, Accuracy>,
        failure: Option<&paradiag::Error>,
    ) -> Self {
        let paradiag::Seconds {
            setup, solve, observer, sequential, circulant, communication, ..
        } = solved.seconds;
        let window = |window: WindowReport| Window {
            steps: window.steps,
            end: window.end,
            step: window.step,
            order: window.order,
            implicit: window.implicit,
            method: window.method.to_string(),
            alpha: window.alpha,
            iterations: window.iterations,
            solves: window.solves,
            residuals: window.residuals,
            errors: sequential.map(|_| window.errors),
        };
        let mut warnings = solved.warnings;
        warnings
            .extend(exact_errors.iter().filter_map(|(field, accuracy)| accuracy.warning(field)));
        warnings.extend(failure.and_then(|_| job.table_miss()));
        Self {
            version: VERSION,
            program: concat!("paradiag ", env!("CARGO_PKG_VERSION")),
            problem: job.name.clone(),
            converged: solved.converged && failure.is_none(),
            failure: failure.map(ToString::to_string),
            method: solved.method.to_string(),
            scheme: solved.scheme.to_string(),
            backends: job
                .fields
                .iter()
                .enumerate()
                .filter_map(|(field, name)| {
                    Some((name.clone(), solved.backends.get(job.backend_of(field)?)?.to_string()))
                })
                .collect(),
            split: job.splits().iter().map(ToString::to_string).collect(),
            projection: solved
                .projection
                .map(|space| Projection { vectors: space.vectors, error: space.error }),
            unknowns: solved.unknowns,
            steps: solved.steps,
            time_reached: times.last().copied().unwrap_or(job.time.at(0)),
            levels: times.len(),
            threads: rayon::current_num_threads(),
            ranks: 1,
            peak_bytes: None,
            resumed_from: None,
            retries: solved.retries,
            rejected_steps: solved.rejected_steps,
            tables: solved.tables,
            implicit: solved.implicit.map(|work| Implicit {
                steps: work.steps,
                start: work.start,
                evaluations: work.evaluations,
                jacobians: work.jacobians,
                factorisations: work.factorisations,
                linear_solver: work.linear_solver.map(|solver| solver.to_string()),
                linear_iterations: work.linear_iterations,
            }),
            accuracy: job.time.target(),
            verified: None,
            estimates: Estimates {
                iteration: solved.estimates.iteration,
                time: solved.estimates.time,
                grid: solved.estimates.grid,
            },
            ranges: BTreeMap::new(),
            exact_errors,
            warnings,
            seconds: Seconds {
                setup,
                solve,
                write: observer,
                sequential,
                circulant,
                communication,
                second_opinion: solved.seconds.second_opinion,
                estimates: solved.seconds.estimates,
            },
            windows: solved.windows.into_iter().map(window).collect(),
            files: Files::new(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }
}

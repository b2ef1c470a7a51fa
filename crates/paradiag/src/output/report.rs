//! What a solve tells about itself.

use nonlinear::sparse::LinearSolver;

use crate::{BackendKind, Method, Projection, Scheme};

/// The choices, the history and the cost of a solve.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Report {
    /// Whether every step was solved to the tolerance.
    pub converged: bool,
    /// The method that ran: under [`Method::Auto`], Newton–Krylov if any window needed it.
    pub method: Method,
    /// The scheme that ran. If it changed, the highest order of the family that took most steps.
    pub scheme: Scheme,
    /// The back end of each field.
    pub backends: Vec<BackendKind>,
    /// The space in which the problem was solved, if the back end is [`BackendKind::Krylov`].
    pub projection: Option<Projection>,
    /// The unknowns in space, times the steps.
    pub unknowns: usize,
    /// The steps that were solved.
    pub steps: usize,
    /// The windows in order. After a failure, the last is the one that failed.
    pub windows: Vec<WindowReport>,
    /// The windows that failed, and were tried again at half the length.
    pub retries: usize,
    /// The steps that failed the error test, and were tried again shorter.
    pub rejected_steps: usize,
    /// The times that the functions of Δt·L were computed for a new step.
    pub tables: usize,
    /// The work of [`Scheme::ImplicitBdf`], if it took any step.
    pub implicit: Option<ImplicitReport>,
    /// How large the errors are thought to be.
    pub estimates: Estimates,
    /// What the user should know about the accuracy.
    pub warnings: Vec<String>,
    /// Where the time went.
    pub seconds: Seconds,
}

/// The steps that treated the whole right-hand side implicitly, and what they took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct ImplicitReport {
    /// How many they were.
    pub steps: usize,
    /// The time at which the first began.
    pub start: f64,
    /// The evaluations of the right-hand side.
    pub evaluations: usize,
    /// The Jacobians that were built.
    pub jacobians: usize,
    /// The matrices that were factorised. A window has one for each frequency.
    pub factorisations: usize,
    /// How the linear systems were solved, if there were any. Serialising leaves it out.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub linear_solver: Option<LinearSolver>,
    /// The iterations of GMRES on them, on this rank.
    pub linear_iterations: usize,
}

/// Estimated errors by their cause, each `None` if it is unknown. They are the largest over the
/// saved levels, relative to the largest value that a field takes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Estimates {
    /// From stopping the iterations.
    pub iteration: Option<f64>,
    /// From the steps in time.
    pub time: Option<f64>,
    /// From the grid.
    pub grid: Option<f64>,
}

/// The history of one window. Sequential steps of one length and order are reported as one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct WindowReport {
    /// The steps covered. The first window includes the starting values.
    pub steps: usize,
    /// The time at its end.
    pub end: f64,
    /// The length of its steps.
    pub step: f64,
    /// The order of its scheme.
    pub order: usize,
    /// Whether that scheme is [`Scheme::ImplicitBdf`].
    pub implicit: bool,
    /// The method whose iterations these are.
    pub method: Method,
    /// The α used; 0 for sequential stepping.
    pub alpha: f64,
    /// The outer iterations.
    pub iterations: usize,
    /// The α-circulant solves, with those of a method that was given up.
    pub solves: usize,
    /// After each iteration, the estimate of the relative error that the stopping test used. For
    /// GMRES and BiCGStab it is the preconditioned residual.
    pub residuals: Vec<f64>,
    /// When comparing, max_n h^{d/2}·‖u_n^k − u_n‖₂ after each iteration k, against sequential stepping.
    pub errors: Vec<f64>,
}

/// Wall-clock times, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Seconds {
    /// Building the back ends and the scheme's functions.
    pub setup: f64,
    /// All further work, up to the saved levels in physical space.
    pub solve: f64,
    /// The part of `solve` in α-circulant solves.
    pub circulant: f64,
    /// The part of `solve` in messages between ranks, and in waiting for them.
    pub communication: f64,
    /// The part of `solve` in further solves that measured the error in time.
    pub second_opinion: f64,
    /// The part of `solve` in estimating the errors, beyond what the choice of steps needs.
    pub estimates: f64,
    /// Handing levels to the observer, which `solve` leaves out.
    pub observer: f64,
    /// When comparing, what `solve` is for sequential stepping.
    pub sequential: Option<f64>,
}

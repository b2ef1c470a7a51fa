//! Inexact Newton for `F(u) = 0`, with GMRES for each step.

mod forcing;
mod line_search;
mod options;
mod report;
mod system;

use std::cell::RefCell;
use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};

use krylov::{Gmres, Side, Solver};

pub use options::Options;
pub use report::{Decision, Outcome, Progress, Statistics, Step};
pub use system::{Equations, System};

use crate::{Error, Scalar, Vector};
use forcing::Forcing;
use line_search::LineSearch;

/// Solves `F(u) = 0` from the guess in `u`, with the default options and a differenced Jacobian.
/// `f(u, out)` writes `F(u)` to `out`. Read [`Statistics::outcome`] before trusting `u`.
pub fn find_root<T: Scalar>(f: impl FnMut(&[T], &mut [T]), u: &mut [T]) -> Statistics {
    let mut newton = Newton::new();
    let mut root = u.to_vec();
    newton.run(&mut Equations::new(f), &mut root, &mut |_| Decision::Continue);
    u.copy_from_slice(&root);
    newton.statistics
}

/// Newton's method with Eisenstat–Walker forcing and a backtracking line search.
///
/// It keeps its vectors between solves, and may exchange the storage of `u` with one of them.
pub struct Newton<V: Vector> {
    /// The settings for the next solve.
    pub options: Options,
    statistics: Statistics,
    gmres: Gmres<V>,
    /// The residual, the step and a trial point.
    vectors: Option<[V; 3]>,
}

impl<V: Vector> Default for Newton<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Vector> Newton<V> {
    /// A solver with the default options, and no vectors yet.
    pub fn new() -> Self {
        let (options, statistics, gmres, vectors) = Default::default();
        Self { options, statistics, gmres, vectors }
    }

    /// Solves from the guess in `u`, and leaves the last accepted iterate there.
    ///
    /// # Errors
    ///
    /// If an option is out of range.
    pub fn solve(&mut self, system: &mut dyn System<V>, u: &mut V) -> Result<&Statistics, Error> {
        self.solve_observed(system, u, &mut |_| Decision::Continue)
    }

    /// Solves, and consults `observer` before the first step and after each, ahead of the built-in
    /// stopping test.
    ///
    /// # Errors
    ///
    /// If an option is out of range.
    pub fn solve_observed(
        &mut self,
        system: &mut dyn System<V>,
        u: &mut V,
        observer: &mut dyn FnMut(&Progress<'_, V>) -> Decision,
    ) -> Result<&Statistics, Error> {
        self.options.validate()?;
        self.run(system, u, observer);
        Ok(&self.statistics)
    }

    fn run(
        &mut self,
        system: &mut dyn System<V>,
        u: &mut V,
        observer: &mut dyn FnMut(&Progress<'_, V>) -> Decision,
    ) {
        let kept = self.vectors.take().filter(|[v, ..]| v.same_shape(u));
        let mut vectors = kept.unwrap_or_else(|| std::array::from_fn(|_| u.zeros_like()));
        self.statistics.reset();
        let Break(outcome) = self.iterate(system, u, &mut vectors, observer);
        self.statistics.outcome = outcome;
        self.vectors = Some(vectors);
    }

    fn iterate(
        &mut self,
        system: &mut dyn System<V>,
        u: &mut V,
        [f, direction, trial]: &mut [V; 3],
        observer: &mut dyn FnMut(&Progress<'_, V>) -> Decision,
    ) -> ControlFlow<Outcome, Infallible> {
        let options = self.options;
        system.residual(u, f);
        let mut residual = f.norm();
        self.statistics.residual_evaluations = 1;
        self.statistics.residuals.push(residual);
        if !residual.is_finite() {
            return Break(Outcome::NonFinite);
        }
        let target = (options.tolerance * residual).max(options.absolute_tolerance);
        let mut forcing = Forcing::new(&options, target);
        loop {
            let iteration = self.statistics.iterations;
            let step = self.statistics.steps.last().copied();
            match observer(&Progress { iteration, iterate: u, residual, step }) {
                Decision::Stop => return Break(Outcome::Stopped),
                Decision::Aim(target) => forcing.aim(target),
                Decision::Continue => {}
            }
            if residual <= target {
                return Break(Outcome::Converged);
            }
            if iteration >= options.max_iterations {
                return Break(Outcome::MaxIterations);
            }

            system.linearise(u);
            let step = self.solve_linear(system, f, residual, forcing.next(residual), direction)?;
            let search = LineSearch { u, direction, residual, step };
            let step =
                search.run(system, options.max_backtracks, trial, f, &mut self.statistics)?;
            std::mem::swap(u, trial);
            residual = self.statistics.residual();
            self.statistics.steps.push(step);
            self.statistics.iterations += 1;
        }
    }

    /// Solves `J·direction = f` until GMRES estimates a relative residual of `forcing`.
    fn solve_linear(
        &mut self,
        system: &mut dyn System<V>,
        f: &V,
        f_norm: f64,
        forcing: f64,
        direction: &mut V,
    ) -> ControlFlow<Outcome, Step> {
        let linear = &mut self.gmres.options;
        linear.tolerance = 0.0;
        linear.zero_guess = true;
        linear.max_iterations = self.options.max_linear_iterations;
        linear.restart = self.options.restart;
        linear.side = if self.options.flexible { Side::Flexible } else { Side::Right };
        linear.real_linear = self.options.real_linear;

        let system = RefCell::new(system);
        let solved = self.gmres.solve_observed(
            &mut |v: &V, out: &mut V| system.borrow_mut().jacobian_action(v, out),
            Some(&mut |v: &V, out: &mut V| system.borrow_mut().precondition(v, out)),
            f,
            direction,
            &mut |at| if at.residual <= forcing * f_norm { Break(()) } else { Continue(()) },
        );
        let Ok(linear) = solved else { return Break(Outcome::LinearSolveFailed) };
        self.statistics.linear_iterations += linear.iterations;
        self.statistics.jacobian_actions += linear.operator_applications;
        self.statistics.preconditioner_applications += linear.preconditioner_applications;

        let step = Step {
            norm: direction.norm(),
            damping: 1.0,
            forcing,
            linear_iterations: linear.iterations,
            linear_residual: linear.residual() / f_norm,
        };
        if linear.outcome == krylov::Outcome::NonFinite || !step.norm.is_finite() {
            Break(Outcome::NonFinite)
        } else if step.linear_residual < 1.0 {
            // Any gain on the linear model makes a direction of descent for ‖F‖.
            Continue(step)
        } else {
            Break(Outcome::LinearSolveFailed)
        }
    }
}

impl<V: Vector> fmt::Debug for Newton<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Newton").field("options", &self.options).finish_non_exhaustive()
    }
}

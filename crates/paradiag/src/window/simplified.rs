//! The paper's nonlinear iterations: u ← u − J̄⁻¹·r(u), for an approximate Jacobian J̄ that wraps with α.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};

use krylov::{Gmres, Side, Solver, Vector};
use nonlinear::System as _;

use super::{Goal, Monitor, System, Trouble};
use crate::Method;
use crate::space_time::SpaceTime;

/// The relative residual to which J̄ is inverted. The outer iteration gains less than this in a step.
const INNER_TOLERANCE: f64 = 1e-3;

/// The rates of these iterations wander, and their error gathers at the end of the window.
const SAFETY: f64 = 4.0;

pub(crate) struct Simplified<'a, 'w> {
    pub method: Method,
    pub monitor: Monitor<'w>,
    /// The level before the window.
    pub initial: &'w [f64],
    /// The longest basis that GMRES may keep.
    pub restart: usize,
    pub gmres: &'w mut Gmres<SpaceTime<'a>>,
}

impl<'a> Simplified<'a, '_> {
    pub fn solve(
        mut self,
        system: &mut System<'a, '_>,
        u: &mut SpaceTime<'a>,
    ) -> Result<(), Trouble> {
        let outcome = self.iterate(system, u);
        // The lagged iteration cannot converge past a fold; the others must be checked there.
        if outcome.is_ok() && system.equations.model.terms.is_diagonal() {
            if self.method == Method::Lagged {
                return system.equations.conclude(outcome);
            }
            system.evaluator.evaluate(u, system.forcing);
            system.evaluator.linearise();
        }
        system.conclude(outcome)
    }

    fn iterate(
        &mut self,
        system: &mut System<'a, '_>,
        u: &mut SpaceTime<'a>,
    ) -> Result<(), Trouble> {
        let (goal, rounding) = (self.monitor.goal, system.equations.stencil.rounding());
        let (mut r, mut s) = (u.zeros_like(), u.zeros_like());
        let (mut changes, mut stalls) = ([f64::NAN; 2], 0);
        loop {
            system.residual(u, &mut r);
            if self.method == Method::Lagged {
                system.precondition(&r, &mut s);
                u.axpy(1.0, &s);
            } else {
                if self.method == Method::AveragedJacobian {
                    system.evaluator.linearise_at_mean(system.equations);
                } else {
                    system.evaluator.linearise_at(self.initial);
                }
                system.shift_preconditioner();
                self.invert(system, &r, &mut s)?;
                u.axpy(-1.0, &s);
            }

            // Geometric convergence, at the worse of the last two rates, leaves rate/(1 − rate) changes to come.
            let (change, size) = (s.norm(), u.norm());
            let rate = (change / changes[0]).max(changes[0] / changes[1]);
            let error =
                change * if rate < 0.99 { SAFETY * rate / (1.0 - rate) } else { 100.0 * SAFETY };
            let estimate = Goal::relative(error, size);
            self.monitor.record(estimate, Some(u))?;
            if estimate <= goal.tolerance || change <= rounding * size {
                return Ok(());
            }
            stalls += usize::from(change >= changes[0] && change <= 1e-9 * size);
            if stalls == 3 {
                return goal.at_a_standstill(change, size);
            }
            self.monitor.proceed(Goal::relative(change, size))?;
            changes = [change, changes[0]];
        }
    }

    /// `s` ← J̄⁻¹·r. J̄ does not commute with A, so GMRES inverts it, with its mean in the preconditioner.
    fn invert(
        &mut self,
        system: &mut System<'a, '_>,
        r: &SpaceTime<'a>,
        s: &mut SpaceTime<'a>,
    ) -> Result<(), Trouble> {
        let options = &mut self.gmres.options;
        (options.tolerance, options.zero_guess, options.side) = (0.0, true, Side::Flexible);
        (options.restart, options.max_iterations) = (self.restart, 100);
        let system = RefCell::new(system);
        let solved = self.gmres.solve_observed(
            &mut |v: &SpaceTime<'a>, out: &mut SpaceTime<'a>| {
                system.borrow_mut().jacobian_action(v, out)
            },
            Some(&mut |v: &SpaceTime<'a>, out: &mut SpaceTime<'a>| {
                system.borrow_mut().precondition(v, out)
            }),
            r,
            s,
            &mut |at| {
                if at.residual <= INNER_TOLERANCE * at.initial_residual {
                    Break(())
                } else {
                    Continue(())
                }
            },
        );
        match solved.map(|statistics| statistics.outcome) {
            Ok(krylov::Outcome::Stopped | krylov::Outcome::Converged) => Ok(()),
            Ok(krylov::Outcome::NonFinite) => Err(Trouble::Overflow),
            _ => Err(Trouble::NoConvergence(f64::INFINITY)),
        }
    }
}

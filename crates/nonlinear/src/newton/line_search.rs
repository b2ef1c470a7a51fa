//! Backtracking until the residual has fallen enough.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{Outcome, Statistics, Step, System};
use crate::Vector;

/// The share of the decrease predicted by the linear model that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// The linear model is exact for a step this small relative to `u`, so its failure is rounding.
const ROUNDING_STEP: f64 = 1e-10;

/// A search along `u − λ·direction`.
pub(super) struct LineSearch<'a, V> {
    pub u: &'a V,
    pub direction: &'a V,
    /// `‖F(u)‖`.
    pub residual: f64,
    /// The undamped step.
    pub step: Step,
}

impl<V: Vector> LineSearch<'_, V> {
    /// On success `trial` is the new point, `f` its residual, and the history has that norm.
    pub fn run(
        &self,
        system: &mut dyn System<V>,
        max_backtracks: usize,
        trial: &mut V,
        f: &mut V,
        statistics: &mut Statistics,
    ) -> ControlFlow<Outcome, Step> {
        let predicted = 1.0 - self.step.linear_residual;
        let mut damping: f64 = 1.0;
        let mut u_norm = None;
        for _ in 0..=max_backtracks {
            trial.copy_from(self.u);
            trial.axpy((-damping).into(), self.direction);
            system.residual(trial, f);
            statistics.residual_evaluations += 1;
            let reached = f.norm();
            let ratio = reached / self.residual;
            if ratio < 1.0 - SUFFICIENT_DECREASE * damping * predicted {
                statistics.residuals.push(reached);
                return Continue(Step { norm: damping * self.step.norm, damping, ..self.step });
            }
            damping = self.shorten(damping, ratio);
            let u_norm = *u_norm.get_or_insert_with(|| self.u.norm());
            if damping * self.step.norm <= f64::EPSILON * u_norm {
                break;
            }
        }
        statistics.rejected_step = Some(self.step);
        let tiny = u_norm.is_some_and(|u_norm| self.step.norm <= ROUNDING_STEP * u_norm);
        Break(if tiny { Outcome::Stagnated } else { Outcome::LineSearchFailed })
    }

    /// The minimiser of the parabola through `g(0) = 1`, `g′(0)` and `g(λ) = ratio²`, where
    /// `g = ‖F‖²/‖F(u)‖²`, kept between `λ/10` and `λ/2`.
    fn shorten(&self, damping: f64, ratio: f64) -> f64 {
        // The residual of GMRES is orthogonal to J·direction.
        let slope = -2.0 * (1.0 - self.step.linear_residual.powi(2));
        let factor = -0.5 * slope * damping / (ratio * ratio - 1.0 - slope * damping);
        damping * if factor.is_nan() { 0.5 } else { factor.clamp(0.1, 0.5) }
    }
}

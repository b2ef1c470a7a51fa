//! Van der Vorst's stabilised biconjugate gradients.

use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow::{Break, Continue};

use num_complex::ComplexFloat;

use crate::run::{Flow, NEGLIGIBLE, Run, finite};
use crate::scalar::{over, over_real};
use crate::vector::normalise;
use crate::workspace::Pool;
use crate::{
    Error, Observer, Operator, Options, Outcome, Preconditioner, Solver, Statistics, Vector,
};

/// The stabilised biconjugate gradient method.
///
/// An iteration applies `A` and `M⁻¹` twice each, and the workspace is at most six vectors. After a
/// breakdown, or when its recurrence has drifted from the true residual, the method starts again
/// from the current iterate. The observer is also called half way through each iteration.
pub struct BiCgStab<V> {
    /// The settings for the next solve.
    pub options: Options,
    statistics: Statistics,
    recurrence: Recurrence<V>,
}

impl<V: Vector> BiCgStab<V> {
    /// A solver with the default options, and no vectors yet.
    pub fn new() -> Self {
        let recurrence = Recurrence { vectors: Pool::default(), work: Pool::default() };
        Self { options: Options::default(), statistics: Statistics::default(), recurrence }
    }
}

impl<V: Vector> Default for BiCgStab<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Vector> Solver<V> for BiCgStab<V> {
    fn solve_observed(
        &mut self,
        operator: &mut dyn Operator<V>,
        preconditioner: Option<&mut dyn Preconditioner<V>>,
        b: &V,
        x: &mut V,
        observer: &mut Observer<'_, V>,
    ) -> Result<&Statistics, Error> {
        let statistics = &mut self.statistics;
        let mut run = Run::new(operator, preconditioner, (b, x), self.options, statistics)?;
        let end = self.recurrence.iterate(&mut run, x, observer);
        run.finish(end);
        Ok(&self.statistics)
    }
}

struct Recurrence<V> {
    /// The residual first.
    vectors: Pool<V>,
    work: Pool<V>,
}

impl<V: Vector> Recurrence<V> {
    fn iterate(
        &mut self,
        run: &mut Run<'_, V>,
        x: &mut V,
        observer: &mut Observer<'_, V>,
    ) -> Flow<Infallible> {
        let (mut residual, mut sign) =
            run.start_krylov(x, self.vectors.get(0, run.b), &mut self.work)?;
        let mut best = residual;
        loop {
            let reduction = run.wanted_reduction(residual)?;
            let before = run.statistics.iterations;
            let if_no_gain = self.cycle(run, x, sign * residual.own, reduction, observer)?;
            if run.statistics.iterations == before {
                return Break(Outcome::Breakdown);
            }

            let r = self.vectors.get(0, x);
            let plain = run.defect(x, r);
            run.judge(plain)?;
            run.within_limit()?;
            (residual, sign) = (run.precondition_defect(plain, r, &mut self.work), 1.0);
            finite(residual.own)?;
            if !best.improve(residual) {
                return Break(if_no_gain);
            }
        }
    }

    /// Iterates until the estimate has fallen by `reduction` or the recurrence breaks down, and
    /// returns the outcome that applies should the true residual not have fallen.
    ///
    /// The defect is `scale·r/‖r‖`. Working on the unit vector keeps the inner products in range.
    fn cycle(
        &mut self,
        run: &mut Run<'_, V>,
        x: &mut V,
        scale: f64,
        reduction: f64,
        observer: &mut Observer<'_, V>,
    ) -> Flow<Outcome> {
        let [r, shadow, p, v, t] = self.vectors.array(run.b);
        normalise(r, scale.abs());
        shadow.copy_from(r);
        p.copy_from(r);
        let mut rho: V::Scalar = 1.0.into();
        loop {
            // The biconjugate gradient step: α = ρ / ⟨r̂, Ap⟩.
            let direction = run.apply_preconditioned(p, v, &mut self.work, 0);
            let sigma = run.dot(shadow, v);
            if sigma.abs() <= NEGLIGIBLE * finite(v.norm())? {
                return Continue(Outcome::Breakdown);
            }
            let alpha = over(rho, sigma);
            r.axpy(-alpha, v);
            let half_norm = finite(r.norm())?;
            x.axpy(-alpha * scale.into(), direction);
            run.record(half_norm * scale.abs());
            run.show(observer, x, true)?;
            if half_norm <= reduction {
                return Continue(Outcome::Stagnated);
            }

            // The minimal residual step: ω = ⟨Ar, r⟩ / ‖Ar‖².
            let direction = run.apply_preconditioned(r, t, &mut self.work, 0);
            let t_norm = finite(t.norm())?;
            let overlap = run.dot(t, r);
            if overlap.abs() <= NEGLIGIBLE * t_norm * half_norm {
                return Continue(Outcome::Breakdown);
            }
            let omega = over_real(over_real(overlap, t_norm), t_norm);
            x.axpy(-omega * scale.into(), direction);
            r.axpy(-omega, t);
            let norm = finite(r.norm())?;
            run.statistics.residuals[run.statistics.iterations] = norm * scale.abs();
            run.show(observer, x, false)?;
            if norm <= reduction {
                return Continue(Outcome::Stagnated);
            }
            run.within_limit()?;

            // p ← r + β(p − ωv), with β = (ρ′/ρ)(α/ω).
            let next_rho = run.dot(shadow, r);
            if next_rho.abs() <= f64::EPSILON * f64::EPSILON * norm {
                return Continue(Outcome::Breakdown);
            }
            p.axpy(-omega, v);
            p.scale(over(next_rho, rho) * over(alpha, omega));
            p.axpy(1.0.into(), r);
            rho = next_rho;
        }
    }
}

impl<V> fmt::Debug for BiCgStab<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BiCgStab").field("options", &self.options).finish_non_exhaustive()
    }
}

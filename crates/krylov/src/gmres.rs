//! Restarted GMRES, with modified Gram–Schmidt.

use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow::{Break, Continue};

use num_complex::ComplexFloat;

use crate::least_squares::LeastSquares;
use crate::progress::Iterate;
use crate::run::{Flow, NEGLIGIBLE, Run, finite};
use crate::vector::normalise;
use crate::workspace::Pool;
use crate::{
    Error, Observer, Operator, Options, Outcome, Preconditioner, Progress, Side, Solver,
    Statistics, Vector,
};

/// The generalised minimal residual method, restarted.
///
/// An iteration applies `A` and `M⁻¹` once each and adds a vector to the basis, which is allocated
/// only as far as it is needed. A restart cycle that does not lower the true residual is discarded.
/// With a preconditioner on the left, lowering either form of the residual is enough.
pub struct Gmres<V: Vector> {
    /// The settings for the next solve.
    pub options: Options,
    statistics: Statistics,
    space: Space<V>,
}

impl<V: Vector> Gmres<V> {
    /// A solver with the default options, and no vectors yet.
    pub fn new() -> Self {
        let space = Space {
            basis: Pool::default(),
            work: Pool::default(),
            candidate: Pool::default(),
            candidate_is_current: false,
            projection: LeastSquares::default(),
            operator_norm: 0.0,
        };
        Self { options: Options::default(), statistics: Statistics::default(), space }
    }
}

impl<V: Vector> Default for Gmres<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Vector> Solver<V> for Gmres<V> {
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
        let end = self.space.iterate(&mut run, x, observer);
        run.finish(end);
        Ok(&self.statistics)
    }
}

/// The Krylov space of one cycle.
struct Space<V: Vector> {
    basis: Pool<V>,
    /// One intermediate product, or under [`Side::Flexible`] each `M⁻¹vⱼ`.
    work: Pool<V>,
    /// The iterate, when it is needed before `x` may change.
    candidate: Pool<V>,
    candidate_is_current: bool,
    projection: LeastSquares<V::Scalar>,
    /// The largest `‖Avⱼ‖` of this cycle, which sets the level of rounding noise.
    operator_norm: f64,
}

/// Why a cycle ended.
#[derive(PartialEq)]
enum CycleEnd {
    /// It is time to compute the true residual.
    Verify,
    /// The operator is singular on the Krylov space.
    Singular,
    /// The solve ends on the current iterate, with no more applications of `A`.
    Unverified(Outcome),
}

impl<V: Vector> Space<V> {
    fn iterate(
        &mut self,
        run: &mut Run<'_, V>,
        x: &mut V,
        observer: &mut Observer<'_, V>,
    ) -> Flow<Infallible> {
        let (mut residual, mut sign) =
            run.start_krylov(x, self.basis.get(0, run.b), &mut self.work)?;
        let mut best = residual;
        loop {
            let target = run.wanted_reduction(residual)? * residual.own;
            self.projection.reset(sign * residual.own);
            let end = self.cycle(run, x, residual.own, target, observer)?;
            if let CycleEnd::Unverified(outcome) = end {
                self.update(run, x)?;
                return Break(outcome);
            }

            self.form_candidate(run, x);
            let (candidate, r) = (self.candidate.get(0, x), self.basis.get(0, x));
            let plain = finite(run.defect(candidate, r))?;
            let converged = run.meets_target(plain);
            if !converged {
                let new = run.precondition_defect(plain, r, &mut self.work);
                finite(new.own)?;
                if !best.improve(new) {
                    run.statistics.true_residual = Some(residual.plain);
                    let singular = end == CycleEnd::Singular;
                    return Break(if singular { Outcome::Breakdown } else { Outcome::Stagnated });
                }
                (residual, sign) = (new, 1.0);
            }
            std::mem::swap(x, candidate);
            run.judge(plain)?;
            run.within_limit()?;
        }
    }

    /// Builds the space from the first basis vector, whose norm is `length`, until the estimate
    /// reaches `target`.
    fn cycle(
        &mut self,
        run: &mut Run<'_, V>,
        x: &V,
        mut length: f64,
        target: f64,
        observer: &mut Observer<'_, V>,
    ) -> Flow<CycleEnd> {
        self.candidate_is_current = false;
        self.operator_norm = 0.0;
        loop {
            length = self.arnoldi_step(run, length)?;
            let column_norm = finite(self.projection.column_norm(length))?;
            self.operator_norm = self.operator_norm.max(column_norm);
            if !self.projection.finish_column(length, NEGLIGIBLE * self.operator_norm) {
                return Continue(CycleEnd::Singular);
            }
            self.candidate_is_current = false;

            let residual = self.projection.residual();
            run.record(residual);
            let mut progress = Progress {
                iteration: run.statistics.iterations,
                residual,
                initial_residual: run.statistics.residuals[0],
                half_step: false,
                source: &mut Unformed { space: self, run, x },
            };
            if observer(&mut progress).is_break() {
                return Continue(CycleEnd::Unverified(Outcome::Stopped));
            }

            let invariant = length <= NEGLIGIBLE * column_norm;
            if residual <= target || invariant {
                return Continue(CycleEnd::Verify);
            }
            if let Break(outcome) = run.within_limit() {
                return Continue(CycleEnd::Unverified(outcome));
            }
            if self.projection.columns() == run.options.restart {
                return Continue(CycleEnd::Verify);
            }
        }
    }

    /// Normalises `vₖ`, whose norm is `length`, and forms `w = Avₖ − Σ hⱼvⱼ`. Returns `‖w‖`.
    fn arnoldi_step(&mut self, run: &mut Run<'_, V>, length: f64) -> Flow<f64> {
        let k = self.projection.columns();
        let (basis, next) = self.basis.first(k + 2, run.b).split_at_mut(k + 1);
        let w = &mut next[0];
        normalise(&mut basis[k], length);
        let slot = if run.side() == Some(Side::Flexible) { k } else { 0 };
        run.apply_preconditioned(&basis[k], w, &mut self.work, slot);
        for v in basis {
            let h = run.dot(v, w);
            finite(h.abs())?;
            w.axpy(-h, v);
            self.projection.push(h);
        }
        finite(w.norm())
    }

    /// Moves `x` to the current iterate, after which the space is of no further use.
    fn update(&mut self, run: &mut Run<'_, V>, x: &mut V) -> Flow {
        if self.candidate_is_current {
            std::mem::swap(x, self.candidate.get(0, run.b));
        } else {
            self.correct(run, x, self.projection.columns());
        }
        // Only here has the preconditioner been applied without its result being looked at.
        if run.side() == Some(Side::Right) {
            finite(x.norm())?;
        }
        Continue(())
    }

    fn form_candidate(&mut self, run: &mut Run<'_, V>, x: &V) {
        if !self.candidate_is_current {
            let mut pool = std::mem::take(&mut self.candidate);
            let candidate = pool.get(0, x);
            candidate.copy_from(x);
            self.correct(run, candidate, self.projection.columns() + 1);
            (self.candidate, self.candidate_is_current) = (pool, true);
        }
    }

    /// `x ← x − Vy`, through the preconditioner if that is on the right. May overwrite the basis
    /// vector numbered `spare`.
    fn correct(&mut self, run: &mut Run<'_, V>, x: &mut V, spare: usize) {
        let y = self.projection.solve();
        let subtract = |from: &mut V, vectors: &[V]| {
            y.iter().zip(vectors).for_each(|(&y_j, v_j)| from.axpy(-y_j, v_j));
        };
        match run.side() {
            None | Some(Side::Left) => subtract(x, self.basis.first(y.len(), run.b)),
            Some(Side::Flexible) => subtract(x, self.work.first(y.len(), run.b)),
            Some(Side::Right) => {
                let (basis, sum) = self.basis.first(spare + 1, run.b).split_at_mut(spare);
                sum[0].set_zero();
                subtract(&mut sum[0], basis);
                x.axpy(1.0.into(), run.precondition(&sum[0], self.work.get(0, run.b)));
            }
        }
    }
}

/// The iterate as an observer sees it.
struct Unformed<'a, 'run, V: Vector> {
    space: &'a mut Space<V>,
    run: &'a mut Run<'run, V>,
    x: &'a V,
}

impl<V: Vector> Iterate<V> for Unformed<'_, '_, V> {
    fn get(&mut self) -> &V {
        self.space.form_candidate(self.run, self.x);
        self.space.candidate.get(0, self.x)
    }
}

impl<V: Vector> fmt::Debug for Gmres<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gmres").field("options", &self.options).finish_non_exhaustive()
    }
}

//! What the methods share during one solve: the system, the counters and the stopping rules.

use std::ops::ControlFlow::{self, Break, Continue};

use num_complex::ComplexFloat;

use crate::workspace::Pool;
use crate::{
    Error, Observer, Operator, Options, Outcome, Preconditioner, Progress, Side, Statistics, Vector,
};

/// Either go on with a value, or end the solve.
pub(crate) type Flow<T = ()> = ControlFlow<Outcome, T>;

/// A number this much smaller than those it was computed from is rounding error.
pub(crate) const NEGLIGIBLE: f64 = 8.0 * f64::EPSILON;

pub(crate) fn finite(norm: f64) -> Flow<f64> {
    if norm.is_finite() { Continue(norm) } else { Break(Outcome::NonFinite) }
}

/// The norms of a freshly computed residual.
#[derive(Clone, Copy)]
pub(crate) struct Residual {
    /// `‖b − Ax‖`.
    pub plain: f64,
    /// The norm that the method reduces: `‖M⁻¹(b − Ax)‖` from the left, and otherwise the same.
    pub own: f64,
}

impl Residual {
    /// Lowers these records to `new`, and says whether either fell by more than noise.
    pub fn improve(&mut self, new: Self) -> bool {
        const LEAST_GAIN: f64 = 1.0 - 1e-10;
        let improved = new.plain < LEAST_GAIN * self.plain || new.own < LEAST_GAIN * self.own;
        *self = Self { plain: self.plain.min(new.plain), own: self.own.min(new.own) };
        improved
    }
}

pub(crate) struct Run<'a, V> {
    operator: &'a mut dyn Operator<V>,
    preconditioner: Option<&'a mut dyn Preconditioner<V>>,
    pub b: &'a V,
    pub options: Options,
    pub statistics: &'a mut Statistics,
    pub b_norm: f64,
}

impl<'a, V: Vector> Run<'a, V> {
    pub fn new(
        operator: &'a mut dyn Operator<V>,
        preconditioner: Option<&'a mut (dyn Preconditioner<V> + '_)>,
        (b, x): (&'a V, &V),
        options: Options,
        statistics: &'a mut Statistics,
    ) -> Result<Self, Error> {
        options.validate()?;
        if !x.same_shape(b) {
            return Err(Error::Shape);
        }
        statistics.reset();
        let preconditioner = preconditioner.map(|m| m as &mut dyn Preconditioner<V>);
        Ok(Self { operator, preconditioner, b, options, statistics, b_norm: b.norm() })
    }

    /// Records how the iteration ended.
    pub fn finish(self, Break(outcome): Flow<std::convert::Infallible>) {
        self.statistics.outcome = outcome;
    }

    /// The side of the preconditioner, if there is one.
    pub fn side(&self) -> Option<Side> {
        self.preconditioner.as_ref().map(|_| self.options.side)
    }

    pub fn apply(&mut self, x: &V, y: &mut V) {
        self.statistics.operator_applications += 1;
        self.operator.apply(x, y);
    }

    /// `M⁻¹x`, in `y`; or `x` itself if there is no preconditioner.
    pub fn precondition<'v>(&mut self, x: &'v V, y: &'v mut V) -> &'v V {
        let Some(preconditioner) = &mut self.preconditioner else { return x };
        self.statistics.preconditioner_applications += 1;
        preconditioner.apply(x, y);
        y
    }

    /// Applies the preconditioned operator to `v`, giving `y`. Returns the change in `x` that `v`
    /// stands for: `M⁻¹v` from the right, and otherwise `v`.
    pub fn apply_preconditioned<'v>(
        &mut self,
        v: &'v V,
        y: &mut V,
        work: &'v mut Pool<V>,
        slot: usize,
    ) -> &'v V {
        match self.side() {
            None => self.apply(v, y),
            Some(Side::Left) => {
                let product = work.get(slot, v);
                self.apply(v, product);
                self.precondition(product, y);
            }
            Some(Side::Right | Side::Flexible) => {
                let direction = self.precondition(v, work.get(slot, v));
                self.apply(direction, y);
                return direction;
            }
        }
        v
    }

    pub fn dot(&self, x: &V, y: &V) -> V::Scalar {
        let product = x.dot(y);
        if self.options.real_linear { product.re().into() } else { product }
    }

    /// `r ← Ax − b`, and its norm. This sign takes one pass fewer than `b − Ax`, so every method
    /// subtracts its corrections.
    pub fn defect(&mut self, x: &V, r: &mut V) -> f64 {
        self.apply(x, r);
        r.axpy((-1.0).into(), self.b);
        r.norm()
    }

    /// The residual norm that counts as converged.
    fn target(&self) -> f64 {
        (self.options.tolerance * self.b_norm).max(self.options.absolute_tolerance)
    }

    /// Ends the solve if `norm`, the true residual of `x`, is small enough or not finite.
    pub fn judge(&mut self, norm: f64) -> Flow {
        self.statistics.true_residual = Some(norm);
        if finite(norm)? <= self.target() { Break(Outcome::Converged) } else { Continue(()) }
    }

    pub fn meets_target(&self, norm: f64) -> bool {
        norm <= self.target()
    }

    pub fn within_limit(&self) -> Flow {
        let spent = self.statistics.iterations >= self.options.max_iterations;
        if spent { Break(Outcome::MaxIterations) } else { Continue(()) }
    }

    /// Settles the guess, and judges its residual. Returns that norm, and whether the guess is zero:
    /// then the defect is `−b`, and `r` is left alone.
    pub fn start(&mut self, x: &mut V, r: &mut V) -> Flow<(f64, bool)> {
        let zero = self.options.zero_guess || self.b_norm == 0.0;
        if zero {
            x.set_zero();
        }
        let known = zero || !self.b_norm.is_finite();
        let norm = if known { self.b_norm } else { self.defect(x, r) };
        self.statistics.residuals.push(norm);
        self.judge(norm)?;
        self.within_limit()?;
        Continue((norm, zero))
    }

    /// Starts a Krylov method. Afterwards `sign·r` is the (left-preconditioned) defect.
    pub fn start_krylov(
        &mut self,
        x: &mut V,
        r: &mut V,
        work: &mut Pool<V>,
    ) -> Flow<(Residual, f64)> {
        let (plain, zero) = self.start(x, r)?;
        let own = match (zero, self.side()) {
            (false, _) => self.precondition_defect(plain, r, work).own,
            (true, Some(Side::Left)) => self.precondition(self.b, r).norm(),
            (true, _) => {
                r.copy_from(self.b);
                plain
            }
        };
        self.statistics.residuals[0] = own;
        Continue((Residual { plain, own }, if zero { -1.0 } else { 1.0 }))
    }

    /// `r ← M⁻¹r` if the preconditioner is on the left. `plain` is the norm of `r` on entry.
    pub fn precondition_defect(&mut self, plain: f64, r: &mut V, work: &mut Pool<V>) -> Residual {
        if self.side() != Some(Side::Left) {
            return Residual { plain, own: plain };
        }
        let preconditioned = work.get(0, r);
        self.precondition(r, preconditioned);
        std::mem::swap(r, preconditioned);
        Residual { plain, own: r.norm() }
    }

    /// The factor by which a cycle that starts from `residual` should reduce its estimate.
    pub fn wanted_reduction(&self, residual: Residual) -> Flow<f64> {
        if finite(residual.own)? == 0.0 {
            return Break(Outcome::Breakdown);
        }
        // Below ε an estimate says nothing about the true residual.
        Continue((self.target() / residual.plain).max(f64::EPSILON))
    }

    /// Counts an iteration that reached the estimate `residual`.
    pub fn record(&mut self, residual: f64) {
        self.statistics.iterations += 1;
        self.statistics.residuals.push(residual);
        self.statistics.true_residual = None;
    }

    /// Shows the latest recorded iteration, whose iterate is `x`, to the observer.
    pub fn show(&self, observer: &mut Observer<'_, V>, mut x: &V, half_step: bool) -> Flow {
        let residuals = &self.statistics.residuals;
        let iteration = self.statistics.iterations;
        let (residual, initial_residual) = (residuals[iteration], residuals[0]);
        observer(&mut Progress { iteration, residual, initial_residual, half_step, source: &mut x })
            .map_break(|()| Outcome::Stopped)
    }
}

//! Preconditioned Richardson iteration, also known as iterative refinement.

use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow::Break;

use crate::run::{Flow, Run, finite};
use crate::workspace::Pool;
use crate::{
    Error, Observer, Operator, Options, Outcome, Preconditioner, Solver, Statistics, Vector,
};

/// The iteration `x ← x + M⁻¹(b − Ax)`, which converges if `I − M⁻¹A` has spectral radius below 1.
///
/// An iteration applies `A` and `M⁻¹` once each, and the workspace is at most two vectors. Every
/// residual in the history is a true one.
pub struct Richardson<V> {
    /// The settings for the next solve.
    pub options: Options,
    statistics: Statistics,
    vectors: Pool<V>,
}

impl<V: Vector> Richardson<V> {
    /// A solver with the default options, and no vectors yet.
    pub fn new() -> Self {
        let (options, statistics, vectors) = Default::default();
        Self { options, statistics, vectors }
    }
}

impl<V: Vector> Default for Richardson<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Vector> Solver<V> for Richardson<V> {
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
        let end = iterate(&mut run, &mut self.vectors, x, observer);
        run.finish(end);
        Ok(&self.statistics)
    }
}

/// The iterations without a new lowest residual that count as stagnation.
const PATIENCE: usize = 10;

fn iterate<V: Vector>(
    run: &mut Run<'_, V>,
    vectors: &mut Pool<V>,
    x: &mut V,
    observer: &mut Observer<'_, V>,
) -> Flow<Infallible> {
    let count = if run.side().is_some() { 2 } else { 1 };
    let (r, work) = vectors.first(count, x).split_first_mut().expect("count is at least 1");
    let (initial, mut zero_guess) = run.start(x, r)?;
    let (mut lowest, mut stalled) = (initial, 0);
    loop {
        let (defect, sign) = if zero_guess { (run.b, 1.0) } else { (&*r, -1.0) };
        let correction = work.first_mut().map_or(defect, |z| run.precondition(defect, z));
        x.axpy(sign.into(), correction);
        zero_guess = false;

        let norm = run.defect(x, r);
        run.record(norm);
        run.statistics.true_residual = Some(norm);
        finite(norm)?;
        run.show(observer, x, false)?;
        run.judge(norm)?;

        (lowest, stalled) = if norm < lowest { (norm, 0) } else { (lowest, stalled + 1) };
        // A non-normal iteration may rest or rise for long, so only a plateau low enough to be
        // rounding error counts.
        if stalled >= PATIENCE && norm <= f64::EPSILON.sqrt() * run.b_norm {
            return Break(Outcome::Stagnated);
        }
        if norm * f64::EPSILON > initial.max(run.b_norm) {
            return Break(Outcome::Diverged);
        }
        run.within_limit()?;
    }
}

impl<V> fmt::Debug for Richardson<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Richardson").field("options", &self.options).finish_non_exhaustive()
    }
}

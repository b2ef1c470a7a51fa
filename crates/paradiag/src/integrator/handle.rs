//! A solve that its caller advances.

use std::fmt;
use std::marker::PhantomData;
use std::time::Instant;

use bytemuck::cast_slice;

use super::engine::Engine;
use crate::{Checkpoint, Error, Report, Scalar};

/// A solve that goes on one window at a time, from [`Run::integrator`](crate::Run::integrator).
///
/// ```
/// use paradiag::ndarray::array;
/// use paradiag::nonlinear::Pointwise;
/// use paradiag::{Problem, Solver};
///
/// // u′ = u − u², until u passes one half.
/// let problem = Problem::new(array![[1.0]], [0.01]).nonlinear(Pointwise::new(|u: f64| -u * u));
/// let mut integrator = Solver::new().run(&problem, 0.0..100.0).integrator()?;
/// while integrator.state()[0] < 0.5 {
///     integrator.advance()?;
/// }
/// assert!((integrator.state_at(99_f64.ln())?[0] - 0.5).abs() < 1e-5);
/// # Ok::<(), paradiag::Error>(())
/// ```
///
/// States hold the unknowns of one field after another, and [`Pde::extend`](crate::pde::Pde::extend)
/// puts them on all nodes. Across ranks, all must call `advance` and `state_at` alike, and all get
/// the state.
pub struct Integrator<'a, T> {
    engine: Engine<'a>,
    failure: Option<Error>,
    number: PhantomData<T>,
}

impl<'a, T: Scalar> Integrator<'a, T> {
    pub(super) fn new(engine: Engine<'a>) -> Self {
        Self { engine, failure: None, number: PhantomData }
    }

    /// Solves the next window, or a short run of sequential steps. At the end it does nothing.
    ///
    /// # Errors
    /// If the solve cannot go on. The state is then that of the last finished step.
    pub fn advance(&mut self) -> Result<(), Error> {
        if self.failure.is_none() && !self.is_finished() {
            let began = Instant::now();
            self.failure = self.engine.advance(&mut ()).err();
            self.engine.look_at_grid();
            self.engine.journal.report.seconds.solve += began.elapsed().as_secs_f64();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Whether the end of the span has been reached.
    pub fn is_finished(&self) -> bool {
        self.engine.is_finished()
    }

    /// The time that has been reached.
    pub fn time(&self) -> f64 {
        self.engine.history.time()
    }

    /// The steps that have been taken.
    pub fn steps(&self) -> usize {
        self.engine.history.step
    }

    /// The times that the last [`advance`](Self::advance) went from and to.
    pub fn last_window(&self) -> std::ops::RangeInclusive<f64> {
        self.engine.history.clock.at(self.engine.last.origin)..=self.time()
    }

    /// The unknowns at [`time`](Self::time).
    pub fn state(&self) -> Vec<T> {
        cast_slice(&self.engine.history.values()).to_vec()
    }

    /// The unknowns at any time in the [`last_window`](Self::last_window), at the scheme's order.
    ///
    /// # Errors
    /// If `time` lies outside it, or the back end fails.
    pub fn state_at(&mut self, time: f64) -> Result<Vec<T>, Error> {
        let window = self.last_window();
        if !window.contains(&time) {
            let (first, last) = window.into_inner();
            return Err(Error::invalid(
                "time",
                format!("{time} is not in the last window, from {first} to {last}"),
            ));
        }
        Ok(cast_slice(&self.engine.values_at(time)?).to_vec())
    }

    /// The state from which [`Run::resume`](crate::Run::resume) goes on.
    pub fn checkpoint(&mut self) -> Checkpoint {
        self.engine.checkpoint()
    }

    /// The report so far. Its error in time is estimated from the local errors, with no second solve.
    pub fn report(&self) -> Report {
        let mut report = self.engine.report();
        report.converged &= self.failure.is_none();
        // With nothing to compare, only warnings can come of this.
        self.engine.judge(None, &mut (), &mut report).ok();
        report
    }
}

impl<T: Scalar> fmt::Debug for Integrator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("time", &self.time())
            .field("steps", &self.steps())
            .finish_non_exhaustive()
    }
}

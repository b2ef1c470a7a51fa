//! What an observer sees.

use std::fmt;
use std::ops::ControlFlow;

/// Called after each iteration. `Break` ends the solve with
/// [`Outcome::Stopped`](crate::Outcome::Stopped).
pub type Observer<'a, V> = dyn FnMut(&mut Progress<'_, V>) -> ControlFlow<()> + 'a;

/// The state of a solve after an iteration.
pub struct Progress<'a, V> {
    /// The number of the iteration, from 1.
    pub iteration: usize,
    /// The method's estimate of the residual norm, preconditioned under
    /// [`Side::Left`](crate::Side::Left).
    pub residual: f64,
    /// The same norm before the first iteration.
    pub initial_residual: f64,
    /// Whether BiCGStab is only half way through this iteration.
    pub half_step: bool,
    pub(crate) source: &'a mut dyn Iterate<V>,
}

impl<V> Progress<'_, V> {
    /// The current iterate. GMRES forms it only when asked, and at most once for each iteration.
    pub fn iterate(&mut self) -> &V {
        self.source.get()
    }
}

/// An iterate that may have yet to be formed.
pub(crate) trait Iterate<V> {
    fn get(&mut self) -> &V;
}

impl<V> Iterate<V> for &V {
    fn get(&mut self) -> &V {
        self
    }
}

impl<V> fmt::Debug for Progress<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress")
            .field("iteration", &self.iteration)
            .field("residual", &self.residual)
            .finish_non_exhaustive()
    }
}

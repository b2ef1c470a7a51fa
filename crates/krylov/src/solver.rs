//! The interface of the three methods.

use std::ops::ControlFlow;

use crate::{Observer, Operator, Preconditioner, Statistics, Vector};

/// A call that cannot start. What happens after the start is an [`Outcome`](crate::Outcome).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// `x` and `b` belong to different spaces.
    #[error("the guess and the right-hand side differ in shape")]
    Shape,
    /// An option is out of range.
    #[error("`{name}` must be {expected}, but is {value}")]
    Invalid {
        /// The field of [`Options`](crate::Options).
        name: &'static str,
        /// The values that it may take.
        expected: &'static str,
        /// Its value.
        value: f64,
    },
}

/// An iterative method for `A·x = b`. On entry `x` is the guess, and on return the last iterate.
pub trait Solver<V: Vector> {
    /// Solves, and shows each iteration to `observer`, which may stop the solve.
    ///
    /// # Errors
    ///
    /// If `x` and `b` differ in shape, or an option is out of range.
    fn solve_observed(
        &mut self,
        operator: &mut dyn Operator<V>,
        preconditioner: Option<&mut dyn Preconditioner<V>>,
        b: &V,
        x: &mut V,
        observer: &mut Observer<'_, V>,
    ) -> Result<&Statistics, Error>;

    /// Solves. Read [`Statistics::outcome`] before trusting `x`.
    ///
    /// # Errors
    ///
    /// If `x` and `b` differ in shape, or an option is out of range.
    fn solve(
        &mut self,
        operator: &mut dyn Operator<V>,
        preconditioner: Option<&mut dyn Preconditioner<V>>,
        b: &V,
        x: &mut V,
    ) -> Result<&Statistics, Error> {
        self.solve_observed(operator, preconditioner, b, x, &mut |_| ControlFlow::Continue(()))
    }
}

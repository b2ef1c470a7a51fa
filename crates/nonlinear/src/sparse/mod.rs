//! Sparse Jacobians, and the shifted systems (σM − K − M·J)·x = b of implicit time steps.
//!
//! Everything here is real but the shift σ. Treat a complex term as one on pairs of reals.

mod banded;
mod colouring;
mod compressed;
mod jacobian;
mod linearisation;
mod matrix;
mod ordering;
mod plan;
mod probing;

pub use colouring::colour_columns;
pub use jacobian::Jacobian;
pub use linearisation::{Factors, Linearisation, Shift, Unsolved};
pub use matrix::Matrix;
pub use plan::LinearSolver;

#![doc = include_str!("../README.md")]

mod derivative;
mod eigenbasis;
mod error;
mod grid;
mod operator;
mod scalar;
mod scratch;
mod transform;

pub use derivative::{Derivative, Orders};
pub use eigenbasis::{Eigenbasis, Eigenvalues};
pub use error::Error;
pub use grid::{Axis, Boundary, Grid, Point, Side};
pub use num_complex::Complex64;
pub use operator::{Coefficient, Lifting, Operator, Stencil};
pub use scalar::Scalar;
pub use scratch::Scratch;

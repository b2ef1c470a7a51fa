#![doc = include_str!("../README.md")]

mod columns;
mod error;
mod lanes;
mod matrix;
mod plan;
mod scalar;
mod transform;

pub use columns::{Columns, Factors, Start, SweepNorms};
pub use error::Error;
pub use lanes::Scratch;
pub use matrix::AlphaCirculant;
pub use ndarray;
pub use num_complex::Complex64;
pub use plan::Plan;
pub use scalar::Scalar;

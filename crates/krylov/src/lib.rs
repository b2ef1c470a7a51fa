#![doc = include_str!("../README.md")]

mod bicgstab;
mod gmres;
mod least_squares;
mod operator;
mod options;
mod progress;
mod richardson;
mod run;
mod scalar;
mod solver;
mod statistics;
mod vector;
mod workspace;

pub use bicgstab::BiCgStab;
pub use gmres::Gmres;
pub use ndarray;
pub use num_complex::Complex64;
pub use operator::{Operator, Preconditioner};
pub use options::{Options, Side};
pub use progress::{Observer, Progress};
pub use richardson::Richardson;
pub use scalar::Scalar;
pub use solver::{Error, Solver};
pub use statistics::{Outcome, Statistics};
pub use vector::{Vector, dot, norm};

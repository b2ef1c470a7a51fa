#![doc = include_str!("../README.md")]

mod all_at_once;
mod backend;
mod discrete;
mod error;
mod march;
mod memory;
mod observer;
mod operator;
mod parallel;
mod problem;
mod report;
mod scalar;
mod scheme;
mod settings;
mod solution;
mod solver;
mod space_time;
mod time;
mod window;

pub use all_at_once::AllAtOnce;
pub use error::{Cause, Error};
pub use expm::{Pade, SparseMatrix};
pub use memory::require_memory;
pub use num_complex::Complex64;
pub use observer::{Observer, Progress, Saved};
pub use operator::{LinearOperator, Modes, Pencil};
pub use problem::Problem;
pub use report::{BackendKind, Report, Seconds, WindowReport};
pub use scalar::Scalar;
pub use scheme::Scheme;
pub use settings::{Alpha, Every, Exponential, Guess, Method, Window};
pub use solution::{Failure, Solution};
pub use solver::Solver;
pub use space_time::Communicator;
pub use time::Time;
pub use {ndarray, nonlinear, spatial};

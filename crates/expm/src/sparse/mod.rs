//! Sparse matrices, and functions of them applied to blocks of vectors.
//!
//! Planning goes from the matrices (`pencil`) to an `ellipse` that holds the spectrum (`search`).
//! Every function is then a series in that ellipse's polynomials (`basis`), summed on a `panel` of
//! interleaved vectors. The series does not depend on the vector, so the result is exactly linear.

mod action;
mod analysis;
mod basis;
mod combination;
#[cfg(any(feature = "faer", feature = "nalgebra", feature = "sprs"))]
mod convert;
mod ellipse;
mod expansion;
mod exponential;
mod factor;
mod function;
mod krylov_space;
mod lanes;
mod lu;
mod matrix;
mod operator;
mod panel;
mod pencil;
mod resolvent;
mod rows;
mod scaling;
mod search;
mod square;
mod triangle;

pub use combination::Combination;
pub use exponential::{SparseExponential, SparsePencil, SparseWork, expm_multiply};
pub use function::Function;
pub use krylov_space::{KrylovSpace, Projected};
pub use lu::SparseLu;
pub use matrix::SparseMatrix;
pub(crate) use square::inverse_permutation;

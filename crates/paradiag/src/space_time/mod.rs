//! Vectors over all levels of a window, and how ranks share them.

mod columns;
mod kernels;
mod team;
mod transpose;
mod vector;

pub(crate) use columns::{add_columns, join_norms, read_columns, write_columns};
pub(crate) use kernels::{all_finite, axpy, copy, fill_levels, largest, mix, set_zero, touch};
pub use team::Communicator;
pub(crate) use team::Team;
pub(crate) use transpose::Transposition;
pub(crate) use vector::SpaceTime;

//! Vectors over all levels of a window, and how ranks share them.

mod kernels;
mod team;
mod transpose;
mod vector;

pub(crate) use kernels::{all_finite, axpy, copy, fill_levels, largest, mix, set_zero, touch};
pub use team::Communicator;
pub(crate) use team::Team;
pub(crate) use transpose::Transposition;
pub(crate) use vector::SpaceTime;

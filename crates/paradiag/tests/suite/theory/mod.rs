//! The paper's theorems, against the solver and its assembled matrices. `docs/method.md` is the index.
//!
//! The ranges keep α large and the decay over a window mild, so that the bounds are nearly attained.

mod case;
mod contraction;
mod definiteness;
mod gmres;
mod nonlinear;
mod spectrum;

//! The crate's tests, through its public interface.

mod eigen;
mod exponential;
mod hessenberg;
mod naive;
mod pade;
mod phi;
mod sparse;

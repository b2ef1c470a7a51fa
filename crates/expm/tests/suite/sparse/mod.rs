//! The sparse routines, against dense matrix functions and exact solutions.

mod action;
mod edge_cases;
mod matrix;
mod operators;
mod random;
mod work;

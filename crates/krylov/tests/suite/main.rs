//! The solvers against dense elimination, on hard cases, and by their counts of work.

mod dense;
mod edge_cases;
mod observer;
mod random_systems;
mod work;

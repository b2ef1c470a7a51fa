//! The workloads that the criterion benchmarks and `cargo xtask bench` share, and how they are timed.

#![allow(clippy::missing_errors_doc, reason = "every error ends the benchmark")]

pub mod rail;
pub mod stages;
pub mod timing;
pub mod workloads;

/// Any failure of a benchmark.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

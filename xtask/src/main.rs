//! Regenerates the experiments and the benchmarks.

fn main() {}

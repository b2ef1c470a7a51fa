//! The paradiag command: solve stiff PDEs from a problem file.

#[expect(dead_code, unused_imports, reason = "the run loop is its user")]
mod problem;

fn main() {}

//! The paradiag command: solve stiff PDEs from a problem file.

fn main() {}

//! Tests of the public interface.

mod dense;
mod pde;
mod theory;

//! Tests of the public interface.

mod pde;

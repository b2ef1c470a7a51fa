//! Tests of the public interface.

mod boundaries;
mod cases;
mod eigenbasis;
mod naive;
mod operators;
mod refusals;

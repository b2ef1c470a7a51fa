#![doc = include_str!("../README.md")]

mod differentiate;
mod error;
mod evaluate;
mod formula;
mod graph;
mod hint;
mod operation;
mod parse;
mod split;
mod token;

pub use error::Error;
use error::Result;
pub use evaluate::{Evaluator, Scalar, Variables};
pub use formula::Formula;
pub use hint::nearest;
pub use num_complex::Complex64;
pub use parse::{MAX_DEPTH, MAX_LENGTH, is_name, is_reserved};
pub use token::plain_character;

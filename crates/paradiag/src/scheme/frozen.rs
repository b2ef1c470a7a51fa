//! The equation of a small disturbance of one state.

use std::ops::Range;

use nonlinear::{Level, Pattern, Sparsity};

use super::{Entries, GridCheck, GridSample, Terms};
use crate::Error;

/// N′(u)·v in the place of N(v), for one u and one time, and no source.
pub(crate) struct Frozen<'a> {
    pub terms: &'a dyn Terms,
    pub level: Level<'a, f64>,
    pub u: &'a [f64],
}

impl Terms for Frozen<'_> {
    fn has_source(&self) -> bool {
        false
    }

    fn has_steady_source(&self) -> bool {
        true
    }

    fn is_nonlinear(&self) -> bool {
        true
    }

    fn has_guess(&self) -> bool {
        false
    }

    fn is_diagonal(&self) -> bool {
        self.terms.is_diagonal()
    }

    fn coefficient_reals(&self) -> usize {
        0
    }

    fn source(&self, _: f64, out: &mut [f64]) {
        out.fill(0.0);
    }

    fn guess(&self, _: f64, out: &mut [f64]) {
        out.fill(0.0);
    }

    fn coefficients(&self, _: f64, _: &mut [f64]) {}

    fn eval(&self, _: Level<f64>, v: &[f64], out: &mut [f64]) {
        self.terms.jacobian_action(self.level, self.u, v, out);
    }

    fn jacobian_action(&self, level: Level<f64>, _: &[f64], v: &[f64], out: &mut [f64]) {
        self.eval(level, v, out);
    }

    fn matrices(&self) -> Result<[Entries; 2], Error> {
        self.terms.matrices()
    }

    fn linear_sums(&self, reals: Range<usize>) -> Vec<f64> {
        self.terms.linear_sums(reals)
    }

    fn nonzeros(&self) -> usize {
        self.terms.nonzeros()
    }

    fn sparsity(&self) -> Sparsity {
        self.terms.sparsity()
    }

    fn jacobian(&self, _: Level<f64>, _: &[f64], pattern: &Pattern, values: &mut [f64]) -> bool {
        self.terms.jacobian(self.level, self.u, pattern, values)
    }

    fn chooses_scheme(&self) -> bool {
        false
    }

    fn has_grid(&self) -> bool {
        false
    }

    fn check_grid(&self, _: &GridSample) -> GridCheck {
        GridCheck::default()
    }

    fn locate(&self, unknown: usize) -> String {
        self.terms.locate(unknown)
    }
}

//! The terms of a problem, with their number type hidden.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use nonlinear::{Level, Pattern, Sparsity};

use super::real_form;
use crate::scalar::{is_complex, reals_per};
use crate::scheme::{Entries, GridCheck, GridSample, ModalTerm, Terms};
use crate::{Error, Problem, Scalar};

fn typed<T: Scalar>(level: Level<f64>) -> Level<T> {
    Level::new(level.t, cast_slice(level.coefficients))
}

impl<T: Scalar> Terms for Problem<T> {
    fn has_source(&self) -> bool {
        self.has_source()
    }

    fn has_steady_source(&self) -> bool {
        self.has_steady_source
    }

    fn is_nonlinear(&self) -> bool {
        !self.is_linear()
    }

    fn has_guess(&self) -> bool {
        self.guess.is_some()
    }

    fn is_diagonal(&self) -> bool {
        self.nonlinear.as_ref().is_some_and(|term| term.is_diagonal())
    }

    fn modal_term(&self) -> Option<&ModalTerm> {
        self.modal_term.as_deref()
    }

    fn has_grid(&self) -> bool {
        self.grid_check.is_some()
    }

    fn check_grid(&self, sample: &GridSample) -> GridCheck {
        self.grid_check.as_ref().map(|check| check(self, sample)).unwrap_or_default()
    }

    fn locate(&self, unknown: usize) -> String {
        self.locate.as_ref().map_or_else(|| format!("unknown {unknown}"), |locate| locate(unknown))
    }

    fn coefficient_reals(&self) -> usize {
        self.nonlinear.as_ref().map_or(0, |term| term.coefficient_count() * reals_per::<T>())
    }

    fn source(&self, t: f64, out: &mut [f64]) {
        out.fill(0.0);
        self.source.iter().for_each(|source| source(t, cast_slice_mut(out)));
        self.inputs.iter().for_each(|inputs| inputs.add_to(t, cast_slice_mut(out)));
    }

    fn guess(&self, t: f64, out: &mut [f64]) {
        out.fill(0.0);
        self.guess.iter().for_each(|guess| guess(t, cast_slice_mut(out)));
    }

    fn coefficients(&self, t: f64, out: &mut [f64]) {
        if let (Some(term), false) = (&self.nonlinear, out.is_empty()) {
            term.coefficients(t, cast_slice_mut(out));
        }
    }

    fn eval(&self, level: Level<f64>, u: &[f64], out: &mut [f64]) {
        match &self.nonlinear {
            Some(term) => term.eval(typed(level), cast_slice(u), cast_slice_mut(out)),
            None => out.fill(0.0),
        }
    }

    fn jacobian_action(&self, level: Level<f64>, u: &[f64], v: &[f64], out: &mut [f64]) {
        match &self.nonlinear {
            Some(term) => term.jacobian_action(
                typed(level),
                cast_slice(u),
                cast_slice(v),
                cast_slice_mut(out),
            ),
            None => out.fill(0.0),
        }
    }

    fn matrices(&self) -> Result<[Entries; 2], Error> {
        real_form::matrices(self)
    }

    fn linear_sums(&self, reals: Range<usize>) -> Vec<f64> {
        real_form::linear_sums(self, reals.start / reals_per::<T>()..reals.end / reals_per::<T>())
    }

    fn nonzeros(&self) -> usize {
        self.operators
            .iter()
            .filter_map(|operator| operator.nonzeros())
            .fold(0, usize::saturating_add)
    }

    fn sparsity(&self) -> Sparsity {
        real_form::sparsity(self)
    }

    fn jacobian(
        &self,
        level: Level<f64>,
        u: &[f64],
        pattern: &Pattern,
        values: &mut [f64],
    ) -> bool {
        self.nonlinear.as_ref().is_none_or(|term| {
            !is_complex::<T>()
                && term.jacobian(typed(level), cast_slice(u), pattern, cast_slice_mut(values))
        })
    }

    fn chooses_scheme(&self) -> bool {
        self.chooses_scheme
    }
}

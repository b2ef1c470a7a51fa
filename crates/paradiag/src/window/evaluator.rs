//! The nonlinear term and its Jacobian at all levels of a slab: to physical space and back.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use nonlinear::Level;
use num_complex::Complex64;

use super::Equations;
use crate::Scalar;
use crate::parallel::{
    aligned_reals, all_finite, axpy, fill_levels, ignore, over_rows, vectorised,
};
use crate::scheme::{Model, Semidiscrete};

pub(crate) struct Evaluator<'a> {
    model: Arc<Model<'a>>,
    times: Vec<f64>,
    /// What does not depend on the solution, for each level.
    coefficients: Vec<f64>,
    /// For each level, u in physical space; once linearised, the Jacobian instead if it is diagonal.
    state: Vec<f64>,
    /// The real at which the state starts.
    start: usize,
    /// 1 at every unknown.
    ones: Vec<f64>,
    /// Whether the term has given NaN or infinity for a finite u, on this rank.
    pub left_domain: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: Arc<Model<'a>>) -> Self {
        let unit = model.space.reals_per_unknown();
        let reals = if model.terms.is_nonlinear() { model.space.reals() } else { 0 };
        let ones = (0..reals).map(|real| f64::from(real % unit == 0)).collect();
        let (times, coefficients, state) = Default::default();
        Self { model, times, coefficients, state, start: 0, ones, left_domain: false }
    }

    /// Gets ready for the slab of `equations`.
    pub fn prepare(&mut self, equations: &Equations<'a>) {
        self.model = equations.model.clone();
        let Semidiscrete { space, terms, .. } = &*equations.model.system;
        let (count, reals) = (equations.slab.len(), terms.coefficient_reals());
        self.left_domain = false;
        self.times.clear();
        self.times.extend((0..count).map(|n| equations.time(n)));
        self.start = aligned_reals(&mut self.state, count * space.reals()).start;
        let fill = |rows: Range<usize>, [out, _]: [&mut [f64]; 2]| {
            self.times[rows]
                .iter()
                .zip(out.chunks_exact_mut(reals))
                .for_each(|(&t, out)| terms.coefficients(t, out));
        };
        if reals > 0 {
            self.coefficients.resize(count * reals, 0.0);
            over_rows(
                0..count,
                space.grain(count),
                [&mut self.coefficients, &mut []],
                &fill,
                ignore,
            );
        }
    }

    fn level(&self, n: usize) -> Level<'_, f64> {
        let reals = self.model.terms.coefficient_reals();
        Level::new(self.times[n], &self.coefficients[n * reals..][..reals])
    }

    fn state(&self, n: usize) -> &[f64] {
        &self.state[self.start + n * self.ones.len()..][..self.ones.len()]
    }

    /// Runs `work(self, rows, [state, out, scratch])` on all threads, and tells if any run returned true.
    fn over_levels(
        &mut self,
        out: &mut [f64],
        work: impl Fn(&Self, Range<usize>, [&mut [f64]; 3]) -> bool + Sync,
    ) -> bool {
        let (space, count) = (&self.model.space, self.times.len());
        let mut state = std::mem::take(&mut self.state);
        let run = |rows: Range<usize>, [state, out]: [&mut [f64]; 2]| {
            space.with_scratch(2 * state.len(), |scratch| work(self, rows, [state, out, scratch]))
        };
        let buffers = [&mut state[self.start..][..count * space.reals()], out];
        let any = count > 0 && over_rows(0..count, space.grain(count), buffers, &run, |a, b| a | b);
        self.state = state;
        any
    }

    /// `out` ← N(u), and keeps u for linearising.
    pub fn evaluate(&mut self, u: &[f64], out: &mut [f64]) {
        self.evaluate_keeping(true, u, out);
    }

    /// `out` ← N(u), with u in physical space never leaving the cache.
    pub fn evaluate_only(&mut self, u: &[f64], out: &mut [f64]) {
        self.evaluate_keeping(false, u, out);
    }

    fn evaluate_keeping(&mut self, keep: bool, u: &[f64], out: &mut [f64]) {
        let system = self.model.system.clone();
        let Semidiscrete { space, terms, .. } = &*system;
        let (width, reals) = (space.width(), space.reals());
        self.left_domain |= self.over_levels(out, |this, rows, [state, out, scratch]| {
            let (values, passing) = scratch.split_at_mut(state.len());
            let state = if keep { state } else { passing };
            space.inverse(&u[rows.start * width..rows.end * width], state);
            let levels = rows.zip(state.chunks_exact(reals));
            if let Some(term) = system.modal_term() {
                for ((n, state), out) in levels.zip(out.chunks_exact_mut(width)) {
                    term(this.times[n], state, &u[n * width..][..width], out);
                }
            } else {
                for ((n, u), value) in levels.zip(values.chunks_exact_mut(reals)) {
                    terms.eval(this.level(n), u, value);
                }
                space.forward(values, out);
            }
            // Any term overflows for the iterates of a diverging method.
            !all_finite(out) && state.iter().all(|u| u.abs() < 1e30)
        });
    }

    /// Takes the Jacobian at the u last evaluated.
    pub fn linearise(&mut self) {
        let (terms, reals) = (self.model.terms, self.ones.len());
        if terms.is_diagonal() {
            self.over_levels(&mut [], |this, rows, [state, _, scratch]| {
                for (n, u) in rows.zip(state.chunks_exact_mut(reals)) {
                    scratch[..reals].copy_from_slice(u);
                    terms.jacobian_action(this.level(n), &scratch[..reals], &this.ones, u);
                    drop_singularities(u);
                }
                false
            });
        }
    }

    /// Takes the Jacobian at every level to be its mean over the window.
    pub fn linearise_at_mean(&mut self, equations: &Equations) {
        self.linearise();
        let mut mean = vec![0.0; self.ones.len()];
        (0..self.times.len())
            .for_each(|n| axpy(1.0 / equations.levels as f64, self.state(n), &mut mean));
        equations.ranks.sum(&mut mean);
        fill_levels(&mean, &mut self.state[self.start..][..self.times.len() * mean.len()]);
    }

    /// Takes the Jacobian at every level at this one u, given in the back ends' coordinates.
    pub fn linearise_at(&mut self, u: &[f64]) {
        let physical = self.model.space.physical(u);
        fill_levels(&physical, &mut self.state[self.start..][..self.times.len() * physical.len()]);
        self.linearise();
    }

    /// `out` ← J·v.
    pub fn jacobian_action(&mut self, v: &[f64], out: &mut [f64]) {
        let Semidiscrete { space, terms, .. } = &*self.model.system.clone();
        let (width, reals) = (space.width(), space.reals());
        self.over_levels(out, |this, rows, [state, out, scratch]| {
            let (values, direction) = scratch[..state.len() + reals].split_at_mut(state.len());
            space.inverse(&v[rows.start * width..rows.end * width], values);
            match (terms.is_diagonal(), space.complex) {
                (true, false) => multiply::<f64>(state, values),
                (true, true) => multiply::<Complex64>(state, values),
                (false, _) => {
                    for (n, (u, value)) in
                        rows.zip(state.chunks_exact(reals).zip(values.chunks_exact_mut(reals)))
                    {
                        direction.copy_from_slice(value);
                        terms.jacobian_action(this.level(n), u, direction, value);
                        drop_singularities(value);
                    }
                }
            }
            space.forward(values, out);
            false
        });
    }

    /// For each field, the real part of the mean of J·1 over its unknowns, sampled at three levels.
    pub fn mean_jacobian(&self, equations: &Equations, means: &mut Vec<f64>) {
        let Semidiscrete { space, terms, .. } = &*self.model.system.clone();
        means.clear();
        means.resize(space.parts.len(), 0.0);
        let samples = [1, 3, 5].map(|sixths| sixths * equations.levels / 6);
        for n in samples
            .into_iter()
            .filter(|n| equations.slab.contains(n))
            .map(|n| n - equations.slab.start)
        {
            for (mean, field) in means.iter_mut().zip(&space.parts) {
                let reals = field.values.clone();
                let count = samples.len() * reals.len() / space.reals_per_unknown();
                let share = |row: &[f64]| {
                    krylov::dot(&row[reals.clone()], &self.ones[reals.clone()]) / count as f64
                };
                *mean += if terms.is_diagonal() {
                    share(self.state(n))
                } else {
                    space.with_scratch(2 * space.reals(), |scratch| {
                        let (probe, image) = scratch.split_at_mut(space.reals());
                        probe.fill(0.0);
                        probe[reals.clone()].copy_from_slice(&self.ones[reals.clone()]);
                        terms.jacobian_action(self.level(n), self.state(n), probe, image);
                        share(image)
                    })
                };
            }
        }
        equations.ranks.sum(means);
    }

    /// Whether some level of the slab, as last linearised, lies past a fold.
    pub fn is_past_a_fold(&self) -> bool {
        self.model.terms.is_diagonal()
            && (0..self.times.len()).any(|n| folds_back(&self.model, self.state(n)))
    }
}

/// Whether the implicit equation u = b + Δt·w₀(Z)·N(u), with the real diagonal Jacobian `d`, has
/// passed a fold: its root is then not the one that continues the solution, but one that has
/// jumped across a blow-up. The test is a Rayleigh quotient of Δt·w₀(Z)·d above 1.
fn folds_back(model: &Model, d: &[f64]) -> bool {
    let (Model { coefficients, implicit_weight, .. }, space) = (model, &model.space);
    if space.complex || !d.iter().fold(false, |any, d| any | (implicit_weight * d >= 1.0)) {
        return false;
    }
    let probe: Vec<_> = d.iter().map(|d| (implicit_weight * d - 1.0).max(0.0)).collect();
    let mut values: Vec<_> = probe.iter().zip(d).map(|(v, d)| v * d).collect();
    let (mut own, mut image) = (vec![0.0; space.width()], vec![0.0; space.width()]);
    space.forward(&values, &mut own);
    let applied = coefficients.implicit_part(&[], &own, &mut image);
    space.inverse(&image, &mut values);
    applied.is_ok() && krylov::dot(&probe, &values) >= krylov::dot(&probe, &probe)
}

/// An infinite slope, as of √u at 0, is left out of the Jacobian; the residual is still exact.
fn drop_singularities(values: &mut [f64]) {
    if !all_finite(values) {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    }
}

fn multiply<T: Scalar>(factors: &[f64], values: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (value, &factor) in
                cast_slice_mut::<_, T>(values).iter_mut().zip(cast_slice::<_, T>(factors))
            {
                *value *= factor;
            }
        },
    );
}

//! A problem made discrete in space, on reals. Nothing here depends on Δt.

use std::ops::Range;
use std::sync::Arc;

use nonlinear::Level;

use super::{Band, Edge, ModalTerm, ProjectedSource, Terms};
use crate::operator::Space;
use crate::parallel::{axpy, ignore, over_rows};

/// Unknowns whose error is measured against their own size.
#[derive(Clone, Debug)]
pub(crate) struct FieldInfo {
    pub name: String,
    pub unknowns: Range<usize>,
    /// A size below which the field's error does not matter.
    pub scale: f64,
}

/// The system u′ = L·u + g(t) + N(u, t). It is immutable, and shared by all threads.
pub(crate) struct Semidiscrete<'p> {
    pub space: Arc<Space>,
    pub terms: &'p dyn Terms,
    /// Takes the place of the source of `terms`, if `space` is a Krylov space.
    pub projected_source: Option<Box<dyn ProjectedSource + 'p>>,
    /// The initial values, in physical space.
    pub initial: Vec<f64>,
    pub fields: &'p [FieldInfo],
    /// The times at which the data jump.
    pub breaks: &'p [f64],
    /// The longest step during some spans of time.
    pub step_limits: &'p [(Range<f64>, f64)],
    pub bands: &'p [Band],
    pub edges: &'p [Edge],
    /// Whether N may be flat at the levels, and yet not between them.
    pub may_lie_dormant: bool,
}

impl<'p> Semidiscrete<'p> {
    /// One in which nothing can be stepped over.
    pub fn plain(
        space: Arc<Space>,
        terms: &'p dyn Terms,
        fields: &'p [FieldInfo],
        initial: Vec<f64>,
    ) -> Self {
        let (projected_source, breaks, step_limits, bands, edges) = Default::default();
        let may_lie_dormant = false;
        Self {
            space,
            terms,
            projected_source,
            initial,
            fields,
            breaks,
            step_limits,
            bands,
            edges,
            may_lie_dormant,
        }
    }

    /// Lends the time `t` with the coefficients of N.
    pub fn with_level<R>(&self, t: f64, work: impl FnOnce(Level<f64>) -> R) -> R {
        let mut coefficients = vec![0.0; self.terms.coefficient_reals()];
        self.terms.coefficients(t, &mut coefficients);
        work(Level::new(t, &coefficients))
    }

    pub fn is_forced(&self) -> bool {
        self.terms.has_source() || self.terms.is_nonlinear()
    }

    /// N from the back ends' coordinates to the same, if the problem offers that and they are its modes.
    pub fn modal_term(&self) -> Option<&ModalTerm> {
        self.terms.modal_term().filter(|_| self.space.is_in_given_modes)
    }

    /// The reals of a field within a level in physical space.
    pub fn reals_of(&self, field: &FieldInfo) -> Range<usize> {
        let unit = self.space.reals_per_unknown();
        unit * field.unknowns.start..unit * field.unknowns.end
    }

    /// Level n of `own` ← g(`time(n)`) in the back ends' coordinates, on all threads.
    pub fn sources(&self, own: &mut [f64], time: impl Fn(usize) -> f64 + Sync) {
        let Some(source) = &self.projected_source else {
            return self.space.sample(own, |n, out| self.terms.source(time(n), out));
        };
        let width = self.space.width();
        let work = |rows: Range<usize>, [own, _]: [&mut [f64]; 2]| {
            rows.zip(own.chunks_exact_mut(width)).for_each(|(n, own)| source.write(time(n), own));
        };
        if !own.is_empty() {
            over_rows(0..own.len() / width, 8, [own, &mut []], &work, ignore);
        }
    }

    /// Whole levels of the forcing, from the back ends' coordinates to physical space.
    pub fn inverse_forcing(&self, own: &[f64], values: &mut [f64]) {
        let Some(source) = &self.projected_source else { return self.space.inverse(own, values) };
        let levels = own.chunks(self.space.width()).zip(values.chunks_mut(self.space.reals()));
        levels.for_each(|(own, values)| source.lift(own, values));
    }

    /// `own` ← N(u, t) + g(t) in the back ends' coordinates, for u in physical space. A linear
    /// problem needs no u.
    pub fn forcing(&self, t: f64, u: Option<&[f64]>, own: &mut [f64]) {
        let Some(u) = u.filter(|_| self.terms.is_nonlinear()) else {
            return self.sources(own, |_| t);
        };
        self.space.with_scratch(self.data_reals() + u.len(), |scratch| {
            let (data, values) = scratch.split_at_mut(self.data_reals());
            self.sample_data(t, data);
            self.forcing_with(t, data, [u, &[]], values, own);
        });
    }

    /// The same for u in the back ends' coordinates.
    pub fn forcing_at(&self, t: f64, u: &[f64], own: &mut [f64]) {
        if !self.terms.is_nonlinear() {
            return self.forcing(t, None, own);
        }
        self.space.with_scratch(self.space.reals(), |physical| {
            self.space.inverse(u, physical);
            self.forcing(t, Some(physical), own);
        });
    }

    /// The reals of what depends on time alone: the coefficients of N, and then g.
    pub fn data_reals(&self) -> usize {
        self.terms.coefficient_reals() + usize::from(self.terms.has_source()) * self.space.reals()
    }

    pub fn sample_data(&self, t: f64, data: &mut [f64]) {
        let (coefficients, source) = data.split_at_mut(self.terms.coefficient_reals());
        self.terms.coefficients(t, coefficients);
        if self.terms.has_source() {
            self.terms.source(t, source);
        }
    }

    /// [`forcing`](Self::forcing) from sampled `data`, with `values` as room for one level. The
    /// `modes` are u in the back ends' coordinates, or empty.
    pub fn forcing_with(
        &self,
        t: f64,
        data: &[f64],
        [u, modes]: [&[f64]; 2],
        values: &mut [f64],
        own: &mut [f64],
    ) {
        let (coefficients, source) = data.split_at(self.terms.coefficient_reals());
        if let Some(term) = self.modal_term().filter(|_| !modes.is_empty()) {
            term(t, u, modes, own);
            if !source.is_empty() {
                self.space.with_scratch(own.len(), |transformed| {
                    self.space.forward(source, transformed);
                    axpy(1.0, transformed, own);
                });
            }
            return;
        }
        self.terms.eval(Level::new(t, coefficients), u, values);
        if !source.is_empty() {
            axpy(1.0, source, values);
        }
        self.space.forward(values, own);
    }
}

//! The whole right-hand side of M·u′ = K·u + M·(g(t) + N(u, t)), on reals in physical space.

use std::ops::Range;

use nonlinear::sparse::{Linearisation, Matrix};
use nonlinear::{Level, Pattern, Sparsity, Term};

use super::difference_form::DifferenceForm;
use crate::Error;
use crate::scheme::{Entries, Semidiscrete, Terms};

pub(super) struct System<'p> {
    pub term: OnReals<'p>,
    terms: &'p dyn Terms,
    linear: Matrix,
    mass: Option<Matrix>,
    differences: DifferenceForm,
    /// The reals of each field.
    pub fields: Vec<Range<usize>>,
    pub complex: bool,
}

/// All that depends on the time alone.
#[derive(Clone, Default)]
pub(super) struct Instant {
    t: f64,
    coefficients: Vec<f64>,
    /// Empty if there is none.
    source: Vec<f64>,
}

impl Instant {
    pub fn level(&self) -> Level<'_, f64> {
        Level::new(self.t, &self.coefficients)
    }
}

impl<'p> System<'p> {
    pub fn new(system: &Semidiscrete<'p>) -> Result<Self, Error> {
        let (space, [linear, mass]) = (&system.space, system.terms.matrices()?);
        let fields: Vec<_> = system.fields.iter().map(|field| system.reals_of(field)).collect();
        let linear = matrix(space.reals(), &linear)?;
        Ok(Self {
            term: OnReals(system.terms),
            terms: system.terms,
            differences: DifferenceForm::new(&linear, &fields, space.reals_per_unknown()),
            linear,
            mass: (!mass.is_empty()).then(|| matrix(space.reals(), &mass)).transpose()?,
            fields,
            complex: space.complex,
        })
    }

    /// The reals of a level.
    pub fn width(&self) -> usize {
        self.linear.pattern().size()
    }

    pub fn move_to(&self, t: f64, instant: &mut Instant) {
        instant.t = t;
        instant.coefficients.resize(self.terms.coefficient_reals(), 0.0);
        self.terms.coefficients(t, &mut instant.coefficients);
        if self.terms.has_source() {
            instant.source.resize(self.width(), 0.0);
            self.terms.source(t, &mut instant.source);
        }
    }

    /// `out` ← K·u + M·(g + N(u) − u′), where `slope` holds u′ and is overwritten.
    pub fn residual(&self, at: &Instant, u: &[f64], slope: &mut [f64], out: &mut [f64]) {
        self.term.eval(at.level(), u, out);
        out.iter_mut().zip(&at.source).for_each(|(out, g)| *out += g);
        match &self.mass {
            None => out.iter_mut().zip(&*slope).for_each(|(out, slope)| *out -= slope),
            Some(mass) => {
                slope.iter_mut().zip(&*out).for_each(|(slope, forcing)| *slope = forcing - *slope);
                out.fill(0.0);
                mass.add_product(slope, out);
            }
        }
        self.differences.add_product(u, out);
    }

    /// The diagonal entry of L, roughly.
    pub fn own_rate(&self, real: usize) -> f64 {
        let entry = |matrix: &Matrix| {
            matrix.row(real).find(|entry| entry.0 == real).map_or(0.0, |entry| entry.1)
        };
        entry(&self.linear) / self.mass.as_ref().map_or(1.0, entry)
    }

    /// M times the vector that is 1 at these `reals`, and 0 elsewhere.
    pub fn push_on(&self, reals: Range<usize>) -> Vec<f64> {
        let mut unit = vec![0.0; self.width()];
        unit[reals].fill(1.0);
        let Some(mass) = &self.mass else { return unit };
        let mut push = vec![0.0; unit.len()];
        mass.add_product(&unit, &mut push);
        push
    }

    /// u′ at `u`, with the mass matrix replaced by its diagonal.
    pub fn rough_slope(&self, at: &Instant, u: &[f64]) -> Vec<f64> {
        let mut slope = vec![0.0; u.len()];
        self.residual(at, u, &mut vec![0.0; u.len()], &mut slope);
        let entries = self.mass.iter().flat_map(Matrix::entries);
        entries.filter(|&(i, j, m)| i == j && m != 0.0).for_each(|(i, _, m)| slope[i] /= m);
        slope
    }

    /// Linearises at `u`, where the fields have these sizes.
    pub fn linearise(
        &self,
        linearisation: &mut Option<Linearisation>,
        at: &Instant,
        u: &[f64],
        sizes: &[f64],
    ) -> Result<(), Error> {
        // A field that is still 0 has no size of its own.
        let has_size = |size: f64| size > 1e-250;
        let smallest = sizes.iter().copied().filter(|&size| has_size(size)).reduce(f64::min);
        let mut scales = vec![1.0; u.len()];
        for (field, &size) in self.fields.iter().zip(sizes) {
            scales[field.clone()].fill(if has_size(size) { size } else { smallest.unwrap_or(1.0) });
        }
        match linearisation {
            Some(known) => known.update(&self.term, at.level(), (u, &scales)),
            None => {
                let matrices = (self.linear.clone(), self.mass.clone());
                let bytes = FACTOR_SHARE * crate::memory::limit();
                let new = Linearisation::new(matrices, &self.term, at.level(), (u, &scales), bytes);
                *linearisation = Some(new.map_err(invalid)?);
            }
        }
        Ok(())
    }
}

/// The share of the memory that one set of real factors may take.
const FACTOR_SHARE: f64 = 0.125;

fn invalid(error: nonlinear::Error) -> Error {
    Error::invalid("Jacobian", error.to_string())
}

fn matrix(size: usize, entries: &Entries) -> Result<Matrix, Error> {
    Matrix::new(size, entries).map_err(invalid)
}

/// The nonlinear term, as the `nonlinear` crate takes it.
pub(super) struct OnReals<'p>(&'p dyn Terms);

impl Term<f64> for OnReals<'_> {
    fn eval(&self, level: Level<'_, f64>, u: &[f64], out: &mut [f64]) {
        self.0.eval(level, u, out);
    }

    fn jacobian_action(&self, level: Level<'_, f64>, u: &[f64], v: &[f64], out: &mut [f64]) {
        self.0.jacobian_action(level, u, v, out);
    }

    fn sparsity(&self, _: usize) -> Sparsity {
        self.0.sparsity()
    }

    fn jacobian(
        &self,
        level: Level<'_, f64>,
        u: &[f64],
        pattern: &Pattern,
        values: &mut [f64],
    ) -> bool {
        self.0.jacobian(level, u, pattern, values)
    }
}

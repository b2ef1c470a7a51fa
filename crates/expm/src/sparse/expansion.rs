//! A basis in which functions of Z converge, with what is needed to use it from many threads.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView1, ArrayViewMut2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::{Basis, Coefficients, Workspace};
use super::matrix::expect_size;
use super::panel::{BLOCK, Weight, lane_norms, lanes_for, noise};
use super::pencil::Pencil;
use crate::{Error, Scalar};

/// The tolerance that rounding errors allow.
pub(super) const FULL_PRECISION: f64 = 1e-14;

/// The longest series.
const MAX_DEGREE: usize = 1 << 17;

#[derive(Debug)]
pub(super) struct Expansion {
    pub basis: Basis,
    /// exp(Z) is this power of exp(Z/substeps), since that is never large on the ellipse.
    pub substeps: usize,
    /// The series of exp(Z/substeps).
    pub substep: Vec<Complex64>,
    /// An estimate from above of the largest real part of an eigenvalue.
    pub growth_rate: f64,
    /// About ‖Z‖.
    pub norm: f64,
    /// The caller's unknown at each position is this times ours.
    scale: Vec<f64>,
    /// Z and the ellipse are symmetric about the real axis, so real functions have real series.
    is_real: bool,
    /// The polynomials are known to be small up to this degree.
    safe_degree: AtomicUsize,
    pub applications: AtomicU64,
    spare: Mutex<Vec<Workspace>>,
}

impl Expansion {
    pub(super) fn new(
        basis: Basis,
        substeps: usize,
        pencil: &Pencil,
        safe_degree: usize,
    ) -> Option<Self> {
        let mut expansion = Self {
            growth_rate: basis.ellipse.edge,
            scale: basis.operator.unknowns.iter().map(|&i| pencil.scale[i]).collect(),
            is_real: !basis.operator.is_complex() && basis.ellipse.is_symmetric(),
            norm: pencil.norm(),
            basis,
            substeps,
            substep: Vec::new(),
            safe_degree: safe_degree.into(),
            applications: 0.into(),
            spare: Mutex::default(),
        };
        expansion.substep =
            expansion.real_series(&|z| (z / substeps as f64).exp(), FULL_PRECISION)?;
        Some(expansion)
    }

    pub(super) fn size(&self) -> usize {
        self.scale.len()
    }

    /// The series of a function that is real on the real axis.
    pub(super) fn real_series(
        &self,
        f: &dyn Fn(Complex64) -> Complex64,
        tolerance: f64,
    ) -> Option<Vec<Complex64>> {
        let mut series =
            self.basis.ellipse.series(f, tolerance.max(0.1 * FULL_PRECISION), MAX_DEGREE)?;
        if self.is_real {
            series.iter_mut().for_each(|c| c.im = 0.0);
        }
        self.is_safe(series.len() - 1).then_some(series)
    }

    /// Whether the polynomials stay small up to `degree`.
    pub(super) fn is_safe(&self, degree: usize) -> bool {
        if degree > self.safe_degree.load(Relaxed) {
            if self.basis.find_outlier(degree + degree / 2).is_some() {
                return false;
            }
            self.safe_degree.fetch_max(degree, Relaxed);
        }
        true
    }

    /// [`Basis::sum`], counted as work on that many `vectors`.
    pub(super) fn sum(
        &self,
        degree: usize,
        weights: Coefficients,
        vectors: usize,
        space: &mut Workspace,
    ) {
        self.applications.fetch_add((degree * vectors) as u64, Relaxed);
        self.basis.sum(degree, weights, space);
    }

    /// Multiplies the first input by exp(Z/substeps).
    pub(super) fn advance(&self, vectors: usize, space: &mut Workspace) {
        let weights =
            |k: usize, list: &mut Vec<_>| list.push((0, Weight::uniform(self.substep[k])));
        self.sum(self.substep.len() - 1, &weights, vectors, space);
        space.feed_back(0);
    }

    /// The rate at which a random vector grows in the end, by the power method on exp(Z).
    pub(super) fn measure_growth_rate(&self) -> f64 {
        const STEPS: usize = 12;
        let mut space = Workspace::default();
        space.reset(self.size(), 2, 1);
        space.inputs[0][..2 * self.size()].iter_mut().zip(noise()).for_each(|(x, r)| *x = r);
        let mut late_growth = 0.0;
        for substep in 0..2 * STEPS * self.substeps {
            self.advance(0, &mut space);
            let norm = space.inputs[0].iter().fold(0.0, |most, x| x.abs().max(most));
            if norm == 0.0 {
                return f64::NEG_INFINITY;
            }
            space.inputs[0].iter_mut().for_each(|x| *x /= norm);
            let [length] = lane_norms::<2, 1>(&space.inputs[0]);
            space.inputs[0].iter_mut().for_each(|x| *x /= length);
            if substep >= STEPS * self.substeps {
                late_growth += norm.ln() + length.ln();
            }
        }
        late_growth / STEPS as f64
    }

    /// Runs `task(first column, columns, workspace)` on each panel of `out`.
    pub(super) fn for_each_panel<T: Scalar>(
        &self,
        mut out: ArrayViewMut2<T>,
        inputs: usize,
        threads: usize,
        task: impl Fn(usize, ArrayViewMut2<T>, &mut Workspace) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let parts = size_of::<T>() / size_of::<f64>();
        // Half panels are less efficient, but better than idle threads.
        let is_few = 2 * out.ncols() * parts <= BLOCK * threads;
        let width = if is_few { BLOCK / 2 } else { BLOCK } / parts;
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let run = |(index, columns): (usize, ArrayViewMut2<T>)| {
            let mut space = spare().pop().unwrap_or_default();
            space.reset(self.size(), lanes_for(columns.ncols() * parts), inputs);
            let outcome = task(index * width, columns, &mut space);
            spare().push(space);
            outcome
        };
        let mut panels = out.axis_chunks_iter_mut(Axis(1), width).enumerate();
        if threads.min(panels.len()) > 1 {
            panels.par_bridge().try_for_each(run)
        } else {
            panels.try_for_each(run)
        }
    }

    /// Copies `vectors` into a panel of zeros.
    /// Tells whether any entry is not zero.
    pub(super) fn gather<T: Scalar>(
        &self,
        vectors: &[Option<ArrayView1<T>>],
        lanes: usize,
        panel: &mut [f64],
    ) -> Result<bool, Error> {
        let mut present = vectors.iter().flatten().peekable();
        if present.peek().is_none() {
            return Ok(false);
        }
        present.try_for_each(|vector| expect_size(self.size(), vector.len()))?;
        let mut any = false;
        let rows = panel.chunks_exact_mut(lanes).map(bytemuck::cast_slice_mut::<f64, T>);
        for ((values, &row), scale) in rows.zip(&self.basis.operator.unknowns).zip(&self.scale) {
            let factor: T = scale.recip().into();
            for (value, vector) in values.iter_mut().zip(vectors) {
                let Some(vector) = vector else { continue };
                if !vector[row].is_finite() {
                    return Err(Error::NonFinite);
                }
                *value = vector[row] * factor;
                any |= !value.is_zero();
            }
        }
        Ok(any)
    }

    /// The inverse of [`Self::gather`].
    pub(super) fn scatter<T: Scalar>(
        &self,
        panel: &[f64],
        lanes: usize,
        mut columns: ArrayViewMut2<T>,
    ) -> Result<(), Error> {
        let rows = panel.chunks_exact(lanes).map(bytemuck::cast_slice::<f64, T>);
        let mut is_finite = true;
        for ((values, &row), &scale) in rows.zip(&self.basis.operator.unknowns).zip(&self.scale) {
            let factor: T = scale.into();
            for (column, &value) in values[..columns.ncols()].iter().enumerate() {
                columns[[row, column]] = value * factor;
                is_finite &= (value * factor).is_finite();
            }
        }
        if is_finite { Ok(()) } else { Err(Error::Overflow) }
    }
}

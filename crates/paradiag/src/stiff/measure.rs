//! Errors in the largest modulus, each field against its own size.

use super::Bdf;
use crate::parallel::{largest, largest_gap, vectorised};
use crate::scheme::MAX_IMPLICIT_ORDER;

/// How accurate a level must be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance<'a> {
    /// The relative error that a step aims at, and that which the iteration may leave.
    pub step: f64,
    pub iteration: f64,
    /// Each field's size before the level, which may raise it.
    pub sizes: &'a [f64],
    /// Whether a field that is only now leaving zero need not converge.
    pub excuses_newborn: bool,
    /// Whether a shorter step is next, so that a slow iteration is given up early.
    pub may_shorten: bool,
}

/// What a proposed level shows, for each field.
#[derive(Clone, Debug, Default)]
pub(crate) struct Estimate {
    /// The error of its step, ‖∇^{s+1}u‖/(s + 1).
    pub errors: Vec<f64>,
    pub moduli: Vec<f64>,
}

impl Bdf<'_> {
    /// The fields' sizes, with the levels of `u` taken into account.
    pub(super) fn sizes(&self, tolerance: Tolerance, u: &[f64]) -> Vec<f64> {
        let mut sizes = tolerance.sizes.to_vec();
        for level in u.chunks_exact(self.system.width()) {
            for (size, field) in sizes.iter_mut().zip(&self.system.fields) {
                *size = size.max(largest(&level[field.clone()]));
            }
        }
        sizes
    }

    /// The same as the iteration's corrections are held against.
    pub(super) fn iteration_sizes(&self, tolerance: Tolerance, u: &[f64]) -> Vec<f64> {
        let mut sizes = self.sizes(tolerance, u);
        for (size, before) in sizes.iter_mut().zip(tolerance.sizes) {
            if tolerance.excuses_newborn && *size >= 2.0 * before {
                *size = f64::MAX;
            }
        }
        sizes
    }

    /// The norm of the levels of `x` relative to these `sizes`. Infinite if a value is not finite.
    pub(super) fn relative(&self, x: &[f64], sizes: &[f64]) -> f64 {
        let of_level = |level: &[f64]| {
            let fields = self.system.fields.iter().map(|field| &level[field.clone()]).zip(sizes);
            fields.map(|(x, size)| largest_gap(x, x)[1] / size).fold(0.0, f64::max)
        };
        x.chunks_exact(self.system.width()).map(of_level).fold(0.0, f64::max)
    }

    /// The real at which [`relative`](Self::relative) is attained, in the first level of `x`.
    pub(super) fn worst(&self, x: &[f64], sizes: &[f64]) -> usize {
        let fields = self.system.fields.iter().zip(sizes);
        let all =
            fields.flat_map(|(field, size)| field.clone().map(move |i| (i, (x[i] / size).abs())));
        all.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i)
    }

    /// The real at which the proposed level errs most.
    pub fn least_accurate(&self, sizes: &[f64]) -> usize {
        self.worst(&self.correction, sizes)
    }

    pub(super) fn estimate(&mut self) -> Estimate {
        let pairs = self.proposed.iter().zip(&self.predicted);
        self.correction.iter_mut().zip(pairs).for_each(|(gap, (new, old))| *gap = new - old);
        let mut estimate = Estimate::default();
        for (index, field) in self.system.fields.iter().enumerate() {
            let [gap, modulus] =
                largest_gap(&self.predicted[field.clone()], &self.proposed[field.clone()]);
            estimate
                .errors
                .push((gap / (self.history.order + 1) as f64).max(self.floors.clipped(index)));
            estimate.moduli.push(modulus);
        }
        estimate
    }

    /// Each field's error in the step to the proposed level, had the order been one lower, and one
    /// higher. The second needs an earlier step of this length and order.
    pub fn neighbouring_errors(&self) -> [Option<Vec<f64>>; 2] {
        let (order, rows) = (self.history.order, &self.history.rows);
        let errors = |row: &[f64], sign: f64, order: usize| {
            let of_field = |field: &std::ops::Range<usize>| {
                let pairs = self.correction[field.clone()].iter().zip(&row[field.clone()]);
                let sizes = pairs.map(|(new, old)| (new + sign * old).abs().to_bits());
                // Sizes are in the order of their bits, whose maximum vectorises.
                vectorised(
                    #[inline(always)]
                    || f64::from_bits(sizes.fold(0, u64::max)),
                ) / (order + 1) as f64
            };
            self.system.fields.iter().map(of_field).collect()
        };
        [
            (order > 1).then(|| errors(&rows[order], 1.0, order - 1)),
            (order < MAX_IMPLICIT_ORDER).then(|| errors(&rows[order + 1], -1.0, order + 1)),
        ]
    }
}

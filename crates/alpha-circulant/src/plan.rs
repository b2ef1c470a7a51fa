//! The diagonalisation of the α-shift of one length.

use std::f64::consts::PI;
use std::fmt;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::Error;
use crate::columns::Schedule;
use crate::lanes::Lane;
use crate::scalar::{Scalar, is_complex};

/// Diagonalises every α-circulant matrix of one length. Immutable, and shared between threads.
///
/// The α-shift C has ones below the diagonal and α in the top right corner. The forward transform
/// X_k = Σ_j x_j λ_k^j turns it into multiplication by its eigenvalue λ_k.
pub struct Plan {
    levels: usize,
    alpha: f64,
    /// λ_k.
    pub(crate) shifts: Vec<Complex64>,
    /// |α|^{j/m}, and its reciprocal over m.
    pub(crate) weights: Vec<f64>,
    pub(crate) inverse_weights: Vec<f64>,
    /// e^{−iπj/m}, the phase of α^{j/m} for a negative α; otherwise empty.
    pub(crate) twist: Vec<Complex64>,
    /// Each kind of FFT is planned on its first use.
    single: OnceLock<[Arc<dyn Fft<f64>>; 2]>,
    schedule: OnceLock<Schedule>,
}

impl Plan {
    /// Plans for the matrices with `levels` rows.
    ///
    /// # Errors
    /// If `levels` is zero or beyond the memory, or α is not in 0 < |α| ≤ 1.
    pub fn new(levels: usize, alpha: f64) -> Result<Self, Error> {
        Self::with_period(levels, levels, alpha)
    }

    /// Plans a preconditioner that pads `levels` rows with zeros to a length whose FFT is fast,
    /// solves at that length, and truncates. A lower triangular system is causal, so the padded
    /// preconditioner contracts as well as the exact one.
    ///
    /// # Errors
    /// As for [`Plan::new`].
    pub fn padded(levels: usize, alpha: f64) -> Result<Self, Error> {
        Self::with_period(levels, fast_length(levels), alpha)
    }

    fn with_period(levels: usize, period: usize, alpha: f64) -> Result<Self, Error> {
        if levels == 0 {
            return Err(Error::Empty);
        }
        if !(1e-300..=1.0).contains(&alpha.abs()) {
            return Err(Error::Alpha(alpha));
        }
        // The FFT's own tables cannot report a failed allocation, so ask for their room first.
        Vec::<[Complex64; 16]>::new()
            .try_reserve_exact(period)
            .map_err(|_| Error::TooLarge(levels))?;

        let m = period as f64;
        let power = |j: usize| alpha.abs().powf(j as f64 / m);
        let half_turns = |k: usize| (2 * k + usize::from(alpha < 0.0)) as f64;
        // Angles stay in (−π, π], so that conjugate eigenvalues are exactly conjugate.
        let angle =
            |k| -PI * (if half_turns(k) > m { half_turns(k) - 2.0 * m } else { half_turns(k) }) / m;
        let radius = power(1);
        let shifts = (0..period).map(|k| Complex64::from_polar(radius, angle(k))).collect();
        let weights: Vec<_> = (0..levels).map(power).collect();
        let inverse_weights = weights.iter().map(|weight| 1.0 / (m * weight)).collect();
        let twisted = if alpha < 0.0 { levels } else { 0 };
        let twist = (0..twisted).map(|j| Complex64::cis(-PI * j as f64 / m)).collect();
        let (single, schedule) = Default::default();
        Ok(Self { levels, alpha, shifts, weights, inverse_weights, twist, single, schedule })
    }

    /// The number of rows of the data.
    pub fn levels(&self) -> usize {
        self.levels
    }

    /// The length m of the FFT: [`levels`](Self::levels), or more if the plan is padded.
    pub fn period(&self) -> usize {
        self.shifts.len()
    }

    /// The corner entry α.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The eigenvalues λ_k = α^{1/m} e^{−2πik/m} of the α-shift. For a negative α the root is
    /// |α|^{1/m} e^{−iπ/m}.
    pub fn shift_eigenvalues(&self) -> impl ExactSizeIterator<Item = Complex64> + '_ {
        self.shifts.iter().copied()
    }

    /// How many frequencies a transform of `T` keeps. Real data keep the first half: the others
    /// are their conjugates.
    pub fn frequencies<T: Scalar>(&self) -> usize {
        if is_complex::<T>() { self.period() } else { self.mirror_sum() / 2 + 1 }
    }

    /// λ_k and λ_{mirror_sum − k} are conjugate, with indices modulo m.
    pub(crate) fn mirror_sum(&self) -> usize {
        self.period() - usize::from(self.alpha < 0.0)
    }

    /// The forward and the inverse FFT of one series.
    pub(crate) fn single(&self) -> &[Arc<dyn Fft<f64>>; 2] {
        self.single.get_or_init(|| {
            let mut planner = FftPlanner::new();
            [planner.plan_fft_forward(self.period()), planner.plan_fft_inverse(self.period())]
        })
    }

    /// The solve with one series in each vector lane.
    pub(crate) fn schedule(&self) -> &Schedule {
        self.schedule.get_or_init(|| Schedule::new(self))
    }

    pub(crate) fn fft_scratch_len(&self) -> usize {
        self.single().iter().map(|fft| fft.get_inplace_scratch_len()).fold(0, usize::max)
    }

    /// The forward transform of a lane that already carries the weights.
    pub(crate) fn forward_weighted(&self, lane: &mut Lane, scratch: &mut Lane) {
        let lane = &mut lane[..self.period()];
        lane[self.levels..].fill(Complex64::ZERO);
        lane.iter_mut().zip(&self.twist).for_each(|(z, phase)| *z *= phase);
        self.single()[0].process_with_scratch(lane, scratch);
    }

    /// The inverse transform, short of the inverse weights.
    pub(crate) fn inverse_weighted(&self, lane: &mut Lane, scratch: &mut Lane) {
        self.single()[1].process_with_scratch(&mut lane[..self.period()], scratch);
        lane.iter_mut().zip(&self.twist).for_each(|(z, phase)| *z *= phase.conj());
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("levels", &self.levels)
            .field("period", &self.period())
            .field("alpha", &self.alpha)
            .finish_non_exhaustive()
    }
}

/// The least 2^a·3^b·5^c ≥ `levels` with few odd factors, which cost more than twos.
fn fast_length(levels: usize) -> usize {
    [1, 3, 5, 9, 15, 25, 27, 45, 75]
        .into_iter()
        .filter_map(|odd| levels.div_ceil(odd).checked_next_power_of_two()?.checked_mul(odd))
        .min()
        .unwrap_or(levels)
}

#[cfg(test)]
mod tests {
    use super::fast_length;

    #[test]
    fn padding_is_small_and_keeps_fast_lengths() {
        assert_eq!([1, 7, 256, 12_799, 12_800].map(fast_length), [1, 8, 256, 12_800, 12_800]);
        assert!((100..20_000).all(|m| (m..=m + m / 5).contains(&fast_length(m))));
    }
}

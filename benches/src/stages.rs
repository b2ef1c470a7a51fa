//! One Richardson sweep, beside the transforms that it cannot do without.

use alpha_circulant::{Columns, Factors, Plan, Scratch, Start};
use ndarray::Array2;
use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;

use crate::Result;
use crate::workloads::Heat;

/// A sweep over the trajectory of `heat`: read it, take the residual, solve, update, write it back.
pub fn sweep(heat: Heat) -> Result<impl FnMut() -> Result + Send> {
    let modes = heat.side * heat.side;
    let (plan, scratch) = (Plan::padded(heat.steps, 1e-7)?, Scratch::default());
    let factors: Vec<_> = (0..modes).map(|mode| (-1e-6 * mode as f64).exp()).collect();
    let (first, mut u) = (Array2::ones((1, modes)), Array2::ones((heat.steps, modes)));
    Ok(move || {
        let columns = Columns::new(&plan, &[1.0, -1.0], Factors::Real(&factors))?;
        columns.sweep::<1>(first.view(), u.view_mut(), Start::Given, 1.0, &scratch)?;
        Ok(())
    })
}

/// The forward and inverse FFT of as much data, in the layout best for them: each series
/// contiguous, and two real series in one complex one.
pub fn bare_transforms(heat: Heat) -> impl FnMut() -> Result + Send {
    let mut planner = FftPlanner::new();
    let (forward, inverse) =
        (planner.plan_fft_forward(heat.steps), planner.plan_fft_inverse(heat.steps));
    // Zeros stay finite under unscaled transforms, and cost as much as any other normal values.
    let mut data = vec![Complex64::ZERO; (heat.side * heat.side).div_ceil(2) * heat.steps];
    move || {
        let scratch = || vec![Complex64::ZERO; forward.get_inplace_scratch_len()];
        data.par_chunks_mut(heat.steps).with_min_len(16).for_each_init(
            scratch,
            |scratch, series| {
                forward.process_with_scratch(series, scratch);
                inverse.process_with_scratch(series, scratch);
            },
        );
        Ok(())
    }
}

//! Solving p(λ·exp(Z))·x = b for many λ, with no factorisation for each.

use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use super::basis::Workspace;
use super::expansion::{Expansion, FULL_PRECISION};
use super::function::polynomial;
use super::panel::{BLOCK, Weight};
use crate::Error;

/// Past this degree, finding the series costs more than it saves.
const MAX_DEGREE: usize = 1 << 14;

/// The most terms of the power series in exp(Z).
const MAX_POWERS: f64 = 1e5;

/// Column c of `block` ← p(`shifts[c]`·exp(Z))⁻¹·(column c), where p(0) = 1.
pub(super) fn solve(
    expansion: &Expansion,
    p: &[f64],
    shifts: &[Complex64],
    tolerance: f64,
    block: ArrayViewMut2<Complex64>,
) -> Result<(), Error> {
    expansion.for_each_panel(block, 2, rayon::current_num_threads(), |first, columns, space| {
        let shifts = &shifts[first..first + columns.ncols()];
        let vectors: [_; BLOCK / 2] =
            std::array::from_fn(|c| (c < shifts.len()).then(|| columns.column(c)));
        if !expansion.gather(&vectors[..shifts.len()], space.lanes, &mut space.inputs[0])? {
            return Ok(());
        }
        let series = shifts.iter().map(|&shift| {
            faber_series(expansion, p, shift, tolerance).filter(|c| expansion.is_safe(c.len() - 1))
        });
        match series.collect::<Option<Vec<_>>>() {
            Some(series) => sum_faber_series(expansion, &series, space),
            None => sum_power_series(expansion, p, shifts, tolerance, space)?,
        }
        expansion.scatter(&space.sum, space.lanes, columns)
    })
}

/// About the work of [`solve`] for 1 − `shift`·exp(Z), over that of exp(Z).
pub(super) fn relative_cost(expansion: &Expansion, shift: Complex64, tolerance: f64) -> f64 {
    match faber_series(expansion, &[1.0, -1.0], shift, tolerance) {
        Some(series) => series.len() as f64 / expansion.substep.len() as f64,
        None => tolerance.ln() / (shift.norm().ln() + expansion.growth_rate).min(-0.0),
    }
}

/// The series of 1/p(λ·exp z), unless a pole is in or very near the ellipse.
fn faber_series(
    expansion: &Expansion,
    p: &[f64],
    shift: Complex64,
    tolerance: f64,
) -> Option<Vec<Complex64>> {
    if expansion.substeps > 1 {
        return None;
    }
    let ellipse = &expansion.basis.ellipse;
    let f = |z: Complex64| polynomial(p, shift * z.exp()).finv();
    // The function peaks for the slowest modes, but the others need the same relative accuracy.
    let peak = f(ellipse.edge.into()).norm().max(1.0);
    ellipse.series(&f, (tolerance / peak).max(FULL_PRECISION), MAX_DEGREE)
}

fn sum_faber_series(expansion: &Expansion, series: &[Vec<Complex64>], space: &mut Workspace) {
    let degree = series.iter().map(|series| series.len() - 1).max().unwrap_or(0);
    let lanes = space.lanes;
    let weights = |k: usize, list: &mut Vec<_>| {
        let coefficient = |v: usize| series.get(v).and_then(|c| c.get(k)).copied();
        list.push((0, Weight::each(lanes, |v| coefficient(v).unwrap_or_default())));
    };
    expansion.sum(degree, &weights, series.len(), space);
}

/// x = Σⱼ cⱼ·(λ·exp Z)ʲ·b with 1/p(y) = Σⱼ cⱼ·yʲ. This needs only that the terms die out, and
/// costs about as much as stepping through the time that they take to.
fn sum_power_series(
    expansion: &Expansion,
    p: &[f64],
    shifts: &[Complex64],
    tolerance: f64,
    space: &mut Workspace,
) -> Result<(), Error> {
    let width = space.lanes / 2;
    // Each vector's largest entry, which cannot overflow as a sum of squares could.
    let sizes = |values: &[f64]| {
        let mut sizes = [0.0_f64; BLOCK / 2];
        for row in values[..expansion.size() * 2 * width].chunks_exact(2 * width) {
            row.iter().enumerate().for_each(|(l, x)| sizes[l / 2] = sizes[l / 2].max(x.abs()));
        }
        sizes.map(|size| size.max(f64::MIN_POSITIVE))
    };
    let start = sizes(&space.inputs[0]);
    // cⱼ, cⱼ₋₁, …, as far back as the recurrence for them reaches.
    let mut recent = vec![0.0; p.len()];
    recent[0] = 1.0;
    let mut earlier = f64::INFINITY;

    for j in 1_usize.. {
        let (term, sum) = space.inputs.split_at_mut(1);
        let (term, sum) = (&mut term[0][..], &mut sum[0][..]);
        let rows = bytemuck::cast_slice_mut::<_, Complex64>(term).chunks_exact_mut(width);
        let sums = bytemuck::cast_slice_mut::<_, Complex64>(sum).chunks_exact_mut(width);
        for (row, sums) in rows.zip(sums) {
            for ((term, sum), shift) in row.iter_mut().zip(sums).zip(shifts) {
                *sum += recent[0] * *term;
                *term *= shift;
            }
        }
        recent.rotate_right(1);
        recent[0] = -p.iter().zip(&recent).skip(1).map(|(p, c)| p * c).sum::<f64>();

        // When terms that fall geometrically are this small, the rest is less than j of them.
        let decay = sizes(term).iter().zip(start).fold(0.0, |most, (now, start)| {
            if start > f64::MIN_POSITIVE { (now / start).max(most) } else { most }
        });
        let size = decay * recent.iter().fold(0.0, |most, c| c.abs().max(most));
        let excess = j as f64 * size * expansion.growth_rate.max(0.0).exp() / tolerance;
        if excess <= 1.0 {
            break;
        }
        let mut is_hopeful = excess.is_finite();
        if j >= 512 && j.is_power_of_two() {
            let rate = (earlier / size).ln() / (j / 2) as f64;
            is_hopeful &= rate > 0.0 && j as f64 + excess.ln() / rate < MAX_POWERS;
            earlier = size;
        }
        if !is_hopeful {
            return Err(Error::Singular);
        }
        (0..expansion.substeps).for_each(|_| expansion.advance(shifts.len(), space));
    }
    space.feed_back(1);
    Ok(())
}

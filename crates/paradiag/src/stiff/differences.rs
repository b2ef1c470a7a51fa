//! The recent past as backward differences, in which the BDF formula of order s reads
//! Δt·u′_n = Σ_{j=1…s} ∇^j u_n / j.

use crate::parallel::{mix, vectorised};
use crate::scheme::MAX_IMPLICIT_ORDER;

const ROWS: usize = MAX_IMPLICIT_ORDER + 2;

/// Reals of each row that stay in cache together.
const STRIP: usize = 2048;

/// 1 + 1/2 + … + 1/s, the weight of u_n in Δt·u′_n.
pub(crate) fn leading_weight(order: usize) -> f64 {
    (1..=order).map(|j| 1.0 / j as f64).sum()
}

/// The weights of u_n, ∇u_n, ∇²u_n, … in the value at t_n + θ·Δt, by Newton's backward formula.
pub(crate) fn newton_weights(theta: f64) -> [f64; ROWS] {
    let mut weights = [1.0; ROWS];
    (1..ROWS).for_each(|j| weights[j] = weights[j - 1] * (theta + (j - 1) as f64) / j as f64);
    weights
}

/// u_n, ∇u_n, …, ∇^{s+1} u_n at equal steps, where s is the order of the last step.
#[derive(Clone, Debug)]
pub(crate) struct Differences {
    pub step: f64,
    pub order: usize,
    pub rows: [Vec<f64>; ROWS],
}

impl Differences {
    /// The tangent at the start.
    pub fn new(u: Vec<f64>, slope: Vec<f64>) -> Self {
        let mut rows = std::array::from_fn(|_| vec![0.0; u.len()]);
        (rows[0], rows[1]) = (u, slope);
        Self { step: 1.0, order: 1, rows }
    }

    /// From `levels` a `step` apart, newest first.
    pub fn of_levels(mut levels: Vec<Vec<f64>>, step: f64) -> Self {
        let (order, width) = (levels.len() - 1, levels[0].len());
        for j in 1..=order {
            for k in (j..=order).rev() {
                let (newer, older) = levels.split_at_mut(k);
                older[0].iter_mut().zip(&newer[k - 1]).for_each(|(old, new)| *old = new - *old);
            }
        }
        let mut levels = levels.into_iter();
        Self {
            step,
            order,
            rows: std::array::from_fn(|_| levels.next().unwrap_or_else(|| vec![0.0; width])),
        }
    }

    pub fn newest(&self) -> &[f64] {
        &self.rows[0]
    }

    /// Samples the polynomial of degree `order` at another step. The order rises by at most 1.
    pub fn resample(&mut self, step: f64, order: usize) {
        let ratio = step / self.step;
        if ratio != 1.0 {
            // Row k of `map` starts as the value k new steps back, and is then differenced.
            let mut map: [_; ROWS] = std::array::from_fn(|k| newton_weights(-(k as f64) * ratio));
            for j in 1..=order {
                for k in (j..=order).rev() {
                    map[k] = std::array::from_fn(|i| map[k - 1][i] - map[k][i]);
                }
            }
            // A new difference holds none of lower degree, so this works in place.
            for (j, weights) in map.iter().enumerate().take(order + 2).skip(1) {
                let (row, higher) = self.rows[j..].split_first_mut().expect("a row");
                let own = ratio.powi(j as i32);
                row.iter_mut().for_each(|value| *value *= own);
                for (higher, &weight) in
                    higher.iter().zip(weights.iter().take(order + 1).skip(j + 1))
                {
                    row.iter_mut().zip(higher).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        (self.step, self.order) = (step, order);
    }

    /// `out` ← the polynomial of this degree at t_n + θ·Δt.
    pub fn sample(&self, theta: f64, degree: usize, out: &mut [f64]) {
        let terms = newton_weights(theta).into_iter().zip(self.rows.iter().map(Vec::as_slice));
        mix(terms.take(degree + 1).rev(), out);
    }

    /// The `value` and the `slope` at t_{n+1} of the polynomial of the current order.
    pub fn predict(&self, value: &mut [f64], slope: &mut [f64]) {
        let weights: [_; ROWS] = std::array::from_fn(|j| leading_weight(j) / self.step);
        let strips = value.chunks_mut(STRIP).zip(slope.chunks_mut(STRIP));
        for (start, (value, slope)) in (0..).step_by(STRIP).zip(strips) {
            // The small rows come first.
            let rows =
                || self.rows[..=self.order].iter().map(|row| &row[start..]).enumerate().rev();
            mix(rows().map(|(_, row)| (1.0, row)), value);
            mix(rows().take(self.order).map(|(j, row)| (weights[j], row)), slope);
        }
    }

    /// Moves on to `level`, which lies `correction` from the polynomial's value there. Both are taken,
    /// and rows that are no longer needed are left in their place.
    pub fn push(&mut self, level: &mut Vec<f64>, correction: &mut Vec<f64>) {
        let order = self.order;
        std::mem::swap(&mut self.rows[0], level);
        std::mem::swap(&mut self.rows[order + 1], correction);
        vectorised(
            #[inline(always)]
            || {
                for start in (0..level.len()).step_by(STRIP) {
                    let strip = start..level.len().min(start + STRIP);
                    for j in (1..=order).rev() {
                        let (lower, higher) = self.rows.split_at_mut(j + 1);
                        let pairs =
                            lower[j][strip.clone()].iter_mut().zip(&higher[0][strip.clone()]);
                        pairs.for_each(|(sum, value)| *sum += value);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_survives_any_change_of_step() {
        let cubic = |t: f64| 2.0 - t + 0.5 * t * t * t;
        let mut history = Differences::new(vec![cubic(0.0)], vec![0.0]);
        history.resample(0.5, 3);
        let mut value = [0.0];
        for t in [0.5, 1.0, 1.5] {
            history.sample(1.0, 3, &mut value);
            history.push(&mut vec![cubic(t)], &mut vec![cubic(t) - value[0]]);
        }
        history.resample(0.13, 3);
        history.sample(-2.5, 3, &mut value);
        assert!((value[0] - cubic(1.5 - 2.5 * 0.13)).abs() < 1e-14);
        history.predict(&mut [0.0], &mut value);
        assert!((value[0] - (1.5 * 1.63_f64.powi(2) - 1.0)).abs() < 1e-13);
    }
}

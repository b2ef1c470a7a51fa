//! Al-Mohy and Higham's choice of the Padé degree and the number of squarings.
//!
//! The truncation error is governed by ‖Aᵏ‖^(1/k), which for a non-normal matrix can be far below
//! ‖A‖. Where their algorithm estimates the norm of a product that is not formed, this one takes
//! the bound ‖|X||Y|‖₁, which costs one pass and cannot be too low.

use ndarray::Array2;

use super::Structure;
use crate::Scalar;
use crate::matrix::{column_sums, halvings, largest, rescale, weighted_column_sums};
use crate::phi::inverse_factorial;

/// For each degree, the largest ‖Aᵏ‖^(1/k) at which the backward error is at most 2⁻⁵³.
const REACH_3: f64 = 1.495_585_217_958_292e-2;
const REACH_5: f64 = 2.539_398_330_063_23e-1;
const REACH_7: f64 = 9.504_178_996_162_932e-1;
const REACH_9: f64 = 2.097_847_961_257_068;
/// Below the truncation limit of 5.37, to keep the denominator well conditioned.
const REACH_13: f64 = 4.25;

/// A matrix within reach of the diagonal Padé approximant of `degree`.
pub(super) struct Scaled<T> {
    /// The original divided by 2^`squarings`.
    pub a: Array2<T>,
    /// A², A⁴, …, as many as the approximant needs.
    pub even_powers: Vec<Array2<T>>,
    pub degree: usize,
    pub squarings: i32,
}

impl<T: Scalar> Scaled<T> {
    pub fn choose(mut a: Array2<T>, structure: Structure) -> Self {
        let sums = column_sums(&a);
        let root = |sums: &[f64], k: f64| largest(sums).powf(k.recip());
        let suffices =
            |degree, size, reach| size <= reach && rounding_squarings(&a, &sums, degree, 0) == 0;

        let a2 = structure.product(&a, &a);
        let sums2 = column_sums(&a2);
        if suffices(3, root(&sums2, 2.0), REACH_3) {
            return Self { a, even_powers: vec![a2], degree: 3, squarings: 0 };
        }
        let a4 = structure.product(&a2, &a2);
        let sums4 = column_sums(&a4);
        if suffices(
            5,
            root(&sums4, 4.0).max(root(&weighted_column_sums(&sums4, &a2), 6.0)),
            REACH_5,
        ) {
            return Self { a, even_powers: vec![a2, a4], degree: 5, squarings: 0 };
        }
        let a6 = structure.product(&a2, &a4);
        let d8 = root(&weighted_column_sums(&sums4, &a4), 8.0);
        let size = root(&column_sums(&a6), 6.0).max(d8);
        if suffices(7, size, REACH_7) {
            return Self { a, even_powers: vec![a2, a4, a6], degree: 7, squarings: 0 };
        }
        if suffices(9, size, REACH_9) {
            let a8 = structure.product(&a4, &a4);
            return Self { a, even_powers: vec![a2, a4, a6, a8], degree: 9, squarings: 0 };
        }
        if !size.is_finite() {
            // The powers overflowed, though the exponential may not: start again from a smaller matrix.
            let squarings = halvings(largest(&sums), 1e30);
            rescale(&mut a, -squarings);
            let smaller = Self::choose(a, structure);
            return Self { squarings: smaller.squarings + squarings, ..smaller };
        }
        let size = size.min(d8.max(root(&weighted_column_sums(&sums4, &a6), 10.0)));
        let squarings = rounding_squarings(&a, &sums, 13, halvings(size, REACH_13));
        let mut even_powers = vec![a2, a4, a6];
        rescale(&mut a, -squarings);
        for (power, k) in even_powers.iter_mut().zip([2, 4, 6]) {
            rescale(power, -k * squarings);
        }
        Self { a, even_powers, degree: 13, squarings }
    }
}

/// The fewest squarings, and at least `least`, at which the leading error term c·|A|^(2m+1) is
/// below a rounding unit of A. This guards against powers that are small only by cancellation.
fn rounding_squarings<T: Scalar>(a: &Array2<T>, sums: &[f64], degree: usize, least: i32) -> i32 {
    let products = 2 * degree;
    let leading = inverse_factorial(products) * inverse_factorial(products + 1)
        / inverse_factorial(degree).powi(2);
    // `growth` is log₂(‖|A|^(2m+1)‖ / ‖A‖).
    let squarings = |growth: f64| {
        (((leading.log2() + 53.0 + growth) / products as f64).ceil() as i32).max(least)
    };

    let norm = largest(sums);
    if squarings(products as f64 * norm.log2()) == least {
        return least;
    }
    let mut weights: Vec<f64> = sums.iter().map(|sum| sum / norm).collect();
    let mut growth = 0.0;
    for remaining in (1..=products).rev() {
        let next = weighted_column_sums(&weights, a);
        // Every later product grows by a factor between the least and the greatest of these ratios.
        let ratios = next.iter().zip(&weights).map(|(new, old)| new / old);
        let (low, high) =
            ratios.fold((f64::INFINITY, 0.0_f64), |(low, high), r| (low.min(r), high.max(r)));
        let [fewest, most] =
            [low, high].map(|ratio| squarings(growth + remaining as f64 * ratio.log2()));
        if fewest == most {
            return most;
        }
        let size = largest(&next);
        growth += size.log2();
        weights = next.iter().map(|sum| sum / size).collect();
    }
    squarings(growth)
}

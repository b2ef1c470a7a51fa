//! Termination and residual bounds of GMRES.

use ndarray::{Array2, s};
use num_complex::Complex64;
use paradiag::theory::gmres_iterations;
use paradiag::{Method, Scheme};
use proptest::prelude::*;

use super::case::{
    Case, ROUND_OFF, assert_near, cases, largest, seeded, symmetric_cases, symmetric_spectrum,
    two_norm,
};

fn residuals_from_noise(case: &Case, iterations: usize) -> Vec<f64> {
    case.residuals(Method::Gmres, &case.noise(case.levels), iterations)
}

/// The condition number of the eigenvectors of P for one real mode: the unit vectors of the early
/// levels, and the geometric sequences of the factor and, for BDF2, of a third of it.
fn eigenvector_condition(case: &Case, factor: f64) -> f64 {
    let mut basis = Array2::<f64>::eye(case.levels);
    for (mut column, ratio) in
        basis.columns_mut().into_iter().rev().zip([factor, factor / 3.0]).take(case.order)
    {
        column.assign(&ndarray::Array1::from_shape_fn(case.levels, |n| ratio.powi(n as i32)));
    }
    let squares = symmetric_spectrum(&basis.t().dot(&basis));
    (squares[case.levels - 1] / squares[0]).sqrt()
}

proptest! {
    #![proptest_config(seeded(40))]

    /// With α near 1 the eigenvalues are far apart, so only termination can bring the residual down.
    #[test]
    fn it_ends_within_the_rank_plus_one(case in cases(1..=6, -1.5..-0.1), alpha in 0.8..1.0) {
        let case = Case { alpha, ..case };
        let residuals = residuals_from_noise(&case, gmres_iterations(Scheme::Bdf(case.order), case.unknowns()));
        prop_assert!(residuals[residuals.len() - 1] < 1e-9, "{residuals:?}");
    }

    #[test]
    fn residuals_obey_delta_and_q(case in cases(1..=1, -2.0..0.4), gmres in any::<bool>()) {
        let method = if gmres { Method::Gmres } else { Method::Richardson };
        // Only the last level of an error comes back, so put most of it there.
        let mut error = case.noise(case.levels);
        error.slice_mut(s![..-1, ..]).mapv_inplace(|value| 0.05 * value);
        for (k, residual) in case.residuals(method, &error, 4).into_iter().enumerate() {
            prop_assert!(residual <= case.bounds().residual(case.alpha, k) + ROUND_OFF, "iteration {k}");
        }
    }

    #[test]
    fn residuals_obey_the_eigenvector_bound(case in symmetric_cases(1..=2)) {
        let case = Case { levels: case.levels.min(5), ..case };
        let condition = largest(case.factors().iter().map(|factor| eigenvector_condition(&case, factor.re)));
        for (residual, k) in residuals_from_noise(&case, 5).into_iter().zip(0..) {
            prop_assert!(residual <= condition * case.bounds().contraction(case.alpha).powi(k) + ROUND_OFF);
        }
    }

    #[test]
    fn residuals_obey_elmans_bound(case in cases(1..=2, -2.0..0.0)) {
        let case = Case { alpha: case.alpha / 2.0, ..case };
        let p = case.preconditioned();
        let least = symmetric_spectrum(&p)[0];
        prop_assert!(least > 0.0);
        let rate = (1.0 - (least / two_norm(&p)).powi(2)).max(0.0).sqrt();
        for (residual, k) in residuals_from_noise(&case, 3).into_iter().zip(0..) {
            prop_assert!(residual <= rate.powi(k) + 1e-7);
        }
    }

    /// The first residual is then a sum of orthogonal eigenvectors. Since q ≤ α/(1 − α), this implies
    /// the printed rate and the BDF2 conjecture, for this guess.
    #[test]
    fn a_zero_guess_converges_by_q_and_ends_within_the_unknowns(case in cases(1..=6, -2.0..0.0)) {
        let residuals = case.residuals(Method::Gmres, &-case.exact(), case.unknowns());
        for (&residual, k) in residuals.iter().zip(0..) {
            prop_assert!(residual <= case.bounds().contraction(case.alpha).powi(k) + ROUND_OFF);
        }
        prop_assert!(residuals[residuals.len() - 1] < 1e-10);
    }
}

#[test]
fn termination_can_take_the_full_count() {
    for (order, modes) in [(1, vec![-0.02, -0.1, -0.3]), (2, vec![-0.02])] {
        let modes: Vec<_> = modes.into_iter().map(Complex64::from).collect();
        let case = Case { modes, ..Case::scalar(order, 1.0, 3, 0.9) };
        let count = gmres_iterations(Scheme::Bdf(order), case.unknowns());
        let residuals = residuals_from_noise(&case, count);
        assert!(residuals[count - 1] > 1e-4 && residuals[count] < 1e-11, "{residuals:?}");
    }
}

/// The slowest first step over errors that are constant, but for a spike at the last level.
fn worst_first_step(order: usize) -> f64 {
    let case = Case::scalar(order, 0.99999, 100, 0.1);
    let error = |offset: i32| {
        Array2::from_shape_fn((100, 1), |(n, _)| f64::from(n == 99) - 0.01 * f64::from(offset))
    };
    largest((12..22).map(|offset| case.residuals(Method::Gmres, &error(offset), 1)[1]))
}

#[test]
fn printed_rate_fails_for_a_general_residual() {
    let printed = f64::sqrt(4.0 * 0.1 * 0.9);
    assert_near(printed, 0.60, 1e-12);
    assert_near(worst_first_step(1), 0.82, 0.005);
}

#[test]
fn the_bdf2_conjecture_fails_for_a_general_residual() {
    let printed = f64::sqrt(4.0 * 0.11 * 0.89);
    assert!(worst_first_step(2) > 1.5 * printed, "{}", worst_first_step(2));
}

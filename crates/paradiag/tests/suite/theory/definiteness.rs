//! The norm and the symmetric part of P.

use paradiag::theory::Bounds;
use proptest::prelude::*;

use super::case::{
    Case, assert_near, cases, largest, minus_identity, seeded, symmetric_cases, symmetric_spectrum,
    two_norm,
};

fn symmetric_distance(case: &Case) -> f64 {
    largest(symmetric_spectrum(&minus_identity(&case.preconditioned())).into_iter().map(f64::abs))
}

fn least_eigenvalue(case: &Case) -> f64 {
    symmetric_spectrum(&case.preconditioned())[0]
}

/// Long enough a window for both thresholds to be below 1.
fn long_cases() -> impl Strategy<Value = Case> {
    symmetric_cases(1..=1).prop_map(|case| Case {
        modes: case.modes.iter().map(|mode| mode / 20.0).collect(),
        levels: case.levels + 9,
        ..case
    })
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn positive_definite_exactly_below_the_threshold(case in long_cases()) {
        let threshold = case.bounds().definite_alpha();
        prop_assume!(threshold < 0.99);
        let [below, above] = [0.999, 1.001].map(|side| least_eigenvalue(&Case { alpha: side * threshold, ..case.clone() }));
        prop_assert!(below > 0.0 && above < 0.0);
        prop_assert!(threshold > 2.0 / (1.0 + (case.levels as f64).sqrt()));
    }

    #[test]
    fn near_the_identity_exactly_below_the_threshold(case in long_cases()) {
        let threshold = case.bounds().near_identity_alpha();
        prop_assume!(threshold < 0.99);
        assert_near(symmetric_distance(&Case { alpha: threshold, ..case.clone() }), 1.0, 1e-10);
        let below = Case { alpha: 0.999 * threshold, ..case.clone() };
        prop_assert!(symmetric_distance(&below) < 1.0);
        prop_assert!(threshold > 2.0 / (3.0 + (case.levels as f64).sqrt()));
    }

    #[test]
    fn delta_bounds_the_distance_and_is_attained(any in cases(1..=1, -2.0..0.4), symmetric in symmetric_cases(1..=1)) {
        let distance = |case: &Case| two_norm(&minus_identity(&case.preconditioned()));
        prop_assert!(distance(&any) <= any.bounds().distance_from_identity(any.alpha) + 1e-12);
        assert_near(distance(&symmetric), symmetric.bounds().distance_from_identity(symmetric.alpha), 1e-12);
    }

    #[test]
    fn powers_of_the_exponential_are_positive_definite(case in symmetric_cases(1..=1), power in 1..9) {
        let spectrum = symmetric_spectrum(&expm::expm((case.function(|mode| mode) * f64::from(power)).view()).unwrap());
        let slowest = largest(case.factors().iter().map(|factor| -factor.re.powi(power)));
        prop_assert!(spectrum[0] > 0.0);
        assert_near(spectrum[0], -slowest, 1e-14);
    }
}

#[test]
fn printed_thresholds_fail_for_long_windows() {
    // Both values of α are far below the printed 2/(1 + √2) and 2/(3 + √2).
    let case = |alpha| Case::scalar(1, 0.99999, 100, alpha);
    assert_near(least_eigenvalue(&case(0.18)), 0.013, 5e-4);
    assert_near(least_eigenvalue(&case(0.19)), -0.055, 5e-4);
    assert_near(symmetric_distance(&case(0.16)), 1.047, 1e-3);

    let limit = Bounds::new(1.0, 100).unwrap();
    assert_near(limit.definite_alpha(), 2.0 / 11.0, 1e-15);
    assert_near(limit.near_identity_alpha(), 2.0 / 13.0, 1e-15);
    assert_near(limit.distance_from_identity(0.1), 1.0 / 0.9, 1e-15);
}

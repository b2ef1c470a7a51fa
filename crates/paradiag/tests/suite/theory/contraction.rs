//! The waveform and Richardson iterations.

use ndarray::Array2;
use paradiag::theory::Bounds;
use paradiag::{Error, Method, Scheme};
use proptest::prelude::*;

use super::case::{
    Case, ROUND_OFF, assert_near, cases, largest_level, last_level, length, seeded, symmetric_cases,
};

fn stationary_methods() -> impl Strategy<Value = Method> {
    prop_oneof![Just(Method::Waveform), Just(Method::Richardson)]
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_guess_contracts(case in cases(1..=1, -2.0..0.4), method in stationary_methods()) {
        let guess = case.noise(case.levels);
        for (k, error) in case.errors(method, &guess, 4).iter().enumerate().skip(1) {
            let bound = case.bounds().error(case.alpha, k) * length(last_level(&guess));
            prop_assert!(largest_level(error) <= bound + ROUND_OFF, "iteration {k}");
        }
    }

    #[test]
    fn the_slowest_mode_attains_the_bound(case in symmetric_cases(1..=1), method in stationary_methods()) {
        let slowest = case.bounds().window_growth().ln() / case.levels as f64;
        let guess = case.noise(case.levels).dot(&case.function(|mode| f64::from((mode.re - slowest).abs() < 1e-12).into()));
        for (k, error) in case.errors(method, &guess, 3).iter().enumerate().skip(1) {
            assert_near(largest_level(error), case.bounds().error(case.alpha, k) * length(last_level(&guess)), ROUND_OFF);
        }
    }

    /// From a zero guess the error solves the scheme, as the printed theorem assumes.
    #[test]
    fn a_zero_guess_contracts_by_q(case in cases(1..=6, -2.0..0.0), method in stationary_methods()) {
        let q = case.bounds().contraction(case.alpha);
        for (error, k) in case.errors(method, &-case.exact(), 4).iter().zip(0..) {
            prop_assert!(largest_level(error) <= q.powi(k) * length(&case.initial()) + ROUND_OFF, "iteration {k}");
        }
    }

    #[test]
    fn the_admissible_alpha_gives_the_wanted_rate(exponent in -0.3..6.0, rate in 0.01..0.4, order in 1_usize..=6) {
        let case = Case::scalar(order, f64::exp(exponent / 11.0), 11, 1.0);
        let case = Case { alpha: case.bounds().admissible_alpha(rate), ..case };
        let errors = case.errors(Method::Richardson, &-case.exact(), 2);
        assert_near(length(&errors[2]) / length(&errors[1]), rate, 1e-8);
    }

    #[test]
    fn a_problem_gives_its_own_bounds(case in cases(1..=6, -2.0..0.4)) {
        let found = Bounds::of(&case.solver(), &case.problem(), case.time()).unwrap();
        assert_near(found.window_growth(), case.bounds().window_growth(), 1e-12);
    }
}

#[test]
fn printed_bound_fails_for_a_guess_that_starts_right() {
    // The error at the initial time is zero, so the printed bound is zero too.
    let case = Case::scalar(1, 0.99, 10, 0.1);
    let ramp = Array2::from_shape_fn((10, 1), |(n, _)| (n + 1) as f64 / 10.0);
    assert_near(largest_level(&case.errors(Method::Waveform, &ramp, 1)[1]), 0.1088, 1e-4);
}

#[test]
fn no_alpha_minimises_the_contraction() {
    let rate = |alpha| {
        let case = Case::scalar(1, 0.99, 16, alpha);
        length(&case.errors(Method::Richardson, &-case.exact(), 1)[1]) / length(&case.exact())
    };
    let rates = [4.0, 2.0, 1.0, 0.5, 0.1, 0.01].map(|multiple| rate(multiple * 0.000_195_312_5));
    assert!(rates.is_sorted_by(|larger, smaller| larger > &(1.9 * smaller)), "{rates:?}");
}

#[test]
fn bounds_refuse_nonsense_and_are_infinite_where_there_is_none() {
    for (growth, levels) in [(-1.0, 3), (f64::NAN, 3), (f64::INFINITY, 3), (0.5, 0)] {
        assert!(matches!(Bounds::new(growth, levels), Err(Error::Invalid { .. })));
    }
    let growing = Bounds::new(2.0, 10).unwrap();
    assert!(growing.with_one_sided_lipschitz(-1.0, 1.0).is_err());
    assert_eq!(
        [growing.contraction(0.5), growing.error(0.5, 2), growing.residual(0.5, 2)],
        [f64::INFINITY; 3]
    );
    let dead = Bounds::new(0.0, 10).unwrap();
    assert_eq!(
        [dead.contraction(0.5), dead.residual(0.5, 1), dead.admissible_alpha(0.1)],
        [0.0, 0.0, 1.0]
    );
    assert!(matches!(
        paradiag::theory::eigenvalues(Scheme::Bdf(1), 1.0, 1.0.into(), 5),
        Err(Error::Singular)
    ));
    assert!(paradiag::theory::eigenvalues(Scheme::Bdf(7), 0.1, 1.0.into(), 9).is_err());
    assert!(paradiag::theory::eigenvalues(Scheme::Bdf(3), 0.1, 1.0.into(), 2).is_err());
}

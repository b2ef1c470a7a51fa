//! Padé approximants.

use expm::{Error, Pade};
use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;

use crate::naive::{Matrix, assert_close, matrices, norm, real, seeded};

fn pade(m: usize, n: usize) -> Pade {
    Pade::new(m, n).unwrap()
}

fn factorial(k: usize) -> f64 {
    (1..=k).map(|j| j as f64).product()
}

fn numerator(m: usize, n: usize, a: &Matrix) -> Matrix {
    (0..=m).rev().fold(Matrix::zeros(a.dim()), |sum, j| {
        let c = factorial(m + n - j) * factorial(m)
            / (factorial(m + n) * factorial(j) * factorial(m - j));
        sum.dot(a) + Matrix::eye(a.nrows()) * c
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn matrices_satisfy_the_definition(a in matrices(), m in 0_usize..=13, n in 0_usize..=13) {
        prop_assume!(m + n > 0);
        let (a, r) = (&a * (0.9 / norm(&a)), pade(m, n));
        let found = r.matrix(a.view()).unwrap();
        assert_close(&numerator(n, m, &-&a).dot(&found), &numerator(m, n, &a), 3e-14);
        assert_close(&(a.dot(&r.phi1_matrix(a.view()).unwrap()) + Matrix::eye(a.nrows())), &found, 3e-14);
        let a = real(&a);
        assert_close(&r.matrix(a.view()).unwrap(), &r.matrix(a.mapv(Complex64::from).view()).unwrap(), 3e-14);
    }

    #[test]
    fn numbers_satisfy_the_definition(size in -2.0..6.0, angle in 1.6..4.7, m in 0_usize..6, n in 1_usize..6) {
        let (z, r) = (Complex64::from_polar(10.0_f64.powf(size), angle), pade(m, n));
        let expected = numerator(m, n, &array![[z]])[(0, 0)] / numerator(n, m, &array![[-z]])[(0, 0)];
        prop_assert!((r.eval(z) - expected).norm() < 1e-13 * expected.norm());
        prop_assert!((r.phi1(z) * z + 1.0 - expected).norm() < 1e-13 * (1.0 + expected.norm()));
    }
}

#[test]
fn the_order_is_the_sum_of_the_degrees() {
    for (m, n) in [(0, 1), (1, 0), (1, 1), (2, 1), (1, 2), (2, 2), (2, 3)] {
        let error = |z: f64| pade(m, n).eval(z) - z.exp();
        assert!(
            ((error(-0.1) / error(-0.05)).log2() - (m + n + 1) as f64).abs() < 0.15,
            "({m}, {n})"
        );
        assert!((pade(m, n).phi1(1e-17) - 1.0_f64).abs() < 3e-16);
    }
}

#[test]
fn the_stability_flags_match_the_left_half_plane() {
    let samples =
        (-40..160).flat_map(|k| [1.0, 1.2, 2.0].map(|quarters| (1.1_f64.powi(k), quarters)));
    let samples: Vec<_> =
        samples.map(|(r, q)| Complex64::from_polar(r, q * std::f64::consts::FRAC_PI_2)).collect();
    for (m, n) in (0..6).flat_map(|m| (1..6).map(move |n| (m, n))) {
        let r = pade(m, n);
        assert_eq!(
            r.is_a_stable(),
            samples.iter().all(|&z| r.eval(z).norm() <= 1.0 + 1e-12),
            "{r}"
        );
        assert_eq!(r.is_l_stable(), r.is_a_stable() && r.eval(-1e300_f64).abs() < 1e-200, "{r}");
    }
    assert!((pade(2, 1).eval(-6.0) - 1.0_f64).abs() < 1e-15);
    assert!((pade(2, 1).eval(-51.2) - 22.3_f64).abs() < 0.05);
}

#[test]
fn a_stiff_matrix_keeps_its_slow_mode() {
    // The eigenvalues are −1 and −2·rate − 1. Forming A² would leave no digit of the first.
    let (rate, r) = (1e8, pade(1, 2));
    let (slow, fast) = (r.eval(-1.0), r.eval(-2.0 * rate - 1.0));
    let found = r.matrix(array![[-rate - 1.0, rate], [rate, -rate - 1.0]].view()).unwrap();
    assert_close(
        &found,
        &(array![[slow + fast, slow - fast], [slow - fast, slow + fast]] / 2.0),
        1e-7,
    );
}

#[test]
fn bad_input_is_refused() {
    assert_eq!(Pade::new(0, 0), Err(Error::PadeDegrees { numerator: 0, denominator: 0 }));
    assert_eq!(Pade::new(1, 14), Err(Error::PadeDegrees { numerator: 1, denominator: 14 }));
    assert_eq!(pade(1, 1).matrix(array![[1.0, 1.0], [1.0, 1.0]].view()), Err(Error::Singular));
    assert_eq!(pade(3, 0).matrix(array![[1e200]].view()), Err(Error::Overflow));
    assert_eq!(pade(1, 1).matrix(array![[f64::NAN]].view()), Err(Error::NonFinite));
    assert!(pade(1, 2).matrix(Array2::<f64>::zeros((0, 0)).view()).unwrap().is_empty());
}

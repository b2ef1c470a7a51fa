//! Eigendecompositions.

use expm::{Eigen, Error, Scalar, eigenvalues, expm};
use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;

use crate::naive::{
    self, Matrix, adjoint, assert_close, complex, matrices, real, scrambled, seeded, tridiagonal,
};

fn assert_exponential<T: Scalar>(a: &Array2<T>) -> f64 {
    let eigen = Eigen::new(a.view()).unwrap();
    assert_close(&eigen.exp(1.0).unwrap(), &naive::exponential(a), 5e-14 * eigen.condition());
    eigen.condition()
}

fn assert_pencil<T: Scalar>(k: &Array2<T>, m: &Array2<T>) -> f64 {
    let eigen = Eigen::pencil(k.view(), m.view()).unwrap();
    assert_close(
        &complex(m).dot(&complex(&eigen.function(|z| z).unwrap())),
        k,
        1e-13 * eigen.condition(),
    );
    assert_close(
        &eigen.function(|_| Complex64::ONE).unwrap(),
        &Matrix::eye(k.nrows()),
        1e-13 * eigen.condition(),
    );
    eigen.condition()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn exponentials_match_taylor_steps(a in matrices()) {
        assert_exponential(&a);
        assert_exponential(&real(&a));
        let (hermitian, skew) = (&a + adjoint(&a), &a - adjoint(&a));
        prop_assert_eq!(assert_exponential(&hermitian), 1.0);
        prop_assert_eq!(assert_exponential(&real(&hermitian)), 1.0);
        prop_assert_eq!(assert_exponential(&skew), 1.0);
        prop_assert!(assert_exponential(&real(&skew)) < 1.0 + 1e-10);
    }

    #[test]
    fn powers_of_the_eigenvalues_sum_to_traces(a in matrices()) {
        for (values, a) in [(eigenvalues(real(&a).view()), complex(&real(&a))), (eigenvalues(a.view()), a)] {
            let (values, mut power) = (values.unwrap(), a.clone());
            for k in 1..=4 {
                let sum: Complex64 = values.iter().map(|value| value.powi(k)).sum();
                prop_assert!((sum - power.diag().sum()).norm() <= 1e-14 * naive::norm(&a).powi(k));
                power = power.dot(&a);
            }
        }
    }

    #[test]
    fn pencils_reproduce_their_matrices(a in matrices()) {
        let (k, m) = (&a + adjoint(&a), a.dot(&adjoint(&a)) + Matrix::eye(a.nrows()));
        prop_assert_eq!(assert_pencil(&k, &m), 1.0);
        prop_assert_eq!(assert_pencil(&(&k * Complex64::I), &m), 1.0);
        prop_assert_eq!(assert_pencil(&real(&k), &real(&m)), 1.0);
        assert_pencil(&a, &m);
        assert_pencil(&real(&k), &-real(&m));
        assert_pencil(&k, &(m * Complex64::new(1.0, 1.0)));
    }
}

#[test]
fn blocked_sizes_match_scaling_and_squaring() {
    let a = scrambled(131);
    for a in [real(&a), real(&(&a + adjoint(&a)))] {
        assert_close(
            &Eigen::new(a.view()).unwrap().exp(1.0).unwrap(),
            &expm(a.view()).unwrap(),
            1e-12,
        );
    }
    assert_close(&Eigen::new(a.view()).unwrap().exp(1.0).unwrap(), &expm(a.view()).unwrap(), 1e-12);
}

#[test]
fn asymmetry_is_ignored_only_at_the_level_of_rounding() {
    let mut a = tridiagonal(3, [1.0, -2.0, 1.0]);
    a[(1, 0)] += 4.0 * f64::EPSILON;
    assert_eq!(assert_exponential(&a), 1.0);
    a[(1, 0)] += 1e-9;
    assert_exponential(&a);
    let beside_a_huge_entry = array![[-1e14, 0.0, 0.0], [0.0, -1.0, 0.1], [0.0, 0.0, -2.0]];
    let found = Eigen::new(beside_a_huge_entry.view()).unwrap().exp(1.0).unwrap();
    assert_close(&found, &expm(beside_a_huge_entry.view()).unwrap(), 1e-14);
}

#[test]
fn repeated_eigenvalues_of_a_normal_matrix_are_accepted() {
    let cycle = Array2::from_shape_fn((12, 12), |(i, j)| f64::from(j == (i + 3) % 12));
    assert!(assert_exponential(&cycle) < 10.0);
}

#[test]
fn an_ill_conditioned_basis_is_refused() {
    for a in [
        tridiagonal(2, [0.0, -1.0, 1.0]),
        tridiagonal(30, [0.0, 0.0, 1.0]),
        tridiagonal(40, [1.5, -2.0, 0.5]),
    ] {
        assert!(matches!(Eigen::new(a.view()), Err(Error::IllConditioned { .. })));
        assert!(matches!(Eigen::new(complex(&a).view()), Err(Error::IllConditioned { .. })));
    }
    // Two unit vectors at an angle t have the condition number cot(t/2).
    let condition = Eigen::new(array![[0.0, 100.0], [0.0, 1.0]].view()).unwrap().condition();
    assert!((condition * (0.01_f64.atan() / 2.0).tan() - 1.0).abs() < 1e-6);
}

#[test]
fn the_scale_does_not_matter() {
    let a = real(&scrambled(5));
    for a in [&a + &a.t(), a] {
        for scale in [1e-300, 1e300] {
            let found = Eigen::new((&a * scale).view()).unwrap().exp(1.0 / scale).unwrap();
            assert_close(&found, &naive::exponential(&a), 1e-13);
        }
    }
}

#[test]
fn bad_input_is_refused() {
    let (k, singular) = (Array2::<f64>::eye(2), Array2::ones((2, 2)));
    assert_eq!(Eigen::pencil(k.view(), singular.view()).unwrap_err(), Error::Singular);
    let mismatch = Eigen::pencil(k.view(), Array2::eye(3).view()).unwrap_err();
    assert_eq!(mismatch, Error::Shape { expected: 2, found: 3 });
    assert_eq!(Eigen::new(array![[f64::NAN]].view()).unwrap_err(), Error::NonFinite);
    assert_eq!(Eigen::new(k.view()).unwrap().exp(1000.0), Err(Error::Overflow));
    assert!(Eigen::new(Array2::<f64>::zeros((0, 0)).view()).unwrap().exp(1.0).unwrap().is_empty());
}

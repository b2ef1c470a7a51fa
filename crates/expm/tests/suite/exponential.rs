//! The matrix exponential.

use expm::{Error, Scalar, expm};
use ndarray::{Array2, array, s};
use num_complex::Complex64;
use proptest::prelude::*;

use crate::naive::{
    self, Matrix, adjoint, assert_close, matrices, real, scrambled, seeded, tridiagonal,
};

fn exp<T: Scalar>(a: &Array2<T>) -> Array2<T> {
    expm(a.view()).unwrap()
}

#[track_caller]
fn assert_entries(found: &Array2<f64>, expected: &Array2<f64>, tolerance: f64) {
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= tolerance * expected.abs(),
            "{found:e} is not {expected:e}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_degree_and_structure_matches_taylor_steps(a in matrices(), size in -3.5..1.0, structure in 0..4) {
        let mut a = a * 10.0_f64.powf(size);
        match structure {
            0 => a = adjoint(&a) + a,
            1 => a.indexed_iter_mut().filter(|((i, j), _)| i > j).for_each(|(_, x)| *x = Complex64::ZERO),
            2 => a.indexed_iter_mut().filter(|((i, j), _)| i < j).for_each(|(_, x)| *x = Complex64::ZERO),
            _ => {}
        }
        let tolerance = 2e-15 * (1.0 + naive::norm(&a));
        assert_close(&exp(&a), &naive::exponential(&a), tolerance);
        assert_close(&exp(&real(&a)), &naive::exponential(&real(&a)), tolerance);
    }
}

#[test]
fn rotations_are_accurate_at_the_reach_of_every_degree() {
    for angle in [0.0149_f64, 0.0151, 0.25, 0.26, 0.95, 0.96, 2.09, 2.1, 4.25, 4.26, 1000.0] {
        let (sin, cos) = angle.sin_cos();
        let found = exp(&array![[0.0, -angle], [angle, 0.0]]);
        assert_close(&found, &array![[cos, -sin], [sin, cos]], 4e-16 * angle.max(1.0));
    }
}

#[test]
fn a_stiff_pair_keeps_even_its_smallest_entry() {
    let expected = array![
        [4.981198058101393e-2, 1.2462340341548074e-5],
        [2.492468068309615e-5, 6.235846275414862e-9]
    ];
    assert_entries(&exp(&array![[-3.0, 1.0], [2.0, -4000.0]]), &expected, 3e-15);
}

#[test]
fn a_penalty_entry_does_not_cost_the_other_modes_their_digits() {
    for stencil in [[3.0, -6.0, 3.0], [4.0, -6.0, 2.0]] {
        let mut a = tridiagonal(6, stencil);
        a[(0, 0)] = -1e30;
        let expected = naive::exponential(&tridiagonal(5, stencil));
        for found in [exp(&a), expm::phi_matrices(a.view(), 2).unwrap().swap_remove(0)] {
            assert_close(&found.slice(s![1.., 1..]).to_owned(), &expected, 1e-14);
        }
    }
}

#[test]
fn a_huge_negative_matrix_gives_zeros() {
    for scale in [16_777_216.0, 1e60, 1e300] {
        assert_eq!(exp(&(tridiagonal(3, [1.0, -2.0, 1.0]) * scale)), Array2::zeros((3, 3)));
        assert_eq!(exp(&(tridiagonal(4, [1.5, -2.0, 0.5]) * scale)), Array2::zeros((4, 4)));
    }
}

#[test]
fn a_large_coupling_is_not_overscaled() {
    let (first, second) = (f64::exp(-0.5), f64::exp(-1.5));
    for coupling in [1e12, 1e300] {
        let a = array![[-0.5, coupling], [0.0, -1.5]];
        let expected = array![[first, coupling * (first - second)], [0.0, second]];
        assert_entries(&exp(&a), &expected, 1e-15);
        assert_entries(&exp(&a.reversed_axes()), &expected.reversed_axes(), 1e-15);
    }
    // A rotation in disguise: not triangular, so nothing repairs the damage of needless squarings.
    let (sin, cos) = 1.0_f64.sin_cos();
    assert_entries(
        &exp(&array![[0.0, 1e12], [-1e-12, 0.0]]),
        &array![[cos, 1e12 * sin], [-1e-12 * sin, cos]],
        1e-15,
    );
}

#[test]
fn a_nilpotent_matrix_gives_pascals_triangle() {
    let a = Array2::from_shape_fn((12, 12), |(i, j)| if j == i + 1 { j as f64 } else { 0.0 });
    let binomial = |(k, n): (usize, usize)| {
        (0..k).fold(1.0, |c, i| c * (n as f64 - i as f64) / (i + 1) as f64)
    };
    assert_entries(&exp(&a), &Array2::from_shape_fn((12, 12), binomial), 2e-15);
}

#[test]
fn powers_that_vanish_by_cancellation_are_handled() {
    let a = array![[300.0, 300.0], [-300.0, -300.0]];
    assert_close(&exp(&a), &(Array2::<f64>::eye(2) + &a), 1e-12);
}

#[test]
fn trivial_and_small_matrices() {
    assert_eq!(exp(&Array2::<f64>::zeros((3, 3))), Array2::eye(3));
    assert_eq!(exp(&Array2::<f64>::zeros((0, 0))).dim(), (0, 0));
    assert_eq!(exp(&array![[-7.25]]), array![[f64::exp(-7.25)]]);
    let expected =
        array![[0.9900990082769873, 0.019604626938452], [0.004901156734613, 0.9704943813385353]];
    assert_entries(&exp(&array![[-0.01, 0.02], [0.005, -0.03]]), &expected, 4e-16);
}

#[test]
fn a_reducible_complex_matrix_keeps_its_pattern() {
    let mut a = Matrix::from_diag(&array![-1.0, 0.0, -3.0, -1.0, 0.25].mapv(Complex64::from));
    (a[(1, 3)], a[(3, 1)]) = (2.0 * Complex64::I, 0.5 * Complex64::I);
    let (found, expected) = (exp(&a), naive::exponential(&a));
    assert_close(&found, &expected, 1e-15);
    assert_eq!(found.mapv(|x| x == Complex64::ZERO), expected.mapv(|x| x == Complex64::ZERO));
    assert!((found[(1, 3)].im - 1.067014390229386).abs() < 1e-15);
}

#[test]
fn bad_input_is_refused() {
    let refusal = |a: Array2<f64>| expm(a.view()).unwrap_err();
    assert_eq!(refusal(array![[-1.0, f64::INFINITY], [0.0, -2.0]]), Error::NonFinite);
    assert_eq!(refusal(array![[-1.0, 0.0], [f64::NAN, -2.0]]), Error::NonFinite);
    assert_eq!(refusal(Array2::from_elem((2, 2), 1e308)), Error::Overflow);
    assert_eq!(refusal(array![[800.0, 1.0], [2.0, 3.0]]), Error::Overflow);
    assert_eq!(refusal(array![[710.0]]), Error::Overflow);
    assert_eq!(refusal(Array2::zeros((2, 3))), Error::NotSquare { rows: 2, columns: 3 });
    let order = 1 << 30;
    assert_eq!(
        expm(array![[1.0]].broadcast((order, order)).unwrap()),
        Err(Error::TooLarge { order })
    );
}

#[test]
fn the_memory_layout_does_not_matter() {
    let a = scrambled(9);
    for view in [a.t(), a.slice(s![..;2, ..;-2])] {
        assert_close(&expm(view).unwrap(), &naive::exponential(&view.to_owned()), 2e-15);
    }
}

#[test]
fn large_stiff_matrices_match_their_sine_series() {
    let n = 331;
    let angle = |k: usize| std::f64::consts::PI * k as f64 / (n + 1) as f64;
    let sines =
        Array2::from_shape_fn((n, n), |(i, k)| angle((i + 1) * (k + 1) % (2 * n + 2)).sin());
    let decay =
        ndarray::Array1::from_shape_fn(n, |k| (-400.0 * (angle(k + 1) / 2.0).sin().powi(2)).exp());
    let expected = (&sines * &decay).dot(&sines) * (2.0 / (n + 1) as f64);
    let symmetric = exp(&tridiagonal(n, [100.0, -200.0, 100.0]));
    assert_close(&symmetric, &expected, 1e-13);
    assert_eq!(symmetric, symmetric.t());
    assert!(symmetric.iter().all(|x| !x.is_subnormal()));

    // A diagonal similarity takes away the symmetry.
    let skewed = |a: &Array2<f64>| {
        Array2::from_shape_fn((n, n), |(i, j)| a[(i, j)] * [1.0, 2.0][i % 2] / [1.0, 2.0][j % 2])
    };
    assert_close(&exp(&skewed(&tridiagonal(n, [100.0, -200.0, 100.0]))), &skewed(&expected), 1e-13);
}

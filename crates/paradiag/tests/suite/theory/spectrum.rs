//! The eigenvalues and eigenvectors of P.

use std::f64::consts::TAU;

use ndarray::{Array2, s};
use num_complex::Complex64;
use paradiag::spatial::{Axis, Grid, Operator};
use paradiag::theory::{Bounds, eigenvalues};
use paradiag::{AllAtOnce, Problem, Scheme, Solver, Time};
use proptest::prelude::*;

use super::case::{
    Case, assemble, assert_near, cases, largest, length, minus_identity, preconditioned, seeded,
    symmetric_cases,
};

/// The eigenvalues of P − I that the theory predicts, beside zero.
fn predicted(order: usize, alpha: f64, factors: &[Complex64], levels: usize) -> Vec<Complex64> {
    let of_mode =
        |&factor: &Complex64| eigenvalues(Scheme::Bdf(order), alpha, factor, levels).unwrap();
    factors.iter().flat_map(of_mode).map(|value| value - 1.0).collect()
}

/// The spectrum of P − I, whose columns vanish but for the last `rank`.
fn spectrum(p: &Array2<f64>, rank: usize) -> Vec<Complex64> {
    let (difference, first) = (minus_identity(p), p.nrows() - rank);
    assert!(length(difference.slice(s![.., ..first])) < 1e-11);
    expm::eigenvalues(difference.slice(s![first.., first..])).unwrap()
}

fn assert_same_values(mut found: Vec<Complex64>, expected: &[Complex64]) {
    for value in expected {
        found.sort_by(|a, b| (b - value).norm().total_cmp(&(a - value).norm()));
        let nearest = found.pop().unwrap();
        assert!((nearest - value).norm() < 1e-8, "{nearest} is not {value}");
    }
}

fn radius(values: &[Complex64]) -> f64 {
    largest(values.iter().map(|value| value.norm()))
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_order_has_the_predicted_eigenvalues(case in cases(1..=6, -2.0..0.4)) {
        let found = spectrum(&case.preconditioned(), case.order * case.unknowns());
        prop_assert!(radius(&found) <= case.bounds().contraction(case.alpha) + 1e-10);
        assert_same_values(found, &predicted(case.order, case.alpha, &case.factors(), case.levels));
    }

    #[test]
    fn the_radius_is_q_for_every_order(case in symmetric_cases(1..=6)) {
        let (found, alpha) = (radius(&spectrum(&case.preconditioned(), case.order * case.unknowns())), case.alpha);
        assert_near(found, case.bounds().contraction(alpha), 1e-10);
        prop_assert!(found < alpha / (1.0 - alpha));
    }

    #[test]
    fn periodic_advection_keeps_the_spectrum(
        (cells, order, more) in (3_usize..8, 1_usize..=6, 0_usize..6),
        (diffusion, speed, alpha) in (0.0..0.02, -2.0..2.0, 0.02..0.3),
    ) {
        let grid = Grid::new([Axis::periodic(0.0, 1.0, cells)]).unwrap();
        let problem = Problem::new(Operator::new(&grid).diffusion(diffusion).advection([speed]), vec![1.0; cells]);
        let (levels, h) = (order + more, 1.0 / cells as f64);
        let time = Time::new(0.0..1.0, levels + order - 1);
        let factor = |k: usize| {
            let (sin, cos) = (TAU * k as f64 * h).sin_cos();
            (Complex64::new(2.0 * diffusion * (cos - 1.0) / (h * h), speed * sin / h) * time.step()).exp()
        };
        let p = preconditioned(&Solver::new().scheme(Scheme::Bdf(order)).alpha(alpha), &problem, time);
        let found = spectrum(&p, order * cells);
        assert_near(radius(&found), Bounds::new(1.0, levels).unwrap().contraction(alpha), 1e-10);
        assert_same_values(found, &predicted(order, alpha, &(0..cells).map(factor).collect::<Vec<_>>(), levels));
    }

    /// Each geometric sequence (r·a)ⁿ of a mode is an eigenvector. With the unit vectors of the
    /// early levels they are a basis, since their last s levels form a Vandermonde matrix.
    #[test]
    fn geometric_sequences_diagonalise_it(case in cases(1..=6, -2.0..0.4)) {
        let case = Case { modes: vec![case.modes[0].re.into()], ..case };
        let (p, factor) = (case.preconditioned().mapv(Complex64::from), case.factors()[0]);
        spectrum(&case.preconditioned(), case.order);
        let roots = characteristic_roots(case.order);
        for (i, root) in roots.iter().enumerate() {
            prop_assert!(roots[..i].iter().all(|other| (other - root).norm() > 0.1));
            let vector = ndarray::Array1::from_shape_fn(case.levels, |n| (root * factor).powi(n as i32));
            let value = 1.0 / (1.0 - case.alpha * (root * factor).powi(case.levels as i32));
            prop_assert!(radius(&(p.dot(&vector) - vector * value).to_vec()) < 1e-11);
        }
    }

    #[test]
    fn the_preconditioner_is_a_polynomial_in_one_circulant(case in cases(1..=6, -2.0..0.4)) {
        let (m, problem) = (case.levels, case.problem());
        let shift = Array2::from_shape_fn((m, m), |(i, j)| f64::from(i == j + 1) + case.alpha * f64::from(i + m == j + 1));
        let step = ndarray::linalg::kron(&shift, &case.function(Complex64::exp));
        let identity = Array2::<f64>::eye(step.nrows());
        let q_alpha = rho(case.order).iter().rfold(&identity * 0.0, |sum, &c| sum.dot(&step) + &identity * c);
        let system = AllAtOnce::new(&case.solver(), &problem, case.time()).unwrap();
        let inverse = assemble(system.rhs().dim(), |r| system.precondition(r.view()).unwrap());
        prop_assert!(length(&minus_identity(&inverse.dot(&q_alpha))) < 1e-10);
    }
}

/// ρ of BDF-s from its definition, Σ_{j ≤ s} (1 − x)^j / j, scaled to start with 1.
fn rho(order: usize) -> Vec<f64> {
    let binomial = |j: usize, k: usize| {
        (0..k).map(|i| (i as f64 - j as f64) / (i + 1) as f64).product::<f64>()
    };
    let coefficient = |k| (1..=order).map(|j| binomial(j, k) / j as f64).sum::<f64>();
    (0..=order).map(|k| coefficient(k) / coefficient(0)).collect()
}

fn characteristic_roots(order: usize) -> Vec<Complex64> {
    let rho = rho(order);
    let recurrence = |(i, j): (usize, usize)| {
        if j + 1 == order { -rho[order - i] } else { f64::from(i == j + 1) }
    };
    expm::eigenvalues(Array2::from_shape_fn((order, order), recurrence).view()).unwrap()
}

#[test]
fn printed_bdf2_determinant_has_a_wrong_sign() {
    let (alpha, a, third) = (0.3, 0.9_f64.powi(3), 0.3_f64.powi(3));
    let p = Case::scalar(2, 0.9, 3, alpha).preconditioned();
    let found = 1.0 / (p[(1, 1)] * p[(2, 2)] - p[(1, 2)] * p[(2, 1)]);
    assert_near(found, (1.0 - alpha * a) * (1.0 - alpha * third), 1e-13);
    let printed = 1.0 + alpha * (third - a) + alpha * alpha * a * third;
    assert!((found - printed).abs() > 0.016);
}

#[test]
fn the_radius_exceeds_q_with_fewer_levels_than_the_order() {
    let case = Case::scalar(2, 1.0, 1, 0.1);
    assert_near(case.preconditioned()[(0, 0)] - 1.0, 0.1494, 1e-4);
    assert_near(case.bounds().contraction(0.1), 0.1111, 1e-4);
}

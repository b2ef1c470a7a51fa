//! Systems on which Krylov solvers are known to go wrong.

use krylov::{Error, Gmres, Outcome, Side, Solver, Vector};
use ndarray::{Array1, array, s};
use num_complex::{Complex64, c64};

use crate::dense::{METHODS, Matrix, Method, assert_close, convection, jacobi};

const KRYLOV: [Method; 2] = [Method::Gmres, Method::BiCgStab];

#[test]
fn a_zero_right_hand_side_gives_zero_whatever_the_guess() {
    for method in METHODS {
        let (mut solver, mut x) = (method.with(|_| ()), vec![1.0, f64::NAN, 3.0]);
        let report = solver.solve(&mut convection(3), None, &vec![0.0; 3], &mut x).unwrap();
        assert_eq!((report.outcome, report.operator_applications), (Outcome::Converged, 0));
        assert_eq!((x, report.iterations), (vec![0.0; 3], 0));
    }
}

#[test]
fn an_exact_guess_takes_no_iteration() {
    for method in METHODS {
        let (mut solver, mut x) = (method.with(|_| ()), vec![1.0, 2.0, 3.0]);
        let report = solver.solve(&mut convection(3), None, &vec![2.0, 3.0, 8.0], &mut x).unwrap();
        assert_eq!((report.outcome, report.iterations), (Outcome::Converged, 0));
        assert_eq!(x, [1.0, 2.0, 3.0]);
    }
}

#[test]
fn an_eigenvector_takes_one_iteration() {
    let a = Matrix::new([[3.0, 1.0, 0.0], [0.0, 5.0, 1.0], [0.0, 0.0, 7.0]]);
    for method in KRYLOV {
        let (x, report) = method.solve(&a, None, &[6.0, 0.0, 0.0], |_| ());
        assert_eq!((report.outcome, report.iterations), (Outcome::Converged, 1));
        assert_close(&x, &[2.0, 0.0, 0.0], 1e-15);
    }
}

#[test]
fn a_left_preconditioner_cannot_hide_the_residual() {
    let (a, b) = (convection(3), [1.0; 3]);
    let m = Matrix::diagonal(3, |i| [1.0, 1e-13, 1e-13][i]);
    for method in KRYLOV {
        let (x, report) = method.solve(&a, Some(m.clone()), &b, |o| o.side = Side::Left);
        let residual = a.residual(&b, &x);
        assert!(report.residuals[1] < 1e-10, "the preconditioned residual is deceptive");
        assert_eq!(report.converged(), residual <= 1e-10 * 3f64.sqrt(), "{report:?}");
        if method == Method::Gmres {
            assert_close(&x, &[19.0 / 48.0, 7.0 / 12.0, 13.0 / 24.0], 1e-9);
        }
    }
}

#[test]
fn a_singular_left_preconditioner_is_a_breakdown() {
    let m = Matrix::diagonal(3, |i| [1.0, 0.0, 0.0][i]);
    for method in KRYLOV {
        let left = |o: &mut krylov::Options| o.side = Side::Left;
        let (_, report) = method.solve(&convection(3), Some(m.clone()), &[0.0, 1.0, 1.0], left);
        assert_eq!(report.outcome, Outcome::Breakdown);
    }
}

#[test]
fn complex_rotations_end_within_the_dimension() {
    let a = Matrix::new([
        [c64(1.0, 2.0), c64(0.0, 1.0), c64(0.0, 0.0)],
        [c64(2.0, 0.0), c64(3.0, -1.0), c64(1.0, -1.0)],
        [c64(0.0, 0.5), c64(-1.0, 0.0), c64(0.0, 2.0)],
    ]);
    let b = [c64(1.0, 0.0), c64(0.0, 1.0), c64(2.0, -1.0)];
    let (x, report) = Method::Gmres.solve(&a, None, &b, |_| ());
    assert_eq!((report.outcome, report.iterations), (Outcome::Converged, 3));
    assert_close(&x, &a.eliminate(&b), 1e-14);
}

#[test]
fn restarts_add_up() {
    let (a, b) = (convection(8), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    let (x, report) = Method::Gmres.solve(&a, None, &b, |o| o.restart = 2);
    assert!(report.converged() && report.iterations > 8);
    assert_close(&x, &a.eliminate(&b), 1e-9);
}

#[test]
fn a_cyclic_shift_stagnates_unless_the_restart_spans_it() {
    let a = Matrix::from_fn(5, |i, j| f64::from(i == (j + 1) % 5));
    let b = [1.0, 0.0, 0.0, 0.0, 0.0];
    let (_, report) = Method::Gmres.solve(&a, None, &b, |o| o.restart = 4);
    assert_eq!((report.outcome, report.iterations), (Outcome::Stagnated, 4));
    assert_eq!(report.residual(), 1.0);

    let (x, report) = Method::Gmres.solve(&a, None, &b, |o| o.restart = 5);
    assert!(report.converged());
    assert_eq!(x, [0.0, 0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn an_inconsistent_system_ends_at_its_least_residual() {
    for n in [3, 7, 20] {
        // The Neumann Laplacian, whose range is orthogonal to the constants.
        let a = Matrix::from_fn(n, |i, j| match i.abs_diff(j) {
            0 => f64::from(i > 0) + f64::from(i + 1 < n),
            distance => -f64::from(distance == 1),
        });
        let b: Vec<f64> = (0..n).map(|i| f64::from(i == 0)).collect();
        let (x, report) = Method::Gmres.solve(&a, None, &b, |_| ());
        assert!(matches!(report.outcome, Outcome::Breakdown | Outcome::Stagnated), "{report:?}");
        assert_close(&[a.residual(&b, &x)], &[(n as f64).sqrt().recip()], 1e-9);

        let (x, report) = Method::BiCgStab.solve(&a, None, &b, |_| ());
        assert!(!report.converged() && x.norm().is_finite());
    }
}

#[test]
fn bicgstab_ends_at_a_half_step_that_solves_the_system() {
    let a = Matrix::diagonal(3, |_| 4.0);
    let (x, report) = Method::BiCgStab.solve(&a, None, &[1.0, -2.0, 3.0], |o| o.zero_guess = true);
    assert_eq!((report.outcome, report.operator_applications), (Outcome::Converged, 2));
    assert_close(&x, &[0.25, -0.5, 0.75], 1e-15);
}

#[test]
fn bicgstab_reports_its_breakdown_on_a_rotation() {
    let a = Matrix::new([[0.0, 2.0], [-2.0, 0.0]]);
    let (x, report) = Method::BiCgStab.solve(&a, None, &[1.0, 3.0], |_| ());
    assert_eq!((x, report.outcome), (vec![0.0, 0.0], Outcome::Breakdown));
}

#[test]
fn nothing_depends_on_the_scale_of_the_data() {
    let solve = |method: Method, a_scale: f64, b_scale: f64| {
        let (a, m) = (convection(7), jacobi(7));
        let a = Matrix::from_fn(7, |i, j| c64(1.0, 0.2) * a.0[i][j] * a_scale);
        let m = Matrix::from_fn(7, |i, j| c64(m.0[i][j] / a_scale, 0.0));
        let b: Vec<_> = (0..7).map(|i| c64(1.0, f64::from(i)) * b_scale).collect();
        let (x, report) = method.solve(&a, (method == Method::Richardson).then_some(m), &b, |_| ());
        assert!(report.converged(), "{method:?} at {a_scale:e}, {b_scale:e}: {report:?}");
        (x.iter().map(|x| x * (a_scale / b_scale)).collect::<Vec<_>>(), report.iterations)
    };
    for method in METHODS {
        let (expected, iterations) = solve(method, 1.0, 1.0);
        for (a, b) in [(0, -70), (0, -900), (0, 900), (-700, 0), (700, 0), (-800, -800)] {
            let (x, count) = solve(method, 2f64.powi(a), 2f64.powi(b));
            assert_close(&x, &expected, 1e-9);
            assert_eq!(count, iterations, "{method:?} at 2^{a}, 2^{b}");
        }
    }
}

#[test]
fn an_unreachable_tolerance_stagnates_near_rounding_error() {
    let (a, b) = (convection(40), (1..=40).map(|i| f64::from(i).sin()).collect::<Vec<_>>());
    for method in METHODS {
        let (x, report) = method.solve(&a, Some(jacobi(40)), &b, |o| o.tolerance = 1e-20);
        assert_eq!(report.outcome, Outcome::Stagnated, "{method:?}");
        assert!(a.residual(&b, &x) < 1e-14 && report.iterations < 300);
    }
}

#[test]
fn the_limit_on_iterations_holds() {
    let (a, b) = (convection(40), [1.0; 40]);
    for (method, limit) in METHODS.into_iter().flat_map(|method| [(method, 0), (method, 3)]) {
        let (x, report) = method.solve(&a, Some(jacobi(40)), &b, |o| o.max_iterations = limit);
        assert_eq!((report.outcome, report.iterations), (Outcome::MaxIterations, limit));
        assert_close(&[a.residual(&b, &x)], &[report.residual()], 1e-12);
    }
}

#[test]
fn richardson_tells_divergence_from_a_long_transient() {
    let (_, report) = Method::Richardson.solve(&convection(5), None, &[1.0; 5], |_| ());
    assert_eq!(report.outcome, Outcome::Diverged);

    // I − A is nilpotent: the residual grows for 29 iterations and then vanishes.
    let a = Matrix::from_fn(30, |i, j| f64::from(i == j) - 2.0 * f64::from(i == j + 1));
    let b: Vec<f64> = (0..30).map(|i| f64::from(i == 0)).collect();
    let (_, report) = Method::Richardson.solve(&a, None, &b, |_| ());
    assert_eq!((report.outcome, report.iterations), (Outcome::Converged, 30));
}

#[test]
fn a_failing_operator_ends_the_solve_at_once() {
    for (method, bad) in METHODS.into_iter().flat_map(|m| [(m, f64::NAN), (m, f64::INFINITY)]) {
        for failing_call in 1..=4 {
            let mut calls = 0;
            let mut a = |x: &Vec<f64>, y: &mut Vec<f64>| {
                *y = convection(9).times(x);
                calls += 1;
                if calls == failing_call {
                    y[4] = bad;
                }
            };
            let (mut solver, mut x) = (method.with(|_| ()), vec![0.0; 9]);
            let report = solver.solve(&mut a, Some(&mut jacobi(9)), &vec![1.0; 9], &mut x).unwrap();
            assert_eq!((report.outcome, calls), (Outcome::NonFinite, failing_call));
            assert!(x.norm().is_finite());

            // What the failure left in the workspace does no harm.
            let b = vec![1.0; 9];
            let again = solver.solve(&mut convection(9), Some(&mut jacobi(9)), &b, &mut x);
            assert!(again.unwrap().converged());
        }
        let (_, report) = method.solve(&convection(2), None, &[1.0, bad], |_| ());
        assert_eq!((report.outcome, report.operator_applications), (Outcome::NonFinite, 0));
    }
}

#[test]
fn bad_arguments_are_errors() {
    let error = |set: fn(&mut krylov::Options), n| {
        let mut solver = Method::Gmres.with(set);
        solver.solve(&mut convection(3), None, &vec![1.0; 3], &mut vec![0.0; n]).unwrap_err()
    };
    assert_eq!(error(|_| (), 2), Error::Shape);
    assert!(matches!(error(|o| o.restart = 0, 3), Error::Invalid { name: "restart", .. }));
    assert!(matches!(
        error(|o| o.tolerance = f64::NAN, 3),
        Error::Invalid { name: "tolerance", .. }
    ));
    assert!(matches!(
        error(|o| o.absolute_tolerance = -1.0, 3),
        Error::Invalid { name: "absolute_tolerance", .. }
    ));
}

#[test]
fn an_operator_that_conjugates_needs_real_coefficients() {
    let mut a = |x: &Vec<Complex64>, y: &mut Vec<Complex64>| {
        *y = (0..3).map(|i| x[i] * c64(1.0, i as f64) + 3.0 * x[(i + 1) % 3].conj()).collect();
    };
    let expected = vec![c64(1.0, 2.0), c64(-1.0, 0.5), c64(0.0, 3.0)];
    let (mut b, mut x) = (expected.zeros_like(), expected.zeros_like());
    a(&expected, &mut b);
    let mut gmres = Gmres::new();
    gmres.options.real_linear = true;
    assert_eq!(gmres.solve(&mut a, None, &b, &mut x).unwrap().iterations, 6);
    assert_close(&x, &expected, 1e-12);
}

#[test]
fn flexible_gmres_allows_a_preconditioner_that_varies() {
    let (mut a, b, mut x) = (convection(11), vec![1.0; 11], vec![0.0; 11]);
    let mut calls = 0.0;
    let mut m = |r: &Vec<f64>, z: &mut Vec<f64>| {
        calls += 1.0;
        *z = r.iter().zip(1..).map(|(r, i)| r * (2.0 + (calls * f64::from(i)).sin())).collect();
    };
    let mut solver = Method::Gmres.with(|o| o.side = Side::Flexible);
    let report = solver.solve(&mut a, Some(&mut m), &b, &mut x).unwrap();
    assert!(report.converged() && report.iterations <= 11);
    assert_close(&x, &a.eliminate(&b), 1e-9);
}

#[test]
fn arrays_of_any_stride_are_vectors() {
    let mut a = |x: &Array1<f64>, y: &mut Array1<f64>| *y = convection(3).times(&x.to_vec()).into();
    let b = array![8.0, 0.0, 3.0, 0.0, 2.0].slice_move(s![..;-2]);
    assert_eq!(Vector::dot(&b, &array![1.0, 0.0, 0.0]), 2.0);
    assert_close(&[b.norm()], &[77f64.sqrt()], 1e-15);
    for method in KRYLOV {
        let mut x = Array1::ones(6).slice_move(s![..;2]);
        assert!(method.with(|_| ()).solve(&mut a, None, &b, &mut x).unwrap().converged());
        assert_close(&x.to_vec(), &[1.0, 2.0, 3.0], 1e-10);
    }
}

#[test]
fn norms_survive_the_ends_of_the_range() {
    for scale in [1e-310, 1e-170, 1.0, 1e170, 1e307] {
        assert_close(&[vec![3.0 * scale, -4.0 * scale].norm()], &[5.0 * scale], 1e-13);
        assert_close(&[vec![c64(3.0, 4.0) * scale; 9].norm()], &[15.0 * scale], 1e-13);
    }
    assert!(vec![0.0, f64::NAN].norm().is_nan());
    assert!(!vec![c64(f64::INFINITY, 0.0)].norm().is_finite());
}

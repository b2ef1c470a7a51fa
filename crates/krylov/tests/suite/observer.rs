//! Watching and stopping a solve.

use std::ops::ControlFlow::{Break, Continue};

use krylov::{Outcome, Side};

use crate::dense::{METHODS, Method, assert_close, convection, jacobi};

const N: usize = 13;

#[test]
fn each_estimate_is_the_residual_of_the_iterate_offered() {
    for method in METHODS {
        for (side, weight) in [(Side::Left, 0.25), (Side::Right, 1.0), (Side::Flexible, 1.0)] {
            let weight = if method == Method::Richardson { 1.0 } else { weight };
            let (a, b, mut x) = (convection(N), vec![1.0; N], vec![0.5; N]);
            let mut solver = method.with(|o| (o.side, o.restart, o.tolerance) = (side, 3, 1e-6));
            let mut seen = Vec::new();
            let report = solver
                .solve_observed(&mut a.clone(), Some(&mut jacobi(N)), &b, &mut x, &mut |at| {
                    let residual = weight * a.residual(&b, at.iterate());
                    assert!((at.residual - residual).abs() < 1e-13, "{method:?}, {side:?}");
                    seen.resize(at.iteration + 1, at.initial_residual);
                    seen[at.iteration] = at.residual;
                    Continue(())
                })
                .unwrap();
            assert!(report.converged());
            assert_eq!(seen, report.residuals);
        }
    }
}

#[test]
fn stopping_keeps_the_iterate_and_spends_nothing_more() {
    // Two calls of the observer are two iterations, or one of BiCGStab.
    for (method, side, calls, preconditioned) in [
        (Method::Gmres, Side::Left, 2, 3),
        (Method::Gmres, Side::Right, 2, 3),
        (Method::Gmres, Side::Flexible, 2, 2),
        (Method::BiCgStab, Side::Right, 2, 2),
        (Method::BiCgStab, Side::Right, 3, 3),
        (Method::Richardson, Side::Right, 2, 2),
    ] {
        for ask in [false, true] {
            let (mut a, b, mut x) = (convection(N), vec![1.0; N], vec![f64::NAN; N]);
            let mut solver = method.with(|o| (o.side, o.zero_guess) = (side, true));
            let (mut count, mut offered) = (0, None);
            let report = solver
                .solve_observed(&mut a, Some(&mut jacobi(N)), &b, &mut x, &mut |at| {
                    count += 1;
                    assert_eq!(at.half_step, method == Method::BiCgStab && count % 2 == 1);
                    if count < calls {
                        return Continue(());
                    }
                    offered = ask.then(|| at.iterate().clone());
                    Break(())
                })
                .unwrap();
            assert_eq!((report.outcome, report.operator_applications), (Outcome::Stopped, calls));
            assert_eq!(report.preconditioner_applications, preconditioned);
            let weight = if side == Side::Left { 0.25 } else { 1.0 };
            assert_close(&[weight * a.residual(&b, &x)], &[report.residual()], 1e-12);
            assert!(offered.is_none_or(|offered| offered == x));
        }
    }
}

//! Each scheme has its order, with computed starting values and across window joins.

use std::f64::consts::PI;

use paradiag::spatial::Boundary;
use paradiag::{Problem, Scheme, Solver, Time, Window};

use crate::fixtures::{heat, hochbruck_ostermann, line, points};

/// The largest error at t = 1, where the solution is `exact`.
fn error(problem: &Problem, scheme: Scheme, steps: usize, exact: &[f64]) -> f64 {
    let solver = Solver::new().scheme(scheme).window(Window::Steps(7)).tolerance(1e-14);
    let solution = solver.solve(problem, Time::new(0.0..1.0, steps)).unwrap();
    assert!(solution.report.windows.len() > 1);
    solution.last().iter().zip(exact).map(|(u, exact)| (u - exact).abs()).fold(0.0, f64::max)
}

fn order(problem: &Problem, scheme: Scheme, steps: usize, exact: &[f64]) -> f64 {
    (error(problem, scheme, steps, exact) / error(problem, scheme, 2 * steps, exact)).log2()
}

fn parabola() -> (Problem, Vec<f64>) {
    let grid = line([0.0, 1.0], 200, Boundary::Dirichlet);
    let shape = |x: f64| x * (1.0 - x);
    (
        hochbruck_ostermann(&grid, shape, |_| -2.0),
        points(&grid).into_iter().map(|x| shape(x) * 1f64.exp()).collect(),
    )
}

#[test]
fn etd_has_its_order_on_the_hochbruck_ostermann_problem() {
    let (problem, exact) = parabola();
    for s in 1..=6 {
        let observed = order(&problem, Scheme::Etd(s), if s < 4 { 40 } else { 16 }, &exact);
        assert!((observed - s as f64).abs() < 0.15, "etd{s}: {observed}");
    }
}

/// The figures come from an independent implementation with exact starting values.
#[test]
fn errors_match_an_independent_implementation() {
    let (problem, exact) = parabola();
    let cases = [
        (Scheme::Etd(1), 3.9e-3),
        (Scheme::Etd(2), 8.4e-6),
        (Scheme::Etd(4), 4.1e-10),
        (Scheme::Bdf(1), 6.6e-2),
        (Scheme::Bdf(4), 3.0e-2),
    ];
    for (scheme, expected) in cases {
        let error = error(&problem, scheme, 80, &exact);
        assert!((error / expected - 1.0).abs() < 0.03, "{scheme}: {error:e}");
    }
}

#[test]
fn bdf_has_its_order_where_the_forcing_vanishes_at_the_boundary() {
    let grid = line([0.0, 1.0], 20, Boundary::Dirichlet);
    let eigenvalue = -(40.0 * (PI / 40.0).sin()).powi(2);
    let problem =
        hochbruck_ostermann(&grid, |x| (PI * x).sin(), move |x| eigenvalue * (PI * x).sin());
    let exact: Vec<_> = points(&grid).into_iter().map(|x| (PI * x).sin() * 1f64.exp()).collect();
    for s in 1..=6 {
        let observed = order(&problem, Scheme::Bdf(s), 160, &exact);
        assert!((observed - s as f64).abs() < 0.15, "bdf{s}: {observed}");
    }
}

/// Nothing decays here, so an error in the starting values would stay to the end.
#[test]
fn starting_values_keep_the_order_without_damping() {
    let grid = line([0.0, 1.0], 2, Boundary::Neumann);
    let logistic = heat(&grid, 1.0, 0.5, |_| 0.1)
        .nonlinear(paradiag::nonlinear::Pointwise::new(|u: f64| 0.5 * u - u * u));
    let forced = heat(&grid, 1.0, 1.0, |_| 0.0).source(|t, g| g.fill((2.0 * t).exp()));
    let e = 1f64.exp();
    for scheme in crate::fixtures::all_schemes() {
        for (problem, exact) in [(&logistic, e / (9.0 + e)), (&forced, e * e - e)] {
            let observed = order(problem, scheme, 24, &[exact; 3]);
            assert!(observed > scheme.order() as f64 - 0.5, "{scheme}: {observed}");
        }
    }
}

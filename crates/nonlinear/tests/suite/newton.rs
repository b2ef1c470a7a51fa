//! Newton's method.

use nonlinear::newton::{Decision, Equations, Options, Outcome, Statistics};
use nonlinear::{Error, Newton, System, Vector, find_root};
use num_complex::c64;
use proptest::collection::vec;
use proptest::prelude::*;

fn scalar_root(f: impl Fn(f64) -> f64, guess: f64) -> (f64, Statistics) {
    let mut u = [guess];
    let statistics = find_root(|u, out| out[0] = f(u[0]), &mut u);
    (u[0], statistics)
}

/// `3uᵢ − uᵢ₋₁ − uᵢ₊₁ + uᵢ³ = bᵢ`, with a known root and an exact Jacobian.
struct Chain {
    b: Vec<f64>,
    latest: Vec<f64>,
    point: Vec<f64>,
}

fn second_difference(u: &[f64], i: usize) -> f64 {
    3.0 * u[i] - u.get(i.wrapping_sub(1)).unwrap_or(&0.0) - u.get(i + 1).unwrap_or(&0.0)
}

impl Chain {
    fn with_root(root: &[f64]) -> Self {
        let b: Vec<_> =
            (0..root.len()).map(|i| second_difference(root, i) + root[i].powi(3)).collect();
        Self { latest: b.clone(), point: b.clone(), b }
    }

    fn wave() -> Self {
        Self::with_root(&(0..61).map(|i| f64::from(i).sin()).collect::<Vec<_>>())
    }

    fn solve(mut self, set: impl Fn(&mut Options)) -> (Vec<f64>, Statistics) {
        let (mut newton, mut u) = (Newton::new(), self.b.zeros_like());
        set(&mut newton.options);
        let statistics = newton.solve(&mut self, &mut u).unwrap().clone();
        (u, statistics)
    }
}

impl System<Vec<f64>> for Chain {
    fn residual(&mut self, u: &Vec<f64>, out: &mut Vec<f64>) {
        self.latest.copy_from(u);
        (0..u.len()).for_each(|i| out[i] = second_difference(u, i) + u[i].powi(3) - self.b[i]);
    }

    fn linearise(&mut self, u: &Vec<f64>) {
        assert_eq!(u, &self.latest);
        self.point.copy_from(u);
    }

    fn jacobian_action(&mut self, v: &Vec<f64>, out: &mut Vec<f64>) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = second_difference(v, i) + 3.0 * self.point[i].powi(2) * v[i];
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn finds_the_root_of_a_monotone_system(
        root in vec(-20.0..20.0, 1..30), flexible: bool, restart in 2..40usize,
    ) {
        let set = |o: &mut Options| (o.flexible, o.restart, o.tolerance) = (flexible, restart, 1e-13);
        let (mut u, report) = Chain::with_root(&root).solve(set);
        prop_assert!(report.converged(), "{report:?}");
        prop_assert!(report.residuals.is_sorted_by(|earlier, later| later < earlier));
        // The Jacobian is at least the identity, so the residual bounds the error.
        u.axpy(-1.0, &root);
        prop_assert!(u.norm() <= report.residual() + 1e-13);
    }
}

#[test]
fn a_root_takes_no_iteration() {
    let old = [1.0, -1.0, 0.0];
    let mut u = old;
    let implicit_euler = |u: &[f64], out: &mut [f64]| {
        (0..3).for_each(|i| out[i] = u[i] - old[i] - 0.25 * (u[i] - u[i].powi(3)));
    };
    let report = find_root(implicit_euler, &mut u);
    assert_eq!((report.outcome, report.iterations, u), (Outcome::Converged, 0, old));
    assert_eq!((report.residual_evaluations, report.jacobian_actions), (1, 0));
}

#[test]
fn the_line_search_rescues_a_step_that_overshoots_or_leaves_the_domain() {
    for (f, guess, root) in [(f64::atan as fn(f64) -> f64, 10.0, 0.0), (f64::ln, 50.0, 1.0)] {
        let (u, report) = scalar_root(f, guess);
        assert!(report.converged() && (u - root).abs() < 1e-9, "{report:?}");
        assert!(report.steps[0].damping < 1.0);
        assert_eq!(report.steps.last().unwrap().damping, 1.0);
    }
}

#[test]
fn nothing_depends_on_the_scale_of_the_unknown_or_the_residual() {
    let count = scalar_root(|u| u * u - 2.0, 5.0).1.iterations;
    for (unit, weight) in [(1e-100, 1.0), (1e100, 1.0), (1.0, 1e-200), (1e30, 1e200)] {
        let (u, report) = scalar_root(|u| weight * ((u / unit).powi(2) - 2.0), 5.0 * unit);
        assert_eq!((report.outcome, report.iterations), (Outcome::Converged, count));
        assert!((u / unit - 2f64.sqrt()).abs() < 1e-9);
    }
}

#[test]
fn each_failure_has_its_own_outcome() {
    assert_eq!(scalar_root(f64::ln, -1.0).1.outcome, Outcome::NonFinite);
    assert_eq!(scalar_root(|u| u * u + 1.0, 0.0).1.outcome, Outcome::LinearSolveFailed);
    assert_eq!(scalar_root(|u| (u - 1.0).powi(2) + 1.0, 3.3).1.outcome, Outcome::LineSearchFailed);

    let (_, report) = Chain::wave().solve(|o| o.max_iterations = 2);
    assert_eq!((report.outcome, report.iterations), (Outcome::MaxIterations, 2));

    let (u, report) = scalar_root(|u| u * u - 2.0, 2f64.sqrt());
    assert_eq!((report.outcome, u), (Outcome::Stagnated, 2f64.sqrt()));
    assert!(report.rejected_step.unwrap().norm < 1e-15 && report.residual_evaluations == 2);
}

#[test]
fn a_complex_system_need_not_be_holomorphic() {
    let root = [c64(1.0, 2.0), c64(-0.5, 0.1), c64(0.0, -1.5)];
    let map = |u: &[num_complex::Complex64], i: usize| {
        u[i] * (1.0 + u[i].norm_sqr()) + 0.5 * u[(i + 1) % 3].conj()
    };
    let mut u = [c64(1.0, 1.0); 3];
    let report = find_root(|u, f| (0..3).for_each(|i| f[i] = map(u, i) - map(&root, i)), &mut u);
    assert!(report.converged() && report.iterations <= 10, "{report:?}");
    assert!((0..3).all(|i| (u[i] - root[i]).norm() < 1e-8));
}

#[test]
fn forcing_tightens_with_progress_but_does_not_oversolve() {
    let (_, report) = Chain::wave().solve(|o| o.tolerance = 1e-12);
    let tightest = report.steps.iter().map(|step| step.forcing).fold(1.0, f64::min);
    assert!(report.steps[0].forcing == 0.1 && tightest < 1e-3, "{report:?}");
    assert!(report.steps.iter().all(|step| step.linear_residual <= step.forcing));
    assert!(report.residual() > 1e-14 * report.residuals[0]);
    assert_eq!(report.jacobian_actions, report.linear_iterations);

    let (_, exact) = Chain::wave().solve(|o| (o.tolerance, o.largest_forcing) = (1e-12, 1e-8));
    assert!(2 * report.linear_iterations < exact.linear_iterations);
}

#[test]
fn a_capped_linear_solve_still_makes_progress() {
    let (_, report) = Chain::wave().solve(|o| o.max_linear_iterations = 2);
    assert!(report.converged());
    assert!(report.steps.iter().all(|step| step.linear_iterations <= 2));
}

#[test]
fn an_observer_can_bring_its_own_stopping_test() {
    let run = |go_on: Decision| {
        let (mut newton, mut u) = (Newton::new(), vec![0.0; 61]);
        newton.options.tolerance = 0.0;
        let mut previous = u.clone();
        let report = newton.solve_observed(&mut Chain::wave(), &mut u, &mut |at| {
            previous.axpy(-1.0, at.iterate);
            assert_eq!(at.step.is_none(), at.iteration == 0);
            assert!((previous.norm() - at.step.map_or(0.0, |step| step.norm)).abs() < 1e-14);
            previous.copy_from(at.iterate);
            if at.residual < 1e-6 { Decision::Stop } else { go_on }
        });
        let report = report.unwrap();
        assert_eq!((report.outcome, &u), (Outcome::Stopped, &previous));
        report.linear_iterations
    };
    assert!(run(Decision::Aim(1e-6)) < run(Decision::Continue));
}

#[test]
fn a_reused_workspace_allocates_nothing() {
    let (mut newton, mut u) = (Newton::new(), vec![0.0; 9]);
    let mut system = Equations::new(|u: &[f64], out: &mut [f64]| {
        (0..9).for_each(|i| out[i] = second_difference(u, i) + u[i].exp());
    });
    let mut solve = || {
        u.set_zero();
        assert!(newton.solve(&mut system, &mut u).unwrap().converged());
    };
    solve();
    assert_eq!(allocation_counter::measure(solve).count_total, 0);
}

#[test]
fn an_option_out_of_range_is_named() {
    let faults: [(_, fn(&mut Options)); 4] = [
        ("tolerance", |o| o.tolerance = f64::NAN),
        ("restart", |o| o.restart = 0),
        ("largest_forcing", |o| o.largest_forcing = 1.0),
        ("smallest_forcing", |o| o.smallest_forcing = 0.5),
    ];
    for (expected, set) in faults {
        let mut newton = Newton::new();
        set(&mut newton.options);
        let error = newton.solve(&mut Chain::wave(), &mut vec![0.0; 61]).unwrap_err();
        assert!(matches!(error, Error::Invalid { name, .. } if name == expected));
    }
}

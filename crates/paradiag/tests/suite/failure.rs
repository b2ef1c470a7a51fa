//! Refusals name their cause, and failures keep what was solved.

use std::ops::ControlFlow;

use paradiag::nonlinear::Pointwise;
use paradiag::spatial::Boundary;
use paradiag::{
    Cause, Error, Every, Method, Problem, Saved, Scheme, Solution, Solver, Time, Window,
};

use crate::fixtures::{every_level, fisher, heat, line};

fn uniform(initial: f64, term: fn(f64) -> f64) -> Problem {
    heat(&line([0.0, 1.0], 4, Boundary::Neumann), 1.0, 0.0, |_| initial)
        .nonlinear(Pointwise::new(term))
}

/// The time reached, the cause and the partial solution, which must end at that time.
fn failure(solver: Solver, problem: &Problem, time: Time) -> (f64, Cause, Solution<f64>) {
    let failure = solver.solve(problem, time).unwrap_err();
    let Error::Failed { time, cause, .. } = failure.error else { panic!("{}", failure.error) };
    let partial = *failure.partial.unwrap();
    assert!(!partial.report.converged && partial.values.iter().all(|u| u.is_finite()));
    assert_eq!(partial.times.last(), Some(&time));
    (time, cause, partial)
}

#[test]
fn bad_settings_are_refused_by_name() {
    let problem = heat(&line([0.0, 1.0], 256, Boundary::Neumann), 1.0, 0.0, |x| x);
    let (solver, time) = (Solver::new(), Time::new(0.0..1.0, 10));
    let cases = [
        (solver.alpha(0.0), time, "alpha"),
        (solver.alpha(f64::NAN), time, "alpha"),
        (solver.alpha(-1.5), time, "alpha"),
        (solver.alpha(1.0), time, "singular"),
        (solver.tolerance(0.0), time, "tolerance"),
        (solver.max_iterations(0), time, "max_iterations"),
        (solver.window(Window::Steps(0)), time, "window"),
        (solver.every(Every::Steps(0)), time, "every"),
        (solver.scheme(Scheme::Bdf(7)), time, "order"),
        (solver.scheme(Scheme::Etd(0)), time, "order"),
        (solver.exponential("pade-2-1".parse().unwrap()), time, "amplifies"),
        (solver.scheme(Scheme::Bdf(4)), Time::new(0.0..1.0, 3), "at least 4 steps"),
        (solver, Time::new(0.0..1.0, 0), "step"),
        (solver, Time::new(1.0..1.0, 5), "after the start"),
        (solver, Time::new(0.0..f64::INFINITY, 5), "finite"),
        (solver, Time::new(0.0..1.0, usize::MAX), "limit"),
        (solver.window(Window::All), Time::new(0.0..1.0, 1 << 40), "memory"),
        (every_level(), Time::new(0.0..1.0, 1 << 40), "memory"),
    ];
    for (solver, time, word) in cases {
        let failure = solver.solve(&problem, time).unwrap_err();
        assert!(
            failure.error.is_refusal()
                && failure.partial.is_none()
                && failure.to_string().contains(word),
            "{word}: {failure}"
        );
    }
}

#[test]
fn bad_problems_are_refused_by_name() {
    let grid = line([0.0, 1.0], 4, Boundary::Dirichlet);
    let refusal = |solver: Solver, problem: Problem| {
        solver.solve(&problem, Time::new(0.0..1.0, 10)).unwrap_err().error
    };
    let short = Problem::new(paradiag::spatial::Operator::new(&grid).diffusion(1.0), [1.0]);
    assert!(matches!(refusal(Solver::new(), short), Error::Shape { expected: 3, found: 1, .. }));
    assert!(matches!(
        refusal(Solver::new(), heat(&grid, 1.0, 0.0, |x| 1.0 / (x - 0.5))),
        Error::NonFinite(_)
    ));
    assert!(matches!(refusal(Solver::new(), heat(&grid, 1.0, 1e5, |x| x)), Error::NonFinite(_)));
    assert!(refusal(Solver::new(), heat(&grid, f64::NAN, 0.0, |x| x)).is_refusal());
    assert!(matches!(
        refusal(Solver::new().method(Method::Gmres), fisher(0.1, 8)),
        Error::Unsupported(_)
    ));
}

#[test]
fn a_blow_up_is_reported_near_its_time_with_the_levels_before_it() {
    // u = 1/(1 − t), and u = 1/√(1 − t), whose implicit equations have roots past the blow-up too.
    let problems: [(Problem, f64); 2] =
        [(uniform(1.0, |u| u * u), -1.0), (uniform(1.0, |u| 0.5 * u * u * u), -0.5)];
    for (problem, power) in &problems {
        for method in [Method::Auto, Method::Sequential, Method::Lagged, Method::AveragedJacobian] {
            for (scheme, steps) in
                [(Scheme::Etd(4), 200), (Scheme::Etd(4), 333), (Scheme::Bdf(2), 400)]
            {
                let (time, cause, partial) = failure(
                    every_level().method(method).scheme(scheme),
                    problem,
                    Time::new(0.0..2.0, steps),
                );
                assert!(
                    (0.95..1.001).contains(&time) && matches!(cause, Cause::BlowUp(_)),
                    "{method} {scheme} {time} {cause}"
                );
                let n = steps / 4;
                assert!(
                    (partial.values[[n, 0]] - (1.0 - partial.times[n]).powf(*power)).abs() < 1e-3
                );
            }
        }
    }
}

#[test]
fn a_step_across_a_fold_is_not_taken() {
    // u = 1 + 0.4·u³ has one real root, which is negative.
    let problem = uniform(1.0, |u| u * u * u);
    let solver = Solver::new().scheme(Scheme::Bdf(1)).window(Window::All);
    let guessed = problem.guess(|_, u| u.fill(-2.0));
    assert_eq!(failure(solver, &guessed, Time::new(0.0..0.4, 1)).1, Cause::StepTooLong);
}

#[test]
fn a_term_outside_its_domain_is_reported_where_it_happens() {
    let time = Time::new(0.0..2.0, 200);
    let source = heat(&line([0.0, 1.0], 4, Boundary::Neumann), 1.0, 0.0, |_| 1.0)
        .source(|t, g| g.fill((1.005 - t).sqrt()));
    // u = 1 − t, until the root fails.
    let term = uniform(1.005, |u| 0.0 * u.sqrt() - 1.0);
    for method in [Method::Auto, Method::Sequential] {
        for (problem, expected) in [(&source, 1.0), (&term, 1.0), (&uniform(-1.0, f64::ln), 0.0)] {
            let (reached, cause, _) = failure(Solver::new().method(method), problem, time);
            assert_eq!((reached, cause), (expected, Cause::Domain), "{method}");
        }
    }
}

#[test]
fn linear_overflow_is_a_blow_up() {
    let problem = heat(&line([0.0, 1.0], 4, Boundary::Neumann), 1.0, 100.0, |_| 1.0);
    for method in [Method::Auto, Method::Gmres, Method::Sequential] {
        let (time, cause, _) =
            failure(Solver::new().method(method), &problem, Time::new(0.0..10.0, 500));
        assert!(
            (6.8..7.1).contains(&time) && matches!(cause, Cause::BlowUp(_)),
            "{method} {time} {cause}"
        );
    }
}

#[test]
fn non_convergence_keeps_the_history_of_the_failed_window() {
    let solver = Solver::new().method(Method::Lagged).window(Window::Steps(50)).max_iterations(3);
    let (_, cause, partial) = failure(solver, &fisher(0.1, 16), Time::new(0.0..1.0, 100));
    assert!(matches!(cause, Cause::NoConvergence(_)));
    assert_eq!(partial.report.windows[0].residuals.len(), 3);
}

#[test]
fn the_waveform_iteration_owns_up_to_its_round_off() {
    let problem = heat(&line([0.0, 1.0], 16, Boundary::Dirichlet), 0.01, 0.0, |x| x);
    let solver = Solver::new().method(Method::Waveform).alpha(1e-9).window(Window::All);
    assert!(matches!(failure(solver, &problem, Time::new(0.0..1.0, 100)).1, Cause::RoundOff(_)));
}

#[test]
fn an_observer_cancels_and_keeps_the_finished_windows() {
    let mut steps = Vec::new();
    let mut observer = |saved: Saved<f64>| {
        steps.extend_from_slice(saved.steps);
        if steps.len() > 4 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solver = Solver::new().window(Window::Steps(15)).every(Every::Steps(7));
    let failure =
        solver.stream(&fisher(0.1, 16), Time::new(0.0..1.0, 100), &mut observer).unwrap_err();
    assert!(matches!(failure.error, Error::Cancelled { time, .. } if time == 0.3));
    assert_eq!((steps, failure.partial.unwrap().steps), (vec![0, 7, 14, 21, 28, 30], 30));
}

#[test]
fn a_term_too_stiff_for_the_scheme_is_not_a_solution() {
    let (problem, time) = (uniform(1.0, |u| -1e3 * (u - 0.999)), Time::new(0.0..1.0, 100));
    for method in [Method::Auto, Method::Sequential] {
        let solver = Solver::new().method(method);
        for order in 3..=6 {
            assert_eq!(
                failure(solver.scheme(Scheme::Etd(order)), &problem, time).1,
                Cause::Unstable,
                "{method} etd{order}"
            );
        }
        for scheme in [Scheme::Etd(2), Scheme::Bdf(4)] {
            assert!(
                (solver.scheme(scheme).solve(&problem, time).unwrap().last()[0] - 0.999).abs()
                    < 1e-9
            );
        }
    }
}

#[test]
fn fields_of_very_different_size_get_a_warning() {
    let operator =
        || paradiag::spatial::Operator::new(&line([0.0, 1.0], 2, Boundary::Neumann)).diffusion(1.0);
    let warnings = |small: f64| {
        let problem = Problem::new(operator(), [1.0; 3])
            .field(operator(), [small; 3])
            .nonlinear(Pointwise::new(|u: f64| -u));
        Solver::new().solve(&problem, Time::new(0.0..1.0, 10)).unwrap().report.warnings.len()
    };
    assert_eq!([0.1, 1e-9, 0.0].map(warnings), [0, 1, 0]);
}

//! Nothing is stepped over: pulses in time, and peaks, thresholds and poles in the fields.

use std::f64::consts::PI;

use paradiag_problem::Array;

use crate::{at, insulated, solve, try_to_solve};

#[test]
fn a_latent_heat_is_not_stepped_over() {
    // Of the heat of 150, the peak takes 100.
    let peaks = [
        "where(abs(u - 28) < 0.1, 500, 0)",
        "1000*exp(-((u - 28)/0.1)^2)/sqrt(pi)",
        "250*(tanh((u - 27.9)/0.01) - tanh((u - 28.1)/0.01))",
        "1000*max(0, 1 - abs(u - 28)/0.1)",
    ];
    for peak in peaks {
        let field = insulated("u", &format!("(1 + {peak})*u_t = u_xx + 1"), "20");
        for more in ["", "solver.window = 8", "time.scheme = 'implicit-bdf3'"] {
            let solution = solve(4, &[&field], 150.0, more);
            let last = at(&solution, 2).pop().unwrap();
            assert!((last - 70.0).abs() < 0.02, "{peak}, {more}: {last}");
        }
        let last = at(&solve(4, &[&field], 150.0, "time.accuracy = 1e-3"), 2).pop().unwrap();
        assert!((last - 70.0).abs() < 10.0 * 1e-3 * 70.0, "{peak}: {last}");
    }
    let field = insulated("u", &format!("(1 + {})*u_t = 1e-4*u_xx + 1", peaks[0]), "20");
    let solution = solve(4, &[&field], 150.0, "time.steps = 100\ntime.scheme = 'etd4'");
    assert!(at(&solution, 2).pop().unwrap() > 100.0, "these equal steps leap over the peak");
    assert!(solution.report.warnings.concat().contains("steps"), "{:?}", solution.report);
}

#[test]
fn a_latent_heat_that_other_variables_move_is_not_stepped_over() {
    // Of the heat of 20, the peak takes 10.
    let peaks = [
        "where(abs(u - 5 - 0.01*x) < 0.25, 20, 0)",
        "where(5*c - 0.25 < u < 5*c + 0.25, 20, 0)",
        "200*exp(-((u - 5*c - 0.01*x)/0.05)^2)/sqrt(pi)",
    ];
    for peak in peaks {
        let u = insulated("u", &format!("(1 + {peak})*u_t = u_xx + 1"), "0");
        for more in ["", "solver.window = 8"] {
            let solution = solve(4, &[&u, &insulated("c", "c_t = c_xx", "1")], 20.0, more);
            let last = at(&solution, 2).pop().unwrap();
            assert!((last - 10.0).abs() < 0.01, "{peak}, {more}: {last}");
        }
    }
}

#[test]
fn pulses_that_vanish_at_both_ends_are_not_stepped_over() {
    let cases = [
        ("max(sin(2*pi*t), 0)", 30.0, 30.0 / PI),
        ("max(sin(2*pi*t), 0)^200", 30.0, 30.0 * 0.028_174_239_5),
        ("max(0, (t - 53.3)*(53.4 - t))", 100.0, 1e-3 / 6.0),
        ("where(40 < t < 41.5, sin(2*pi*t), 0)", 100.0, 1.0 / PI),
    ];
    for (source, end, total) in cases {
        for more in ["", "solver.window = 8", "time.scheme = 'implicit-bdf3'"] {
            let field = insulated("u", &format!("u_t = u_xx + {source}"), "0");
            let last = at(&solve(4, &[&field], end, more), 2).pop().unwrap();
            assert!((last / total - 1.0).abs() < 3e-5, "{source}, {more}: {last}");
        }
    }
}

/// u(end) for u′ = rate(t, u) from 0, by a million steps of the midpoint rule.
fn by_small_steps(rate: fn(f64, f64) -> f64, end: f64) -> f64 {
    let step = end / 1e6;
    (0..1_000_000)
        .map(|k| f64::from(k) * step)
        .fold(0.0, |u, t| u + step * rate(t + step / 2.0, u + step / 2.0 * rate(t, u)))
}

#[test]
fn a_valve_that_a_signal_opens_is_not_stepped_over() {
    type Rate = fn(f64, f64) -> f64;
    let cases: [(_, Rate, _); 4] = [
        (
            "max(sin(2*pi*t) - u, 0) - 0.01*u",
            |t, u| ((2.0 * PI * t).sin() - u).max(0.0) - 0.01 * u,
            100.0,
        ),
        (
            "100*max(5*sin(100*pi*t) - u, 0) - u",
            |t, u| 100.0 * (5.0 * (100.0 * PI * t).sin() - u).max(0.0) - u,
            1.0,
        ),
        (
            "where(cos(t) > 0.9 + u, cos(t) - 0.9 - u, 0) - 0.01*u",
            |t, u| (t.cos() - 0.9 - u).max(0.0) - 0.01 * u,
            300.0,
        ),
        (
            "1e-9*exp((12*sin(100*pi*t) - u)/0.026) - u",
            |t, u| 1e-9 * ((12.0 * (100.0 * PI * t).sin() - u) / 0.026).exp() - u,
            0.4,
        ),
    ];
    for (formula, rate, end) in cases {
        let field = insulated("u", &format!("u_t = u_xx + {formula}"), "0");
        let solution = solve(4, &[&field], end, "");
        let (last, exact) = (at(&solution, 2).pop().unwrap(), by_small_steps(rate, end));
        assert!((last / exact - 1.0).abs() < 1e-4, "{formula}: {last} against {exact}");
        assert_eq!(solution.report.warnings, [""; 0], "{formula}");
    }
}

#[test]
fn a_threshold_that_the_linear_part_passes_is_not_stepped_over() {
    // In each of ten periods, sin t − 0.9 is positive for a time of 2·acos(0.9).
    let total = 20.0 * (0.19_f64.sqrt() - 0.9 * 0.9_f64.acos());
    let wave =
        insulated("w", "w_tt = w_xx - w", "0").replace("initial", "initial_rate = 1, initial");
    let dose = insulated("u", "u_t = u_xx + max(w - 0.9, 0)", "0");
    for more in ["", "solver.window = 8"] {
        let last = at(&solve(4, &[&dose, &wave], 20.0 * PI, more), 2).pop().unwrap();
        assert!((last / total - 1.0).abs() < 1e-4, "{more}: {last} against {total}");
    }
    let warnings = solve(4, &[&dose, &wave], 20.0 * PI, "time.steps = 30").report.warnings;
    assert!(warnings.concat().contains("steps"), "{warnings:?}");

    // A transient, t·e^(1 − t), is over after a millionth of the span.
    let fields = [
        insulated("u", "u_t = u_xx + max(w - 0.8, 0)", "0"),
        insulated("w", "w_t = w_xx - w + v", "0"),
        insulated("v", "v_t = v_xx - v", "exp(1)"),
    ];
    let total = by_small_steps(|t, _| (t * (1.0 - t).exp() - 0.8).max(0.0), 3.0);
    let last = at(&solve(4, &fields.each_ref().map(String::as_str), 1e6, ""), 2).pop().unwrap();
    assert!((last / total - 1.0).abs() < 1e-4, "{last} against {total}");
}

#[test]
fn a_term_that_is_open_for_a_moment_is_not_stepped_over() {
    // With a = p = t and b = 100 − t.
    let cases = [
        ("max(a - 40, 0)*max(b - 58, 0)", 4.0 / 3.0),
        ("where(a > 40 and b > 58, 1, 0)", 2.0),
        ("where(abs(mean(a) - 50) < 0.2, 1, 0)", 0.4),
        ("where(abs(p - 30) < 1, 1, 0)", 2.0),
    ];
    for (term, total) in cases {
        let fields = [
            insulated("u", &format!("u_t = u_xx + {term}"), "0"),
            insulated("a", "a_t = a_xx + 1", "0"),
            insulated("b", "b_t = b_xx - 1", "100"),
            "p = { equation = 'p - p_xx = a', boundary = 'neumann' }".to_owned(),
        ];
        let solution = solve(4, &fields.each_ref().map(String::as_str), 100.0, "");
        let last = at(&solution, 2).pop().unwrap();
        assert!((last / total - 1.0).abs() < 1e-3, "{term}: {last}");
    }
}

#[test]
fn a_high_power_of_a_wave_loses_no_peak() {
    let wave =
        insulated("w", "w_tt = w_xx - w", "0").replace("initial", "initial_rate = 1, initial");
    let solution = solve(4, &[&insulated("u", "u_t = u_xx + w^24", "1"), &wave], 200.0, "");
    let exact = 1.0 + by_small_steps(|t, _| t.sin().powi(24), 200.0);
    assert!((at(&solution, 2).pop().unwrap() / exact - 1.0).abs() < 1e-4);
}

#[test]
fn pulses_that_recur_in_a_field_are_not_stepped_over() {
    let u = insulated("u", "u_t = u_xx + max(0, sin(2*pi*age/24))", "0");
    let solution = solve(4, &[&u, &insulated("age", "age_t = age_xx + 1", "0")], 720.0, "");
    assert!((at(&solution, 2).pop().unwrap() * PI / 720.0 - 1.0).abs() < 1e-4);
}

#[test]
fn given_breaks_are_landed_on() {
    let field = insulated("u", "u_t = u_xx + cos(t)", "0");
    let report = solve(4, &[&field], 3.0, "time.breaks = [1.234]").report;
    let ends = report.windows.iter().scan(0.0, |time, window| {
        *time += window.steps as f64 * window.step;
        Some(*time)
    });
    assert!({ ends }.any(|time| (time - 1.234).abs() < 1e-12), "{report:?}");
}

#[test]
fn no_step_crosses_a_pole() {
    // (1 − u)³ = 1 − 3t, which ends at t = 1/3.
    let quenching = insulated("u", "u_t = u_xx + 1/(1 - u)^2", "0");
    for more in ["time.accuracy = 1e-3", "time.steps = 50"] {
        let failure = try_to_solve(4, &[&quenching], 1.0, more).unwrap_err().to_string();
        assert!(failure.contains("t = 0.333"), "{more}: {failure}");
    }
    // The root lies just before the pole, and beyond that the rate is as it was.
    let saturating = insulated("u", "u_t = u_xx + (1 - u)/(1e-8 + 1 - u)", "0");
    assert!((at(&solve(4, &[&saturating], 3.0, ""), 2).pop().unwrap() - 1.0).abs() < 1e-6);
    // This denominator's zero is no pole: u′ = e^u·u/(e^u − 1) passes it.
    let removable = insulated("u", "u_t = u_xx + (u - 1)/(1 - exp(1 - u))", "0");
    assert!(at(&solve(4, &[&removable], 2.0, ""), 2).pop().unwrap() > 1.5);
}

#[test]
fn a_field_comes_to_rest_on_the_edge_of_a_root() {
    type Exact = fn(f64) -> f64;
    // A shrinking core: (1 − u)^(1/3) = 1 − t, up to t = 1. And (u − 2)^(1/2) = 1 − t/2.
    let cases: [(_, _, Exact); 2] = [
        ("3*(1 - u)^(2/3)", "0", |t| 1.0 - (1.0 - t).max(0.0).powi(3)),
        ("-sqrt(u - 2)", "3", |t| 2.0 + (1.0 - t / 2.0).max(0.0).powi(2)),
    ];
    for (rate, initial, exact) in cases {
        for more in ["", "solver.window = 8", "time.steps = 600"] {
            let field = insulated("u", &format!("u_t = u_xx + {rate}"), initial);
            let solution = solve(4, &[&field], 3.0, more);
            for (&t, u) in solution.times.iter().zip(at(&solution, 2)) {
                assert!((u - exact(t)).abs() < 3e-5, "{rate}, {more}: {u} at {t}");
            }
        }
    }
    // A source that pushes it past the edge is no rest.
    let pushed = insulated("u", "u_t = u_xx + sqrt(1 - u) + 1", "0");
    assert!(try_to_solve(4, &[&pushed], 3.0, "").is_err());
}

#[test]
fn a_jump_that_is_differentiated_in_time_is_told() {
    for (value, jumps) in [("t > 0.1", true), ("max(t - 0.1, 0)", false)] {
        let field = format!(
            "u = {{ equation = 'u_t - 0.1*u_xxt = u_xx', initial = 0, boundary.dirichlet = '{value}' }}"
        );
        let warnings = solve(40, &[&field], 0.3, "").report.warnings;
        assert_eq!(warnings.concat().contains("impulse"), jumps, "{warnings:?}");
    }
}

#[test]
fn a_steady_source_needs_no_short_steps() {
    let solution = solve(40, &["u = { equation = 'u_t = u_xx + 8', initial = 0 }"], 10.0, "");
    assert!((at(&solution, 20).pop().unwrap() - 1.0).abs() < 1e-12 && solution.report.steps == 1);
}

#[test]
fn a_peak_in_a_derivative_is_not_stepped_over() {
    // w = x·t, so its slope stays within each window for a time of 0.02.
    let w = "w = { equation = 'w_t = w_xx + x', initial = 0, boundary.x_max.dirichlet = 't' }";
    let windows = ["abs(w_x - 5) < 0.01", "abs(dx(2*w) - 10) < 0.02", "abs(w_x - 5 - x) < 0.01"];
    for window in windows {
        let u = format!("u = {{ equation = 'u_t = where({window}, 100, 0)', initial = 0 }}");
        let last = at(&solve(10, &[w, &u], 20.0, ""), 5).pop().unwrap();
        assert!((last - 2.0).abs() < 1e-4, "{window}: {last}");
    }
    let w = "w = { linear = 'w_xx', nonlinear = 'x', initial = 0, boundary.x_max.dirichlet = 't' }";
    let u = "u = { linear = 0, nonlinear = 'where(abs(w_x - 5) < 0.01, 100, 0)', initial = 0 }";
    let last = at(&solve(10, &[w, u], 20.0, ""), 5).pop().unwrap();
    assert!((last - 2.0).abs() < 1e-4, "{last}");
}

#[test]
fn a_peak_in_a_complex_field_is_not_stepped_over() {
    // u = i·|u| takes a time of 10 to cross the window, which is 0.1 wide.
    for window in ["abs(abs(u) - 5) < 0.05", "abs(im(u) - 5) < 0.05", "4.95^2 < abs(u)^2 < 5.05^2"]
    {
        let field = insulated("u", &format!("u_t = u_xx + i*where({window}, 0.01, 1)"), "0");
        let solution = solve(4, &[&field], 20.0, "");
        let Array::Complex(u) = &solution["u"] else { panic!("the field is real") };
        assert!((u[[100, 2]].im - 10.1).abs() < 1e-3, "{window}: {}", u[[100, 2]]);
    }
}

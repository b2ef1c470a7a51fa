//! Implicit steps find the physical root, and take over where they are needed.

use crate::{at, insulated, solve};

const SETTINGS: [&str; 4] =
    ["", "time.accuracy = 1e-3", "time.steps = 200\noutput.levels = 101", "solver.window = 8"];

#[test]
fn a_front_passes_where_the_capacity_has_no_bound() {
    // Freundlich's sorption. In the amount w = 0.4·c + c^0.6/0.6 nothing is singular.
    let concentration = |w: f64, guess: f64| {
        let newton = |s: f64, _| {
            s - (0.4 * s.powf(5.0 / 3.0) + s / 0.6 - w) / (s.powf(2.0 / 3.0) + 2.5) * 1.5
        };
        (0..3).fold(guess.powf(0.6), newton).max(0.0).powf(5.0 / 3.0)
    };
    let (mut amounts, mut c, steps) = ([0.0; 21], [0.0; 21], 20_000);
    c[0] = 1.0;
    for _ in 0..steps {
        let before = c;
        for i in 1..=20 {
            let bend = before[i - 1] - 2.0 * before[i] + before[if i < 20 { i + 1 } else { 19 }];
            amounts[i] += 400.0 * bend / f64::from(steps);
            c[i] = concentration(amounts[i], c[i]);
        }
    }
    for (base, initial) in [("(u + 1e-14)", 0.0), ("u", 1e-12)] {
        let field = format!(
            "u = {{ equation = '(0.4 + {base}^(-0.4))*u_t = u_xx', initial = {initial}, \
             boundary = {{ x_min.dirichlet = 1, x_max = 'no-flux' }} }}"
        );
        for more in SETTINGS {
            let solution = solve(20, &[&field], 1.0, more);
            let (last, warnings) =
                (at(&solution, 20).pop().unwrap(), solution.report.warnings.concat());
            assert!((last - c[20]).abs() < 0.01, "{field}, {more}: {last} for {}", c[20]);
            assert!(!warnings.contains("unstable"), "{field}, {more}: {warnings}");
        }
    }
}

#[test]
fn a_dead_core_forms_at_any_accuracy() {
    // The steady state is (r²/144)·(x − x₀)⁴, with x₀ = 1 − √(12/r).
    let field = "u = { equation = 'u_t = u_xx - 30*sqrt(max(u, 0))', initial = 1, \
                 boundary = { x_min = 'no-flux', x_max.dirichlet = 1 } }";
    let expected = 6.25 * (0.4_f64.sqrt() - 0.25).powi(4);
    for more in SETTINGS {
        let last = at(&solve(80, &[field], 5.0, more), 60).pop().unwrap();
        assert!((last - expected).abs() < 1e-3, "{more}: {last}");
    }
}

#[test]
fn equal_steps_that_begin_to_oscillate_change_to_implicit_ones() {
    let spot = "1 + 0.01*exp(-30*((x - 0.3)^2 + (y - 0.4)^2))";
    let u = insulated("u", "u_t = laplace(u) + 100*(0.1 - u + u^2*v)", spot);
    let v = insulated("v", "v_t = 40*laplace(v) + 100*(0.9 - u^2*v)", "0.9");
    let report =
        solve(32, &[&u, &v], 1.25, "grid.y = { range = [0, 1], cells = 32 }\ntime.steps = 50")
            .report;
    assert!(report.implicit.is_some() && report.warnings.concat().contains("steps"), "{report:?}");
}

#[test]
fn equal_steps_that_damp_a_pattern_are_blamed_for_it() {
    let u = insulated("u", "u_t = u_xx + 100*(0.1 - u + u^2*v)", "1 + 0.01*cos(2*pi*x)");
    let v = insulated("v", "v_t = 40*v_xx + 100*(0.9 - u^2*v)", "0.9");
    let warnings = solve(32, &[&u, &v], 5.0, "time.steps = 150").report.warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("steps are too long")), "{warnings:?}");
}

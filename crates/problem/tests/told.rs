//! Problems whose errors do not show in the steps or in the solution are still right, or told.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use paradiag_problem::{Array, Failed, Solution, load};

/// Solves the `fields` on `cells` cells of [0, 1] up to `end`, with further lines of the file.
fn solve(cells: usize, fields: &[&str], end: f64, more: &str) -> Solution {
    try_to_solve(cells, fields, end, more).unwrap()
}

fn try_to_solve(cells: usize, fields: &[&str], end: f64, more: &str) -> Result<Solution, Failed> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let fields: String = fields.iter().map(|field| format!("fields.{field}\n")).collect();
    let text =
        format!("grid.x = {{ range = [0, 1], cells = {cells} }}\n{fields}time.end = {end}\n{more}");
    std::fs::write(&file, text).unwrap();
    load(file.path().to_str().unwrap(), &[]).unwrap().solve()
}

/// The saved values of the field `u` at a node.
fn at(solution: &Solution, node: usize) -> Vec<f64> {
    let Array::Real(values) = &solution["u"] else { panic!("the field is complex") };
    values.outer_iter().map(|level| level[node]).collect()
}

fn insulated(name: &str, equation: &str, initial: &str) -> String {
    format!("{name} = {{ equation = '{equation}', initial = '{initial}', boundary = 'no-flux' }}")
}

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
fn a_field_that_round_off_feeds_at_first_does_not_stall() {
    // A pulse that has yet to arrive leaves ∫exp(−8s²) ds at each node that it passes.
    let fields = [
        "u = { equation = 'u_t = (0.5 < x < 0.7)*w^2', initial = 0 }",
        "w = { equation = 'w_t = -w_x/20', initial = 'exp(-4*(20*x - 4)^2)' }",
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    let grid =
        "grid = { x = { range = [0, 1], cells = 128, periodic = true }, derivatives = 'spectral' }";
    std::fs::write(
        &file,
        format!("{grid}\ntime.end = 13\nfields.{}\nfields.{}", fields[0], fields[1]),
    )
    .unwrap();
    let solution = load(file.path().to_str().unwrap(), &[]).unwrap().solve().unwrap();
    assert!((at(&solution, 77).pop().unwrap() / (PI / 8.0).sqrt() - 1.0).abs() < 1e-5);
    assert!(solution.report.steps < 5000, "{}", solution.report.steps);
}

#[test]
fn pulses_that_recur_in_a_field_are_not_stepped_over() {
    let u = insulated("u", "u_t = u_xx + max(0, sin(2*pi*age/24))", "0");
    let solution = solve(4, &[&u, &insulated("age", "age_t = age_xx + 1", "0")], 720.0, "");
    assert!((at(&solution, 2).pop().unwrap() * PI / 720.0 - 1.0).abs() < 1e-4);
}

#[test]
fn an_early_level_that_the_grid_spoils_is_told() {
    // At t = 0.001 the surface is at 2000·√(t/π).
    let field = "u = { equation = 'u_t = u_xx', initial = 0, \
                 boundary = { x_min = { flux = '1000*(t < 0.001)' }, x_max = 'no-flux' } }";
    for cells in [20, 200] {
        let solution = solve(cells, &[field], 1.0, "output.times = [0.001, 0.5]");
        let error = (at(&solution, 0)[1] / (2000.0 * (0.001 / PI).sqrt()) - 1.0).abs();
        assert_eq!((error > 0.1, error < 0.01), (cells == 20, cells == 200));
        assert_eq!(solution.report.warnings.concat().contains("grid"), cells == 20);
    }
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
fn a_population_comes_back_from_a_deep_trough() {
    // w = 1/u obeys w′ = 1 − r·w, so w = e^{−R}·(w₀ + ∫e^R), where R = ∫r.
    let field = insulated("u", "u_t = 1e-3*u_xx + (t - 8)*u - u^2", "1");
    let solution = solve(8, &[&field], 18.0, "");
    let growth = |t: f64| (t * t / 2.0 - 8.0 * t).exp();
    for (&t, u) in solution.times.iter().zip(at(&solution, 3)) {
        let integral: f64 =
            (0..20_000).map(|k| growth(t * (f64::from(k) + 0.5) / 2e4) * t / 2e4).sum();
        let exact = growth(t) / (1.0 + integral);
        assert!((u - exact).abs() < 2e-3 * exact, "{u} against {exact} at {t}");
    }
    assert_eq!(solution.report.warnings, [""; 0]);
}

#[test]
fn predator_and_prey_keep_their_invariant() {
    let prey = insulated("u", "u_t = u_xx + u - u*v", "20");
    let solution = solve(4, &[&prey, &insulated("v", "v_t = v_xx + u*v - v", "1")], 60.0, "");
    let Array::Real(v) = &solution["v"] else { panic!("the field is complex") };
    for (u, v) in at(&solution, 1).into_iter().zip(v.outer_iter().map(|level| level[1])) {
        assert!((u - u.ln() + v - v.ln() - (21.0 - 20_f64.ln())).abs() < 2e-3, "{u}, {v}");
    }
}

#[test]
fn a_trough_below_all_digits_is_told() {
    let field = insulated("u", "u_t = 1e-3*u_xx + (t - 11)*u - u^2", "1");
    let solution = solve(8, &[&field], 30.0, "");
    assert!(solution.report.warnings.concat().contains("round-off"), "{:?}", solution.report);
}

#[test]
fn a_field_may_die_in_finite_time() {
    let solution =
        solve(50, &["u = { equation = 'u_t = laplace(sqrt(u))', initial = 'sin(pi*x)' }"], 0.5, "");
    assert!(at(&solution, 25).pop().unwrap().abs() < 1e-6);
}

#[test]
fn a_small_field_takes_no_round_off_from_a_large_one() {
    // In these units u_t is ten million times u. The pulse moves on unchanged.
    let field = "u = { equation = 'u_tt = 1e14*u_xx', initial = 0, boundary = { x_min = \
                 { dirichlet = 'exp(-((t - 6e-8)/1.5e-8)^2)' }, x_max = 'dirichlet' } }";
    let solution = solve(200, &[field], 1e-7, "");
    assert!((at(&solution, 80).pop().unwrap() - 1.0).abs() < 2e-3 && solution.report.steps < 1000);
}

#[test]
fn a_steady_source_needs_no_short_steps() {
    let solution = solve(40, &["u = { equation = 'u_t = u_xx + 8', initial = 0 }"], 10.0, "");
    assert!((at(&solution, 20).pop().unwrap() - 1.0).abs() < 1e-12 && solution.report.steps == 1);
}

#[test]
fn a_grid_error_that_the_equation_amplifies_is_measured() {
    // Differences put the first eigenvalue at 4n²·sin²(π/2n) in place of π².
    let field = "u = { equation = 'u_t = u_xx + pi^2*u', initial = 'sin(pi*x)' }";
    for (cells, is_wrong) in [(20, true), (41, true), (200, false)] {
        let (n, report) = (cells as f64, solve(cells, &[field], 5.0, "").report);
        let error = 1.0 - (5.0 * (4.0 * (n * (PI / 2.0 / n).sin()).powi(2) - PI * PI)).exp();
        assert!((report.estimates.grid.unwrap() / error - 1.0).abs() < 0.2, "{report:?}, {error}");
        assert_eq!(report.warnings.concat().contains("grid"), is_wrong);
    }
}

#[test]
fn a_front_that_drifts_is_told() {
    // Ablowitz and Zeppetella's wave, on a line of length 100.
    let wave = "(1 + exp((100*x - 15)/sqrt(6) - 5*t/6))^(-2)";
    let field = format!(
        "u = {{ equation = 'u_t = 1e-4*u_xx + u*(1 - u)', initial = '{wave}', \
         boundary = {{ dirichlet = '{wave}' }} }}"
    );
    for cells in [150, 800] {
        let solution = solve(cells, &[&field], 25.0, "");
        let gap = |node: usize| {
            let phase = (100.0 * node as f64 / cells as f64 - 15.0) / 6_f64.sqrt() - 125.0 / 6.0;
            (at(&solution, node).pop().unwrap() - (1.0 + phase.exp()).powi(-2)).abs()
        };
        let (error, warnings) =
            ((0..cells).map(gap).fold(0.0, f64::max), &solution.report.warnings);
        assert_eq!((error > 0.02, error < 0.005), (cells == 150, cells == 800), "{error}");
        assert_eq!(warnings.concat().contains("grid"), error > 0.02, "{error}: {warnings:?}");
    }
}

#[test]
fn data_between_the_nodes_are_told() {
    let wall = |layer: &str| {
        format!(
            "u = {{ equation = 'u_t = div(where({layer}, 0.03, 1)*grad(u))', initial = 0, \
             boundary = {{ x_min = {{ dirichlet = 1 }}, x_max = 'dirichlet' }} }}"
        )
    };
    let cases = [
        (insulated("u", "u_t = 0.01*u_xx + exp(-((x - 0.51)/0.002)^2)", "0"), true),
        (insulated("u", "u_t = u_xx + exp(-100*x)", "0"), true),
        (insulated("u", "u_t = 0.01*u_xx", "exp(-((x - 0.5)/0.005)^2)"), true),
        (wall("0.5 < x < 0.507"), true),
        (wall("abs(x - 0.5) < 1e-3"), true),
        (insulated("u", "u_t = u_xx + where(0.503 < x < 0.505, 500, 0)", "0"), true),
        (insulated("u", "u_t = u_xx + where(0.503 < x < 0.503001, 1e6, 0)", "0"), true),
        (insulated("u", "u_t = u_xx", "where(abs(x - 0.51) < 0.001, 500, 0)"), true),
        (insulated("u", "u_t = u_xx + (abs(x - 0.5) < 0.035)", "1e-9*random()"), true),
        (insulated("u", "u_t = u_xx + (x < 0.51)", "1e-9*random()"), false),
        // Fluxes are exact where the materials meet at nodes.
        (wall("0.5 < x < 0.6"), false),
        (insulated("u", "u_t = u_xx + exp(-3*x)", "0"), false),
    ];
    for (field, is_wrong) in cases {
        let warnings = solve(50, &[&field], 3.0, "").report.warnings;
        assert_eq!(warnings.concat().contains("grid"), is_wrong, "{field}: {warnings:?}");
    }
}

#[test]
fn data_that_a_spectral_grid_misses_are_told() {
    let cases = [
        ("u_t = u_xx - u + 1 + 1000*exp(-((x - 0.508)/0.001)^2)", "0", true),
        ("u_t = u_xx + (abs(x - 0.5) < 0.05)", "0", true),
        ("u_t = 1e-4*u_xx", "cos(62*pi*x)", true),
        ("u_t = 1e-4*u_xx", "cos(18*pi*x)", false),
    ];
    for (equation, initial, is_wrong) in cases {
        let field = insulated("u", equation, initial);
        let warnings = solve(32, &[&field], 1.0, "grid.derivatives = 'spectral'").report.warnings;
        assert_eq!(warnings.concat().contains("grid"), is_wrong, "{field}: {warnings:?}");
    }
}

#[test]
fn a_constraint_near_resonance_is_told() {
    // The first eigenvalue, π², is 8e-4 too low on this grid.
    for (square, is_wrong) in [(9.86, true), (5.0, false)] {
        let v = format!("v = {{ equation = 'v_xx + {square}*v = u' }}");
        let u = "u = { equation = 'u_t = sin(pi*x)', initial = 0 }";
        let warnings = solve(100, &[&v, u], 1.0, "").report.warnings;
        assert_eq!(warnings.concat().contains("grid"), is_wrong, "{warnings:?}");
    }
}

#[test]
fn a_check_of_the_grid_that_does_not_finish_is_told() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "grid.x = { range = [0, 1], cells = 30 }\ntime.end = 0.1\n\
                fields.u = { equation = 'u_t = u_xx', initial = 'sin(pi*x)' }";
    std::fs::write(&file, text).unwrap();
    let (job, mut calls) = (load(file.path().to_str().unwrap(), &[]).unwrap(), 0);
    assert_eq!(job.solve().unwrap().report.warnings, [""; 0]);
    // The solve itself takes one step, and so calls once.
    let solution = job.solve_watched(|_| {
        calls += 1;
        if calls > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(solution.unwrap().report.warnings.concat().contains("did not finish"));
}

#[test]
fn a_wave_that_ends_at_a_zero_gives_no_warning() {
    let field = "u = { equation = 'u_tt = u_xx', initial = 0, initial_rate = 'pi*sin(pi*x)' }";
    for more in ["", "output.every = 'last'"] {
        assert_eq!(solve(200, &[field], 1.0, more).report.warnings, [""; 0]);
    }
}

#[test]
fn a_flow_that_turns_brings_in_the_value_of_each_side() {
    // The flow carries the last 0.4 of the line out, and then brings zeros in from the right.
    let field = "u = { equation = 'u_t = -0.4*cos(t)*u_x', initial = 1 }";
    let solution = solve(200, &[field], PI, "grid.advection = 'upwind'\ntime.accuracy = 1e-3");
    let [kept, replaced] = [60, 180].map(|node| at(&solution, node).pop().unwrap());
    assert!((kept - 1.0).abs() < 0.01 && replaced.abs() < 0.01, "{kept}, {replaced}");
}

//! A grid that is too coarse.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use paradiag_problem::{Array, load};

use crate::{at, insulated, solve};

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

#[test]
fn an_early_level_that_is_asked_for_is_checked_in_a_plane_too() {
    // A Gaussian of the variance s² falls to s²/(s² + 2t) of its height.
    let field = insulated("u", "u_t = laplace(u)", "exp(-((x - 0.5)^2 + (y - 0.5)^2)/(2*0.04^2))");
    for (cells, is_wrong) in [(24, true), (96, false)] {
        let more = format!("grid.y = {{ range = [0, 1], cells = {cells} }}\noutput.times = [5e-4]");
        let solution = solve(cells, &[&field], 0.1, &more);
        let Array::Real(u) = &solution["u"] else { panic!("the field is complex") };
        let error = u[[1, cells / 2, cells / 2]] - 16.0 / 26.0;
        assert_eq!(error.abs() > 0.01, is_wrong, "{error}");
        assert_eq!(
            solution.report.warnings.concat().contains("grid"),
            is_wrong,
            "{:?}",
            solution.report
        );
    }
}

//! Fields that are small, that die away, or that lie on an unstable state.

use std::f64::consts::PI;

use paradiag_problem::{Array, load};

use crate::{at, insulated, solve};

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
fn an_unstable_state_is_left_or_told() {
    // Each has its start, its end, and the value at the end.
    let cases = [
        // The distance from 1 falls by e⁵⁰, and grows back.
        ("(t - 10)*(u - 1)", "1.1", 20.0, 1.1),
        ("1e3*u*(1 - u)*(u - 0.5)", "0.5 + 1e-9", 100.0, 1.0),
        // The branch u = t is unstable from t = 1 on.
        ("1 + 1e4*((t - 1)*(u - t) - (u - t)^3)", "0.1", 3.0, 3.0 + 2_f64.sqrt()),
        ("1e3*(t - 1)*u/(0.01 + u)*(1 - u)", "0.5", 3.0, 1.0),
    ];
    for (reaction, initial, end, expected) in cases {
        let field = insulated("u", &format!("u_t = u_xx + {reaction}"), initial);
        for more in
            ["", "time.accuracy = 1e-3", "time.scheme = 'implicit-bdf3'", "solver.window = 8"]
        {
            let solution = solve(8, &[&field], end, more);
            let (last, warnings) =
                (at(&solution, 2).pop().unwrap(), solution.report.warnings.concat());
            let is_told = warnings.contains("unstable state") && warnings.contains("round-off");
            assert!((last / expected - 1.0).abs() < 0.01 || is_told, "{field}, {more}: {last}");
        }
    }
}

#[test]
fn growth_that_implicit_steps_damp_is_told_whatever_its_shape() {
    let spiral =
        |own: &str, turning: &str| format!("{own}_t = {own}_xx + 1e6*({turning} - {own}^3)");
    let oscillating = [
        insulated("v", &spiral("v", "4*u - v"), "0"),
        insulated("u", &spiral("u", "2*u - 4*v"), "1e-12"),
    ];
    let oscillating = oscillating.map(|field| field.replace(" }", ", scale = 1 }"));
    let conserved =
        [insulated("u", "u_t = laplace(u^3 - u - 1e-3*u_xx)", "0.1 + 1e-10*cos(5*pi*x)")];
    for fields in [&oscillating[..], &conserved] {
        let fields = Vec::from_iter(fields.iter().map(String::as_str));
        let solution = solve(60, &fields, 1e3, "time.scheme = 'implicit-bdf2'");
        assert!(
            solution.report.warnings.concat().contains("unstable state"),
            "{:?}",
            solution.report
        );
    }
}

#[test]
fn a_state_that_is_stable_or_never_disturbed_gives_no_warning() {
    let cases: [&[(&str, &str, &str)]; 4] = [
        &[("u", "1e3*u*(1 - u)*(u - 0.5)", "0.5")],
        &[("u", "(t - 30)*(u - 1)", "1.1")],
        // An invader that is absent could grow.
        &[("u", "1e3*u*(1 - u - v)", "0.1 + x"), ("v", "1e3*v*(2 - u - v)", "0")],
        // The activator alone would grow.
        &[("u", "1e3*(1 - 2.5*u + u^2*v)", "1 + 0.1*x"), ("v", "1e3*(1.5*u - u^2*v)", "1")],
    ];
    for (case, more) in
        cases.iter().flat_map(|case| ["", "time.scheme = 'implicit-bdf3'"].map(|more| (case, more)))
    {
        let field = |(name, reaction, initial): &(&str, &str, &str)| {
            insulated(name, &format!("{name}_t = {name}_xx + {reaction}"), initial)
        };
        let fields = Vec::from_iter(case.iter().map(field));
        let solution = solve(40, &Vec::from_iter(fields.iter().map(String::as_str)), 25.0, more);
        assert_eq!(solution.report.warnings, [""; 0], "{fields:?}, {more}");
    }
}

#[test]
fn a_loss_far_below_the_rounding_of_the_diffusion_is_felt() {
    let through_the_wall = "u = { equation = 'u_t = dx((1 + x)*u_x)', initial = 1, \
                            boundary = { x_min = 'no-flux', x_max.flux = '-1e-13*u' } }";
    let within = insulated("u", "u_t = dx((1 + x)*u_x) - 1e-13*u", "1");
    for field in [through_the_wall, &within] {
        let last = at(&solve(100, &[field], 1e13, ""), 2).pop().unwrap();
        assert!((last - (-1_f64).exp()).abs() < 1e-9, "{field}: {last}");
    }
}

/// A line of length 100, on which a front of speed 2 is short of the far wall at t = 40.
fn far_end(fields: &[&str], more: &str) -> (f64, String) {
    let solution = solve(600, fields, 40.0, more);
    (at(&solution, 600).pop().unwrap(), solution.report.warnings.concat())
}

#[test]
fn round_off_does_not_seed_the_state_ahead_of_a_front() {
    let fisher = "u_t = 1e-4*u_xx + u*(1 - u)";
    let from_a_wall = format!(
        "u = {{ equation = '{fisher}', initial = 0, boundary = {{ x_min.dirichlet = 1, x_max = 'no-flux' }} }}"
    );
    let from_a_source = insulated("u", &format!("{fisher} + 0.1*(x < 0.02)"), "0");
    // Neither stage of this infection would grow alone.
    let stages = [
        insulated("u", "u_t = 1e-4*u_xx + 2*e - u", "0.1*(x < 0.02)"),
        insulated("e", "e_t = 1e-4*e_xx + 3*u*(1 - u) - 2*e", "0"),
    ];
    for fields in [&[&*from_a_wall][..], &[&from_a_source], &[&stages[0], &stages[1]]] {
        let (value, warnings) = far_end(fields, "time.accuracy = 1e-4");
        assert!(
            value.abs() < 1e-6 && !warnings.contains("round-off"),
            "{fields:?}: {value}, {warnings}"
        );
    }
}

#[test]
fn round_off_that_cannot_be_kept_from_a_front_is_told() {
    let off_zero =
        insulated("u", "u_t = 1e-4*u_xx + 4*u*(u - 0.5)*(1 - u)", "0.5 + 0.5*(x < 0.02)");
    // The state is stable at first, so nothing calls for the sparse back end.
    let later = insulated("u", "u_t = 1e-4*u_xx + tanh(t - 1)*u*(1 - u^2)", "x < 0.02");
    for (field, ahead) in [(off_zero, 0.5), (later, 0.0)] {
        let (value, warnings) = far_end(&[&field], "");
        assert!((value - ahead).abs() > 0.01, "{field} is right after all");
        assert!(warnings.contains("round-off seeds"), "{field}: {warnings}");
    }
}

#[test]
fn a_flat_field_that_is_washed_out_is_no_front() {
    let field = "u = { equation = 'u_t = dx(0.05*u_x - u) + 0.9*u/(1 + u)', initial = 0.1, \
                 boundary = { x_min = 'no-flux', x_max.flux = '-u' } }";
    for more in ["", "time.steps = 200"] {
        let warnings = solve(80, &[field], 200.0, more).report.warnings.concat();
        assert!(!warnings.contains("round-off"), "{more}: {warnings}");
    }
}

#[test]
fn the_error_in_time_is_still_estimated_after_many_troughs() {
    let fields = [
        insulated("u", "u_t = 4e-4*u_xx + u*(1 - u) - u*v/(u + 0.4)", "0.2 + 0.05*x"),
        insulated("v", "v_t = 4e-4*v_xx + 2*u*v/(u + 0.4) - 0.6*v", "0.5"),
    ];
    let with = |more| solve(40, &[&fields[0], &fields[1]], 600.0, more);
    let reference = at(&with("time.accuracy = 1e-10"), 0);
    for more in ["time.accuracy = 1e-4", "time.steps = 1000\noutput.levels = 101"] {
        let solution = with(more);
        let error =
            at(&solution, 0).iter().zip(&reference).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let ratio = solution.report.estimates.time.unwrap() / error;
        assert!((0.1..30.0).contains(&ratio), "{more}: {ratio}");
    }
}

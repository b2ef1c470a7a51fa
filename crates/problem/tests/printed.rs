//! Equations as they are printed: solved against known solutions, and refused with their cause.

use std::path::PathBuf;

use paradiag_problem::paradiag::Complex64;
use paradiag_problem::{Array, Job, Model, Refusal, example, load};

/// Loads a problem file, with the overrides that `;` separates.
fn job(name: &str, text: &str, overrides: &str) -> Result<Job, Refusal> {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.toml"));
    std::fs::write(&path, text).unwrap();
    let overrides: Vec<_> = overrides.split_terminator(';').map(str::to_owned).collect();
    load(path.to_str().unwrap(), &overrides)
}

fn all_levels(array: &Array) -> Vec<Complex64> {
    match array {
        Array::Real(values) => values.iter().map(Into::into).collect(),
        Array::Complex(values) => values.iter().copied().collect(),
    }
}

/// The error at the end of each field that has an `exact`, relative to its largest value.
fn errors(job: &Job) -> Result<Vec<f64>, String> {
    let solution = job.solve().map_err(|error| error.to_string())?;
    let error = |(field, (_, values)): (usize, &(String, Array))| {
        let exact = match &job.model {
            Model::Real(setup) => {
                setup.exact(field, job.time.end())?.iter().map(Into::into).collect()
            }
            Model::Complex(setup) => setup.exact(field, job.time.end())?,
        };
        let levels = all_levels(values);
        let size = levels.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let gaps =
            levels[levels.len() - exact.len()..].iter().zip(&exact).map(|(a, b)| (a - b).norm());
        Some(gaps.fold(0.0, f64::max) / size)
    };
    Ok(solution.fields.iter().enumerate().filter_map(error).collect())
}

#[test]
fn textbook_equations_meet_their_solutions() {
    let mut faults = Vec::new();
    for case in include_str!("textbook.txt").split("\n== ").skip(1) {
        let (title, text) = case.split_once('\n').unwrap();
        let (name, tolerance) = title.split_once(": ").unwrap();
        let job =
            job("textbook", text, "output.levels=5").unwrap_or_else(|e| panic!("{name}: {e}"));
        match errors(&job) {
            Ok(errors) if errors.iter().all(|error| *error < tolerance.parse().unwrap()) => {}
            outcome => faults.push(format!("{name}: {outcome:?}")),
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

const ROD: &str = r#"
[grid]
x = { range = [0, 1], cells = 20 }
[fields.u]
equation = "u_t = u_xx"
initial = "1 + x"
[time]
end = 1
steps = 10
"#;

#[test]
fn a_fault_is_named() {
    let plane = "grid.y={ range = [0, 1], cells = 4 }";
    let cases = [
        ("u_t^2 = u_xx", "", "not linear in `u_t`"),
        ("u_ttt = u_xx", "", "u_tt is the highest"),
        ("u_xx = 1", "", "needs a time derivative"),
        ("u_t = -u_xx", "", "ill-posed"),
        ("u_t = (x - 0.2)*u_xx", "", "backward diffusion"),
        ("u_t + div(u*grad(u)) = 0", "", "ill-posed"),
        ("u_tt + u_xx = 0", "", "ill-posed"),
        ("u_t = u_xx + 1e-3*u_xxxx", "fields.u.boundary=clamped", "term of order 4"),
        (
            "u_t = u_xx + 3*v_xx",
            "fields.v={ equation = 'v_t = v_xx + u_xx', initial = 0 }",
            "ill-posed",
        ),
        ("u_t = -u_xxxx", "", "too few conditions"),
        ("u_t = u_xx", "fields.u.boundary=clamped", "too many conditions"),
        ("u_t = u_xx", "fields.u.boundary=outflow", "needs a condition"),
        ("u_t = -u_x", "fields.u.boundary=dirichlet", "on x_max, the flow leaves"),
        ("u_t = -u*u_x", "", "on x_min, the flow enters"),
        ("u_t = u_xxx", "", "make x periodic"),
        ("u_t = (1 + x)*u_xx", "fields.u.boundary={ flux = 1 }", "no varying factor"),
        ("u_t = u_xx", "fields.u.boundary={ neumann = 'u_x' }", "not their derivatives"),
        ("u_t = u_xx", "fields.u.initial_rate=1", "for an equation in u_tt"),
        ("u_t = u_xx", "fields.u.linear=0", "`equation` replaces"),
        ("u_t = u_xx", "grid.dealias=true", "needs spectral"),
        ("u_t = u_xx", "grid.x={ nodes = [0, 2, 1] }", "1 follows 2"),
        ("(x > 0.5)*u_t = u_xx", "fields.u.boundary=neumann", "at x = 0"),
        ("u_t = u_xx + u_yy + 3*u_xy", plane, "along a diagonal"),
        ("u_t = v_x", "fields.v={ equation = 'v_t = -u_x', initial = 0 }", "ill-posed"),
        (
            "u_t = laplace(u) + u_xy",
            &format!("{plane};fields.u.boundary=no-flux"),
            "mixed derivative",
        ),
        ("du/dt = u_xx", "", "`u_t or u_x`"),
        ("u_t = grad(u)", plane, "it is a vector"),
        ("u_t = div(u)", plane, "takes a vector"),
        ("u_t = grad(u)^2", plane, "write dot(v, w)"),
        ("u_t = u_xx + dx(exp(u))", "grid.derivatives=spectral", "no sine or cosine series"),
        ("u_t = v", "fields.v={ equation = 'v_xx = v^2' }", "not linear in `v`"),
        ("u_t = v_t", "fields.v={ equation = 'v_t = 2*u_t', initial = 0 }", "each need the other"),
    ];
    for (equation, more, words) in cases {
        let refusal = job("fault", ROD, &format!("fields.u.equation='{equation}';{more}"));
        let message = refusal.err().unwrap_or_else(|| panic!("{equation} is accepted")).to_string();
        assert!(message.contains(words), "{equation}: {message}");
    }
}

#[test]
fn doubtful_uses_of_linear_bring_a_warning() {
    let warnings = |linear: &str| {
        let field = format!("fields.u={{ linear = '{linear}', initial = 1 }}");
        job("doubtful", ROD, &field).unwrap().solve().unwrap().report.warnings.concat()
    };
    assert!(
        warnings("-1e-3*u_xx").contains("ill-posed")
            && warnings("1e-7*u_xxxx").contains("ill-posed")
    );
    assert!(
        !warnings("-1e-3*u_xx - u_xxxx").contains("ill-posed")
            && !warnings("u_xx").contains("ill-posed")
    );
    assert!(warnings("-u").contains("boundary"));
}

#[test]
fn upwinding_leaves_no_wiggles_with_steps_longer_than_a_cell() {
    let flow = "grid.advection=upwind;fields.u.equation='u_t + u_x = 0.002*u_xx';fields.u.initial=0;\
                fields.u.boundary={ x_min = { dirichlet = 1 } };time.end=5;time.steps=40";
    let solution = job("upwind", ROD, flow).unwrap().solve().unwrap();
    let levels = all_levels(&solution["u"]);
    assert!(
        levels[levels.len() - 21..levels.len() - 1].iter().all(|u| (0.8..1.001).contains(&u.re))
    );
}

#[test]
fn the_split_is_shown() {
    let job = job("split", ROD, "fields.u.equation='u_t = laplace(u^3 + 2*u) + sin(t)'").unwrap();
    assert_eq!(
        job.splits()[0].to_string(),
        "u_t: L = laplace(2*u); N = laplace(u^3); source = sin(t)"
    );
}

#[test]
fn nested_definitions_are_shared_up_to_a_limit() {
    let nested = |levels: usize, step: &str| {
        let chain = (1..=levels)
            .map(|k| format!("a{k} = '{}'\n", step.replace('a', &format!("a{}", k - 1))));
        let text = format!("{ROD}[definitions]\na0 = 'u_xx'\n{}", chain.collect::<String>());
        job("nested", &text, &format!("fields.u.equation='u_t = a{levels}'"))
    };
    // Written out, this has 2¹⁰⁰ terms.
    let doubled = nested(100, "(a + a)/2").unwrap().solve().unwrap();
    assert_eq!(doubled["u"], job("nested", ROD, "").unwrap().solve().unwrap()["u"]);
    assert!(nested(2000, "sin(a) + a").unwrap_err().to_string().contains("limit of 500"));
    assert!(nested(50, "dx(a)").unwrap_err().to_string().contains("limit of 12"));
}

/// Its first reaction goes to L, and raises b from 0 in a 1e-14th of the span.
#[test]
fn robertson_as_printed_has_its_published_values() {
    let text = r#"
        grid.x = { range = [0, 1], cells = 4 }
        fields.a = { equation = "a_t = -0.04*a + 1e4*b*c", initial = 1, boundary = "no-flux" }
        fields.b = { equation = "b_t = 0.04*a - 1e4*b*c - 3e7*b^2", initial = 0, boundary = "no-flux" }
        fields.c = { equation = "c_t = 3e7*b^2", initial = 0, boundary = "no-flux" }
        time.end = 1e11
        output.times = [40]
    "#;
    let solution = job("robertson", text, "").unwrap().solve().unwrap();
    for (field, at_40) in [("a", 0.715_827_068_7), ("b", 9.185_534_765e-6), ("c", 0.284_163_745_7)]
    {
        assert!((all_levels(&solution[field])[7].re / at_40 - 1.0).abs() < 1e-5, "{field}");
    }
    assert!(solution.report.steps < 1200 && solution.report.implicit.is_some());
}

/// Each example, with data for which its solution is known.
#[test]
fn the_examples_meet_known_solutions() {
    let small = "grid.x.cells=16;grid.y.cells=16;time.accuracy=1e-6";
    let cases = [
        // Resistances in series, which carry 25 degrees from the room to the air.
        (
            "layered-wall",
            "definitions.outside=-5;time.end=1e7;fields.u.exact=20 - 25/2.915*(1/8 + min(x, brick)/0.8 + max(x - brick, 0)/0.04)".to_owned(),
            1e-5,
        ),
        ("particle", "time.end=0.6;fields.c.exact=1 - 3*j*t - j*(r^2/2 - 0.3)".to_owned(), 1e-4),
        (
            "wave",
            "fields.u.initial=sin(3*pi*x)*sin(4*pi*y);fields.u.exact=sin(3*pi*x)*sin(4*pi*y)*cos(5*pi*t)".to_owned(),
            1e-11,
        ),
        // Two flat interfaces are at rest.
        (
            "cahn-hilliard",
            "grid.y.cells=1;grid.x.cells=256;time.accuracy=1e-6;definitions.w=tanh((x - 24)/sqrt(2))*tanh((72 - x)/sqrt(2));fields.u.initial=w;fields.u.exact=w".to_owned(),
            1e-5,
        ),
        // The amplitude of rolls, to first order in r.
        (
            "swift-hohenberg",
            "grid.y.cells=1;parameters.r=0.1;time.end=200;fields.u.initial=0.1*cos(x);fields.u.exact=sqrt(4*r/3)*cos(x)".to_owned(),
            1e-3,
        ),
        (
            "vorticity",
            format!("{small};fields.w.initial=cos(x)*cos(y);fields.psi.exact=cos(x)*cos(y)*exp(-2*nu*t)/2"),
            1e-6,
        ),
    ];
    for (name, overrides, tolerance) in cases {
        let job = job(name, example(name).unwrap().text, &overrides).unwrap();
        let errors = errors(&job).unwrap();
        assert!(
            !errors.is_empty() && errors.iter().all(|error| *error < tolerance),
            "{name}: {errors:?}"
        );
    }
}

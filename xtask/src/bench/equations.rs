//! An `equation` beside the same problem split by hand into `linear` and `nonlinear`.

use benches::Result;
use benches::timing::{in_turn, once};
use ndarray::Array1;
use paradiag_problem::{Array, Solution};

use super::page::{Aim, HEADER, row};
use super::{difference, require_agreement};

const ROUNDS: usize = 31;

/// What counts as no slower, on a machine whose times waver by about as much.
const ALLOWED: f64 = 1.05;

struct Workload {
    title: &'static str,
    equation: &'static str,
    linear: &'static str,
    nonlinear: &'static str,
    /// The rest of the problem file.
    rest: &'static str,
}

const WORKLOADS: [Workload; 5] = [
    Workload {
        title: "heat, 512²",
        equation: "u_t = laplace(u)",
        linear: "u_xx + u_yy",
        nonlinear: "0",
        rest: r#"
grid = { x = { range = [0, 1], cells = 512 }, y = { range = [0, 1], cells = 512 } }
fields.u.initial = "sin(pi*x)*sin(pi*y)"
time.end = 0.1"#,
    },
    Workload {
        title: "heat with a side that oscillates, 128²",
        equation: "u_t = laplace(u)",
        linear: "u_xx + u_yy",
        nonlinear: "0",
        rest: r#"
grid = { x = { range = [0, 1], cells = 128 }, y = { range = [0, 1], cells = 128 } }
fields.u.initial = 0
fields.u.boundary.x_min.dirichlet = "sin(5*t)*sin(pi*y)"
time.end = 1"#,
    },
    Workload {
        title: "Allen–Cahn, 128²",
        equation: "u_t = 0.01*laplace(u) + u - u^3",
        linear: "0.01*(u_xx + u_yy) + u",
        nonlinear: "-u^3",
        rest: r#"
grid = { x = { range = [0, 1], cells = 128 }, y = { range = [0, 1], cells = 128 } }
fields.u.initial = "0.5*sin(pi*x)*sin(2*pi*y)"
time.end = 5"#,
    },
    Workload {
        title: "Burgers by differences, 1024",
        equation: "u_t + u*u_x = 0.01*u_xx",
        linear: "0.01*u_xx",
        nonlinear: "-u*u_x",
        rest: r#"
grid.x = { range = [0, 1], cells = 1024 }
fields.u.initial = "sin(2*pi*x)"
time.end = 1"#,
    },
    Workload {
        title: "Kuramoto–Sivashinsky, spectral, 512",
        equation: "u_t + u*u_x + u_xx + u_xxxx = 0",
        linear: "-u_xx - u_xxxx",
        nonlinear: "-u*u_x",
        rest: r#"
grid = { x = { range = [0, "32*pi"], cells = 512, periodic = true }, derivatives = "spectral" }
fields.u.initial = "cos(x/16)*(1 + sin(x/16))"
time.end = 50"#,
    },
];

impl Workload {
    /// Reading the file is timed too, since that is where an equation is split.
    fn race(&self) -> Result<String> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, self.rest)?;
        let path = file.path().display().to_string();
        let solve = |keys: &[(&str, &str)]| -> Result<Solution> {
            let settings = keys.iter().map(|(key, value)| format!("fields.u.{key}='{value}'"));
            Ok(paradiag_problem::load(&path, &Vec::from_iter(settings))?.solve()?)
        };
        let printed = || solve(&[("equation", self.equation)]);
        let by_hand = || solve(&[("linear", self.linear), ("nonlinear", self.nonlinear)]);
        let values = |solution: Solution| match &solution["u"] {
            Array::Real(values) => Ok(Array1::from_iter(values.iter().copied())),
            Array::Complex(_) => Err("the field is complex"),
        };
        let gap = difference(values(printed()?)?.view(), values(by_hand()?)?.view());
        require_agreement("the split by hand", gap, 1e-4)?;
        let [ours, theirs] =
            in_turn(ROUNDS, [&mut || Ok(once(printed)?.0), &mut || Ok(once(by_hand)?.0)])?;
        Ok(row(self.title, "the split by hand", ours, theirs, Aim::Within(ALLOWED)))
    }
}

pub fn measure() -> Result<String> {
    Ok(HEADER.to_owned() + &WORKLOADS.iter().map(Workload::race).collect::<Result<String>>()?)
}

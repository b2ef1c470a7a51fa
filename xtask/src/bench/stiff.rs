//! Problems with a stiff nonlinear term, typed as a user would, on the default settings.

use benches::Result;
use benches::timing::median;
use ndarray::{Array1, Axis, Slice};
use paradiag_problem::{Array, Solution};
use serde_json::Value;

use super::difference;
use super::page::{Aim, HEADER, duration, figure, row, verdict};
use super::peers::{Peers, fastest};
use super::program::{Program, median_report, number, seconds};

/// The error at the end that every solver must reach.
const TARGET: f64 = 1e-5;

/// A shared machine has slow spells of some seconds, so the sides take turns, and each counts its best.
const ROUNDS: usize = 3;

const ROBERTSON: &str = r#"
grid.x = { range = [0, 1], cells = CELLS }
fields.a = { equation = "a_t = 1e-3*a_xx - 0.04*a + 1e4*b*c", initial = "1 + 0.5*cos(pi*x)", boundary = "no-flux" }
fields.b = { equation = "b_t = 1e-3*b_xx + 0.04*a - 1e4*b*c - 3e7*b^2", initial = 0, boundary = "no-flux" }
fields.c = { equation = "c_t = 1e-3*c_xx + 3e7*b^2", initial = 0, boundary = "no-flux" }
time.end = 1000
"#;

const LINE: &str = r#"
grid.x = { range = [0, 1], cells = CELLS }
fields.u = { equation = "u_t = laplace(u + 3*u^3)", initial = "2*sin(pi*x)" }
time.end = 0.02
"#;

const SQUARE: &str = r#"
grid.x = { range = [0, 1], cells = CELLS }
grid.y = { range = [0, 1], cells = CELLS }
fields.u = { equation = "u_t = laplace(u + 3*u^3)", initial = "2*sin(pi*x)*sin(pi*y)" }
time.end = 0.02
"#;

struct Workload {
    title: &'static str,
    /// Its name in `stiff.py`.
    name: &'static str,
    text: &'static str,
    cells: usize,
    /// Whether the outermost nodes are given, and so unknown to the peers.
    has_walls: bool,
    aim_against_scipy: f64,
}

const WORKLOADS: [Workload; 3] = [
    Workload {
        title: "Robertson with diffusion",
        name: "robertson",
        text: ROBERTSON,
        cells: 400,
        has_walls: false,
        aim_against_scipy: 8.0,
    },
    Workload {
        title: "u_t = Δ(u + 3u³) on a line",
        name: "line",
        text: LINE,
        cells: 1000,
        has_walls: true,
        aim_against_scipy: 8.0,
    },
    Workload {
        title: "u_t = Δ(u + 3u³) on a square",
        name: "square",
        text: SQUARE,
        cells: 128,
        has_walls: true,
        aim_against_scipy: 4.0,
    },
];

impl Workload {
    fn file(&self, cells: usize) -> String {
        self.text.replace("CELLS", &cells.to_string())
            + "output = { every = \"last\", formats = [\"npy\"] }\n"
    }

    /// The unknowns at the end, one field after another.
    fn last(&self, solution: &Solution) -> Array1<f64> {
        let of_field = |(_, values): &(String, Array)| {
            let Array::Real(values) = values else { return Vec::new() };
            let last = values.index_axis(Axis(0), solution.times.len() - 1);
            let skip = isize::from(self.has_walls);
            last.slice_each_axis(|axis| Slice::from(skip..axis.len as isize - skip))
                .iter()
                .copied()
                .collect()
        };
        solution.fields.iter().flat_map(of_field).collect()
    }

    /// Tightens the accuracy on the peers' ladder until the target is met. Reading the file is timed too.
    fn race(&self, peers: &Peers) -> Result<String> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("problem.toml").display().to_string();
        std::fs::write(&path, self.file(self.cells))?;
        let solve = |accuracy: f64| -> Result<Solution> {
            Ok(paradiag_problem::load(&path, &[format!("time.accuracy={accuracy:e}")])?.solve()?)
        };
        let reference = self.last(&solve(1e-8)?);
        let is_enough = |&accuracy: &f64| {
            solve(accuracy).is_ok_and(|solution| {
                difference(self.last(&solution).view(), reference.view()) <= TARGET
            })
        };
        let ladder = (0..12).map(|rung| 1e-2 * 10_f64.powf(-f64::from(rung) / 2.0));
        let accuracy = { ladder }.find(is_enough).ok_or("we did not reach the target")?;

        let rivals = [("scipy-stiff", self.aim_against_scipy), ("diffsol-stiff", 1.5)];
        let (mut ours, mut theirs) =
            (f64::INFINITY, rivals.map(|_| (f64::INFINITY, String::new())));
        for _ in 0..ROUNDS {
            ours = ours.min(median(|| solve(accuracy))?.0);
            for ((peer, _), best) in rivals.iter().zip(&mut theirs) {
                let runs = peers
                    .run(reference.iter().copied(), &[peer, &TARGET.to_string(), self.name])?;
                let run = fastest(&runs)?;
                if run.seconds < best.0 {
                    *best = (run.seconds, run.label.clone());
                }
            }
        }
        let title = format!("{}, accuracy {accuracy:.0e}", self.title);
        let rows = rivals.iter().zip(theirs);
        Ok(rows
            .map(|(&(_, aim), (seconds, label))| {
                row(&title, &label, ours, seconds, Aim::Faster(aim))
            })
            .collect())
    }

    /// Rows for ten and a hundred times the cells of the race. The sizes take turns.
    fn growth(&self, command: &Program) -> Result<String> {
        let cells = [1, 10, 100].map(|factor| factor * self.cells);
        let mut reports = [const { Vec::new() }; 3];
        for _ in 0..7 {
            for (reports, cells) in reports.iter_mut().zip(cells) {
                reports.push(command.solve("", &self.file(cells), 1)?);
            }
        }
        let row = |(pair, cells): (&[Value], usize)| {
            let time = seconds(&pair[1]) / seconds(&pair[0]);
            let memory = number(&pair[1]["peak_bytes"]) / number(&pair[0]["peak_bytes"]);
            let (met, took) =
                (verdict(time <= 13.0 && memory <= 11.0), duration(seconds(&pair[0])));
            format!(
                "| {} | {cells} | {took} | {}× | {}× | {met} |\n",
                self.title,
                figure(time),
                figure(memory)
            )
        };
        Ok(reports.map(median_report).windows(2).zip(cells).map(row).collect())
    }
}

pub fn beside_peers(peers: &Peers, command: &Program) -> Result<String> {
    let races =
        WORKLOADS.iter().map(|workload| workload.race(peers)).collect::<Result<String>>()?;
    let growth = WORKLOADS[..2]
        .iter()
        .map(|workload| workload.growth(command))
        .collect::<Result<String>>()?;
    Ok(format!(
        "{HEADER}{races}\n| workload | cells | time | time for 10× the cells | memory | within 13× and 11× |\n\
         | --- | --- | --- | --- | --- | --- |\n{growth}"
    ))
}

//! Spectral problems on default settings, beside the better of exponax and rkstiff at equal error.

use benches::Result;
use benches::timing::median;
use ndarray::{Array1, Axis as ArrayAxis};
use paradiag_formats::picture::{Axis, Figure, Panel, Series};
use paradiag_problem::Array;

use super::difference;
use super::page::{Aim, HEADER, figure, row, verdict};
use super::peers::{Peers, Run, fastest};

/// The error at the end that each side must reach.
const TARGET: f64 = 1e-6;

/// The files in `benches/problems`. The first five make the mean.
const PROBLEMS: [&str; 7] = [
    "kuramoto-sivashinsky",
    "burgers",
    "cahn-hilliard",
    "allen-cahn",
    "gray-scott",
    "korteweg-de-vries",
    "allen-cahn-3d",
];

fn path_of(name: &str) -> String {
    crate::workspace_root().join(format!("benches/problems/{name}.toml")).display().to_string()
}

/// The last level of all fields. Reading the file is part of the work.
fn solve(path: &str, accuracy: f64) -> Result<Array1<f64>> {
    let solution =
        paradiag_problem::load(path, &[format!("time.accuracy={accuracy:e}")])?.solve()?;
    let last = |(_, values): &(String, Array)| match values {
        Array::Real(values) => values.index_axis(ArrayAxis(0), 1).iter().copied().collect(),
        Array::Complex(_) => Vec::new(),
    };
    Ok(solution.fields.iter().flat_map(last).collect())
}

/// Our runs from an accuracy of 1e-3 to 1e-9, two to a decade, as for the peers' tolerances. The one
/// that counts is the first to meet the target.
fn ours(path: &str, reference: &Array1<f64>) -> Result<Vec<Run>> {
    let mut runs: Vec<Run> = Vec::new();
    for accuracy in (6..=18).map(|k| 10_f64.powf(-f64::from(k) / 2.0)) {
        let (seconds, values) = median(|| solve(path, accuracy))?;
        let error = difference(values.view(), reference.view());
        let best = error <= TARGET && runs.iter().all(|run| !run.best);
        runs.push(Run { label: format!("accuracy {accuracy:.0e}"), seconds, error, best });
        if error < 0.03 * TARGET {
            break;
        }
    }
    Ok(runs)
}

pub fn beside_peers(peers: &Peers) -> Result<String> {
    let (mut table, mut ratios) = (HEADER.to_owned(), Vec::new());
    let mut plots = Figure::new("Error against time, on default settings").columns(3);
    for name in PROBLEMS {
        let path = path_of(name);
        let text = std::fs::read_to_string(&path)?;
        let title = text.lines().next().unwrap_or(name).trim_start_matches("# ");
        let reference = solve(&path, 1e-12)?;
        let ours = ours(&path, &reference)?;
        let points =
            |runs: &[Run]| runs.iter().map(|run| (run.seconds, run.error)).collect::<Vec<_>>();
        let mut panel = Panel::plot(title, Axis::log("seconds"), Axis::log("relative error"))
            .series(Series::line("paradiag", points(&ours)).markers());

        let mut winners = Vec::new();
        // exponax 0.2 is first order for a complex L.
        for peer in
            ["rkstiff", "exponax"].into_iter().take(if name == "korteweg-de-vries" { 1 } else { 2 })
        {
            let mut runs =
                peers.run(reference.iter().copied(), &[peer, &TARGET.to_string(), name])?;
            let winner = fastest(&runs)?.clone();
            runs.retain(|run| !run.best && run.label == winner.label && run.error < 1e-2);
            panel = panel.series(Series::line(&winner.label, points(&runs)).markers());
            winners.push(winner);
        }
        let (ours, theirs) = (fastest(&ours)?, fastest(&winners)?);
        table += &row(
            &format!("{title}: {}", ours.label),
            &theirs.label,
            ours.seconds,
            theirs.seconds,
            Aim::Faster(3.0),
        );
        ratios.push(theirs.seconds / ours.seconds);
        plots = plots.panel(panel);
    }
    plots.save(crate::workspace_root().join("docs/error-against-time.png"))?;
    let mean = ratios[..5].iter().product::<f64>().powf(0.2);
    let (ratio, met) = (figure(mean), verdict(mean >= 8.0));
    Ok(table
        + &format!(
            "| geometric mean of the first five | | | | {ratio}× faster | 8× faster | {met} |\n"
        ))
}

/// Plots the error that was achieved against the accuracy that was asked for, and tells their ratios.
pub fn achieved_error() -> Result<String> {
    let accuracies = || (3..=10).map(|digits| 10_f64.powi(-digits));
    let mut panel = Panel::plot("", Axis::log("accuracy asked for"), Axis::log("error achieved"))
        .series(Series::line("equal", accuracies().map(|accuracy| (accuracy, accuracy))));
    let mut table =
        "| problem | error over accuracy | estimate over error |\n| --- | --- | --- |\n".to_owned();
    for name in PROBLEMS {
        let path = path_of(name);
        let levels = |accuracy: f64| -> Result<_> {
            let settings = [format!("time.accuracy={accuracy:e}"), "output.levels=11".into()];
            Ok(paradiag_problem::load(&path, &settings)?.solve()?)
        };
        let (reference, mut points, mut estimates) = (levels(1e-13)?, Vec::new(), Vec::new());
        for accuracy in accuracies() {
            let solution = levels(accuracy)?;
            let errors = solution.fields.iter().zip(&reference.fields).map(|pair| match pair {
                ((_, Array::Real(values)), (_, Array::Real(expected))) => {
                    difference(values.flatten().view(), expected.flatten().view())
                }
                _ => f64::NAN,
            });
            let error = errors.fold(0.0, f64::max);
            points.push((accuracy, error));
            estimates.push(solution.report.estimates.time.unwrap_or(f64::NAN) / error);
        }
        let range = |ratios: Vec<f64>| {
            let [least, most] =
                [f64::min, f64::max].map(|pick| ratios.iter().copied().fold(f64::NAN, pick));
            format!("{} to {}", figure(least), figure(most))
        };
        let achieved = range(points.iter().map(|(accuracy, error)| error / accuracy).collect());
        table += &format!("| {name} | {achieved} | {} |\n", range(estimates));
        panel = panel.series(Series::line(name, points).markers());
    }
    Figure::new("The error follows the accuracy")
        .panel(panel)
        .save(crate::workspace_root().join("docs/achieved-error.png"))?;
    Ok(table)
}

//! The report in a few lines, for a person.

use std::collections::BTreeSet;
use std::path::Path;

use indicatif::HumanCount;

use crate::report::Report;

pub fn summary(report: &Report, folder: &Path) -> String {
    let backends: BTreeSet<_> = report.backends.values().map(String::as_str).collect();
    let backends = Vec::from_iter(backends).join(" and ");
    let size = format!(
        "{}, {} in space and time",
        counted(report.steps, "step"),
        counted(report.unknowns, "unknown")
    );
    let mut rows = vec![
        ("size", size),
        ("method", format!("{}, {}, {backends} back end", report.method, report.scheme)),
    ];

    let iterations: usize = report.windows.iter().map(|window| window.iterations).sum();
    let residuals = report.windows.iter().filter_map(|window| window.residuals.last().copied());
    if let Some(residual) = residuals.reduce(f64::max) {
        let (iterations, windows) =
            (counted(iterations, "iteration"), counted(report.windows.len(), "window"));
        rows.push((
            "iteration",
            format!("{iterations} in {windows}, estimated error {residual:.1e}"),
        ));
    }
    let errors = report.windows.iter().filter_map(|window| window.errors.as_ref()?.last().copied());
    if let Some(error) = errors.reduce(f64::max) {
        rows.push(("compared", format!("{error:.1e} from sequential stepping")));
    }
    for (field, accuracy) in &report.exact_errors {
        let (last, max) = (accuracy.last, accuracy.max);
        rows.push((
            "error",
            format!("{field} is {last:.2e} from exact at the end, {max:.2e} at most"),
        ));
    }

    let seconds = &report.seconds;
    let mut time = format!("set-up {:.3} s, solve {:.3} s", seconds.setup, seconds.solve);
    time += &format!(" on {}", counted(report.threads, "thread"));
    time += &seconds.sequential.map_or(String::new(), |time| format!(", sequential {time:.3} s"));
    rows.push(("time", format!("{time}, writing {:.3} s", seconds.write)));
    rows.push(("results", format!("{} in {}", counted(report.levels, "level"), folder.display())));

    let lines: String = rows.iter().map(|(name, text)| format!("  {name:10} {text}\n")).collect();
    format!("{}: solved to t = {}\n{lines}", report.problem, rounded(report.time_reached))
}

/// Five significant digits, without trailing zeros.
pub fn rounded(value: f64) -> String {
    let value = format!("{value:.4e}").parse().unwrap_or(value);
    format!("{value:?}").trim_end_matches(".0").to_owned()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count as u64), if count == 1 { "" } else { "s" })
}

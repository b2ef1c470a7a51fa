//! The picture of the iteration's history.

use paradiag_formats::picture::{Axis, Figure, Panel, Series};

use super::{heading, spread};
use crate::report::{Report, Window};

const WINDOWS_SHOWN: usize = 5;

/// `None` if nothing was iterated, as in sequential stepping.
pub fn convergence(report: &Report) -> Option<Figure> {
    let estimates = history(report, "Estimated error", "relative error", |w| &w.residuals)?;
    let errors = history(report, "Against sequential stepping", "error", |window| {
        window.errors.as_deref().unwrap_or_default()
    });
    let mut panels: Vec<_> = [estimates].into_iter().chain(errors).collect();
    if report.windows.len() > 1 {
        panels.push(by_window(report, "Iterations", |window| window.iterations));
        panels.push(by_window(report, "Steps", |window| window.steps));
    }
    let figure = Figure::new(format!("{}: {}, {}", heading(report), report.method, report.scheme));
    Some(panels.into_iter().fold(figure, Figure::panel))
}

fn history(report: &Report, title: &str, label: &str, of: fn(&Window) -> &[f64]) -> Option<Panel> {
    let numbered = (1..).zip(report.windows.iter().map(of));
    let histories: Vec<_> = numbered.filter(|(_, values)| !values.is_empty()).collect();
    let all = || histories.iter().flat_map(|(_, values)| values.iter().copied());
    let largest = all().reduce(f64::max)?;
    // A log axis has no place for zero, so that is drawn at the bottom.
    let bottom = all().filter(|&value| value > 0.0).fold(1e-16, f64::min).max(1e-32 * largest);

    let mut panel = Panel::plot(title, Axis::linear("iteration").min(0.0), Axis::log(label));
    for (window, values) in spread(histories.len(), WINDOWS_SHOWN).map(|k| histories[k]) {
        let points = (1..).map(f64::from).zip(values.iter().map(|value| value.max(bottom)));
        let label = if histories.len() > 1 { format!("window {window}") } else { String::new() };
        panel = panel.series(Series::line(label, points).markers());
    }
    Some(panel)
}

fn by_window(report: &Report, what: &str, count: fn(&Window) -> usize) -> Panel {
    let points = (1..).map(f64::from).zip(report.windows.iter().map(|window| count(window) as f64));
    let counts = Axis::linear(what.to_lowercase()).min(0.0);
    Panel::plot(format!("{what} in each window"), Axis::linear("window"), counts)
        .series(Series::line("", points).markers())
}

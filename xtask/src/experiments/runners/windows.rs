//! The nonlinear methods over longer and longer spans, in one window or in several.

use paradiag::{Method, Window};

use super::list;
use crate::experiments::case::Case;
use crate::experiments::record::{Check, Content, Curve, Panel, Scale, Style};
use crate::experiments::{Plan, Size};

const METHODS: [Method; 4] =
    [Method::Lagged, Method::AveragedJacobian, Method::InitialJacobian, Method::NewtonKrylov];

/// The α-circulant solves that a step takes part in, against the final time.
pub fn work(base: Case, ends: &'static [f64], window: Window) -> Plan {
    Box::new(move |size| {
        let base = Case { cells: base.sized(size).cells, ..base };
        let ends = if size == Size::Quick { &ends[..3] } else { ends };
        let (mut curves, mut results, mut failures, mut worst) = (Vec::new(), Vec::new(), 0, 0.0);
        for method in METHODS {
            let (mut points, mut ending) = (Vec::new(), String::new());
            for &end in ends {
                let Some((report, error)) = base.method(method).end(end).in_windows(window)? else {
                    failures += 1;
                    ending = format!("fails at T = {end}");
                    break;
                };
                let solves: usize = report.windows.iter().map(|w| w.solves * w.steps).sum();
                points.push((end, solves as f64 / report.steps as f64));
                worst = error.max(worst);
                ending = match report.windows.len() {
                    1 => format!("reaches T = {end}"),
                    windows => format!("reaches T = {end} in {windows} windows"),
                };
            }
            results.push(format!("{method} {ending}"));
            curves.push(Curve::new(method.to_string(), Style::Measured, points));
        }
        let (windows, check) = match window {
            Window::All => ("one window", Check::new("some method fails", failures > 0)),
            _ => ("automatic windows", Check::new("every method reaches the end", failures == 0)),
        };
        let agreement = Check::new("every solve that ends is within 1e-8", worst < 1e-8);
        Ok(Panel {
            title: format!("{}: {windows}", base.equation(&[])),
            setting: base.setting(&["method", "T", "α"]),
            result: format!("{}. The largest error is {worst:.1e}.", list(results)),
            checks: vec![check, agreement],
            content: Content::plot(
                Scale::log("T").between(0.8 * ends[0], 1.25 * ends[ends.len() - 1]),
                Scale::log("α-circulant solves per step").between(1.0, 1e4),
                curves,
            ),
        })
    })
}

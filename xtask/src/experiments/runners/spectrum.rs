//! The eigenvalues of the preconditioned system, and the circles that bound them.

use std::f64::consts::TAU;

use crate::experiments::Plan;
use crate::experiments::case::Case;
use crate::experiments::record::{Check, Content, Curve, Panel, Scale, Style};

/// The spectrum of P = Q_α⁻¹Q with 30 steps to T = 0.3, at every size of run.
pub fn spectrum(case: Case, cells: usize) -> Plan {
    Box::new(move |_| {
        let case = Case { cells, ..case }.step(0.01).end(0.3);
        let alpha = case.alpha;
        let offsets: Vec<_> = case.eigenvalues()?.iter().map(|value| value - 1.0).collect();
        let radius = offsets.iter().map(|offset| offset.norm()).fold(0.0, f64::max);

        let q = case.bounds()?.contraction(alpha);
        let (formula, sum) = match case.scheme.order() {
            1 => ("α/(1 − α)", alpha),
            _ => ("(α + α²)/(1 − α − α²)", alpha + alpha * alpha),
        };
        let paper = sum / (1.0 - sum);

        let circle = |label: &str, radius: f64| {
            let angles = (0..=96).map(|k| TAU * f64::from(k) / 96.0);
            let radius = radius / alpha;
            Curve::new(label, Style::Bound, angles.map(|t| (radius * t.cos(), radius * t.sin())))
        };
        let points = offsets.iter().map(|offset| (offset.re / alpha, offset.im / alpha));
        let scale = |label| Scale::linear(label).between(-1.1, 1.1);
        let mut curves = vec![Curve::new("eigenvalues", Style::Scatter, points)];
        // Without decay the two circles coincide.
        curves.extend((q < paper).then(|| circle("q", q)));
        curves.push(circle(formula, paper));
        Ok(Panel {
            title: format!("spectrum: {}", case.heading(&["method"])),
            setting: case.setting(&["method"]),
            result: format!("max |λ − 1| = {radius:.5e}, q = {q:.5e}, {formula} = {paper:.5e}."),
            checks: vec![
                Check::new(
                    "the spectrum is within the paper's circle",
                    radius <= paper * 1.000_001,
                ),
                Check::new("max |λ − 1| equals q to six digits", (radius / q - 1.0).abs() < 1e-6),
            ],
            content: Content::Plot {
                x: scale("Re(λ − 1) / α"),
                y: scale("Im λ / α"),
                equal_scales: true,
                curves,
            },
        })
    })
}

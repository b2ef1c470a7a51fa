//! The observed order of the schemes.

use paradiag::Scheme;

use super::list;
use crate::Result;
use crate::experiments::Plan;
use crate::experiments::case::Case;
use crate::experiments::record::{Check, Content, Curve, Panel, Scale, Style};

/// Errors below this are too near round-off to show an order.
const TRUSTED: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Full,
    First,
}

/// The error at the final time against Δt, for orders 1 to 6 of a family of schemes.
pub fn orders(
    base: Case,
    family: fn(usize) -> Scheme,
    steps: &'static [u32],
    order: Order,
) -> Plan {
    Box::new(move |size| {
        let base = Case { cells: base.sized(size).cells, ..base };
        let (mut curves, mut observed, mut holds) = (Vec::new(), Vec::new(), true);
        for s in 1..=6 {
            let case = Case { scheme: family(s), ..base };
            let measure = |&steps: &u32| {
                let step = case.end / f64::from(steps);
                Ok((step, case.step(step).final_error()?))
            };
            let points = steps.iter().map(measure).collect::<Result<Vec<_>>>()?;
            let finest = points.windows(2).rfind(|pair| pair[1].1 > TRUSTED);
            let slope =
                finest.map_or(f64::NAN, |p| (p[0].1 / p[1].1).ln() / (p[0].0 / p[1].0).ln());
            holds &= (slope - if order == Order::Full { s as f64 } else { 1.0 }).abs() <= 0.3;
            observed.push(format!("{} **{slope:.1}**", case.scheme));
            curves.push(Curve::new(case.scheme.to_string(), Style::Measured, points));
        }
        let statement = match order {
            Order::Full => "each scheme is within 0.3 of its nominal order",
            Order::First => "each scheme is within 0.3 of first order",
        };
        let family = family(1).to_string().replace('1', "").to_uppercase();
        Ok(Panel {
            title: format!("{family}, {}", base.equation(&[])),
            setting: base.setting(&["scheme", "method", "Δt", "α"]),
            result: format!("Observed order: {}.", list(observed)),
            checks: vec![Check::new(statement, holds)],
            content: Content::plot(Scale::log("Δt"), Scale::error("largest error at T"), curves),
        })
    })
}

//! Error against iteration, for a family of cases.

use paradiag::{Error, Exponential, Pade};

use super::list;
use crate::Result;
use crate::experiments::Plan;
use crate::experiments::case::{Case, Vary};
use crate::experiments::measure::{History, TARGET};
use crate::experiments::record::{Check, Content, Curve, Panel, Scale, Style};

/// The iterations after which a case counts as not converging.
const LIMIT: usize = 60;

/// A claim about the iterations that the curves of a panel take, in their order.
#[derive(Clone, Copy)]
pub enum Expect {
    Within(usize),
    /// The last curve takes one iteration.
    LastAtOnce,
    /// The counts differ by at most this.
    Spread(usize),
    NeverSlower,
    /// The last curve takes at least this many times the iterations of the first.
    Slower(usize),
}

impl Expect {
    fn check(self, counts: &[Option<usize>]) -> Check {
        let counts: Option<Vec<usize>> = counts.iter().copied().collect();
        let check = |statement: String, test: &dyn Fn(&[usize]) -> bool| {
            Check::new(statement, counts.as_deref().is_some_and(test))
        };
        match self {
            Self::Within(1) => check("one iteration each".into(), &|k| k.iter().all(|&k| k == 1)),
            Self::Within(n) => {
                check(format!("at most {n} iterations"), &|k| k.iter().all(|&k| k <= n))
            }
            Self::LastAtOnce => {
                check("one iteration for the last".into(), &|k| k.last() == Some(&1))
            }
            Self::Spread(n) => {
                let statement = match n {
                    0 => "the same count for each".into(),
                    _ => format!("counts within {n} of each other"),
                };
                check(statement, &|k| k.iter().all(|i| k.iter().all(|j| i.abs_diff(*j) <= n)))
            }
            Self::NeverSlower => {
                check("no count above the one before".into(), &|k| k.is_sorted_by(|a, b| b <= a))
            }
            Self::Slower(times) => check(
                format!("the last takes at least {times} times the iterations of the first"),
                &|k| k[k.len() - 1] >= times * k[0],
            ),
        }
    }
}

fn curve(label: impl Into<String>, style: Style, values: &[f64]) -> Curve {
    Curve::new(label, style, values.iter().enumerate().map(|(k, &value)| (k as f64, value)))
}

fn plot(quantity: &str, curves: Vec<Curve>) -> Content {
    Content::plot(Scale::linear("iteration"), Scale::error(quantity), curves)
}

/// The error of each iterate.
pub fn errors(base: Case, vary: Vary, expected: &'static [Expect]) -> Plan {
    sweep(base, vary, expected, "error", |history| &history.errors)
}

/// The preconditioned residual of each iterate. Iterations are still counted by the error.
pub fn residuals(base: Case, vary: Vary, expected: &'static [Expect]) -> Plan {
    sweep(base, vary, expected, "relative residual", |history| &history.residuals)
}

fn sweep(
    base: Case,
    vary: Vary,
    expected: &'static [Expect],
    quantity: &'static str,
    values: fn(&History) -> &[f64],
) -> Plan {
    Box::new(move |size| {
        let base = base.sized(size);
        let (mut curves, mut counts) = (Vec::new(), Vec::new());
        for (label, case) in vary.cases(base) {
            let history = case.history(LIMIT, TARGET)?;
            curves.push(curve(label, Style::Measured, values(&history)));
            counts.push(history.iterations());
        }
        let results = curves.iter().zip(&counts).map(|(Curve { label, .. }, count)| match count {
            Some(count) => format!("**{count}** for {label}"),
            None => format!("no convergence for {label}"),
        });
        Ok(Panel {
            title: base.heading(vary.names()),
            setting: base.setting(vary.names()),
            result: format!("Iterations: {}.", list(results)),
            checks: expected.iter().map(|expect| expect.check(&counts)).collect(),
            content: plot(quantity, curves),
        })
    })
}

/// The error beside the paper's bound `qᵏ‖u₀‖` for a zero guess.
pub fn against_bound(case: Case) -> Plan {
    Box::new(move |size| {
        let case = case.sized(size);
        let errors = case.history(LIMIT, TARGET)?.errors;
        let q = case.bounds()?.contraction(case.alpha);
        let initial = case.initial_norm()?;
        let bound: Vec<_> = (0..errors.len()).map(|k| q.powi(k as i32) * initial).collect();
        let round_off = 10.0 * f64::EPSILON / case.alpha * initial;
        let under = errors.iter().zip(&bound).all(|(error, bound)| *error <= bound + round_off);
        let rate = errors.get(2).map_or(f64::NAN, |second| second / errors[1]);
        Ok(Panel {
            title: case.heading(&[]),
            setting: case.setting(&[]),
            result: format!("The second iteration contracts by {rate:.3e}, and q is {q:.3e}."),
            checks: vec![
                Check::new("the error is under the bound, up to round-off of 10ε/α", under),
                Check::new("the contraction is within 5% of q", (rate / q - 1.0).abs() <= 0.05),
            ],
            content: plot(
                "error",
                vec![
                    curve("error", Style::Measured, &errors),
                    curve("bound", Style::Bound, &bound),
                ],
            ),
        })
    })
}

/// The error with a Padé approximant in place of A, against stepping with the exact A. Where the
/// approximant is refused as unstable, the L-stable (1,2) stands in.
pub fn pade(base: Case, (m, n): (usize, usize), vary: Vary) -> Plan {
    const ITERATIONS: usize = 5;
    let errors = |case: Case, m, n| -> Result<Vec<f64>> {
        let exponential = Exponential::Approximant(Pade::new(m, n)?);
        Ok(Case { exponential, ..case }.history(ITERATIONS, 0.0)?.errors)
    };
    Box::new(move |size| {
        let base = base.sized(size);
        let (mut curves, mut results, mut floors) = (Vec::new(), Vec::new(), Vec::new());
        for (label, case) in vary.cases(base) {
            let (label, errors) = match errors(case, m, n) {
                Err(error) if matches!(error.downcast_ref(), Some(Error::Unstable(_))) => {
                    results.push(format!("({m},{n}) is refused for {label}"));
                    (format!("{label}, by (1,2)"), errors(case, 1, 2)?)
                }
                errors => (label, errors?),
            };
            floors.push(errors[errors.len() - 1]);
            results.push(format!("{:.1e} for {label}", errors[errors.len() - 1]));
            curves.push(curve(label, Style::Measured, &errors));
        }
        let falling = floors.is_sorted_by(|larger, smaller| *smaller < larger.max(1e-13));
        Ok(Panel {
            title: format!("Padé ({m},{n})"),
            setting: base.setting(vary.names()),
            result: format!("The error levels off: {}.", list(results)),
            checks: vec![Check::new("the level falls with a, down to round-off", falling)],
            content: plot("error", curves),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::Expect::*;

    #[test]
    fn each_expectation_can_hold_and_can_fail() {
        for (expect, good, bad) in [
            (Within(1), [1, 1, 1], [1, 2, 1]),
            (Within(3), [3, 1, 2], [3, 4, 2]),
            (LastAtOnce, [3, 2, 1], [1, 1, 2]),
            (Spread(1), [2, 3, 2], [2, 3, 4]),
            (NeverSlower, [3, 3, 2], [3, 2, 3]),
            (Slower(3), [2, 2, 6], [2, 9, 5]),
        ] {
            assert!(expect.check(&good.map(Some)).holds);
            assert!(!expect.check(&bad.map(Some)).holds);
            assert!(!expect.check(&[Some(good[0]), None, Some(good[2])]).holds);
        }
    }
}

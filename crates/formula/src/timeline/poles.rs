//! The values of an unknown that no solution can pass: the poles of a formula, and the ends of its domain.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::{Binary, Evaluator, Formula, Id, Node, Unary, Variables};

/// Zeros are looked for between the powers of √10 up to this one, and down to its reciprocal.
const FARTHEST: i32 = 30;

/// A thousand times nearer to a pole, the formula is at least this many times as large.
const GROWTH: f64 = 20.0;

/// What stands for every other variable.
pub(super) const ARBITRARY: f64 = 0.83;

impl Formula {
    /// Finds the poles in the real `unknown`: the zeros of denominators that depend on it alone,
    /// unless the numerator or a condition removes them.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let rate = Formula::parse("v/(1 - u)^2 + sin(u)/u")?;
    /// assert_eq!(rate.poles("u"), [1.0]);
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn poles(&self, unknown: &str) -> Vec<f64> {
        if self.complex || self.divisors().is_empty() {
            return Vec::new();
        }
        let whole = self.without_tables();
        let mut zeros = Vec::from_iter(whole.curves(whole.divisors(), unknown).flat_map(zeros));
        zeros.sort_by(f64::total_cmp);
        zeros.dedup();

        let frozen = || whole.substitute(|name| (name != unknown).then(|| ARBITRARY.into()));
        let Some(value) = zeros.first().and_then(|_| curve(&frozen(), unknown)) else {
            return Vec::new();
        };
        zeros.retain(|&zero| {
            let near = if zero == 0.0 { 1e-23 } else { 1e-13 * zero };
            let grows =
                |near: f64| value(zero + near).abs() > GROWTH * value(zero + 1e3 * near).abs();
            grows(near) || grows(-near)
        });
        zeros
    }

    /// Finds where roots and fractional powers of a function of the real `unknown` alone have a
    /// value. Each range holds the values on one side of an edge.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let rate = Formula::parse("3*k*(1 - u)^(2/3)")?;
    /// assert_eq!(rate.domains("u"), [f64::NEG_INFINITY..=1.0]);
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn domains(&self, unknown: &str) -> Vec<RangeInclusive<f64>> {
        if self.complex || self.radicands().is_empty() {
            return Vec::new();
        }
        let (whole, mut domains) = (self.without_tables(), Vec::new());
        for radicand in whole.curves(whole.radicands(), unknown) {
            for zero in zeros(&radicand) {
                let rises = radicand(zero + 1e-6 * zero.abs().max(1e-30)) > 0.0;
                let inside = if rises { zero.next_up() } else { zero.next_down() };
                let edge = if radicand(zero) < 0.0 { inside } else { zero };
                domains.push(if rises { edge..=f64::INFINITY } else { f64::NEG_INFINITY..=edge });
            }
        }
        domains
    }

    /// The pointwise formula, with a variable for each table. A table would take note of being read
    /// outside its range.
    pub(super) fn without_tables(&self) -> Self {
        self.pointwise().rewrite(|graph, node| match node {
            Node::Lookup(..) => graph.variable("table(…)"),
            other => graph.push(other),
        })
    }

    /// Those of the `nodes` that depend on `unknown` alone, as functions.
    fn curves(
        &self,
        nodes: BTreeSet<Id>,
        unknown: &str,
    ) -> impl Iterator<Item = impl Fn(f64) -> f64> {
        nodes
            .into_iter()
            .map(|id| self.part(id))
            .filter(move |part| part.variables().eq([unknown]))
            .filter_map(|part| curve(&part, unknown))
    }

    fn radicands(&self) -> BTreeSet<Id> {
        let is_whole = |id: Id| self.nodes[id].value().is_some_and(|value| value.re.fract() == 0.0);
        let radicand = |node: &Node| match *node {
            Node::Unary(Unary::Sqrt, a) => Some(a),
            Node::Binary(Binary::Power, a, b) if !is_whole(b) => Some(a),
            _ => None,
        };
        self.nodes.iter().filter_map(radicand).collect()
    }

    /// The factors of all denominators that are not constant.
    fn divisors(&self) -> BTreeSet<Id> {
        let exponent = |id: Id| self.nodes[id].value().map_or(0.0, |value| value.re);
        let mut divisors = BTreeSet::new();
        for (id, node) in self.nodes.iter().enumerate().rev() {
            match *node {
                Node::Constant(_) => drop(divisors.remove(&id)),
                Node::Binary(Binary::Divide, _, b) => drop(divisors.insert(b)),
                Node::Binary(Binary::Power, a, b) if exponent(b) < 0.0 => drop(divisors.insert(a)),
                Node::Binary(Binary::Multiply | Binary::Power, ..)
                | Node::Unary(Unary::Negate | Unary::Abs | Unary::Sqrt, _)
                    if divisors.remove(&id) =>
                {
                    divisors.extend(node.arguments());
                }
                _ => {}
            }
        }
        divisors
    }
}

/// A formula of `unknown` alone, as a function.
fn curve(formula: &Formula, unknown: &str) -> Option<impl Fn(f64) -> f64 + use<>> {
    let evaluator = Evaluator::new(formula, &Variables::points(1).inputs([unknown])).ok()?;
    Some(move |u| {
        let mut value = [0.0];
        evaluator.eval(0.0, &[&[u]], &mut value);
        value[0]
    })
}

/// Where `f` changes its sign.
fn zeros(f: impl Fn(f64) -> f64) -> Vec<f64> {
    let sizes = (-FARTHEST..=FARTHEST).map(|k| 10_f64.powf(f64::from(k) / 2.0));
    let points = sizes.clone().rev().map(|size| -size).chain([0.0]).chain(sizes);
    let samples: Vec<_> = points.map(|u| (u, f(u))).collect();
    let zero = |three: &[(f64, f64)]| {
        let [(_, before), (mut low, at_low), (mut high, at_high)] = *three else { return None };
        if at_low == 0.0 {
            return (before * at_high < 0.0).then_some(low);
        }
        (at_low * at_high < 0.0).then_some(())?;
        for _ in 0..60 {
            let middle = low.midpoint(high);
            *if f(middle) * at_low > 0.0 { &mut low } else { &mut high } = middle;
        }
        Some(high)
    };
    samples.windows(3).filter_map(zero).collect()
}

//! Functions such as max(sin t − u, 0), which a signal opens and an unknown closes. When they are
//! open cannot be known beforehand, but it is at a turn of the signal if at all.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::{Binary, Evaluator, Formula, Graph, Node, Unary, Variables};

use super::bands::{WIDENING, radii};
use super::interval::Interval;
use super::poles::ARBITRARY;

/// An exponential is as good as a switch if its argument swings this far.
const STEEP: f64 = 8.0;

/// So is a power of this degree.
const HIGH_DEGREE: f64 = 8.0;

/// A joint threshold is crossed in steps of this share of its value. A formula has few of them.
const NARROW: f64 = 2e-3;
const MOST_THRESHOLDS: usize = 16;

/// The times at which a swing is measured.
const SAMPLES: u32 = 64;

/// How a function passes from one kind of value to another.
#[derive(Clone, Copy, PartialEq)]
enum Gate {
    /// At one value of its argument, or of the difference of its two.
    Switch,
    /// Within a few units of its argument.
    Steep,
}

impl Gate {
    fn of(node: &Node) -> Option<Self> {
        use Binary::{Less, LessOrEqual, Max, Min};
        use Unary::{Cosh, Erf, Erfc, Exp, Floor, Heaviside, Sech, Sign, Sinh, Step, Tanh};
        match node {
            Node::Binary(Less | LessOrEqual | Max | Min, ..)
            | Node::Unary(Floor | Heaviside | Sign | Step, _) => Some(Self::Switch),
            Node::Unary(Cosh | Erf | Erfc | Exp | Sech | Sinh | Tanh, _) => Some(Self::Steep),
            _ => None,
        }
    }
}

impl Formula {
    /// Whether it switches, saturates or rises steeply with a variable that `is_unknown`. It may then be flat at
    /// two times, and yet not between them.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// assert!(Formula::parse("max(T - 43, 0)")?.has_threshold(|name| name == "T"));
    /// assert!(!Formula::parse("T^2*(t < 1)")?.has_threshold(|name| name == "T"));
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn has_threshold(&self, is_unknown: impl Fn(&str) -> bool) -> bool {
        self.gates(is_unknown).last().is_some_and(|names| !names.is_empty())
    }

    /// Finds the thresholds in `unknown` that share a term with one in another variable that
    /// `is_unknown`, as in `max(u - 40, 0)*max(v - 58, 0)`. That term may be open only for a moment
    /// after one is crossed, so each comes as a narrow one of the [`bands`](Self::bands).
    pub fn joint_thresholds(
        &self,
        unknown: &str,
        is_unknown: impl Fn(&str) -> bool,
    ) -> Vec<(Range<f64>, f64)> {
        let gates = self.gates(is_unknown);
        let is_joint = self.nodes.iter().any(|node| {
            let Node::Binary(Binary::Multiply | Binary::When | Binary::Min, a, b) = *node else {
                return false;
            };
            let joins = |own: usize, other: usize| {
                gates[own].contains(unknown) && gates[other].iter().any(|name| *name != unknown)
            };
            joins(a, b) || joins(b, a)
        });
        let radii = radii().skip(1).take(4).filter(|_| is_joint && !self.complex);
        let features = radii.flat_map(|radius| {
            let features = self.features(unknown, &[(unknown, &[-radius, radius])]);
            let is_new = move |feature: &Range<f64>| {
                feature.start.abs().min(feature.end.abs()) > radius / WIDENING
            };
            features.into_iter().filter(is_new).take(MOST_THRESHOLDS)
        });
        let band = |feature: Range<f64>| {
            let change = (feature.end - feature.start).max(NARROW * feature.start.abs());
            (feature.start - change..feature.end + change, change)
        };
        features.map(band).collect()
    }

    /// For each node, the unknowns in which it has a threshold.
    fn gates(&self, is_unknown: impl Fn(&str) -> bool) -> Vec<BTreeSet<&str>> {
        use Binary::{Add, Multiply, Power, Subtract};
        let (mut reads, mut gates) = (Vec::<BTreeSet<&str>>::new(), Vec::<BTreeSet<&str>>::new());
        let mut degrees: Vec<f64> = Vec::new();
        for node in &self.nodes {
            let union =
                |sets: &[BTreeSet<_>]| node.arguments().flat_map(|id| &sets[id]).copied().collect();
            let highest = node.arguments().map(|id| degrees[id]).fold(0.0, f64::max);
            let (own, degree) = match *node {
                Node::Variable(ref name) if is_unknown(name) => {
                    (BTreeSet::from([name.as_str()]), 1.0)
                }
                Node::Binary(Multiply, a, b) => (union(&reads), degrees[a] + degrees[b]),
                Node::Binary(Power, _, b) => (
                    union(&reads),
                    highest * self.nodes[b].value().map_or(HIGH_DEGREE, |power| power.re.abs()),
                ),
                _ => (union(&reads), highest),
            };
            let is_abs = |id: usize| matches!(self.nodes[id], Node::Unary(Unary::Abs, _));
            let is_gate = match *node {
                Node::Lookup(..) => true,
                // As in (u + |u|)/2.
                Node::Binary(Add | Subtract, a, b) => {
                    (is_abs(a) || is_abs(b)) && degrees[a].min(degrees[b]) > 0.0
                }
                _ => Gate::of(node).is_some() || degree >= HIGH_DEGREE,
            };
            gates.push(if is_gate { own.clone() } else { union(&gates) });
            reads.push(own);
            degrees.push(degree);
        }
        gates
    }

    /// For each [`Gate`] of both `time` and an unknown, a formula of the time alone that jumps where
    /// its argument turns.
    pub(super) fn turns_of_gates(
        &self,
        time: &str,
        span: Interval,
        axes: &[(&str, &[f64])],
    ) -> Vec<Self> {
        let nodes_of = |name: &str| axes.iter().find(|axis| axis.0 == name).map(|axis| axis.1);
        let is_unknown = |name: &str| name != time && nodes_of(name).is_none();
        if self.complex || !self.variables().any(is_unknown) {
            return Vec::new();
        }
        // A table of the time has a break at each row, and so at each turn.
        let (whole, mut graph) = (self.without_tables(), Graph::new());
        let images = whole.copy_into(&mut graph);
        let turns = |node: &Node| {
            let gate = Gate::of(node)?;
            let argument =
                node.arguments().map(|id| images[id]).reduce(|a, b| graph.subtract(a, b))?;
            let argument = graph.formula(argument);
            let uses = |kind: &dyn Fn(&str) -> bool| argument.variables().any(kind);
            (uses(&|name| name == time) && uses(&is_unknown)).then_some(())?;
            let signal = argument.substitute(|name| {
                let node = nodes_of(name).and_then(|nodes| nodes.get(3 * nodes.len() / 8));
                (name != time).then(|| node.copied().unwrap_or(ARBITRARY).into())
            });
            (gate == Gate::Switch || swing(&signal, time, span)? > STEEP).then_some(())?;
            let slope = graph.insert(&signal.derivative(time));
            let rises = graph.binary(Binary::Less, Graph::ZERO, slope);
            Some(graph.formula(rises))
        };
        whole.nodes.iter().filter_map(turns).collect()
    }
}

fn swing(signal: &Formula, time: &str, span: Interval) -> Option<f64> {
    let evaluator = Evaluator::<f64>::new(signal, &Variables::points(1).time(time)).ok()?;
    let times = (0..SAMPLES).map(|k| span.lo + span.width() * (f64::from(k) * 0.618_034).fract());
    Some(Interval::of(times.map(|t| evaluator.values(t)[0])).width())
}

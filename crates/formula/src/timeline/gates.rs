//! Functions such as max(sin t − u, 0), which a signal opens and an unknown closes. When they are
//! open cannot be known beforehand, but it is at a turn of the signal if at all.

use crate::{Binary, Evaluator, Formula, Graph, Node, Unary, Variables};

use super::interval::Interval;
use super::poles::ARBITRARY;

/// An exponential is as good as a switch if its argument swings this far.
const STEEP: f64 = 8.0;

/// The times at which a swing is measured.
const SAMPLES: u32 = 64;

impl Formula {
    /// Whether it switches, or saturates, with a variable that `is_unknown`. It may then be flat at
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
        use Binary::{Less, LessOrEqual, Max, Min};
        use Unary::{Abs, Erf, Erfc, Floor, Heaviside, Sech, Sign, Step, Tanh};
        let mut reads_unknown = Vec::new();
        self.nodes.iter().any(|node| {
            let reads = matches!(node, Node::Variable(name) if is_unknown(name))
                || node.arguments().any(|id| reads_unknown[id]);
            reads_unknown.push(reads);
            let is_abs =
                |id: usize| matches!(self.nodes[id], Node::Unary(Abs, _)) && reads_unknown[id];
            reads
                && match *node {
                    Node::Binary(Less | LessOrEqual | Max | Min, ..)
                    | Node::Unary(Erf | Erfc | Floor | Heaviside | Sech | Sign | Step | Tanh, _)
                    | Node::Lookup(..) => true,
                    // As in (u + |u|)/2.
                    Node::Binary(Binary::Add | Binary::Subtract, a, b) => {
                        is_abs(a) && reads_unknown[b] || is_abs(b) && reads_unknown[a]
                    }
                    _ => false,
                }
        })
    }

    /// For each such function, a formula of `time` alone that jumps where its argument turns.
    pub(super) fn turns_of_gates(
        &self,
        time: &str,
        span: Interval,
        axes: &[(&str, &[f64])],
    ) -> Vec<Self> {
        use Binary::{Less, LessOrEqual, Max, Min};
        use Unary::{Cosh, Erf, Erfc, Exp, Floor, Heaviside, Sech, Sign, Sinh, Step, Tanh};
        let nodes_of = |name: &str| axes.iter().find(|axis| axis.0 == name).map(|axis| axis.1);
        let is_unknown = |name: &str| name != time && nodes_of(name).is_none();
        if self.complex || !self.variables().any(is_unknown) {
            return Vec::new();
        }
        // A table of the time has a break at each row, and so at each turn.
        let (whole, mut graph) = (self.without_tables(), Graph::new());
        let images = whole.copy_into(&mut graph);
        let turns = |node: &Node| {
            let (argument, is_switch) = match node.map(|id| images[id]) {
                Node::Binary(Less | LessOrEqual | Max | Min, a, b) => (graph.subtract(a, b), true),
                Node::Unary(Floor | Heaviside | Sign | Step, a) => (a, true),
                Node::Unary(Cosh | Erf | Erfc | Exp | Sech | Sinh | Tanh, a) => (a, false),
                _ => return None,
            };
            let argument = graph.formula(argument);
            let uses = |kind: &dyn Fn(&str) -> bool| argument.variables().any(kind);
            (uses(&|name| name == time) && uses(&is_unknown)).then_some(())?;
            let signal = argument.substitute(|name| {
                let node = nodes_of(name).and_then(|nodes| nodes.get(3 * nodes.len() / 8));
                (name != time).then(|| node.copied().unwrap_or(ARBITRARY).into())
            });
            (is_switch || swing(&signal, time, span)? > STEEP).then_some(())?;
            let slope = graph.insert(&signal.derivative(time));
            let rises = graph.binary(Less, Graph::ZERO, slope);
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

//! Takes functions of the time alone out of the maps on the grid. A side with the value g(t)·f(y)
//! then costs one product at each time, since all that the maps make of f is computed once.

use std::collections::HashMap;

use paradiag_formula::{Binary, Id, Node, Unary};

use super::network::{Network, ONE, Op, ZERO, traits};

/// Each term is an array to keep, so a longer sum stays as it is.
const MOST_TERMS: usize = 8;

/// Σ g·F, as pairs (g, F) in which g depends on the time alone.
type Terms = Vec<(Id, Id)>;

impl Network {
    /// An expression that has the value of `root`.
    pub fn hoist_time(&mut self, root: Id) -> Id {
        let is_timed_map =
            |id| matches!(self.op(id), Some(Op::Map(..))) && self.has(id, traits::TIME);
        if !self.all_below(root).into_iter().any(is_timed_map) {
            return root;
        }
        let mut known = HashMap::new();
        for id in self.below(root, |id| !self.has(id, traits::TIME)) {
            let terms = self.terms(id, &known).filter(|terms| terms.len() <= MOST_TERMS);
            known.insert(id, terms.unwrap_or_else(|| vec![(ONE, id)]));
        }
        known[&root].iter().fold(ZERO, |sum, &(of_time, rest)| {
            let term = self.multiply(of_time, rest);
            self.add(sum, term)
        })
    }

    /// The terms of a node from those of its arguments; `None` if it does not come apart.
    fn terms(&mut self, id: Id, known: &HashMap<Id, Terms>) -> Option<Terms> {
        self.has(id, traits::TIME).then_some(())?;
        if !self.has(id, traits::POSITION | traits::GRID) {
            return Some(vec![(id, ONE)]);
        }
        let node = self.node(id).clone();
        let is_map = matches!(self.op(id), Some(Op::Map(..)));
        let mut terms = Terms::new();
        match node {
            _ if is_map || matches!(node, Node::Unary(Unary::Negate, _)) => {
                for &(g, f) in &known[&self.argument(id)] {
                    terms.push((g, self.join(node.map(|_| f))));
                }
            }
            Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                terms.clone_from(&known[&a]);
                for &(g, f) in &known[&b] {
                    match terms.iter_mut().find(|term| term.0 == g) {
                        Some(term) => term.1 = self.binary(op, term.1, f),
                        None => terms.push((g, self.binary(op, ZERO, f))),
                    }
                }
            }
            // Products of sums are not multiplied out, since that could cancel digits.
            Node::Binary(op @ (Binary::Multiply | Binary::Divide), a, b) => {
                let (&(g, f), sum) = match (&known[&a][..], &known[&b][..]) {
                    (sum, [factor]) => (factor, sum),
                    ([factor], sum) if op == Binary::Multiply => (factor, sum),
                    _ => return None,
                };
                for term in sum {
                    terms.push((self.binary(op, term.0, g), self.binary(op, term.1, f)));
                }
            }
            _ => return None,
        }
        // A map of each term would be dearer than one of their sum, if several vary with the time.
        let varying = terms.iter().filter(|term| self.has(term.1, traits::TIME)).count();
        (varying <= 1).then_some(terms)
    }
}

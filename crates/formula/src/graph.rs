//! Expressions as graphs in which equal subexpressions are one node.
//!
//! Every node comes after its arguments, so each pass over a graph is a loop, and no formula
//! can overflow the stack.

use std::collections::{BTreeMap, BTreeSet};

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::operation::{Binary, Unary};
use crate::{Calculus, Formula, Id, Node};

/// Whole powers up to this one are multiplied out.
const LARGEST_WHOLE_POWER: f64 = 1024.0;

/// A graph under construction, which folds constants and drops neutral operands as it grows.
/// It serves to take formulas apart, and to build new ones from the parts.
///
/// ```
/// use paradiag_formula::{Formula, Graph};
///
/// let mut graph = Graph::new();
/// let (u, square) = (graph.variable("u"), graph.insert(&Formula::parse("u^2")?));
/// let difference = graph.subtract(u, square);
/// assert_eq!(graph.formula(difference).to_string(), "u - u^2");
/// # Ok::<(), paradiag_formula::Error>(())
/// ```
///
/// # Panics
/// Its methods panic on an [`Id`] that it did not give out.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    /// Whether `i` has entered, even if it was folded away.
    complex: bool,
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    /// The constant 0. A product with it folds to it, so it may stand for a vector too.
    pub const ZERO: Id = 0;
    /// The constant 1.
    pub const ONE: Id = 1;

    /// A graph of 0 and 1 alone.
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), ids: FxHashMap::default(), complex: false };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    /// How many nodes it has.
    #[allow(clippy::len_without_is_empty, reason = "it is never empty")]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The node at `id`.
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id]
    }

    /// Adds a `node` whose arguments are in this graph.
    pub fn push(&mut self, node: Node) -> Id {
        match node {
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            _ => self.intern(node),
        }
    }

    /// Adds a whole formula.
    pub fn insert(&mut self, formula: &Formula) -> Id {
        self.insert_with(formula, |_| None)
    }

    /// Adds a formula, with the nodes that `replace` gives in place of its variables.
    pub fn insert_with(
        &mut self,
        formula: &Formula,
        replace: impl FnMut(&str) -> Option<Id>,
    ) -> Id {
        self.complex |= formula.complex;
        self.import(&formula.nodes, replace)[formula.root()]
    }

    /// The formula whose value is the node `root`. It is complex if anything in the graph is.
    pub fn formula(&self, root: Id) -> Formula {
        let nodes = self.extract(root);
        let mut formula = Formula { nodes, names: BTreeMap::new(), complex: self.complex };
        formula.names = formula.variables().map(|name| (name.to_owned(), 0)).collect();
        formula
    }

    fn intern(&mut self, node: Node) -> Id {
        self.complex |= node.value().is_some_and(|z| z.im != 0.0 && !z.is_nan());
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    /// A number.
    pub fn constant(&mut self, value: impl Into<Complex64>) -> Id {
        let value = value.into();
        // Adding 0 makes −0 and +0 the same node.
        self.intern(Node::Constant([value.re, value.im].map(|part| (part + 0.0).to_bits())))
    }

    /// A name.
    pub fn variable(&mut self, name: &str) -> Id {
        self.intern(Node::Variable(name.to_owned()))
    }

    /// op(a).
    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        match (op, &self.nodes[a]) {
            (Unary::Negate, &Node::Unary(Unary::Negate, inner)) => inner,
            (_, node) => match node.value() {
                // A value such as sqrt(−1) waits until the arithmetic, real or complex, is known.
                Some(z) if z.im != 0.0 || !op.real(z.re).is_nan() => self.constant(op.complex(z)),
                _ => self.intern(Node::Unary(op, a)),
            },
        }
    }

    /// op(a, b).
    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract, When};
        let (left, right) = (self.nodes[a].value(), self.nodes[b].value());
        if let (Power, Some(exponent)) = (op, right)
            && exponent.im == 0.0
            && exponent.re.fract() == 0.0
            && exponent.re.abs() <= LARGEST_WHOLE_POWER
            && left.is_none_or(|base| base.im != 0.0)
        {
            return self.whole_power(a, exponent.re as i32);
        }
        if let (Some(x), Some(y)) = (left, right) {
            let real = x.im == 0.0 && y.im == 0.0;
            if op != Power || !real || !op.real(x.re, y.re).is_nan() {
                return self.constant(op.complex(x, y));
            }
        }
        match (op, a, b) {
            (When, Self::ZERO, _) | (When, _, Self::ZERO) => Self::ZERO,
            (When, ..) if left.is_some_and(|z| z.re.abs() > 0.0) => b,
            (Add, Self::ZERO, other)
            | (Add | Subtract, other, Self::ZERO)
            | (Multiply, Self::ONE, other)
            | (Multiply | Divide, other, Self::ONE) => other,
            (Multiply | Divide, Self::ZERO, _) | (Multiply, _, Self::ZERO) => Self::ZERO,
            (Subtract, Self::ZERO, _) => self.unary(Unary::Negate, b),
            (Add | Multiply, ..) => self.intern(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// a + b.
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    /// a − b.
    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    /// a·b.
    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    /// a/b.
    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
    }

    /// `a` where the `condition` is not 0, and `b` elsewhere. The other one may be NaN.
    pub fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        let otherwise = self.unary(Unary::Not, condition);
        let (a, b) =
            (self.binary(Binary::When, condition, a), self.binary(Binary::When, otherwise, b));
        self.add(a, b)
    }

    /// An operation of vector calculus, which is never folded.
    pub fn calculus(&mut self, op: Calculus, arguments: Vec<Id>) -> Id {
        self.intern(Node::Calculus(op, arguments))
    }

    /// A power by repeated squaring.
    fn whole_power(&mut self, base: Id, exponent: i32) -> Id {
        let (mut power, mut square) = (Self::ONE, base);
        let mut bits = exponent.unsigned_abs();
        while bits > 0 {
            if bits & 1 == 1 {
                power = self.multiply(power, square);
            }
            bits >>= 1;
            square = match self.nodes[square] {
                Node::Unary(Unary::Abs, inner) => self.unary(Unary::AbsSquared, inner),
                _ => self.multiply(square, square),
            };
        }
        if exponent < 0 { self.divide(Self::ONE, power) } else { power }
    }

    /// Copies `nodes` in, with the replacements that `replace` gives for variables, and returns
    /// the image of each.
    pub(crate) fn import(
        &mut self,
        nodes: &[Node],
        mut replace: impl FnMut(&str) -> Option<Id>,
    ) -> Vec<Id> {
        let mut images = Vec::with_capacity(nodes.len());
        for node in nodes {
            let image = match node {
                Node::Variable(name) => replace(name).unwrap_or_else(|| self.variable(name)),
                _ => self.push(node.map(|argument| images[argument])),
            };
            images.push(image);
        }
        images
    }

    /// The nodes that `root` needs, ending with itself.
    fn extract(&self, root: Id) -> Vec<Node> {
        let needed = reachable(vec![root], |id| self.nodes[id].arguments());
        let image = |argument| needed.partition_point(|&id| id < argument);
        needed.iter().map(|&id| self.nodes[id].map(image)).collect()
    }
}

/// The `roots` and all that they reach through `arguments`, in increasing order.
pub(crate) fn reachable<I: Iterator<Item = Id>>(
    roots: Vec<Id>,
    arguments: impl Fn(Id) -> I,
) -> Vec<Id> {
    let (mut needed, mut waiting) = (BTreeSet::new(), roots);
    while let Some(id) = waiting.pop() {
        if needed.insert(id) {
            waiting.extend(arguments(id));
        }
    }
    Vec::from_iter(needed)
}

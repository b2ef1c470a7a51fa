//! Expressions as graphs in which equal subexpressions are one node.
//!
//! Every node comes after its arguments, so each pass over a graph is a loop, and no formula
//! can overflow the stack.

use std::collections::HashMap;

use num_complex::Complex64;

use crate::operation::{Binary, Unary};

/// The index of a node.
pub(crate) type Id = usize;

/// Whole powers up to this one are multiplied out.
const LARGEST_WHOLE_POWER: f64 = 1024.0;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of the real and imaginary parts.
    Constant([u64; 2]),
    Variable(String),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    pub(crate) fn arguments(&self) -> impl Iterator<Item = Id> + use<> {
        let arguments = match *self {
            Self::Constant(_) | Self::Variable(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        arguments.into_iter().flatten()
    }

    pub(crate) fn value(&self) -> Option<Complex64> {
        match *self {
            Self::Constant([re, im]) => {
                Some(Complex64::new(f64::from_bits(re), f64::from_bits(im)))
            }
            _ => None,
        }
    }

    /// The same operation on the images of its arguments.
    fn renumbered(&self, images: &[Id]) -> Self {
        match *self {
            Self::Unary(op, a) => Self::Unary(op, images[a]),
            Self::Binary(op, a, b) => Self::Binary(op, images[a], images[b]),
            _ => self.clone(),
        }
    }
}

/// A graph under construction, which folds constants and drops neutral operands as it grows.
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: HashMap<Node, Id>,
}

impl Graph {
    pub(crate) const ZERO: Id = 0;
    pub(crate) const ONE: Id = 1;

    pub(crate) fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), ids: HashMap::new() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    pub(crate) fn constant(&mut self, value: impl Into<Complex64>) -> Id {
        let value = value.into();
        // Adding 0 makes −0 and +0 the same node.
        self.intern(Node::Constant([value.re, value.im].map(|part| (part + 0.0).to_bits())))
    }

    pub(crate) fn variable(&mut self, name: &str) -> Id {
        self.intern(Node::Variable(name.to_owned()))
    }

    pub(crate) fn unary(&mut self, op: Unary, a: Id) -> Id {
        match (op, &self.nodes[a]) {
            (Unary::Negate, &Node::Unary(Unary::Negate, inner)) => inner,
            (_, node) => match node.value() {
                // A value such as sqrt(−1) waits until the arithmetic, real or complex, is known.
                Some(z) if z.im != 0.0 || !op.real(z.re).is_nan() => self.constant(op.complex(z)),
                _ => self.intern(Node::Unary(op, a)),
            },
        }
    }

    pub(crate) fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract};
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

    pub(crate) fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub(crate) fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub(crate) fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub(crate) fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Divide, a, b)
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
        mut replace: impl FnMut(&mut Self, &str) -> Option<Id>,
    ) -> Vec<Id> {
        let mut images = Vec::with_capacity(nodes.len());
        for node in nodes {
            let image = match node.renumbered(&images) {
                Node::Variable(name) => {
                    replace(self, &name).unwrap_or_else(|| self.variable(&name))
                }
                Node::Unary(op, a) => self.unary(op, a),
                Node::Binary(op, a, b) => self.binary(op, a, b),
                constant @ Node::Constant(_) => self.intern(constant),
            };
            images.push(image);
        }
        images
    }

    /// The nodes that `root` needs, ending with itself.
    pub(crate) fn extract(&self, root: Id) -> Vec<Node> {
        let mut needed = vec![false; root + 1];
        needed[root] = true;
        for id in (0..=root).rev() {
            if needed[id] {
                self.nodes[id].arguments().for_each(|argument| needed[argument] = true);
            }
        }
        let mut images = vec![0; root + 1];
        let mut nodes = Vec::new();
        for id in (0..=root).filter(|&id| needed[id]) {
            images[id] = nodes.len();
            nodes.push(self.nodes[id].renumbered(&images));
        }
        nodes
    }
}

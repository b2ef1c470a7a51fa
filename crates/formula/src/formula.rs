use std::collections::BTreeMap;
use std::str::FromStr;

use num_complex::Complex64;

use crate::hint::{nearest, spell_out, translate};
use crate::parse::is_function;
use crate::{Calculus, Context, Error, Evaluator, Graph, Id, Node, Result, Variables};

/// A parsed formula, with its constants folded and its equal subexpressions shared.
///
/// Every name other than `pi` and `i` is a variable until [`substitute`](Self::substitute) or an
/// [`Evaluator`] gives it a meaning.
#[derive(Clone, Debug)]
pub struct Formula {
    /// Each node comes after its arguments, and the last is the value.
    pub(crate) nodes: Vec<Node>,
    /// Where each name is first written. Those that folding removed are here too, so that a
    /// misspelling in `0*typo` is still found.
    pub(crate) names: BTreeMap<String, usize>,
    pub(crate) complex: bool,
}

impl Formula {
    /// Reads a formula.
    ///
    /// # Errors
    /// [`Error::Syntax`], [`Error::UnknownFunction`], [`Error::TooLong`] or [`Error::TooDeep`].
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_in(text, &())
    }

    /// Reads a formula that may use the names, tables and seed of a `context`.
    ///
    /// # Errors
    /// As [`parse`](Self::parse).
    pub fn parse_in(text: &str, context: &dyn Context) -> Result<Self> {
        crate::parse::formula(text, context)
    }

    /// Reads `left = right`, and returns the two sides. Positions count from the start of `text`.
    ///
    /// # Errors
    /// As [`parse`](Self::parse).
    pub fn parse_equation(text: &str, context: &dyn Context) -> Result<(Self, Self)> {
        crate::parse::equation(text, context)
    }

    /// The operations, each after its arguments. The last is the value.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The first operation of vector calculus in it, if there is one.
    pub fn calculus(&self) -> Option<Calculus> {
        self.nodes.iter().find_map(|node| match node {
            Node::Calculus(op, _) => Some(*op),
            _ => None,
        })
    }

    /// Whether it holds vector calculus, and so cannot be evaluated point by point.
    pub fn has_calculus(&self) -> bool {
        self.calculus().is_some()
    }

    /// Whether it holds `random()` or `normal()`.
    pub fn is_random(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Random(_)))
    }

    /// The [`miss`](crate::Table::miss) of one of its tables.
    pub fn table_miss(&self) -> Option<Error> {
        self.nodes.iter().find_map(|node| match node {
            Node::Lookup(lookup, _) => lookup.table.miss(),
            _ => None,
        })
    }

    /// The formula that is just the variable `name`, which may be any text.
    pub fn variable(name: &str) -> Self {
        let names = BTreeMap::from([(name.to_owned(), 0)]);
        Self { nodes: vec![Node::Variable(name.to_owned())], names, complex: false }
    }

    /// The names written in the formula, each with the position of its first use.
    pub fn names(&self) -> impl Iterator<Item = (&str, usize)> {
        self.names.iter().map(|(name, &position)| (name.as_str(), position))
    }

    /// The names on which the value depends: those of [`names`](Self::names) that folding has
    /// not removed.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.nodes.iter().filter_map(|node| match node {
            Node::Variable(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// Whether the formula uses `i`, and so needs complex arithmetic.
    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// Whether the formula has folded to 0.
    pub fn is_zero(&self) -> bool {
        self.nodes[self.root()].value() == Some(Complex64::ZERO)
    }

    /// The value of a formula that has no variables. The arithmetic is real unless it uses `i`,
    /// so `sqrt(-1)` is NaN.
    pub fn constant(&self) -> Option<Complex64> {
        if self.variables().next().is_some() || self.is_random() {
            return None;
        }
        let point = Variables::points(1);
        Some(if self.complex {
            Evaluator::<Complex64>::new(self, &point).ok()?.values(0.0)[0]
        } else {
            Evaluator::<f64>::new(self, &point).ok()?.values(0.0)[0].into()
        })
    }

    /// Checks that every name is one of `known`.
    ///
    /// # Errors
    /// [`Error::UnknownName`] for the first that is not, with the nearest that is.
    pub fn check_names(&self, known: &[&str]) -> Result<()> {
        let unknown = self.names().filter(|(name, _)| !known.contains(name));
        match unknown.min_by_key(|&(_, position)| position) {
            Some((name, _)) => Err(self.unknown_name(name, known)),
            None => Ok(()),
        }
    }

    pub(crate) fn unknown_name(&self, name: &str, known: &[&str]) -> Error {
        let nearest = nearest(name, known.iter().copied().chain(["pi", "i"]));
        let spelling = match name {
            _ if is_function(name) => Some(format!("{name}(…)")),
            _ => spell_out(name, known),
        };
        Error::UnknownName {
            position: self.names.get(name).copied().unwrap_or(0),
            name: name.to_owned(),
            nearest: spelling.or_else(|| nearest.or_else(|| translate(name)).map(str::to_owned)),
        }
    }

    /// Replaces each name for which `replacement` gives a formula, and folds the result.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let area = Formula::parse("pi*r^2")?.substitute(|name| (name == "r").then(|| 2.0.into()));
    /// assert_eq!(area.constant(), Some((4.0 * std::f64::consts::PI).into()));
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn substitute(&self, mut replacement: impl FnMut(&str) -> Option<Self>) -> Self {
        let mut graph = Graph::new();
        let mut roots = BTreeMap::new();
        let mut names = BTreeMap::new();
        for (name, position) in self.names() {
            let formula = replacement(name).unwrap_or_else(|| Self::variable(name));
            roots.insert(name, graph.insert(&formula));
            for name in formula.names.into_keys() {
                let first = names.entry(name).or_insert(position);
                *first = position.min(*first);
            }
        }
        let root = graph.insert_with(self, |name| roots.get(name).copied());
        Self { names, ..graph.formula(root) }
    }

    /// Builds the formula anew, node by node. `image` gets each with its arguments in the new graph.
    ///
    /// ```
    /// use paradiag_formula::{Calculus, Formula, Node};
    ///
    /// let without_means = Formula::parse("u - mean(u^2)")?.rewrite(|graph, node| match node {
    ///     Node::Calculus(Calculus::Mean, arguments) => arguments[0],
    ///     other => graph.push(other),
    /// });
    /// assert_eq!(without_means.to_string(), "u - u^2");
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn rewrite(&self, mut image: impl FnMut(&mut Graph, Node) -> Id) -> Self {
        let (mut graph, mut images) = (Graph::new(), Vec::new());
        for node in &self.nodes {
            let node = node.map(|argument| images[argument]);
            images.push(image(&mut graph, node));
        }
        graph.formula(images[self.root()])
    }

    /// The formula whose value is number `id` of the [`nodes`](Self::nodes). Panics if there is none.
    pub fn part(&self, id: Id) -> Self {
        let mut graph = Graph::new();
        let root = graph.import(&self.nodes[..=id], |_| None)[id];
        self.derived(&graph, root)
    }

    pub(crate) fn root(&self) -> Id {
        self.nodes.len() - 1
    }

    /// Adds the nodes to `graph`, and returns where each went.
    pub(crate) fn copy_into(&self, graph: &mut Graph) -> Vec<Id> {
        graph.import(&self.nodes, |_| None)
    }

    /// The formula at `root` of a graph that was built from this one.
    pub(crate) fn derived(&self, graph: &Graph, root: Id) -> Self {
        let mut formula = Self { complex: self.complex, ..graph.formula(root) };
        for (name, position) in &mut formula.names {
            *position = self.names.get(name).copied().unwrap_or(0);
        }
        formula
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        let mut graph = Graph::new();
        let root = graph.constant(value);
        graph.formula(root)
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

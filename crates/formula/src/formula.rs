use std::collections::BTreeMap;
use std::str::FromStr;

use num_complex::Complex64;

use crate::graph::{Graph, Id, Node};
use crate::hint::{nearest, translate};
use crate::{Error, Evaluator, Result, Variables};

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
        crate::parse::parse(text)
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
        if self.variables().next().is_some() {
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
        Error::UnknownName {
            position: self.names.get(name).copied().unwrap_or(0),
            name: name.to_owned(),
            nearest: nearest.or_else(|| translate(name)).map(str::to_owned),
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
        let mut complex = self.complex;
        for (name, position) in self.names() {
            let formula = replacement(name).unwrap_or_else(|| Self::variable(name));
            roots.insert(name, formula.copy_into(&mut graph)[formula.root()]);
            complex |= formula.complex;
            for name in formula.names.into_keys() {
                let first = names.entry(name).or_insert(position);
                *first = position.min(*first);
            }
        }
        let images = graph.import(&self.nodes, |_, name| roots.get(name).copied());
        Self { nodes: graph.extract(images[self.root()]), names, complex }
    }

    pub(crate) fn root(&self) -> Id {
        self.nodes.len() - 1
    }

    /// Adds the nodes to `graph`, and returns where each went.
    pub(crate) fn copy_into(&self, graph: &mut Graph) -> Vec<Id> {
        graph.import(&self.nodes, |_, _| None)
    }

    /// The formula at `root` of a graph that was built from this one.
    pub(crate) fn derived(&self, graph: &Graph, root: Id) -> Self {
        let mut formula =
            Self { nodes: graph.extract(root), names: BTreeMap::new(), complex: self.complex };
        let position = |name| self.names.get(name).copied().unwrap_or(0);
        formula.names = formula.variables().map(|name| (name.to_owned(), position(name))).collect();
        formula
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        let mut graph = Graph::new();
        let root = graph.constant(value);
        Self { nodes: graph.extract(root), names: BTreeMap::new(), complex: false }
    }
}

impl FromStr for Formula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

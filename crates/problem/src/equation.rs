//! The keys of a field that are the same on a grid and with matrices.

use paradiag::Complex64;
use paradiag::pde::Grid;
use paradiag_formats::Array;
use paradiag_formula::{Calculus, Node};

use crate::columns::Nodes;
use crate::document::Entry;
use crate::files::Files;
use crate::refusal::Result;
use crate::scope::{Uses, Written};
use crate::setup::Number;
use crate::terms::Points;

pub(crate) struct Equation {
    pub initial: Initial,
    pub nonlinear: Option<Written>,
    pub exact: Option<Written>,
}

pub(crate) enum Initial {
    Formula(Written),
    File(Array),
}

impl Equation {
    /// Reads the `table` of the field `name`.
    pub fn read(table: &Entry, name: &str, nodes: &Nodes, files: &Files) -> Result<Self> {
        let formula = |entry, uses| files.scope.formula(entry, uses);
        if let Some(entry) = table.get("equation").or(table.get("initial_rate")) {
            return Err(entry.refuse("this is for a field on a [grid] that is given by `equation`"));
        }
        let initial = Initial::read(table.required("initial", "0")?, name, nodes, files)?;
        Ok(Self {
            initial,
            nonlinear: table.optional("nonlinear", |entry| formula(entry, Uses::Fields))?,
            exact: table.optional("exact", |entry| formula(entry, Uses::Exact))?,
        })
    }
}

impl Initial {
    pub fn read(entry: &Entry, name: &str, nodes: &Nodes, files: &Files) -> Result<Self> {
        if entry.is_table() {
            files.field(entry, name, nodes).map(Self::File)
        } else if entry.names_a_file() {
            Err(entry.refuse("a file is given as initial = { file = \"u0.npy\" }"))
        } else {
            files.scope.formula(entry, Uses::Initial).map(Self::Formula)
        }
    }

    /// Replaces each `integral` and `mean` by its value on the `grid`.
    pub fn integrated<T: Number>(self, grid: &Grid, start: f64) -> Result<Self> {
        let (formula, place) = match self {
            Self::Formula(Written { formula, place }) if formula.has_calculus() => (formula, place),
            plain => return Ok(plain),
        };
        let (nodes, volumes) = (Points::new(grid.node_points(), grid.axis_names()), grid.volumes());
        let mut refusal = None;
        let formula = formula.rewrite(|graph, node| {
            let Node::Calculus(op, of) = node else { return graph.push(node) };
            let integrand = Written { formula: graph.formula(of[0]), place: place.clone() };
            let values = nodes.sample::<T>(&integrand, start, "the integrand");
            let values = values.map_err(|error| refusal.get_or_insert(error)).unwrap_or_default();
            let terms =
                values.iter().zip(&volumes).map(|(z, w)| Complex64::new(z.re(), z.im()) * w);
            let whole = if op == Calculus::Mean { volumes.iter().sum() } else { 1.0 };
            graph.constant(terms.sum::<Complex64>() / whole)
        });
        refusal.map_or(Ok(Self::Formula(Written { formula, place })), Err)
    }

    /// A formula's values at the `unknowns`, or a file's on all nodes.
    pub fn values<T: Number>(self, unknowns: &Points, start: f64) -> Result<Vec<T>> {
        Ok(match self {
            Self::Formula(written) => unknowns.sample(&written, start, "the initial value")?,
            Self::File(Array::Real(values)) => values.into_iter().map(Into::into).collect(),
            Self::File(Array::Complex(values)) => values.into_iter().map(T::narrow).collect(),
        })
    }
}

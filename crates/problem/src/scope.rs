//! Formulas and numbers, read with the file's parameters, definitions, fields and axes in mind.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use paradiag::pde::{Coordinates, parse_derivative};
use paradiag_formula::{
    Calculus, Context, Definitions, Error, Formula, Node, Table, labelled_seed, order_of_use,
};

use crate::document::{Entry, Value};
use crate::names::{TIME, Unknown, check_free};
use crate::refusal::{Place, Refusal, Result, advice, pointer, shown};
use crate::tables::Tables;

/// What a formula may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Uses {
    Parameters,
    /// Position, time and random numbers, in an initial value.
    Initial,
    /// Position and time, in a formula that the solver does not see.
    Exact,
    /// Position and time.
    Coordinates,
    /// Those, the fields and their derivatives in space.
    Fields,
    /// Those, vector calculus, and the rates `u_t` and `u_tt`.
    Equation,
}

/// A formula whose definitions and parameters are replaced, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub formula: Formula,
    pub place: Place,
}

/// The meaning of each name in a problem file.
#[derive(Default)]
pub(crate) struct Scope {
    pub fields: Vec<String>,
    /// The number of axes, which is 0 for matrices.
    pub dimension: usize,
    /// The names of all the axes that a grid in these coordinates may have.
    pub axes: &'static [&'static str],
    pub tables: Tables,
    /// The time at which the solve ends.
    pub end: f64,
    seed: u64,
    parameters: BTreeMap<String, Formula>,
    defined: BTreeSet<String>,
    definitions: Definitions,
    used: RefCell<BTreeSet<String>>,
    complex: Cell<bool>,
    /// The formulas of the equations and their sides, so far.
    pub data: RefCell<Vec<Written>>,
    /// Those of the initial values.
    pub starts: RefCell<Vec<Written>>,
}

impl Scope {
    /// Reads the parameters, the seed and the definitions of a `file` that lies in `folder`.
    pub fn new(
        file: &Entry,
        folder: &Path,
        fields: Vec<String>,
        (coordinates, dimension): (Coordinates, usize),
    ) -> Result<Self> {
        let tables = Tables::new(folder.to_owned());
        let mut scope =
            Self { fields, dimension, axes: coordinates.axis_names(), tables, ..Self::default() };
        let parameters = file.optional("parameters", Entry::members)?.unwrap_or_default();
        let definitions = file.optional("definitions", Entry::members)?.unwrap_or_default();
        // All names are known from the start, since they hide built-in ones and serve in hints.
        for (name, entry) in parameters {
            check_free(name, entry, &scope.fields)?;
            scope.parameters.insert(name.clone(), f64::NAN.into());
        }
        for (name, entry) in definitions {
            // In curved coordinates x and y are free to be defined, as r*cos(theta) and the like.
            if !matches!(name.as_str(), "x" | "y") || scope.axes.contains(&name.as_str()) {
                check_free(name, entry, &scope.fields)?;
            }
            if scope.parameters.contains_key(name) {
                return Err(entry.refuse(format!("`{name}` is a parameter too; rename one")));
            }
            scope.defined.insert(name.clone());
        }
        scope.evaluate(parameters)?;
        scope.seed = file.optional("seed", |entry| scope.whole(entry, 0))?.unwrap_or(0) as u64;
        scope.define(definitions)?;
        Ok(scope)
    }

    /// Evaluates the parameters, which may use each other in any order.
    fn evaluate(&mut self, members: &[(String, Entry)]) -> Result<()> {
        let named = self.parse_all(members)?;
        let order = order_of_use(&named).map_err(|error| tangled(members, "parameters", error))?;
        for index in order {
            let ((name, formula), entry) = (&named[index], &members[index].1);
            if let Some((used, at)) = formula.names().find(|used| self.defined.contains(used.0)) {
                let reason = format!("a parameter cannot use the definition `{used}`");
                return Err(refuse_at(entry, reason, Some(at)));
            }
            let value = self.constant(entry)?;
            self.parameters.insert(name.clone(), value);
        }
        Ok(())
    }

    fn define(&mut self, members: &[(String, Entry)]) -> Result<()> {
        let named = self.parse_all(members)?;
        for ((_, formula), (_, entry)) in named.iter().zip(members) {
            self.check_names(entry, formula, Uses::Equation)?;
        }
        self.definitions =
            Definitions::new(named).map_err(|error| tangled(members, "definitions", error))?;
        Ok(())
    }

    /// Refuses a parameter or a definition that `--set` added and no formula uses, since it must
    /// be a slip.
    pub fn check_used(&self, name: &str, entry: &Entry) -> Result<()> {
        if self.used.borrow().contains(name) {
            return Ok(());
        }
        let (kind, mut others): (_, Vec<&str>) = if self.defined.contains(name) {
            ("definition", self.defined.iter().map(String::as_str).collect())
        } else {
            ("parameter", self.parameters.keys().map(String::as_str).collect())
        };
        others.retain(|other| *other != name);
        let advice =
            if others.is_empty() { "the file has none".into() } else { advice(name, &others) };
        Err(entry.refuse(format!("unknown {kind} `{name}`; {advice}")))
    }

    /// Whether a formula or a file read so far makes the problem complex.
    pub fn is_complex(&self) -> bool {
        self.complex.get()
    }

    pub fn note_complex(&self, complex: bool) {
        self.complex.set(self.complex.get() || complex);
    }

    /// A formula of the problem's data, or a number that stands for one.
    pub fn formula(&self, entry: &Entry, uses: Uses) -> Result<Written> {
        self.written(entry, &self.parse(entry)?, uses)
    }

    /// The two sides of an equation, with their vector calculus left in.
    pub fn equation(&self, entry: &Entry) -> Result<(Written, Written)> {
        let Value::Text(text) = &entry.value else {
            return Err(entry.expected("an equation in quotes, such as \"u_t = u_xx\""));
        };
        let (left, right) = Formula::parse_equation(text, &Reading { scope: self, entry })
            .map_err(|error| refuse_at(entry, error.to_string(), error.position()))?;
        let side = |formula| self.written(entry, formula, Uses::Equation);
        Ok((side(&left)?, side(&right)?))
    }

    fn written(&self, entry: &Entry, formula: &Formula, uses: Uses) -> Result<Written> {
        let formula = self.resolve(entry, formula, uses)?;
        self.note_complex(formula.is_complex());
        let written = Written { formula, place: entry.place.clone() };
        if uses >= Uses::Coordinates {
            self.data.borrow_mut().push(written.clone());
        } else if uses == Uses::Initial {
            self.starts.borrow_mut().push(written.clone());
        }
        Ok(written)
    }

    /// A real number, or a constant formula that stands for one.
    pub fn real(&self, entry: &Entry) -> Result<f64> {
        let value = self.constant(entry)?.constant().filter(|value| value.im == 0.0);
        value.map(|value| value.re).ok_or_else(|| entry.expected("a real number"))
    }

    /// A whole number from 1 up.
    pub fn count(&self, entry: &Entry) -> Result<usize> {
        self.whole(entry, 1)
    }

    fn whole(&self, entry: &Entry, least: u8) -> Result<usize> {
        /// Past 2⁵³ a float no longer counts in ones.
        const LIMIT: f64 = 9e15;
        let value = self.real(entry)?;
        let whole = value.round();
        if whole < least.into() || (value - whole).abs() > 8.0 * f64::EPSILON * whole {
            return Err(entry.expected(&format!("a whole number from {least} up")));
        }
        if whole > LIMIT {
            return Err(entry.refuse(format!("{value:e} is too large: the limit is {LIMIT:e}")));
        }
        Ok(whole as usize)
    }

    /// Whether `text` is a single word that is not a parameter or a definition.
    pub fn is_stray_word(&self, text: &str) -> bool {
        paradiag_formula::is_name(text) && !self.is_named(text)
    }

    fn is_named(&self, name: &str) -> bool {
        self.parameters.contains_key(name) || self.defined.contains(name)
    }

    /// The fields and derivatives on which a formula of this scope depends, with their names.
    pub fn unknowns<'a>(&self, formula: &'a Formula) -> BTreeMap<Unknown, &'a str> {
        let named = |name| Some((Unknown::parse(name, &self.fields)?, name));
        formula.variables().filter_map(named).collect()
    }

    fn constant(&self, entry: &Entry) -> Result<Formula> {
        let formula = self.resolve(entry, &self.parse(entry)?, Uses::Parameters)?;
        match (formula.constant(), formula.table_miss()) {
            (Some(value), _) if value.is_finite() => Ok(formula),
            (_, Some(miss)) => Err(entry.refuse(miss)),
            _ => Err(entry.expected("a finite value")),
        }
    }

    fn parse(&self, entry: &Entry) -> Result<Formula> {
        match &entry.value {
            Value::Number(number) if number.is_finite() => Ok((*number).into()),
            Value::Number(_) => Err(entry.expected("a finite number")),
            Value::Text(text) => Formula::parse_in(text, &Reading { scope: self, entry })
                .map_err(|error| refuse_at(entry, error.to_string(), error.position())),
            _ => Err(entry.expected("a number, or a formula in quotes")),
        }
    }

    fn parse_all(&self, members: &[(String, Entry)]) -> Result<Vec<(String, Formula)>> {
        members.iter().map(|(name, entry)| Ok((name.clone(), self.parse(entry)?))).collect()
    }

    fn check_names(&self, entry: &Entry, formula: &Formula, uses: Uses) -> Result<()> {
        let mut names: Vec<(&str, usize)> = formula.names().collect();
        names.sort_by_key(|&(_, position)| position);
        for (name, position) in names {
            if self.is_named(name) {
                self.used.borrow_mut().insert(name.to_owned());
            } else if let Some(reason) = self.objection(name, uses) {
                return Err(refuse_at(entry, reason, Some(position)));
            }
        }
        Ok(())
    }

    fn resolve(&self, entry: &Entry, formula: &Formula, uses: Uses) -> Result<Formula> {
        self.check_names(entry, formula, uses)?;
        let formula = self.definitions.expand(formula);
        self.check_names(entry, &formula, uses)?;
        let misplaced = formula.nodes().iter().find_map(|node| match node {
            Node::Calculus(Calculus::Integral | Calculus::Mean, _)
                if uses == Uses::Initial && self.dimension > 0 =>
            {
                None
            }
            Node::Calculus(op, _) if uses != Uses::Equation => Some(op),
            _ => None,
        });
        if let Some(op) = misplaced {
            return Err(entry.refuse(format!(
                "`{}` can stand only in a field's `equation`, which replaces `linear` and \
                 `nonlinear`, as in equation = \"u_t = laplace(u) - u^3\"",
                op.name()
            )));
        }
        if formula.is_random() && uses != Uses::Initial {
            return Err(entry.refuse("random() and normal() can stand only in `initial`"));
        }
        Ok(formula.substitute(|name| {
            let unknown =
                || Some(Formula::variable(&Unknown::parse(name, &self.fields)?.name(&self.fields)));
            self.parameters.get(name).cloned().or_else(unknown)
        }))
    }

    /// Why `name`, which is not a parameter, cannot stand in a formula of this kind.
    fn objection(&self, name: &str, uses: Uses) -> Option<String> {
        let (needs, last_axis) = match parse_derivative(name, &self.fields, self.axes) {
            Some((_, 1.., _)) if uses != Uses::Equation => {
                return Some(format!("`{name}` is the left-hand side; write only what it equals"));
            }
            Some((.., orders)) => (Uses::Fields, orders.iter().rposition(|&order| order > 0)),
            None if name == TIME || self.axes.contains(&name) => {
                (Uses::Initial, self.axes.iter().position(|&axis| axis == name))
            }
            None => return Some(self.unknown_name(name)),
        };
        match last_axis.filter(|&axis| axis >= self.dimension) {
            _ if uses == Uses::Parameters => {
                Some(format!("this is a constant, so it cannot use `{name}`"))
            }
            _ if uses < needs => Some(format!(
                "this cannot depend on the solution `{name}`; an equation can, and so can a flux"
            )),
            Some(_) if self.dimension == 0 => Some(format!("`{name}` needs a [grid]")),
            Some(axis) => Some(format!("`{name}` needs a {} axis in [grid]", self.axes[axis])),
            None => None,
        }
    }

    pub fn uses_fields(&self, formula: &Formula) -> bool {
        formula.variables().any(|name| parse_derivative(name, &self.fields, self.axes).is_some())
    }

    fn unknown_name(&self, name: &str) -> String {
        let axes = &self.axes[..self.dimension];
        let derivatives = self.fields.iter().flat_map(|field| {
            axes.iter().flat_map(move |axis| [1, 2].map(|n| format!("{field}_{}", axis.repeat(n))))
        });
        let derivatives: Vec<String> = derivatives.collect();
        let own =
            self.parameters.keys().chain(&self.defined).chain(&self.fields).chain(&derivatives);
        let known: Vec<&str> =
            own.map(String::as_str).chain(axes.iter().copied()).chain([TIME]).collect();
        match Formula::variable(name).check_names(&known) {
            Err(error @ Error::UnknownName { nearest: Some(_), .. }) => error.to_string(),
            _ => format!("unknown name `{name}`; give it a value in [parameters]"),
        }
    }
}

/// The surroundings of the formula at one key.
struct Reading<'a> {
    scope: &'a Scope,
    entry: &'a Entry,
}

impl Context for Reading<'_> {
    fn defines(&self, name: &str) -> bool {
        self.scope.is_named(name) || self.is_field(name)
    }

    fn is_field(&self, name: &str) -> bool {
        self.scope.defined.contains(name) || Unknown::parse(name, &self.scope.fields).is_some()
    }

    fn table(&self, path: &str) -> std::result::Result<Table, String> {
        self.scope.tables.get(path)
    }

    /// Each key draws numbers of its own. Fields share noise through a definition.
    fn seed(&self) -> u64 {
        labelled_seed(self.scope.seed, &self.entry.place.key)
    }
}

fn refuse_at(entry: &Entry, reason: String, position: Option<usize>) -> Refusal {
    match (&entry.value, position) {
        (Value::Text(text), Some(position)) if !text.trim().is_empty() => {
            entry.refuse(reason + &pointer(text, position))
        }
        _ => entry.refuse(reason),
    }
}

/// The refusal of `members` that use each other in a circle, or are too many.
fn tangled(members: &[(String, Entry)], kind: &str, error: Error) -> Refusal {
    let Error::Cycle { names } = &error else { return members[0].1.refuse(error) };
    let first = members.iter().find(|member| member.0 == names[0]).unwrap_or(&members[0]);
    let cycle = shown(&format!("{} → {}", names.join(" → "), names[0]));
    first.1.refuse(format!("the {kind} form a cycle: {cycle}"))
}

//! Formulas, compiled into the sources and nonlinear terms that the library takes.

use paradiag::nonlinear::Level;
use paradiag::pde::{CoupledTerm, Point};
use paradiag_formula::{Evaluator, Formula, Variables};

use crate::names::{TIME, Unknown};
use crate::refusal::{At, Result};
use crate::scope::{Scope, Written};
use crate::setup::Number;

/// The points at which formulas are evaluated.
pub(crate) struct Points {
    count: usize,
    axes: &'static [&'static str],
    /// One array for each axis.
    coordinates: Vec<Vec<f64>>,
}

impl Points {
    pub fn new(
        points: impl ExactSizeIterator<Item = Point>,
        axes: &'static [&'static str],
    ) -> Self {
        let count = points.len();
        let mut coordinates: Vec<_> = axes.iter().map(|_| Vec::with_capacity(count)).collect();
        for point in points {
            coordinates.iter_mut().zip(point).for_each(|(axis, value)| axis.push(value));
        }
        Self { count, axes, coordinates }
    }

    /// Points that have no position.
    pub fn unplaced(count: usize) -> Self {
        Self { count, axes: &[], coordinates: Vec::new() }
    }

    pub fn variables(&self) -> Variables<'_> {
        let axes = self.axes.iter().zip(&self.coordinates);
        let timed = Variables::points(self.count).time(TIME);
        axes.fold(timed, |variables, (name, values)| variables.coordinate(name, values))
    }

    /// Compiles a formula of position and time.
    pub fn compile<T: Number>(&self, written: &Written) -> Result<Evaluator<T>> {
        Evaluator::new(&written.formula, &self.variables()).at(&written.place)
    }

    /// The values at `time`, which must be finite. A refusal calls them `what`.
    pub fn sample<T: Number>(&self, written: &Written, time: f64, what: &str) -> Result<Vec<T>> {
        let values = self.compile::<T>(written)?.values(time);
        let Some(point) = values.iter().position(|value| !value.is_finite()) else {
            return Ok(values);
        };
        let axes = self.axes.iter().zip(&self.coordinates);
        let position: Vec<_> =
            axes.map(|(name, values)| format!("{name} = {}", values[point])).collect();
        let at = if position.is_empty() { "" } else { " at " };
        let why = written.formula.table_miss().map_or(String::new(), |miss| format!(": {miss}"));
        Err(written.place.refuse(format!("{what} is not finite{at}{}{why}", position.join(", "))))
    }
}

/// What a `nonlinear` formula adds to the equation of a field.
pub(crate) struct Forcing<T> {
    pub source: Option<Evaluator<T>>,
    pub term: Option<FormulaTerm<T>>,
}

impl<T: Number> Forcing<T> {
    pub fn new(written: Option<&Written>, points: &Points, scope: &Scope) -> Result<Self> {
        let Some(Written { formula, place }) = written else {
            return Ok(Self { source: None, term: None });
        };
        let (unknowns, names): (Vec<_>, Vec<_>) = scope.unknowns(formula).into_iter().unzip();
        let (mut source, mut rest) = formula.split_source(&names);
        // Beside a nonlinear term, a steady source is cheaper to add than to store for each level.
        if !rest.is_zero() && source.variables().all(|name| name != TIME) {
            (source, rest) = (0.0.into(), formula.clone());
        }
        let variables = points.variables();
        let source = (!source.is_zero()).then(|| Evaluator::new(&source, &variables));
        let term = (!rest.is_zero()).then(|| FormulaTerm::new(&rest, unknowns, &names, points));
        Ok(Self { source: source.transpose().at(place)?, term: term.transpose().at(place)? })
    }
}

/// A nonlinear term with its exact Jacobian.
pub(crate) struct FormulaTerm<T> {
    /// What the term reads, in the order of its inputs.
    pub unknowns: Vec<Unknown>,
    points: usize,
    /// The parts that depend on position and time, which the solver keeps for each level.
    coefficients: Vec<Evaluator<T>>,
    /// Of the coefficients and then the unknowns.
    value: Evaluator<T>,
    /// Of those and then the directions.
    action: Evaluator<T>,
}

impl<T: Number> FormulaTerm<T> {
    fn new(
        formula: &Formula,
        unknowns: Vec<Unknown>,
        names: &[&str],
        points: &Points,
    ) -> std::result::Result<Self, paradiag_formula::Error> {
        let (formula, parts) = formula.hoist(names, TIME);
        let directions: Vec<String> = names.iter().map(|name| format!("d {name}")).collect();
        let directions = directions.iter().map(String::as_str);
        let pairs: Vec<_> = names.iter().copied().zip(directions.clone()).collect();
        let variables = points.variables().inputs(parts.iter().map(|part| part.0.as_str()));
        let variables = variables.inputs(names.iter().copied()).inputs(directions);
        let compile = |formula: &Formula| Evaluator::new(formula, &variables);
        Ok(Self {
            unknowns,
            points: points.count,
            coefficients: parts
                .iter()
                .map(|part| compile(&part.1))
                .collect::<std::result::Result<_, paradiag_formula::Error>>()?,
            value: compile(&formula)?,
            action: compile(&formula.jacobian_action(&pairs))?,
        })
    }

    /// Writes the term, where `unknown(k)` is the k-th of its unknowns.
    pub fn value<'a>(
        &self,
        level: Level<'a, T>,
        unknown: impl Fn(usize) -> &'a [T],
        out: &mut [T],
    ) {
        self.value.eval_with(level.t, |k| self.input(level, k, &unknown), out);
    }

    /// Writes the action of its Jacobian on the `direction` of each unknown.
    pub fn action<'a>(
        &self,
        level: Level<'a, T>,
        unknown: impl Fn(usize) -> &'a [T],
        direction: impl Fn(usize) -> &'a [T],
        out: &mut [T],
    ) {
        let either =
            |k: usize| k.checked_sub(self.unknowns.len()).map_or_else(|| unknown(k), &direction);
        self.action.eval_with(level.t, |k| self.input(level, k, either), out);
    }

    fn input<'a>(
        &self,
        level: Level<'a, T>,
        k: usize,
        other: impl Fn(usize) -> &'a [T],
    ) -> &'a [T] {
        let coefficient = || &level.coefficients[k * self.points..][..self.points];
        k.checked_sub(self.coefficients.len()).map_or_else(coefficient, other)
    }
}

impl<T: Number> CoupledTerm<T> for FormulaTerm<T> {
    fn eval(&self, level: Level<'_, T>, inputs: &[&[T]], out: &mut [T]) {
        self.value(level, |k| inputs[k], out);
    }

    fn jacobian_action(
        &self,
        level: Level<'_, T>,
        inputs: &[&[T]],
        directions: &[&[T]],
        out: &mut [T],
    ) {
        self.action(level, |k| inputs[k], |k| directions[k], out);
    }

    fn coefficient_count(&self) -> usize {
        self.coefficients.len() * self.points
    }

    fn coefficients(&self, t: f64, out: &mut [T]) {
        for (part, out) in self.coefficients.iter().zip(out.chunks_exact_mut(self.points)) {
            part.eval(t, &[], out);
        }
    }
}

//! Problems on a grid.

use paradiag::pde::{Coefficient, Discretisation, Field, Grid, Input, Operator, Orders, Pde};

use crate::columns::Nodes;
use crate::document::Entry;
use crate::equation::Equation;
use crate::files::Files;
use crate::names::TIME;
use crate::printed::{self, Printed, required_linear};
use crate::refusal::{At, Place, Result};
use crate::scope::{Scope, Uses, Written};
use crate::setup::{Number, Setup, System};
use crate::sides::{Boundaries, Sides};
use crate::terms::{Forcing, Points};
use crate::{grid, keys};

pub(crate) struct GridProblem {
    pub grid: Grid,
    table: Entry,
    fields: Fields,
}

enum Fields {
    /// Each has a `linear` that is an `Operator`.
    Split(Vec<GridField>),
    Printed(Vec<Printed>, Discretisation),
}

struct GridField {
    boundaries: Boundaries,
    /// Each derivative with its coefficient.
    linear: Vec<(Orders, Written)>,
    equation: Equation,
    /// Whether a side has the value 0 only because none is given.
    has_default_side: bool,
}

impl GridProblem {
    pub fn read(table: &Entry, members: &[(String, Entry)], files: &Files) -> Result<Self> {
        let scope = files.scope;
        let (grid, choices) = (grid::read(table, files)?, grid::choices(table)?);
        let axes = grid.axis_names().iter().enumerate();
        let nodes =
            Nodes(axes.map(|(axis, &name)| (name.into(), grid.node_coordinates(axis))).collect());
        let mut fields = Vec::new();
        for (name, field) in members {
            if let Some(inputs) = field.table(keys::FIELD)?.get("inputs") {
                return Err(inputs.refuse("on a grid, a source goes in `nonlinear`"));
            }
            fields.push((name.as_str(), field, Sides::read(field.get("boundary"), &grid, scope)?));
        }
        let is_split = |(_, field, sides): &(_, &Entry, Sides)| {
            field.get("equation").is_none() && sides.suit_an_operator(scope)
        };
        let fields = if grid.is_uniform() && choices.is_none() && fields.iter().all(is_split) {
            Fields::Split(read_split(&fields, (&grid, &nodes), table, files)?)
        } else {
            let printed = fields.iter().map(|(name, field, sides)| {
                Printed::read(field, name, sides, (&grid, &nodes), files)
            });
            Fields::Printed(printed.collect::<Result<_>>()?, choices.unwrap_or_default())
        };
        Ok(Self { grid, table: table.clone(), fields })
    }

    pub fn build<T: Number>(self, scope: &Scope, start: f64) -> Result<Setup<T>> {
        let exact: Vec<_> = match &self.fields {
            Fields::Split(fields) => {
                fields.iter().map(|field| field.equation.exact.as_ref()).collect()
            }
            Fields::Printed(fields, _) => fields.iter().map(|field| field.exact.as_ref()).collect(),
        };
        let on_nodes =
            |exact| Points::new(self.grid.node_points(), self.grid.axis_names()).compile(exact);
        let exact = exact
            .into_iter()
            .map(|exact| exact.map(on_nodes).transpose())
            .collect::<Result<_>>()?;
        let mut ill_posed = Vec::new();
        let (pinned, pde): (Vec<_>, _) = match self.fields {
            Fields::Split(fields) => {
                let named = fields.iter().zip(&scope.fields);
                ill_posed.extend(named.filter_map(|(field, name)| field.ill_posed(name)));
                let pinned =
                    (0..fields.len()).map(|field| is_pinned(field, &fields, scope)).collect();
                let fields = fields.into_iter().zip(&scope.fields);
                let fields = fields.map(|(field, name)| field.build(name, scope, start));
                (pinned, Pde::new(fields.collect::<Result<Vec<_>>>()?).at(&self.table.place)?)
            }
            Fields::Printed(fields, choices) => (
                fields.iter().map(|field| field.is_pinned).collect(),
                printed::build(fields, (&self.grid, &self.table), choices, scope, start)?,
            ),
        };
        let pinned = scope.fields.iter().zip(pinned).filter(|(_, is_pinned)| *is_pinned);
        let warnings = pinned.map(|(name, _)| {
            format!(
                "`{name}` has no derivative in space, yet it stays 0 at the walls, since that is the \
                 default `boundary`; give it boundary = \"neumann\", or an `equation`, to set it free"
            )
        });
        Ok(Setup { system: System::Grid(warnings.chain(ill_posed).fold(pde, Pde::warn)), exact })
    }
}

fn read_split(
    members: &[(&str, &Entry, Sides)],
    (grid, nodes): (&Grid, &Nodes),
    table: &Entry,
    files: &Files,
) -> Result<Vec<GridField>> {
    let (scope, mut fields) = (files.scope, Vec::new());
    for (index, (name, field, sides)) in members.iter().enumerate() {
        let boundaries = sides.boundaries(grid)?;
        Operator::<f64>::new(&boundaries.grid).validate().at(&table.place)?;
        let linear = linear_terms(required_linear(field, name)?, index, scope)?;
        for (orders, coefficient) in &linear {
            check_derivative(&boundaries.grid, *orders, &coefficient.place)?;
        }
        let equation = Equation::read(field, name, nodes, files)?;
        let has_default_side = grid.sides().any(|(side, _)| !sides.is_given(side));
        fields.push(GridField { boundaries, linear, equation, has_default_side });
    }
    for written in fields.iter().filter_map(|field| field.equation.nonlinear.as_ref()) {
        for unknown in scope.unknowns(&written.formula).into_keys() {
            let grid = &fields[unknown.field].boundaries.grid;
            check_derivative(grid, unknown.orders, &written.place)?;
        }
    }
    Ok(fields)
}

/// Whether a field is held at 0 on a wall, although no derivative in space calls for a condition.
fn is_pinned(field: usize, fields: &[GridField], scope: &Scope) -> bool {
    let has_derivative = |(index, other): (usize, &GridField)| {
        let used = other
            .equation
            .nonlinear
            .iter()
            .flat_map(|written| scope.unknowns(&written.formula).into_keys());
        used.filter(|used| index == field || used.field == field).any(|used| used.orders != [0; 3])
    };
    fields[field].has_default_side
        && fields[field].linear.iter().all(|(orders, _)| *orders == [0; 3])
        && !fields.iter().enumerate().any(has_derivative)
}

impl GridField {
    /// A warning if the highest derivative of `linear` along an axis makes short waves grow.
    fn ill_posed(&self, name: &str) -> Option<String> {
        let runs_backward = |&axis: &usize| {
            let along = self
                .linear
                .iter()
                .filter(|(orders, _)| orders[axis] == orders.iter().sum::<usize>());
            let Some((orders, coefficient)) = along.max_by_key(|(orders, _)| orders[axis]) else {
                return false;
            };
            let sign = [1.0, 0.0, -1.0, 0.0][orders[axis] % 4];
            orders[axis] > 0 && coefficient.formula.constant().is_some_and(|c| sign * c.re > 0.0)
        };
        let axes = self.boundaries.grid.axis_names();
        let axis = axes[(0..axes.len()).find(runs_backward)?];
        Some(format!(
            "the `linear` of `{name}` is ill-posed: short waves along {axis} grow without bound, as \
             in backward diffusion; check the sign of its highest derivative"
        ))
    }

    fn build<T: Number>(self, name: &str, scope: &Scope, start: f64) -> Result<Field<T>> {
        let Boundaries { grid, values } = self.boundaries;
        let unknowns = Points::new(grid.unknown_points(), grid.axis_names());
        let mut operator = Operator::new(&grid);
        for (orders, written) in &self.linear {
            let sample = |points: &Points| points.sample::<T>(written, start, "a coefficient");
            operator = match written.formula.variables().next() {
                None => operator.term(sample(&Points::unplaced(1))?[0], *orders),
                Some(_) => operator.term(Coefficient::values(sample(&unknowns)?), *orders),
            };
        }

        let initial =
            self.equation.initial.integrated::<T>(&grid, start)?.values(&unknowns, start)?;
        let mut field = Field::new(name, operator).initial_values(initial);
        for (side, written) in values {
            let value = Points::new(grid.side_points(side), grid.axis_names()).compile(&written)?;
            field = field.boundary_slice(side, move |t, out| value.eval(t, &[], out));
        }
        let Forcing { source, term } =
            Forcing::new(self.equation.nonlinear.as_ref(), &unknowns, scope)?;
        if let Some(source) = source {
            field = field.source_slice(move |t, out| source.eval(t, &[], out));
        }
        if let Some(term) = term {
            let inputs = term.unknowns.iter().map(|u| Input::new(&scope.fields[u.field], u.orders));
            field = field.coupled_term(inputs.collect::<Vec<_>>(), term);
        }
        Ok(field)
    }
}

/// The terms of the `linear` formula of field number `own`.
fn linear_terms(entry: &Entry, own: usize, scope: &Scope) -> Result<Vec<(Orders, Written)>> {
    if entry.is_table() {
        return Err(entry.refuse("a problem has a [grid] or matrices, not both"));
    }
    let Written { formula, place } = scope.formula(entry, Uses::Fields)?;
    let misplaced = |reason| entry.refuse(format!("{reason}; such a term goes in `nonlinear`"));
    let (unknowns, names): (Vec<_>, Vec<_>) = scope.unknowns(&formula).into_iter().unzip();
    if let Some(other) = unknowns.iter().find(|unknown| unknown.field != own) {
        let (own, other) = (&scope.fields[own], &scope.fields[other.field]);
        return Err(misplaced(format!("it couples `{own}` to the field `{other}`")));
    }
    if formula.variables().any(|name| name == TIME) {
        return Err(misplaced("it depends on the time `t`".to_owned()));
    }
    let terms = formula.linear_terms(&names).map_err(|error| misplaced(error.to_string()))?;
    let orders = |name| names.iter().position(|known| *known == name).map(|k| unknowns[k].orders);
    let term = |(name, formula)| Some((orders(name)?, Written { formula, place: place.clone() }));
    Ok(terms.into_iter().filter_map(term).collect())
}

/// Refuses a derivative that the grid does not offer.
fn check_derivative(grid: &Grid, orders: Orders, place: &Place) -> Result<()> {
    Operator::new(grid).term(1.0, orders).validate().at(place)
}

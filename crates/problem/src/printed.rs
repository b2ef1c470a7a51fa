//! Fields that are given by an `equation`, which the library splits.

use paradiag::pde::{Condition, Discretisation, Equation, Expr, Grid, Pde, Side, parse_derivative};

use crate::columns::Nodes;
use crate::document::Entry;
use crate::equation::Initial;
use crate::files::Files;
use crate::refusal::{At, Result};
use crate::scope::{Scope, Uses, Written};
use crate::setup::Number;
use crate::sides::Sides;
use crate::terms::Points;

pub(crate) struct Printed {
    left: Expr,
    right: Expr,
    conditions: [Option<Condition>; 6],
    /// Of the field, and of its rate.
    initial: [Option<Initial>; 2],
    pub exact: Option<Written>,
    /// Whether it has `linear` without a derivative, and so is held at 0 on a wall by default.
    pub is_pinned: bool,
    table: Entry,
}

impl Printed {
    /// Reads the field `name`. If it has `linear` and `nonlinear`, their sum is its equation.
    pub fn read(
        table: &Entry,
        name: &str,
        sides: &Sides,
        (grid, nodes): (&Grid, &Nodes),
        files: &Files,
    ) -> Result<Self> {
        let scope = files.scope;
        let own = |written: &Written| -> Vec<_> {
            let names = written.formula.variables();
            let derivatives =
                names.filter_map(|used| parse_derivative(used, &scope.fields, scope.axes));
            derivatives.filter(|derivative| scope.fields[derivative.0] == name).collect()
        };
        let mut conditions = Side::ALL.map(|side| sides.condition(side));
        let mut is_pinned = false;
        let (left, right, evolves) = if let Some(entry) = table.get("equation") {
            if let Some(other) = table.get("linear").or(table.get("nonlinear")) {
                return Err(other
                    .refuse("`equation` replaces `linear` and `nonlinear`; put this term in it"));
            }
            let (left, right) = scope.equation(entry)?;
            let evolves =
                [&left, &right].into_iter().flat_map(own).any(|derivative| derivative.1 > 0);
            (left.formula.into(), right.formula.into(), evolves)
        } else {
            let linear = scope.formula(required_linear(table, name)?, Uses::Fields)?;
            let nonlinear =
                table.optional("nonlinear", |entry| scope.formula(entry, Uses::Fields))?;
            let derivatives: Vec<_> = nonlinear.iter().chain([&linear]).flat_map(own).collect();
            // With these keys a side means what it does to an `Operator`.
            for (side, _) in grid.sides().filter(|(side, _)| !grid.is_centre(*side)) {
                let order = derivatives.iter().map(|derivative| derivative.2[side.axis()]).max();
                let condition = &mut conditions[side as usize];
                *condition = match (order.unwrap_or(0), condition.take()) {
                    (0, None) => {
                        is_pinned |= derivatives.iter().all(|derivative| derivative.2 == [0; 3]);
                        Some(Condition::Dirichlet(0.0.into()))
                    }
                    (4, None) => Some(Condition::SimplySupported(0.0.into())),
                    (4, Some(Condition::Dirichlet(g))) => Some(Condition::SimplySupported(g)),
                    (4, _) if sides.is_level(side) => Some(Condition::no_flux()),
                    (_, other) => other,
                };
            }
            let nonlinear = nonlinear.map_or(Expr::from(0.0), |written| written.formula.into());
            (Expr::named(&format!("{name}_t")), Expr::from(linear.formula) + nonlinear, true)
        };

        if evolves {
            table.required("initial", "0")?;
        }
        let initial = |key| table.optional(key, |entry| Initial::read(entry, name, nodes, files));
        let initial = [initial("initial")?, initial("initial_rate")?];
        let exact = table.optional("exact", |entry| scope.formula(entry, Uses::Exact))?;
        Ok(Self { left, right, conditions, initial, exact, is_pinned, table: table.clone() })
    }

    fn build<T: Number>(
        self,
        name: &str,
        (grid, nodes): (&Grid, &Points),
        start: f64,
    ) -> Result<Equation<T>> {
        let mut equation = Equation::new(name, self.left, self.right);
        for (side, condition) in Side::ALL.into_iter().zip(self.conditions) {
            equation = condition
                .into_iter()
                .fold(equation, |equation, condition| equation.side(side, condition));
        }
        // On a side with a given value the formula need not be finite, so the library checks it.
        let values = |initial: Initial| match initial.integrated::<T>(grid, start)? {
            Initial::Formula(written) => Ok(nodes.compile::<T>(&written)?.values(start)),
            file => file.values(nodes, start),
        };
        let [initial, rate] = self.initial;
        if let Some(initial) = initial {
            equation = equation.initial_values(values(initial)?);
        }
        if let Some(rate) = rate {
            equation = equation.initial_rate_values(values(rate)?);
        }
        Ok(equation)
    }
}

/// The `linear` of a field that has no `equation`.
pub(crate) fn required_linear<'e>(table: &'e Entry, name: &str) -> Result<&'e Entry> {
    table.get("linear").ok_or_else(|| {
        table.refuse(format!(
            "`linear` is missing, as in linear = \"{name}_xx\", or 0; or give the whole equation, as \
             in equation = \"{name}_t = {name}_xx\""
        ))
    })
}

/// `table` is that of the `grid`.
pub(crate) fn build<T: Number>(
    fields: Vec<Printed>,
    (grid, table): (&Grid, &Entry),
    choices: Discretisation,
    scope: &Scope,
    start: f64,
) -> Result<Pde<T>> {
    let nodes = Points::new(grid.node_points(), grid.axis_names());
    let tables: Vec<_> = fields.iter().map(|field| field.table.clone()).collect();
    let equations = fields
        .into_iter()
        .zip(&scope.fields)
        .map(|(field, name)| field.build(name, (grid, &nodes), start));
    let built = Pde::from_equations(
        grid,
        equations.collect::<Result<Vec<_>>>()?,
        choices.start(start).end(scope.end),
    );
    built.or_else(|error| match error {
        paradiag::Error::Equation { field, part, reason, .. } => {
            let table = &tables[scope.fields.iter().position(|name| *name == field).unwrap_or(0)];
            let miss = scope.tables.all().iter().find_map(|table| table.miss());
            let reason = miss
                .filter(|_| reason.contains("not finite"))
                .map_or(reason, |miss| miss.to_string());
            Err(table.get(part).unwrap_or(table).refuse(reason))
        }
        paradiag::Error::Invalid { name, reason, .. } if table.get(name).is_some() => {
            Err(table.get(name).unwrap_or(table).refuse(reason))
        }
        error => Err(error).at(&table.place),
    })
}

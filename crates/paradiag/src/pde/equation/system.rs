//! The equations as a system of first order in time, before any grid operator is built.

use paradiag_formula::Id;
use spatial::{Boundary, Grid, Side};

use super::Expr;
use super::network::{Network, ONE, Symbol, ZERO};
use super::statement::{Statement, parse_derivative, refusal};
use crate::Error;

/// A field of the user's, or a time derivative of one.
pub(super) struct Unknown {
    pub name: String,
    /// The number of the equation that it comes from, which is that of the user's field.
    pub family: usize,
    /// The unknown that is its time derivative.
    pub rate: Option<usize>,
    pub law: Law,
    pub capacity: Id,
    pub right: Id,
    /// `right` over `capacity`, with its vector calculus as it was written.
    pub written: Id,
    pub walls: [Wall; 6],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Law {
    /// capacity·u_t = right
    Evolves,
    /// capacity·u = right
    Explicit,
    /// 0 = right
    Implicit,
}

/// What is known of an unknown on one side.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wall {
    pub value: Option<Id>,
    /// ∂u/∂n.
    pub slope: Option<Id>,
    /// F·n.
    pub flux: Option<Id>,
    /// Whether ∂²u/∂n² = 0.
    pub unbent: bool,
}

pub(super) struct System {
    pub network: Network,
    pub grid: Grid,
    pub complex: bool,
    /// The user's fields, and then their time derivatives.
    pub unknowns: Vec<Unknown>,
    /// The order in time of each of the user's equations.
    pub orders: Vec<usize>,
    /// The start, and some later times.
    pub times: Vec<f64>,
}

impl System {
    pub fn new(
        grid: &Grid,
        statements: &[Statement],
        complex: bool,
        times: Vec<f64>,
    ) -> Result<Self, Error> {
        let (network, unknowns, orders) = Default::default();
        let mut system = Self { network, grid: grid.clone(), complex, unknowns, orders, times };
        let names: Vec<_> = statements.iter().map(|statement| statement.name.as_str()).collect();
        for (field, Statement { name, left, right, .. }) in statements.iter().enumerate() {
            let variables = left.formula.variables().chain(right.formula.variables());
            let own =
                variables.filter_map(|name| parse_derivative(name, &names, grid.axis_names()));
            system
                .orders
                .push(own.filter(|own| own.0 == field).map(|own| own.1).max().unwrap_or(0));
            system.add_unknown(name.clone(), field);
        }
        for (field, name) in names.iter().enumerate() {
            match system.orders[field] {
                0 | 1 => {}
                2 => system.add_rate(field),
                _ => {
                    return Err(
                        system.refuse(field, format!("{name}_tt is the highest order in time"))
                    );
                }
            }
        }
        for (field, statement) in statements.iter().enumerate() {
            system
                .solve_for_rate(field, statement)
                .map_err(|reason| system.refuse(field, reason))?;
        }
        system.substitute_formulas(statements)?;
        for index in 0..system.unknowns.len() {
            system.expand(index).map_err(|reason| system.refuse(index, reason))?;
        }
        if !system.unknowns.iter().any(|unknown| unknown.law == Law::Evolves) {
            let reason = format!("some equation needs a time derivative, as in {}_t = …", names[0]);
            return Err(system.refuse(0, reason));
        }
        Ok(system)
    }

    pub fn refuse(&self, unknown: usize, reason: impl Into<String>) -> Error {
        refusal(&self.unknowns[self.unknowns[unknown].family].name, "equation", reason)
    }

    pub fn refuse_side(&self, unknown: usize, side: Side, reason: &str) -> Error {
        let reason = format!("on {}, {reason}", self.grid.side_name(side));
        refusal(&self.unknowns[self.unknowns[unknown].family].name, "boundary", reason)
    }

    /// A field and its time derivatives. The last has the user's equation.
    pub fn family(&self, field: usize) -> Vec<usize> {
        std::iter::successors(Some(field), |&unknown| self.unknowns[unknown].rate).collect()
    }

    pub fn last_of(&self, field: usize) -> usize {
        self.family(field).pop().unwrap_or(field)
    }

    /// The unknowns of a level, in its order.
    pub fn evolving(&self) -> Vec<usize> {
        let all = (0..self.orders.len()).flat_map(|field| self.family(field));
        all.filter(|&unknown| self.unknowns[unknown].law == Law::Evolves).collect()
    }

    /// The sides that take a condition.
    pub fn sides(&self) -> Vec<Side> {
        self.grid.sides().map(|side| side.0).filter(|&side| !self.grid.is_centre(side)).collect()
    }

    /// The grid on which the nodes that have a given value are no unknowns.
    pub fn grid_of(&self, unknown: usize) -> Grid {
        self.grid.sides().fold(self.grid.clone(), |grid, (side, _)| {
            let is_given = self.unknowns[unknown].walls[side as usize].value.is_some();
            let kind = if is_given { Boundary::Dirichlet } else { Boundary::Neumann };
            grid.with_boundary(side, kind).expect("the grid has this side")
        })
    }

    /// Adds an expression, in which a field's highest time derivative is a [`Symbol::Rate`].
    pub fn import(&mut self, expr: &Expr) -> Result<Id, String> {
        if expr.formula.is_complex() && !self.complex {
            return Err("it is complex, and the fields are real".into());
        }
        let Self { network, grid, unknowns, orders, .. } = self;
        let names: Vec<_> = unknowns[..orders.len()].iter().map(|u| u.name.as_str()).collect();
        network.import(expr, grid, |network, name| {
            let Some((field, in_time, in_space)) =
                parse_derivative(name, &names, grid.axis_names())
            else {
                return Ok(None);
            };
            let symbol = match (in_time, unknowns[field].rate) {
                (0, _) => Symbol::Field(field),
                _ if in_time == orders[field] => Symbol::Rate(field),
                (1, Some(rate)) => Symbol::Field(rate),
                _ => {
                    return Err(format!(
                        "the equation of `{}` does not give `{name}`",
                        names[field]
                    ));
                }
            };
            Ok(Some((network.symbol(symbol, None), in_space)))
        })
    }

    fn add_unknown(&mut self, name: String, family: usize) {
        let (law, walls) = (Law::Evolves, Default::default());
        let (capacity, right, written) = (ONE, ZERO, ZERO);
        self.unknowns.push(Unknown {
            name,
            family,
            rate: None,
            law,
            capacity,
            right,
            written,
            walls,
        });
    }

    /// Makes the time derivative of an unknown an unknown too.
    fn add_rate(&mut self, of: usize) {
        let (rate, family) = (self.unknowns.len(), self.unknowns[of].family);
        let suffix = if of == family { "_t" } else { "t" };
        self.add_unknown(format!("{}{suffix}", self.unknowns[of].name), family);
        self.unknowns[of].rate = Some(rate);
        self.unknowns[of].right = self.network.field(rate);
    }

    /// Brings an equation into the form of a [`Law`].
    fn solve_for_rate(&mut self, field: usize, statement: &Statement) -> Result<(), String> {
        let (mut left, mut right) = (self.import(&statement.left)?, self.import(&statement.right)?);
        let (network, order) = (&mut self.network, self.orders[field]);
        let symbol = if order == 0 { Symbol::Field(field) } else { Symbol::Rate(field) };
        let subject = network.symbol(symbol, None);
        if !network.all_below(left).contains(&subject) {
            (left, right) = (right, left);
        }
        let residual = network.subtract(right, left);
        let parts = network.split_by(residual, subject);
        let (field_name, name) = (&statement.name, ["", "_t", "_tt"][order]);
        if parts.nonlinear != ZERO || parts.linear == ZERO {
            let fault = if parts.nonlinear == ZERO { "does not hold" } else { "is not linear in" };
            return Err(format!(
                "it {fault} `{field_name}{name}`; the forms are {field_name}_t = …, c*{field_name}_t \
                 = …, {field_name}_tt = …, or one without a time derivative that is linear in \
                 {field_name}"
            ));
        }
        let is_inside_calculus = network.all_below(parts.linear).into_iter().any(|id| {
            id != subject && !network.is_pointwise(id) && network.all_below(id).contains(&subject)
        });
        let (mut law, mut capacity, mut right) = (Law::Implicit, ONE, residual);
        if !is_inside_calculus {
            law = if order == 0 { Law::Explicit } else { Law::Evolves };
            let coefficient = network.replace(parts.linear, subject, ONE);
            (capacity, right) = (network.negate(coefficient), parts.source);
            if network.as_real(capacity).is_some_and(|capacity| capacity < 0.0) {
                (capacity, right) = (network.negate(capacity), network.negate(right));
            }
            if capacity == ZERO {
                return Err(format!("the terms in `{field_name}{name}` cancel"));
            }
        } else if order > 0 {
            // In u_t − u_xxt = …, the rate follows from the fields as a constraint does.
            self.add_rate(self.last_of(field));
        }
        let last = self.last_of(field);
        let unknown = &mut self.unknowns[last];
        (unknown.law, unknown.capacity, unknown.right) = (law, capacity, right);
        Ok(())
    }

    /// Writes out each field that is given by a formula and has no sides of its own.
    fn substitute_formulas(&mut self, statements: &[Statement]) -> Result<(), Error> {
        for (field, statement) in statements.iter().enumerate() {
            let Unknown { law, capacity, right, .. } = self.unknowns[field];
            if law == Law::Explicit && statement.conditions().next().is_none() {
                let (old, new) = (self.network.field(field), self.network.divide(right, capacity));
                self.substitute(field, old, [new; 2])?;
            }
        }
        Ok(())
    }

    /// Puts the first of `new` in place of the node `old` of a field, and the second where
    /// equations are kept as they were written.
    pub fn substitute(&mut self, field: usize, old: Id, new: [Id; 2]) -> Result<(), Error> {
        if self.network.all_below(new[0]).contains(&old) {
            return Err(self.refuse(field, CIRCULAR));
        }
        for Unknown { capacity, right, written, .. } in &mut self.unknowns {
            for (id, new) in [(capacity, new[0]), (right, new[0]), (written, new[1])] {
                if self.network.all_below(*id).contains(&old) {
                    *id = self.network.replace(*id, old, new);
                }
            }
        }
        Ok(())
    }

    fn expand(&mut self, index: usize) -> Result<(), String> {
        let (network, unknown) = (&mut self.network, &mut self.unknowns[index]);
        unknown.written = network.divide(unknown.right, unknown.capacity);
        unknown.right = network.expand(unknown.right, &self.grid)?;
        unknown.capacity = network.expand(unknown.capacity, &self.grid)?;
        Ok(())
    }
}

pub(super) const CIRCULAR: &str = "it and another equation each need the other's result first; \
                                   eliminate one of their unknowns";

//! From the user's conditions to what is known on each wall.

use std::collections::HashMap;

use paradiag_formula::{Binary, Id, Node, Unary};
use spatial::{Parity, Side, Sites};

use super::calculus::{MAX_ORDER, along};
use super::expr::TIME;
use super::network::{Derivative, Given, Network, ONE, Symbol, ZERO, traits};
use super::program::Program;
use super::statement::Statement;
use super::system::{Law, System, Unknown, Wall};
use super::tangent::Coefficients;
use super::{Condition, Expr};
use crate::Error;

/// A term div F of an equation, along one axis.
#[derive(Clone, Copy)]
struct FluxTerm {
    axis: usize,
    flux: Id,
    /// Whether its factor is the same everywhere.
    is_plain: bool,
}

impl System {
    /// Fills in the walls of all unknowns, and marks the terms to which a flux condition applies.
    pub fn apply_conditions(&mut self, statements: &[Statement]) -> Result<(), Error> {
        let mut fluxes = Vec::new();
        for field in 0..statements.len() {
            let (last, mut terms) = (self.last_of(field), Vec::new());
            let (network, unknown) = (&mut self.network, &mut self.unknowns[last]);
            if unknown.law != Law::Explicit {
                let mut marker = Marker { field: last, terms: &mut terms, known: HashMap::new() };
                unknown.right = marker.mark(network, unknown.right, true);
            }
            fluxes.push(terms);
        }
        self.substitute_rates(statements, &mut fluxes)?;
        for unknown in &mut self.unknowns {
            unknown.right = self.network.differentiate_known(unknown.right, &self.grid);
        }
        let linearised = self.linearised();

        for (field, statement) in statements.iter().enumerate() {
            let sides = self.sides();
            let stray =
                |side: &Side| statement.sides[*side as usize].is_some() && !sides.contains(side);
            let mut centre = Wall { slope: Some(ZERO), ..Wall::default() };
            for side in Side::ALL.into_iter().filter(stray) {
                // Symmetry is what holds at r = 0, so it may be stated.
                let is_symmetry = matches!(&statement.sides[side as usize],
                    Some(Condition::Neumann(g) | Condition::Flux(g)) if g.formula.is_zero());
                let is_zero = matches!(&statement.sides[side as usize],
                    Some(Condition::Dirichlet(g)) if g.formula.is_zero());
                let reason = match self.grid.clone().with_boundary(side, Default::default()) {
                    Ok(_) if is_symmetry => continue,
                    Ok(_) if is_zero && self.is_singular_at_centre(field) => {
                        centre = Wall { value: Some(ZERO), ..Wall::default() };
                        continue;
                    }
                    Ok(_) => "r = 0 lies inside the domain, and takes no condition".to_owned(),
                    Err(error) => error.to_string(),
                };
                return Err(self.refuse_side(field, side, &reason));
            }
            for side in sides {
                let given =
                    statement.sides[side as usize].as_ref().or(statement.other_sides.as_ref());
                let wall = self.wall(field, side, given, &linearised, &fluxes[field]);
                let wall = wall.map_err(|reason| self.refuse_side(field, side, &reason))?;
                self.set_wall(field, side, wall);
            }
            if self.grid.is_centre(Side::XMin) && !self.grid.axis_names().contains(&"theta") {
                self.set_wall(field, Side::XMin, centre);
            }
        }
        self.sides().into_iter().try_for_each(|side| self.find_mirrors(side, &fluxes))
    }

    /// Writes out each time derivative that another equation uses. That comes after the marking,
    /// since its terms are no part of the other equation's flux.
    fn substitute_rates(
        &mut self,
        statements: &[Statement],
        fluxes: &mut [Vec<FluxTerm>],
    ) -> Result<(), Error> {
        for (field, statement) in statements.iter().enumerate() {
            let last = self.last_of(field);
            let Unknown { law, capacity, right, written, .. } = self.unknowns[last];
            let mut new = match law {
                Law::Explicit => continue,
                Law::Evolves => [self.network.divide(right, capacity), written],
                Law::Implicit => [self.network.field(last); 2],
            };
            // A flux that is given enters the field's own equation alone, so a copy must not be closed.
            let flows =
                |given: &Condition| matches!(given, Condition::Flux(g) if !g.formula.is_zero());
            if statement.conditions().any(flows) {
                new[0] =
                    self.network.rewrite(new[0], |network, id| match network.as_derivative(id) {
                        Some((term, of)) => network.derivative(term.axis, term.form, of),
                        None => id,
                    });
            }
            let old = self.network.symbol(Symbol::Rate(field), None);
            self.substitute(field, old, new)?;
            for term in fluxes.iter_mut().flatten() {
                term.flux = self.network.replace(term.flux, old, new[0]);
            }
        }
        Ok(())
    }

    /// The linearised right-hand side of each unknown.
    pub fn linearised(&mut self) -> Vec<Coefficients> {
        let network = &mut self.network;
        self.unknowns.iter().map(|unknown| network.coefficients(unknown.right)).collect()
    }

    /// The order along an axis that decides how many conditions a field needs: that of its own
    /// equation, or else the highest that any equation takes of it.
    pub fn order(&self, field: usize, axis: usize, linearised: &[Coefficients]) -> usize {
        let highest = |coefficients: &Coefficients| {
            let own = coefficients.keys().filter(|key| self.unknowns[key.0].family == field);
            own.map(|key| key.1[axis]).max().unwrap_or(0)
        };
        match highest(&linearised[self.last_of(field)]) {
            0 => match linearised.iter().map(highest).max().unwrap_or(0) {
                order @ 3.. => order - order % 2,
                order => order,
            },
            own => own,
        }
    }

    /// Whether a field's equation divides by the position, as that of a swirl does in u/r². Only
    /// such a term can hold the field at 0 on the axis.
    fn is_singular_at_centre(&self, field: usize) -> bool {
        let network = &self.network;
        let divides = |id| matches!(*network.node(id), Node::Binary(Binary::Divide, _, b) if network.has(b, traits::POSITION));
        !self.grid.axis_names().contains(&"theta")
            && network.all_below(self.unknowns[self.last_of(field)].right).into_iter().any(divides)
    }

    /// Whether a field's equation has a term such as u_xy across `axis`, which is no part of its flux.
    fn has_mixed_term(&self, field: usize, axis: usize) -> bool {
        let (network, own) = (&self.network, Some(Symbol::Field(field)));
        network.operands(self.unknowns[self.last_of(field)].right).into_iter().any(|id| {
            let Some((outer, of)) = network.as_derivative(id) else { return false };
            network.as_derivative(of).is_some_and(|(inner, of)| {
                (outer.balances, network.as_symbol(of)) == (None, own)
                    && (outer.axis == axis) != (inner.axis == axis)
            })
        })
    }

    fn wall(
        &mut self,
        field: usize,
        side: Side,
        given: Option<&Condition>,
        linearised: &[Coefficients],
        fluxes: &[FluxTerm],
    ) -> Result<Wall, String> {
        let (order, axis) = (self.order(field, side.axis(), linearised), side.axis());
        let (name, letter) = (self.unknowns[field].name.clone(), self.grid.axis_names()[axis]);
        let is_explicit = self.unknowns[field].law == Law::Explicit;
        let mut wall = Wall::default();
        let count = match given {
            None if order >= 2 || order == 1 && self.flows_in(field, side, &linearised[field]) => {
                wall.value = Some(ZERO);
                1
            }
            None | Some(Condition::Outflow) => 0,
            Some(Condition::Dirichlet(g)) => {
                wall.value = Some(self.value(g)?);
                1
            }
            Some(Condition::Neumann(g)) => {
                wall.slope = Some(self.datum(g)?);
                1
            }
            Some(Condition::Robin(k, g)) => {
                wall.slope = Some(self.datum(&(g - k * Expr::named(&name)))?);
                1
            }
            Some(Condition::Flux(g)) => {
                let g = self.datum(g)?;
                let mut along = fluxes.iter().filter(|term| term.axis == axis).peekable();
                if g != ZERO && !(along.peek().is_some() && along.all(|term| term.is_plain)) {
                    return Err(format!(
                        "a flux is F·n for c*{name}_t = div(F) + …, with no varying factor before \
                         div; write the equation so, or give the slope by `neumann`"
                    ));
                }
                if self.has_mixed_term(field, axis) {
                    return Err(format!(
                        "a mixed derivative does not say what it adds to the flux; write the terms as \
                         div([a, b]), or give ∂{name}/∂n by `neumann`"
                    ));
                }
                wall.flux = (!is_explicit).then_some(g);
                wall.slope = (order >= 4 || is_explicit).then_some(ZERO);
                (order / 2).max(1)
            }
            Some(Condition::Clamped(g, h)) => {
                (wall.value, wall.slope) = (Some(self.value(g)?), Some(self.datum(h)?));
                2
            }
            Some(Condition::SimplySupported(g)) => {
                (wall.value, wall.unbent) = (Some(self.value(g)?), true);
                2
            }
            Some(Condition::Free)
                if self.grid.dimension() > 1 || !self.grid.axis_names().contains(&"x") =>
            {
                return Err("a free end is for a beam, on the one axis x".into());
            }
            Some(Condition::Free) => {
                (wall.flux, wall.unbent) = (Some(ZERO), true);
                2
            }
        };
        if letter == "theta" {
            // ∂u/∂n = u_θ/r
            let r = self.network.variable("r");
            wall.slope = wall.slope.map(|slope| self.network.multiply(r, slope));
        }
        let advice = match (order, count) {
            (0 | 1, 0 | 1) => return Ok(wall),
            (3..=MAX_ORDER, _) if order % 2 == 1 => {
                format!("no side suits that; make {letter} periodic")
            }
            _ if 2 * count == order => return Ok(wall),
            (0..=2, 2..) => {
                "this is too many conditions; give one of dirichlet, neumann, robin and flux".into()
            }
            (2, _) => "it needs a condition: one of dirichlet, neumann, robin and flux".into(),
            (4, _) => {
                "this is too few conditions; it needs two, as \"clamped\", \"simply-supported\", \
                       \"no-flux\" and { dirichlet = g, neumann = h } give"
                    .into()
            }
            _ => "this is too few conditions; only \"no-flux\" gives enough".into(),
        };
        Err(format!("the equation is of order {order} in {letter}, and {advice}"))
    }

    /// Whether a flow that does not depend on the fields enters anywhere on a side, at any time.
    fn flows_in(&mut self, field: usize, side: Side, coefficients: &Coefficients) -> bool {
        let orders = along(side.axis(), 1);
        let Some(&coefficient) = coefficients.get(&(field, orders)) else { return false };
        let speed = self.network.divide(coefficient, self.unknowns[field].capacity);
        let is_known = !self.network.has(speed, traits::GRID);
        let outward = [-1.0, 1.0][side.end()];
        // A flow that changes may turn inward between the times that are looked at.
        let enters = |program: Program| {
            let speeds = self.times.iter().flat_map(|&t| program.values(Given::new(t, &[])));
            let speeds: Vec<_> = speeds.map(|speed| outward * speed.re).collect();
            self.network.has(speed, traits::TIME) && speeds.iter().all(|&speed| speed == 0.0)
                || speeds.iter().any(|&speed| speed > 1e-14)
        };
        self.unknowns[field].law == Law::Evolves
            && is_known
            && Program::new(self, &[(speed, Sites::side(&self.grid, side))]).is_ok_and(enters)
    }

    fn datum(&mut self, expr: &Expr) -> Result<Id, String> {
        let id = self.import(expr)?;
        let id = self.network.expand(id, &self.grid)?;
        let id = self.network.differentiate_known(id, &self.grid);
        let is_rate = |&id: &Id| matches!(self.network.as_symbol(id), Some(Symbol::Rate(_)));
        if self.network.has(id, traits::DERIVATIVE)
            || self.network.all_below(id).iter().any(is_rate)
        {
            return Err("a condition may use the fields, but not their derivatives".into());
        }
        Ok(id)
    }

    fn value(&mut self, expr: &Expr) -> Result<Id, String> {
        let id = self.datum(expr)?;
        if self.network.has(id, traits::FIELDS) {
            return Err(
                "a Dirichlet value cannot use the fields; flux, neumann and robin can".into()
            );
        }
        Ok(id)
    }

    /// Gives a field its wall, its time derivatives those of the wall, and its equation the flux.
    fn set_wall(&mut self, field: usize, side: Side, mut wall: Wall) {
        let flux = wall.flux.take();
        for unknown in self.family(field) {
            self.unknowns[unknown].walls[side as usize] = wall;
            if self.unknowns[unknown].rate.is_some() {
                wall.value = wall.value.and_then(|id| self.in_time(id));
                wall.slope = wall.slope.and_then(|id| self.in_time(id));
            } else {
                self.unknowns[unknown].walls[side as usize].flux = flux;
            }
        }
    }

    /// The time derivative, if those of the fields in it are unknowns.
    fn in_time(&mut self, root: Id) -> Option<Id> {
        let (time, mut is_known) = (self.network.variable(TIME), true);
        let change = self.network.tangent(root, |network, id| match network.as_symbol(id) {
            Some(Symbol::Field(field)) => {
                let rate = self.unknowns[field].rate;
                is_known &= rate.is_some();
                rate.map(|rate| network.field(rate))
            }
            _ => (id == time).then_some(ONE),
        });
        is_known.then_some(change)
    }

    /// Where no flux means no slope, says so. Such a wall is a mirror, and has cosine modes.
    fn find_mirrors(&mut self, side: Side, fluxes: &[Vec<FluxTerm>]) -> Result<(), Error> {
        let wall =
            |system: &Self, field| system.unknowns[system.last_of(field)].walls[side as usize];
        let is_candidate =
            |wall: Wall| wall.flux == Some(ZERO) && wall.slope.is_none() && !wall.unbent;
        let mut mirrors: Vec<_> =
            (0..fluxes.len()).filter(|&f| is_candidate(wall(self, f))).collect();
        let set = |system: &mut Self, field, slope| {
            system.set_wall(field, side, Wall { slope, ..wall(system, field) });
        };
        let passes_nothing = |system: &Self, field: usize| {
            let mut along = fluxes[field].iter().filter(|term| term.axis == side.axis());
            along.all(|term| system.parity(term.flux, side) == Some(Parity::Odd))
        };
        mirrors.iter().for_each(|&field| set(self, field, Some(ZERO)));
        while let Some(index) = mirrors.iter().position(|&field| !passes_nothing(self, field)) {
            set(self, mirrors.remove(index), None);
        }

        let suits_series = |&field: &usize| {
            let Wall { value, slope, flux, .. } = wall(self, field);
            let own = self.unknowns[field].walls[side as usize];
            [own.value, own.slope, flux].into_iter().flatten().all(|datum| datum == ZERO)
                && (value.is_none() || slope.is_none())
                && (flux.is_none() || slope.is_some() && passes_nothing(self, field))
        };
        match (0..fluxes.len()).find(|field| self.grid.is_spectral() && !suits_series(field)) {
            Some(field) => Err(self.refuse_side(field, side, NO_SERIES)),
            None => Ok(()),
        }
    }
}

const NO_SERIES: &str = "a sine or cosine series needs the value 0 or the slope 0; use finite \
                         differences in place of spectral derivatives";

/// Finds the terms div F of one equation.
struct Marker<'a> {
    field: usize,
    terms: &'a mut Vec<FluxTerm>,
    known: HashMap<(Id, bool), Id>,
}

impl Marker<'_> {
    /// `id` with its flux terms marked. `is_plain` tells whether its factor is the same everywhere.
    fn mark(&mut self, network: &mut Network, id: Id, is_plain: bool) -> Id {
        if !network.has(id, traits::DERIVATIVE) {
            return id;
        }
        if let Some(&marked) = self.known.get(&(id, is_plain)) {
            return marked;
        }
        let node = network.node(id).clone();
        let is_uniform = |network: &Network, id| {
            let mut leaves = network.below(id, |id| !network.is_pointwise(id)).into_iter();
            leaves.all(|id| match network.as_symbol(id) {
                None => !matches!(network.node(id), Node::Variable(name) if name != TIME),
                Some(_) => false,
            })
        };
        let marked = match (&node, network.as_derivative(id)) {
            (
                Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..),
                _,
            ) => {
                let node = node.map(|term| self.mark(network, term, is_plain));
                network.join(node)
            }
            (&Node::Binary(op @ (Binary::Multiply | Binary::Divide), a, b), _) => {
                let [plain_a, plain_b] = [b, a].map(|other| is_plain && is_uniform(network, other));
                let first = self.mark(network, a, plain_a);
                let second = if op == Binary::Divide { b } else { self.mark(network, b, plain_b) };
                network.binary(op, first, second)
            }
            // With a varying factor, a first derivative is advection and no flux: a·dx(u) is a·u_x.
            (_, Some((derivative, flux)))
                if derivative.form != super::network::Form::Slope
                    && (is_plain || network.has(flux, traits::DERIVATIVE)) =>
            {
                self.terms.push(FluxTerm { axis: derivative.axis, flux, is_plain });
                let derivative = Derivative { balances: Some(self.field), ..derivative };
                network.symbol(Symbol::Derivative(derivative), Some(flux))
            }
            _ => id,
        };
        self.known.insert((id, is_plain), marked);
        marked
    }
}

//! From fields and derivatives to arrays and maps between them.
//!
//! An expression is evaluated where it is needed: a flux on the faces, and so the coefficients in it
//! too; its divergence at the nodes. A slope on a wall comes from the condition there.

use std::collections::HashMap;
use std::sync::Arc;

use num_complex::Complex64;
use paradiag_formula::{Binary, Id, Node, Unary};
use spatial::{GridMap, Orders, Parity, Side, Sites, Upwind};

use super::calculus::along;
use super::network::{Derivative, Form, ONE, Op, Source, Spectral, Symbol, ZERO, traits};
use super::program::sample;
use super::system::{CIRCULAR, Law, System, Unknown};
use crate::Error;

pub(super) struct Discretiser {
    pub system: System,
    nodes: Sites,
    known: HashMap<(Id, Sites), Id>,
    known_series: HashMap<(Id, Orders), Id>,
    /// The limited slope at the nodes, for each slope on the faces.
    known_limits: HashMap<Id, Id>,
    /// Each unknown at its own nodes; `None` while its constraint is being built.
    values: HashMap<usize, Option<Id>>,
    /// The unknown whose equation is at work, for messages.
    current: usize,
    /// Constraints that leave a constant free, with the right-hand side whose mean must vanish.
    pub singular: Vec<(usize, Id)>,
}

impl Discretiser {
    pub fn new(system: System) -> Self {
        let (known, known_series, known_limits, values, singular) = Default::default();
        Self {
            nodes: Sites::nodes(&system.grid),
            system,
            known,
            known_series,
            known_limits,
            values,
            current: 0,
            singular,
        }
    }

    pub fn sites_of(&self, unknown: usize) -> Sites {
        Sites::unknowns(&self.system.grid_of(unknown))
    }

    /// The right-hand side of an unknown's law over its capacity, at its own nodes.
    pub fn right(&mut self, unknown: usize) -> Result<Id, Error> {
        let outer = std::mem::replace(&mut self.current, unknown);
        let (right, sites) = (self.system.unknowns[unknown].right, self.sites_of(unknown));
        let (right, inflow) = (self.at(right, &sites)?, self.inflow(unknown)?);
        let inflow = self.transfer(inflow, &self.nodes.clone(), &sites);
        let (right, capacity) = (self.system.network.add(right, inflow), self.capacity(unknown)?);
        let right = self.system.network.divide(right, capacity);
        self.current = outer;
        Ok(self.join_centre(right, &sites))
    }

    /// An unknown's capacity at its own nodes. Where a formula of position vanishes at a node, as a
    /// velocity does on a wall, the mean over the node's faces stands for it.
    pub fn capacity(&mut self, unknown: usize) -> Result<Id, Error> {
        let (capacity, sites) = (self.system.unknowns[unknown].capacity, self.sites_of(unknown));
        let is_fixed = self.system.network.traits(capacity) & !traits::ROUGH == traits::POSITION;
        if !is_fixed || !sample(&self.system, capacity, &sites)?.contains(&Complex64::ZERO) {
            return self.at(capacity, &sites);
        }
        let System { network, grid, .. } = &mut self.system;
        let faces = (0..grid.dimension())
            .flat_map(|axis| [Upwind::Below, Upwind::Above].map(|from| (axis, from)));
        let sum = faces.fold(ZERO, |sum, (axis, from)| {
            let on_face = network.map(GridMap::upwind_face(grid, axis, from), capacity);
            network.add(sum, on_face)
        });
        let mean = network.scale(0.5, sum);
        let mean = self.transfer(mean, &self.nodes.clone(), &sites);
        Ok(self.system.network.select(capacity, capacity, mean))
    }

    /// What the given fluxes add at the nodes.
    fn inflow(&mut self, unknown: usize) -> Result<Id, Error> {
        let Unknown { walls, right, law, family, .. } = self.system.unknowns[unknown];
        let mut sum = ZERO;
        for side in self.system.sides() {
            let Some(flux) = walls[side as usize].flux.filter(|&flux| flux != ZERO) else {
                continue;
            };
            let network = &mut self.system.network;
            let terms = network.operands(right).into_iter();
            let mut terms =
                Vec::from_iter(terms.filter_map(|id| Some((id, network.as_derivative(id)?.0))));
            // The term of the highest order tells the sign of F.
            terms.retain(|(_, term)| term.axis == side.axis() && term.balances == Some(unknown));
            let diffuses =
                |(id, _): &(Id, _)| network.has(network.argument(*id), traits::DERIVATIVE);
            let along = terms.into_iter().max_by_key(diffuses);
            let Some((id, term)) = along else { continue };
            // A constraint has no time derivative to say which way round it is written.
            let factor = network.partial(right, id);
            let is_reversed = law == Law::Implicit
                && self.system.orders[family] == 0
                && network.as_real(factor).is_some_and(|factor| factor < 0.0);
            let flux = if is_reversed == (side.end() == 0) { flux } else { network.negate(flux) };
            let on_faces = self.on_wall(flux, side)?;
            let change = self.balance(on_faces, term, [false; 2]);
            sum = self.system.network.add(sum, change);
        }
        Ok(sum)
    }

    /// An expression at some sites.
    pub fn at(&mut self, id: Id, sites: &Sites) -> Result<Id, Error> {
        if !self.system.network.has(id, traits::GRID) {
            return Ok(id);
        }
        if let Some(&known) = self.known.get(&(id, sites.clone())) {
            return Ok(known);
        }
        let value = match self.system.network.as_symbol(id) {
            Some(symbol) => self.symbol_at(id, symbol, sites)?,
            None => {
                let node = self.system.network.node(id).clone();
                let is_pointwise = self.system.network.is_pointwise(id);
                let inner = if is_pointwise { sites.clone() } else { self.nodes.clone() };
                let mut images = HashMap::new();
                for argument in node.arguments() {
                    images.insert(argument, self.at(argument, &inner)?);
                }
                self.system.network.join(node.map(|argument| images[&argument]))
            }
        };
        self.known.insert((id, sites.clone()), value);
        Ok(value)
    }

    pub fn at_nodes(&mut self, id: Id) -> Result<Id, Error> {
        self.at(id, &self.nodes.clone())
    }

    fn symbol_at(&mut self, id: Id, symbol: Symbol, sites: &Sites) -> Result<Id, Error> {
        let (of, is_nodes) = (self.system.network.argument(id), *sites == self.nodes);
        match symbol {
            Symbol::Field(field) if is_nodes => self.extended(field),
            Symbol::Field(field) if *sites == self.sites_of(field) => self.value(field),
            Symbol::Upwinded { field, axis, from } if sites.across() == Some(axis) => {
                self.upwinded(field, axis, from)
            }
            Symbol::OneSided(side) => {
                let of = self.at_nodes(of)?;
                Ok(self.system.network.map(GridMap::slope_on(&self.system.grid, side), of))
            }
            Symbol::Derivative(_) if is_nodes && self.system.grid.is_spectral() => {
                self.series(id, [0; 3])
            }
            Symbol::Derivative(derivative) if is_nodes => self.derivative(derivative, of),
            Symbol::Derivative(Derivative { axis, form: Form::Slope | Form::Flux, .. })
                if sites.across() == Some(axis) =>
            {
                self.slope(of, axis)
            }
            _ if is_nodes => {
                Err(self.system.refuse(self.current, "a term has no value at the nodes"))
            }
            _ => {
                let on_nodes = self.at_nodes(id)?;
                Ok(self.transfer(on_nodes, &self.nodes.clone(), sites))
            }
        }
    }

    pub fn transfer(&mut self, id: Id, source: &Sites, target: &Sites) -> Id {
        if source == target {
            return id;
        }
        self.system.network.map(GridMap::transfer(&self.system.grid, source, target), id)
    }

    fn join_centre(&mut self, id: Id, sites: &Sites) -> Id {
        GridMap::join_centre(&self.system.grid, sites)
            .map_or(id, |map| self.system.network.map(map, id))
    }

    /// An unknown at its own nodes.
    fn value(&mut self, unknown: usize) -> Result<Id, Error> {
        if let Some(known) = self.values.get(&unknown) {
            return known.ok_or_else(|| self.system.refuse(unknown, CIRCULAR));
        }
        self.values.insert(unknown, None);
        let value = match self.system.unknowns[unknown].law {
            Law::Evolves => self.input(Source::Values, unknown),
            Law::Explicit => self.right(unknown)?,
            Law::Implicit => {
                // Within its own equation the field stands for a trial value.
                let own = self.input(Source::Own, unknown);
                self.values.insert(unknown, Some(own));
                let (known, series) = (self.known.clone(), self.known_series.clone());
                let earlier: Vec<_> = self.values.keys().copied().collect();
                let residual = self.right(unknown)?;
                (self.known, self.known_series) = (known, series);
                self.values.retain(|unknown, _| earlier.contains(unknown));
                self.solve_constraint(unknown, residual)?
            }
        };
        self.values.insert(unknown, Some(value));
        Ok(value)
    }

    fn input(&mut self, source: Source, unknown: usize) -> Id {
        let input = self.system.network.symbol(Symbol::Input(source, unknown), None);
        self.join_centre(input, &self.sites_of(unknown))
    }

    /// An unknown at all nodes. Where sides with given values meet, a node takes their mean.
    fn extended(&mut self, unknown: usize) -> Result<Id, Error> {
        let (nodes, value) = (self.nodes.clone(), self.value(unknown)?);
        let inside = self.transfer(value, &self.sites_of(unknown), &nodes);
        let (mut given, mut meeting) = (ZERO, ZERO);
        for side in self.system.sides() {
            let Some(value) = self.system.unknowns[unknown].walls[side as usize].value else {
                continue;
            };
            let sites = Sites::side(&self.system.grid, side);
            for (sum, part) in [(&mut given, self.at(value, &sites)?), (&mut meeting, ONE)] {
                let part = self.transfer(part, &sites, &nodes);
                *sum = self.system.network.add(*sum, part);
            }
        }
        let network = &mut self.system.network;
        if self.system.grid.dimension() > 1 {
            let meeting = network.binary(Binary::Max, meeting, ONE);
            given = network.divide(given, meeting);
        }
        Ok(network.add(inside, given))
    }

    /// A finite difference at the nodes.
    fn derivative(&mut self, derivative: Derivative, of: Id) -> Result<Id, Error> {
        let Derivative { axis, form, balances } = derivative;
        let (faces, nodes) = (Sites::faces(&self.system.grid, axis), self.nodes.clone());
        let network = &self.system.network;
        let is_field = |id| matches!(network.as_symbol(id), Some(Symbol::Field(_)));
        if form == Form::Slope || form == Form::Flux && balances.is_none() && is_field(of) {
            let slope = self.slope_once(of, axis)?;
            return Ok(self.transfer(slope, &faces, &nodes));
        }
        let walls =
            |field: usize| [0, 1].map(|end| self.system.unknowns[field].walls[2 * axis + end]);
        let closed =
            balances.map_or([false; 2], |field| walls(field).map(|wall| wall.flux.is_some()));
        let bends = network.as_derivative(of).filter(|(inner, _)| inner.axis == axis);
        let unbent = match bends.and_then(|(_, of)| network.as_symbol(of)) {
            Some(Symbol::Field(field)) if balances.is_none() => {
                walls(field).map(|wall| wall.unbent)
            }
            _ => [false; 2],
        };

        let flux = self.at(of, &faces)?;
        let mut change = self.balance(flux, derivative, closed);
        for end in (0..2).filter(|&end| unbent[end]) {
            let wall =
                self.transfer(ONE, &Sites::side(&self.system.grid, Side::of(axis, end)), &nodes);
            let inside = self.system.network.subtract(ONE, wall);
            change = self.system.network.multiply(inside, change);
        }
        Ok(change)
    }

    /// From a flux on the faces to its term at the nodes.
    fn balance(&mut self, flux: Id, term: Derivative, closed: [bool; 2]) -> Id {
        let System { network, grid, .. } = &mut self.system;
        if term.form != Form::CurvedFlux {
            return network.map(GridMap::difference(grid, term.axis, closed), flux);
        }
        let change = network.map(GridMap::divergence(grid, term.axis, closed), flux);
        let scale = network.per_length(term.axis, grid);
        let change = network.multiply(scale, change);
        self.join_centre(change, &self.nodes.clone())
    }

    /// The [`slope`](Self::slope), shared with all that need it.
    fn slope_once(&mut self, of: Id, axis: usize) -> Result<Id, Error> {
        let slope = self.system.network.derivative(axis, Form::Slope, of);
        self.at(slope, &Sites::faces(&self.system.grid, axis))
    }

    /// A derivative along an axis, on the faces across it.
    fn slope(&mut self, of: Id, axis: usize) -> Result<Id, Error> {
        let (mut one_sided, mut on_walls) = ([false; 2], ZERO);
        for (side, _) in self.system.grid.sides().filter(|(side, _)| side.axis() == axis) {
            match self.wall_slope(of, side) {
                Some(slope) => {
                    let slope = self.on_wall(slope, side)?;
                    on_walls = self.system.network.add(on_walls, slope);
                }
                None => one_sided[side.end()] = true,
            }
        }
        let on_nodes = self.at_nodes(of)?;
        let System { network, grid, .. } = &mut self.system;
        let inside = network.map(GridMap::gradient(grid, axis, one_sided), on_nodes);
        Ok(network.add(inside, on_walls))
    }

    /// The slope of `of` on a side by the chain rule, if a condition says anything of it.
    fn wall_slope(&mut self, of: Id, side: Side) -> Option<Id> {
        if self.system.parity(of, side) == Some(Parity::Even) {
            return Some(ZERO);
        }
        let (mut slopes, mut is_told) = (HashMap::new(), false);
        for operand in self.system.network.operands(of) {
            let outward = match self.system.network.as_symbol(operand) {
                Some(Symbol::Field(field)) => {
                    self.system.unknowns[field].walls[side as usize].slope
                }
                _ => self.system.parity(operand, side).filter(|&p| p == Parity::Even).map(|_| ZERO),
            };
            is_told |= outward.is_some();
            let network = &mut self.system.network;
            let slope = match outward {
                Some(slope) if side.end() == 0 => network.negate(slope),
                Some(slope) => slope,
                None => network.symbol(Symbol::OneSided(side), Some(operand)),
            };
            slopes.insert(operand, slope);
        }
        let System { network, grid, .. } = &mut self.system;
        slopes.insert(network.variable(grid.axis_names()[side.axis()]), ONE);
        is_told.then(|| network.tangent(of, |_, id| slopes.get(&id).copied()))
    }

    /// An expression on the faces that lie on a side, and 0 on all others.
    fn on_wall(&mut self, id: Id, side: Side) -> Result<Id, Error> {
        let values = self.at(id, &Sites::side(&self.system.grid, side))?;
        Ok(self.system.network.map(GridMap::onto_wall(&self.system.grid, side), values))
    }

    /// A field on the faces, carried from one node along its limited slope.
    fn upwinded(&mut self, field: usize, axis: usize, from: Upwind) -> Result<Id, Error> {
        let field = self.system.network.field(field);
        let (values, slopes) = (self.at_nodes(field)?, self.slope_once(field, axis)?);
        let System { network, grid, .. } = &mut self.system;
        let limited = *self.known_limits.entry(slopes).or_insert_with(|| {
            let [below, above] = [Upwind::Below, Upwind::Above]
                .map(|side| network.map(GridMap::upwind_face(grid, axis, side), slopes));
            network.limited(below, above)
        });
        let value = network.map(GridMap::upwind(grid, axis, from), values);
        let rise = network.map(GridMap::upwind_rise(grid, axis, from), limited);
        Ok(network.add(value, rise))
    }

    /// A spectral derivative at the nodes. Nested derivatives become one, which spares transforms.
    fn series(&mut self, id: Id, mut orders: Orders) -> Result<Id, Error> {
        if let Some(&known) = self.known_series.get(&(id, orders)) {
            return Ok(known);
        }
        let (key, network) = ((id, orders), &self.system.network);
        let parities = [0, 1, 2].map(|axis| match orders[axis] {
            0 => Some([Parity::Even; 2]),
            _ => self.parities(id, axis),
        });
        let takes_apart = network.has(id, traits::DERIVATIVE) || parities.contains(&None);
        let is_constant = |id| !network.has(id, traits::FIELDS | traits::POSITION);
        let node = network.node(id).clone();
        let fixed = match node {
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => {
                Some(None)
            }
            Node::Binary(Binary::Multiply, a, _) if is_constant(a) => Some(Some(a)),
            Node::Binary(Binary::Multiply | Binary::Divide, _, b) if is_constant(b) => {
                Some(Some(b))
            }
            _ => None,
        };
        let value = if let Some((derivative, of)) = network.as_derivative(id) {
            orders[derivative.axis] += 1;
            self.series(of, orders)?
        } else if is_constant(id) {
            ZERO
        } else if let Some(fixed) = fixed.filter(|_| takes_apart && network.has(id, traits::GRID)) {
            let mut images = HashMap::new();
            for of in node.arguments() {
                let image =
                    if fixed == Some(of) { self.at_nodes(of) } else { self.series(of, orders) };
                images.insert(of, image?);
            }
            self.system.network.join(node.map(|argument| images[&argument]))
        } else {
            let mut value = self.at_nodes(id)?;
            for axis in (0..3).filter(|&axis| orders[axis] > 0) {
                let parity =
                    parities[axis].ok_or_else(|| self.system.refuse(self.current, NO_SERIES))?;
                let meaning = Spectral::Derivative(along(axis, orders[axis]));
                let map = GridMap::series(&self.system.grid, axis, orders[axis], parity);
                value = self.spectral(map, meaning, parity, value);
            }
            value
        };
        self.known_series.insert(key, value);
        Ok(value)
    }

    fn parities(&self, id: Id, axis: usize) -> Option<[Parity; 2]> {
        if !self.system.sides().contains(&Side::of(axis, 0)) {
            return Some([Parity::Even; 2]);
        }
        let [lower, upper] = [0, 1].map(|end| self.system.parity(id, Side::of(axis, end)));
        Some([lower?, upper?])
    }

    fn spectral(&mut self, map: GridMap, meaning: Spectral, parity: [Parity; 2], of: Id) -> Id {
        let meaning = (parity == [Parity::Even; 2]).then_some(meaning);
        self.system.network.call(Op::Map(Arc::new(map), meaning), vec![of])
    }

    /// Values at the nodes of an unknown, without the upper third of its waves.
    pub fn dealiased(&mut self, id: Id, unknown: usize) -> Id {
        let (sites, nodes) = (self.sites_of(unknown), self.nodes.clone());
        let (field, mut value) =
            (self.system.network.field(unknown), self.transfer(id, &sites, &nodes));
        for axis in 0..self.system.grid.dimension() {
            let parity = self.parities(field, axis).unwrap_or([Parity::Even; 2]);
            let map = GridMap::dealias(&self.system.grid, axis, parity);
            value = self.spectral(map, Spectral::Dealias(axis), parity, value);
        }
        self.transfer(value, &nodes, &sites)
    }
}

const NO_SERIES: &str = "it takes the derivative of an expression that is no sine or cosine series \
                         between these walls; use finite differences in place of spectral derivatives";

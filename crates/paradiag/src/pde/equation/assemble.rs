//! From the discretised equations to L, the source and N.

use std::ops::Range;
use std::sync::Arc;

use paradiag_formula::Id;
use spatial::{Grid, Orders, Sites};

use super::discretise::Discretiser;
use super::fuse::Fuser;
use super::linear::{Linear, Row};
use super::network::{Network, Op, Source, Symbol, ZERO, traits};
use super::program::Program;
use super::split::Parts;
use super::statement::Split;
use super::system::{Law, System};
use super::term::Nonlinear;
use super::waves::Waves;
use crate::{Error, Scalar};

/// Up to this many unknowns a dense basis is cheap, and any L will do.
const SMALL: usize = 1200;

/// Which linear terms go to L.
#[derive(Clone, Copy)]
struct Policy {
    varying_coefficients: bool,
    other_fields: bool,
}

impl Policy {
    const ALL: Self = Self { varying_coefficients: true, other_fields: true };
}

/// The parts of each evolving unknown, in the order of a level.
pub(super) struct Assembly<T> {
    pub operators: Vec<Linear<T>>,
    pub splits: Vec<Split>,
    unknowns: Vec<usize>,
    parts: Vec<Parts>,
    /// The highest order of a derivative in each row of L.
    orders: Vec<usize>,
}

impl<T: Scalar> Assembly<T> {
    /// Splits the discrete `rights`. All linear terms go to L, with one exception: if N has to be
    /// evaluated anyway, terms of lower order join it where that gives a large L a fast basis.
    pub fn new(
        discretiser: &mut Discretiser,
        rights: &[Id],
        ranges: &[Range<usize>],
    ) -> Result<Self, Error> {
        let whole = Self::by(Policy::ALL, discretiser, rights, ranges)?;
        let is_large = ranges.last().is_some_and(|last| last.end > SMALL);
        let is_spectral = discretiser.system.grid.is_spectral();
        if whole.has_modes() || !is_large || !is_spectral && whole.is_linear() {
            return Ok(whole);
        }
        // A matrix of spectral derivatives is nearly dense, so more is worth moving to spare it.
        let lighter = [(true, false), (false, true), (false, false)];
        for &(varying_coefficients, other_fields) in &lighter[..if is_spectral { 3 } else { 1 }] {
            let lighter = Self::by(
                Policy { varying_coefficients, other_fields },
                discretiser,
                rights,
                ranges,
            )?;
            if lighter.has_modes() && lighter.orders == whole.orders {
                return Ok(lighter);
            }
        }
        Ok(whole)
    }

    fn has_modes(&self) -> bool {
        self.operators.iter().all(Linear::has_modes)
    }

    pub fn is_linear(&self) -> bool {
        self.parts.iter().all(|parts| parts.nonlinear == ZERO)
    }

    fn by(
        policy: Policy,
        discretiser: &mut Discretiser,
        rights: &[Id],
        ranges: &[Range<usize>],
    ) -> Result<Self, Error> {
        let system = &mut discretiser.system;
        let unknowns = system.evolving();
        let (mut parts, mut rows, mut splits) = (Vec::new(), Vec::new(), Vec::new());
        for ((&unknown, &right), range) in unknowns.iter().zip(rights).zip(ranges) {
            let discrete = system.split(right, unknown, policy);
            let continuous = system.with_explicit_fields(unknown);
            let linear = system.split(continuous, unknown, policy).linear;
            let coefficients = system.network.coefficients(linear);
            rows.push(Row {
                unknown,
                range: range.clone(),
                discrete: discrete.linear,
                coefficients,
            });
            parts.push(discrete);
            if system.unknowns[unknown].rate.is_none() {
                splits.push(system.describe(unknown, policy));
            }
        }

        let groups = groups(&system.network, &rows);
        let derivatives = |rows: &[Row]| -> Vec<Orders> {
            rows.iter().flat_map(|row| row.coefficients.keys().map(|key| key.1)).collect()
        };
        // On a spectral grid all fields share one basis, so that N can work in it too.
        let is_shared = system.grid.is_spectral() && system.sides().is_empty();
        let operator = |group: Range<usize>| {
            let basis_for = if is_shared { &rows[..] } else { &rows[group.clone()] };
            Linear::new(discretiser, &rows[group], &derivatives(basis_for))
        };
        let operators = groups.into_iter().map(operator).collect::<Result<_, _>>()?;
        let order =
            |row: &Row| row.coefficients.keys().map(|key| key.1.iter().sum()).max().unwrap_or(0);
        Ok(Self { operators, splits, unknowns, parts, orders: rows.iter().map(order).collect() })
    }

    fn program(&self, discretiser: &Discretiser, ids: &[Id]) -> Result<Program, Error> {
        let sites = self.unknowns.iter().map(|&unknown| discretiser.sites_of(unknown));
        Program::new(
            &discretiser.system,
            &ids.iter().copied().zip(sites).collect::<Vec<(Id, Sites)>>(),
        )
    }

    pub fn dealias(&mut self, discretiser: &mut Discretiser) {
        let inputs = self.unknowns.iter().map(|&unknown| {
            let input =
                discretiser.system.network.symbol(Symbol::Input(Source::Values, unknown), None);
            (input, discretiser.dealiased(input, unknown))
        });
        let inputs: std::collections::HashMap<_, _> = inputs.collect();
        for (parts, &unknown) in self.parts.iter_mut().zip(&self.unknowns) {
            let network = &mut discretiser.system.network;
            let smooth = network.rewrite(parts.nonlinear, |_, id| *inputs.get(&id).unwrap_or(&id));
            parts.nonlinear = discretiser.dealiased(smooth, unknown);
        }
    }

    /// The source, and whether it is steady. Beside N, a steady source is cheaper to add there than
    /// to store for each level.
    pub fn source(
        &mut self,
        discretiser: &mut Discretiser,
    ) -> Result<Option<(Program, bool)>, Error> {
        let network = &mut discretiser.system.network;
        let is_steady = !self.parts.iter().any(|parts| network.has(parts.source, traits::TIME));
        if is_steady && !self.is_linear() {
            for parts in &mut self.parts {
                (parts.source, parts.nonlinear) =
                    (ZERO, network.add(parts.nonlinear, parts.source));
            }
        }
        let sources: Vec<_> =
            self.parts.iter().map(|parts| network.hoist_time(parts.source)).collect();
        let is_forced = sources.iter().any(|&source| source != ZERO);
        is_forced.then(|| Ok((self.program(discretiser, &sources)?, is_steady))).transpose()
    }

    /// N, and the same from modes to modes if that spares transforms.
    pub fn nonlinear(
        &self,
        discretiser: &mut Discretiser,
    ) -> Result<(Nonlinear, Option<Program>), Error> {
        let shared = self.shared_waves(&discretiser.system);
        let network = &mut discretiser.system.network;
        let values: Vec<_> = self.parts.iter().map(|parts| parts.nonlinear).collect();
        let nodes = || values.iter().flat_map(|&value| network.all_below(value));
        let has_far_reach =
            nodes().any(|id| reaches_far(network, id, discretiser.system.grid.is_spectral()));
        let is_diagonal = !discretiser.system.complex
            && values.iter().zip(&self.unknowns).all(|(&value, &unknown)| {
                let own = Some(Symbol::Input(Source::Values, unknown));
                let mut operands = network.operands(value).into_iter();
                operands.all(|id| !network.has(id, traits::FIELDS) || network.as_symbol(id) == own)
            });
        let is_spectral = discretiser.system.grid.is_spectral();
        let mut action = |is_local: bool| -> Vec<Id> {
            let seed = |network: &mut Network, id| match network.as_symbol(id) {
                Some(Symbol::Input(Source::Values, unknown)) => {
                    Some(network.symbol(Symbol::Input(Source::Direction, unknown), None))
                }
                _ => (is_local && reaches_far(network, id, is_spectral)).then_some(ZERO),
            };
            values.iter().map(|&value| network.tangent(value, seed)).collect()
        };
        let (actions, local) = (action(false), has_far_reach.then(|| action(true)));

        let shared = shared.filter(|_| has_far_reach);
        let mut compile = |ids: &[Id], in_modes: bool| {
            let Some((waves, grid)) = &shared else { return self.program(discretiser, ids) };
            let mut fuser = Fuser::new(&mut discretiser.system.network, waves, grid, in_modes);
            let fused: Vec<_> = ids.iter().map(|&id| fuser.fuse(id)).collect();
            self.program(discretiser, &fused)
        };
        let term = Nonlinear {
            value: compile(&values, false)?,
            action: compile(&actions, false)?,
            local_action: local.map(|local| compile(&local, false)).transpose()?,
            local_groups: Default::default(),
            is_diagonal,
        };
        Ok((term, shared.is_some().then(|| compile(&values, true)).transpose()?))
    }

    /// The one basis of all fields, if the grid is spectral and they have all its nodes.
    fn shared_waves(&self, system: &System) -> Option<(Arc<Waves>, Grid)> {
        let grid = system.grid_of(self.unknowns[0]);
        let is_shared = grid.is_spectral()
            && grid.unknowns() == grid.nodes()
            && self.unknowns.iter().all(|&unknown| system.grid_of(unknown) == grid)
            && (system.sides().is_empty() || self.operators.len() == 1)
            && self.operators.iter().all(|operator| operator.waves().is_some());
        is_shared.then_some((self.operators[0].waves()?.clone(), grid))
    }
}

/// Whether an operation on the fields reads values from all over the grid.
fn reaches_far(network: &Network, id: Id, is_spectral: bool) -> bool {
    network.has(id, traits::FIELDS)
        && match network.op(id) {
            Some(Op::Map(map, _)) => is_spectral && map.source() == map.target(),
            other => matches!(other, Some(Op::Integral(_) | Op::Solve(_))),
        }
}

/// The shortest runs of rows that L does not couple to the others.
fn groups(network: &Network, rows: &[Row]) -> Vec<Range<usize>> {
    let mut is_joined = vec![false; rows.len()];
    for (index, row) in rows.iter().enumerate() {
        for id in network.all_below(row.discrete) {
            let Some(Symbol::Input(_, unknown)) = network.as_symbol(id) else { continue };
            let other = rows.iter().position(|row| row.unknown == unknown).unwrap_or(index);
            is_joined[index.min(other)..index.max(other)].fill(true);
        }
    }
    let ends = (0..rows.len()).filter(|&index| !is_joined[index]).map(|last| last + 1);
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
}

impl System {
    /// Splits an expression in the equation of `unknown`, discretised or not.
    fn split(&mut self, root: Id, unknown: usize, policy: Policy) -> Parts {
        let forbidden =
            traits::TIME | if policy.varying_coefficients { 0 } else { traits::POSITION };
        let unknowns = &self.unknowns;
        self.network.split(root, forbidden, |network, id| match network.op(id) {
            _ if !network.has(id, traits::FIELDS) => Some(Parts::source(id)),
            Some(&Op::Symbol(Symbol::Field(other) | Symbol::Input(_, other)))
                if unknowns[other].law == Law::Evolves
                    && (policy.other_fields
                        || unknowns[other].family == unknowns[unknown].family) =>
            {
                Some(Parts::linear(id))
            }
            Some(
                Op::Symbol(Symbol::Field(_) | Symbol::Input(..) | Symbol::Upwinded { .. })
                | Op::Solve(_),
            ) => Some(Parts::nonlinear(id)),
            _ => None,
        })
    }

    /// The right-hand side over the capacity, with the fields that are given by formulas written out.
    pub fn with_explicit_fields(&mut self, unknown: usize) -> Id {
        let quotient = |system: &mut Self, unknown: usize| {
            system.network.divide(system.unknowns[unknown].right, system.unknowns[unknown].capacity)
        };
        let root = quotient(self, unknown);
        self.write_out(root, quotient)
    }

    fn write_out(&mut self, mut root: Id, formula: impl Fn(&mut Self, usize) -> Id) -> Id {
        let explicit = (0..self.unknowns.len()).filter(|&k| self.unknowns[k].law == Law::Explicit);
        let explicit: Vec<_> = explicit.collect();
        // They do not form a circle, so each round finishes at least one.
        for _ in 0..explicit.len() {
            let before = root;
            for &unknown in &explicit {
                let (field, formula) = (self.network.field(unknown), formula(self, unknown));
                root = self.network.replace(root, field, formula);
            }
            if root == before {
                break;
            }
        }
        root
    }

    fn describe(&mut self, unknown: usize, policy: Policy) -> Split {
        let written =
            self.write_out(self.unknowns[unknown].written, |system, k| system.unknowns[k].written);
        let Parts { source, linear, nonlinear } = self.split(written, unknown, policy);
        let names: Vec<_> = self.unknowns.iter().map(|unknown| unknown.name.as_str()).collect();
        let [source, linear, nonlinear] =
            [source, linear, nonlinear].map(|part| self.network.show(part, &names, &self.grid));
        let suffix = if unknown < self.orders.len() { "_t" } else { "t" };
        Split { rate: format!("{}{suffix}", names[unknown]), linear, source, nonlinear }
    }
}

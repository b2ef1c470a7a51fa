//! The `boundary` of a field.

use paradiag::pde::{Boundary, Condition, Expr, Grid, Side};

use crate::document::Entry;
use crate::refusal::{At, Place, Result};
use crate::scope::{Scope, Uses, Written};

/// A condition, with its values as they were written.
#[derive(Clone)]
pub(crate) struct Given {
    kind: Kind,
    values: Vec<Written>,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Dirichlet,
    Neumann,
    Robin,
    Flux,
    Clamped,
    SimplySupported,
    Free,
    Outflow,
}

const WORDS: [(&str, Kind); 7] = [
    ("dirichlet", Kind::Dirichlet),
    ("neumann", Kind::Neumann),
    ("no-flux", Kind::Flux),
    ("clamped", Kind::Clamped),
    ("simply-supported", Kind::SimplySupported),
    ("free", Kind::Free),
    ("outflow", Kind::Outflow),
];

const KEYS: [&str; 5] = ["dirichlet", "neumann", "robin", "flux", "simply-supported"];

/// The condition that is given for each side.
pub(crate) struct Sides([Option<Given>; 6]);

/// A field's grid, and the boundary values that are not zero.
pub(crate) struct Boundaries {
    pub grid: Grid,
    pub values: Vec<(Side, Written)>,
}

impl Sides {
    pub fn read(entry: Option<&Entry>, grid: &Grid, scope: &Scope) -> Result<Self> {
        let mut sides: [Option<Given>; 6] = Default::default();
        let Some(entry) = entry else { return Ok(Self(sides)) };
        let names = Side::ALL.map(|side| grid.side_name(side));
        let names = names.each_ref().map(String::as_str);
        let has = |keys: &[&str]| keys.iter().any(|key| entry.get(key).is_some());
        if !entry.is_table() || has(&KEYS) && !has(&names) {
            let given = condition(entry, scope)?;
            for (side, _) in grid.sides().filter(|(side, _)| !grid.is_centre(*side)) {
                sides[side as usize] = Some(given.clone());
            }
            return Ok(Self(sides));
        }
        entry.table(&names)?;
        for (side, name) in names.into_iter().enumerate() {
            // The second axis of a cylinder has the name of the third.
            if !names[..side].contains(&name) {
                sides[side] = entry.optional(name, |entry| condition(entry, scope))?;
            }
        }
        Ok(Self(sides))
    }

    /// Whether each side is linear and fixed, so that it can be part of an `Operator`.
    pub fn suit_an_operator(&self, scope: &Scope) -> bool {
        self.0.iter().flatten().all(|given| {
            let is_data = |value: &Written| {
                !value.formula.has_calculus() && !scope.uses_fields(&value.formula)
            };
            given.boundary().is_some() && given.values.iter().all(is_data)
        })
    }

    pub fn boundaries(&self, grid: &Grid) -> Result<Boundaries> {
        let (mut grid, mut values) = (grid.clone(), Vec::new());
        for (side, given) in Side::ALL.into_iter().zip(&self.0) {
            let Some(given) = given else { continue };
            grid =
                grid.with_boundary(side, given.boundary().unwrap_or_default()).at(&given.place)?;
            let Some(value) = given.values.last().filter(|value| !value.formula.is_zero()) else {
                continue;
            };
            if grid.is_spectral() {
                return Err(given.place.refuse(paradiag::spatial::Error::SpectralBoundaryValues));
            }
            values.push((side, value.clone()));
        }
        Ok(Boundaries { grid, values })
    }

    pub fn is_given(&self, side: Side) -> bool {
        self.0[side as usize].is_some()
    }

    pub fn condition(&self, side: Side) -> Option<Condition> {
        let Given { kind, values, .. } = self.0[side as usize].as_ref()?;
        let value =
            |k: usize| values.get(k).map_or(Expr::from(0.0), |value| value.formula.clone().into());
        Some(match kind {
            Kind::Dirichlet => Condition::Dirichlet(value(0)),
            Kind::Neumann => Condition::Neumann(value(0)),
            Kind::Robin => Condition::Robin(value(0), value(1)),
            Kind::Flux => Condition::Flux(value(0)),
            Kind::Clamped => Condition::Clamped(value(0), value(1)),
            Kind::SimplySupported => Condition::SimplySupported(value(0)),
            Kind::Free => Condition::Free,
            Kind::Outflow => Condition::Outflow,
        })
    }

    /// Whether a side has the slope 0.
    pub fn is_level(&self, side: Side) -> bool {
        let is_level = |given: &Given| {
            given.kind == Kind::Neumann && given.values.iter().all(|g| g.formula.is_zero())
        };
        self.0[side as usize].as_ref().is_some_and(is_level)
    }
}

impl Given {
    fn boundary(&self) -> Option<Boundary> {
        match self.kind {
            Kind::Dirichlet => Some(Boundary::Dirichlet),
            Kind::Neumann => Some(Boundary::Neumann),
            Kind::Robin => self.values[0]
                .formula
                .constant()
                .filter(|k| k.im == 0.0)
                .map(|k| Boundary::Robin(k.re)),
            _ => None,
        }
    }
}

fn condition(entry: &Entry, scope: &Scope) -> Result<Given> {
    let place = entry.place.clone();
    if !entry.is_table() {
        let elsewhere = [
            ("periodic", "periodicity belongs to an axis: add periodic = true to it in [grid]"),
            ("robin", "a Robin condition takes two values, as in x_max = { robin = [k, g] }"),
        ];
        let kind = entry
            .keyword(&elsewhere)
            .map_or_else(|| entry.choice(&WORDS), |advice| Err(entry.refuse(advice)))?;
        return Ok(Given { kind, values: Vec::new(), place });
    }
    let value = |entry| scope.formula(entry, Uses::Coordinates);
    let of_fields = |entry| scope.formula(entry, Uses::Equation);
    entry.table(&KEYS)?;
    let (kind, values) = match KEYS.map(|key| entry.get(key)) {
        [Some(g), None, None, None, None] => (Kind::Dirichlet, vec![value(g)?]),
        [None, Some(g), None, None, None] => (Kind::Neumann, vec![of_fields(g)?]),
        [Some(g), Some(h), None, None, None] => (Kind::Clamped, vec![value(g)?, of_fields(h)?]),
        [None, None, Some(robin), None, None] => {
            let [k, g] = robin.pair("[k, g], for k·u + ∂u/∂n = g")?;
            (Kind::Robin, vec![of_fields(k)?, of_fields(g)?])
        }
        [None, None, None, Some(g), None] => (Kind::Flux, vec![of_fields(g)?]),
        [None, None, None, None, Some(g)] => (Kind::SimplySupported, vec![value(g)?]),
        _ => {
            return Err(entry.refuse(
                "a side takes exactly one of dirichlet, neumann, robin and flux; or dirichlet and \
                 neumann together, in an equation of fourth order",
            ));
        }
    };
    Ok(Given { kind, values, place })
}

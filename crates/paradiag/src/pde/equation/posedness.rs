//! What the initial state shows to be wrong with a problem: a term that is not finite, diffusion
//! that runs backward, or conditions that do not suit the direction of the flow.

use ndarray::Array2;
use num_complex::Complex64;
use paradiag_formula::Id;
use spatial::{Orders, Side, Sites};

use super::calculus::along;
use super::discretise::Discretiser;
use super::network::{Given, ZERO, traits};
use super::program::Program;
use super::system::{Law, Unknown};
use super::tangent::Coefficients;
use crate::Error;
use crate::pde::data::describe;

/// The most sites at which the eigenvalues of a system's coefficients are looked at.
const SAMPLES: usize = 32;

/// Rates below this share of the largest count as 0. A defective matrix has them off by √ε.
const NEGLIGIBLE: f64 = 1e-6;

pub(super) struct Inspection<'a> {
    discretiser: &'a mut Discretiser,
    start: Given<'a>,
    /// The linearised right-hand side of each unknown.
    linearised: &'a [Coefficients],
}

impl<'a> Inspection<'a> {
    pub fn new(
        discretiser: &'a mut Discretiser,
        start: Given<'a>,
        linearised: &'a [Coefficients],
    ) -> Self {
        Self { discretiser, start, linearised }
    }

    fn discrete(&self, id: Id, sites: &Sites) -> Result<Vec<Complex64>, Error> {
        Ok(Program::new(&self.discretiser.system, &[(id, sites.clone())])?.values(self.start))
    }

    /// The coefficient over the capacity, in the equation of `row`, of a derivative of `column`.
    fn coefficient(
        &mut self,
        (row, column): (usize, usize),
        orders: Orders,
        sites: &Sites,
    ) -> Result<Vec<Complex64>, Error> {
        let system = &mut self.discretiser.system;
        let id = self.linearised[row].get(&(column, orders)).copied().unwrap_or(ZERO);
        let id = system.network.divide(id, system.unknowns[row].capacity);
        if let Some(value) = system.network.node(id).value() {
            return Ok(vec![value]);
        }
        let id = self.discretiser.at(id, sites)?;
        self.discrete(id, sites)
    }

    /// The eigenvalues of the matrix of those coefficients, at some of the sites.
    fn spectra(
        &mut self,
        fields: &[usize],
        orders: Orders,
        sites: &Sites,
    ) -> Result<Vec<Vec<Complex64>>, Error> {
        let pairs = fields.iter().flat_map(|&row| fields.iter().map(move |&column| (row, column)));
        let entries: Vec<_> =
            pairs.map(|pair| self.coefficient(pair, orders, sites)).collect::<Result<_, _>>()?;
        let count = entries.iter().map(Vec::len).max().unwrap_or(0);
        let spectrum = |site: usize| {
            let entry = |(i, j): (usize, usize)| {
                let values = &entries[i * fields.len() + j];
                values[site % values.len()]
            };
            expm::eigenvalues(Array2::from_shape_fn((fields.len(), fields.len()), entry).view())
                .ok()
        };
        Ok((0..count).step_by(count.div_ceil(SAMPLES).max(1)).filter_map(spectrum).collect())
    }

    /// Refuses a discretised right-hand side that is not finite at the start.
    pub fn check_finite(&self, unknown: usize, right: Id) -> Result<(), Error> {
        let (sites, system) = (self.discretiser.sites_of(unknown), &self.discretiser.system);
        let program = Program::new(system, &[(right, sites.clone())])?;
        let mut reals = vec![0.0; program.length];
        program.run(self.start, &mut reals);
        let site = reals.iter().position(|real| !real.is_finite()).map(|real| real / program.unit);
        let Some(point) = site.and_then(|site| sites.points(&system.grid).nth(site)) else {
            return Ok(());
        };
        let hint = if system.grid.is_centre(Side::XMin) && point[0] == 0.0 {
            "laplace and div take care of r = 0, where a term such as u_r/r has no value"
        } else {
            "look for a capacity of 0, a division by 0, or a function outside its domain, here or on a \
             side; where(c, a, 0) switches off a term that has no value"
        };
        Err(system.refuse(
            unknown,
            format!("it is not finite at the start, at {}; {hint}", describe(&system.grid, point)),
        ))
    }

    /// Refuses an equation in which ever shorter waves grow ever faster.
    pub fn check_growth(&mut self, axis: usize) -> Result<(), Error> {
        let system = &self.discretiser.system;
        let (evolving, letter) = (system.evolving(), system.grid.axis_names()[axis]);
        let highest = |unknown: usize| {
            self.linearised[unknown].keys().map(|key| key.1[axis]).max().unwrap_or(0)
        };
        let highest: Vec<_> = evolving.iter().map(|&unknown| highest(unknown)).collect();
        let ill_posed = |this: &Self, unknown, order: usize| {
            let kind = if order == 2 {
                "as in backward diffusion"
            } else {
                "through its highest derivative"
            };
            this.discretiser.system.refuse(
                unknown,
                format!(
                    "it is ill-posed: short waves along {letter} grow without bound, {kind}; check \
                     the sign of its term of order {order}"
                ),
            )
        };
        for (&unknown, &highest) in evolving.iter().zip(&highest) {
            if let Some(order) = self.growing_order(unknown, axis, highest)? {
                return Err(ill_posed(self, unknown, order));
            }
        }

        // Cross-diffusion can be ill-posed although each field on its own is not.
        let order = highest.iter().copied().max().unwrap_or(0);
        let fields = evolving.iter().zip(&highest).filter(|pair| *pair.1 == order);
        let fields: Vec<_> = fields.map(|pair| *pair.0).collect();
        // A constraint may bring derivatives of any order with it.
        let least = if evolving.len() == self.linearised.len() { 1 } else { 2 };
        if order >= least && (2..=8).contains(&fields.len()) {
            let spectra =
                self.spectra(&fields, along(axis, order), &self.discretiser.sites_of(fields[0]))?;
            let grows = |spectrum: &Vec<Complex64>| {
                let largest = spectrum.iter().map(|value| value.norm()).fold(0.0, f64::max);
                spectrum.iter().any(|value| {
                    (value * Complex64::I.powu(order as u32)).re > NEGLIGIBLE * largest
                })
            };
            if !spectra.is_empty() && spectra.iter().all(grows) {
                return Err(ill_posed(self, fields[0], order));
            }
        }
        Ok(())
    }

    /// Refuses a mixed derivative that outweighs the diffusion, which then runs backward along a diagonal.
    pub fn check_diagonals(&mut self, unknown: usize) -> Result<(), Error> {
        let (keys, sites) = (self.linearised[unknown].keys(), self.discretiser.sites_of(unknown));
        let is_plain = keys.clone().all(|&(field, orders)| match orders.iter().sum::<usize>() {
            2 => field == unknown,
            order => order < 2,
        });
        for (first, second) in [(0, 1), (0, 2), (1, 2)] {
            let mixed = std::array::from_fn(|axis| usize::from(axis == first || axis == second));
            let network = &self.discretiser.system.network;
            let coefficient = self.linearised[unknown].get(&(unknown, mixed));
            if !is_plain || coefficient.is_none_or(|&id| network.has(id, traits::FIELDS)) {
                continue;
            }
            let [a, b, c] = [along(first, 2), mixed, along(second, 2)]
                .map(|orders| self.coefficient((unknown, unknown), orders, &sites));
            let (a, b, c) = (a?, b?, c?);
            let is_indefinite = |site: usize| {
                let [a, b, c] = [&a, &b, &c].map(|values| values[site % values.len()].re);
                b * b > 4.0 * (1.0 + NEGLIGIBLE) * a * c
            };
            if (0..sites.count()).all(is_indefinite) {
                let reason = "it is ill-posed: its mixed derivative outweighs the diffusion, so short \
                              waves along a diagonal grow without bound";
                return Err(self.discretiser.system.refuse(unknown, reason));
            }
        }
        Ok(())
    }

    /// The order of the term by which a field's own short waves grow, if they do.
    fn growing_order(
        &mut self,
        unknown: usize,
        axis: usize,
        highest: usize,
    ) -> Result<Option<usize>, Error> {
        let system = &self.discretiser.system;
        let family = system.family(system.unknowns[unknown].family);
        let sites = self.discretiser.sites_of(unknown);
        for order in (2..=highest).rev() {
            let orders = along(axis, order);
            let terms = self.linearised[unknown].iter().filter(|(key, _)| key.1[axis] >= order);
            // Through another field, a derivative this high may well damp the waves.
            if terms.clone().any(|(key, _)| !family.contains(&key.0)) {
                return Ok(None);
            }
            // Growth is exp(rate·t) for the field's own term, and exp(√rate·t) for a wave's.
            let mut is_damped = false;
            for &column in &family {
                let Some(&id) = self.linearised[unknown].get(&(column, orders)) else { continue };
                let is_linear = !self.discretiser.system.network.has(id, traits::FIELDS);
                let rates = self.coefficient((unknown, column), orders, &sites)?;
                let rates: Vec<_> =
                    rates.iter().map(|c| c * Complex64::I.powu(order as u32)).collect();
                let small = 1e-12 * rates.iter().map(|rate| rate.norm()).fold(0.0, f64::max);
                let [grows, decays] =
                    [1.0, -1.0].map(|sign| rates.iter().any(|rate| sign * rate.re > small));
                // A nonlinear diffusivity may be negative in places, as it is in edge-sharpening.
                if grows && (is_linear || !decays) {
                    return Ok(Some(order));
                }
                is_damped |= decays || !is_linear;
            }
            if is_damped {
                break;
            }
        }
        Ok(None)
    }

    /// Equations of first order need one condition on a side for each wave that enters by it.
    pub fn check_inflow(&mut self, side: Side) -> Result<(), Error> {
        let (system, axis) = (&self.discretiser.system, side.axis());
        let is_transport = |&field: &usize| {
            system.orders[field] == 1
                && system.unknowns[field].law == Law::Evolves
                && system.order(field, axis, self.linearised) == 1
                && self.linearised[field].keys().map(|key| key.1[axis]).max() == Some(1)
        };
        let fields: Vec<_> = (0..system.orders.len()).filter(is_transport).collect();
        if fields.is_empty() || fields.len() > 8 {
            return Ok(());
        }
        let walls: Vec<_> =
            fields.iter().map(|&field| system.unknowns[field].walls[side as usize]).collect();
        let given =
            walls.iter().filter(|wall| wall.value.or(wall.slope).or(wall.flux).is_some()).count();
        let values = walls.iter().filter(|wall| wall.value.is_some()).count();
        // A side by which the flow enters at any time needs its condition.
        let is_timed = |&field: &usize| {
            self.linearised[field].values().any(|&id| system.network.has(id, traits::TIME))
        };
        let times = system.times
            [..if fields.iter().any(is_timed) { system.times.len() } else { 1 }]
            .to_vec();
        let (sites, mut spectra) = (Sites::side(&system.grid, side), Vec::new());
        for t in times.into_iter().rev() {
            self.start.t = t;
            spectra.extend(self.spectra(&fields, along(axis, 1), &sites)?);
        }
        let nodes = Sites::nodes(&self.discretiser.system.grid);
        let inside = self.spectra(&fields, along(axis, 1), &nodes)?;
        let small = NEGLIGIBLE
            * inside.iter().chain(&spectra).flatten().map(|s| s.norm()).fold(0.0, f64::max);
        let count = |sign: f64| {
            let outward = sign * [-1.0, 1.0][side.end()];
            spectra
                .iter()
                .map(move |speeds| speeds.iter().filter(|s| outward * s.re > small).count())
        };
        let (entering, leaving) = (count(1.0).max().unwrap_or(0), count(-1.0).min().unwrap_or(0));
        let (culprit, reason) = if given < entering {
            let open =
                walls.iter().position(|wall| wall.value.or(wall.slope).or(wall.flux).is_none());
            (
                open,
                "the flow enters, and there are too few conditions; give the value that comes in",
            )
        } else if values + leaving > fields.len() {
            let fixed = walls.iter().position(|wall| wall.value.is_some());
            (
                fixed,
                "the flow leaves, so a value is too many conditions for an equation of first \
                     order; leave this side out, or make it \"outflow\"",
            )
        } else {
            return Ok(());
        };
        Err(self.discretiser.system.refuse_side(fields[culprit.unwrap_or(0)], side, reason))
    }

    /// Warns of each constraint that has no solution until a mean is taken away, and of a support
    /// that may not be the one that is meant.
    pub fn warnings(&self) -> Result<Vec<String>, Error> {
        let (system, mut warnings) = (&self.discretiser.system, Vec::new());
        for &(field, right) in &self.discretiser.singular {
            let values = self.discrete(right, &self.discretiser.sites_of(field))?;
            let terms =
                values.iter().zip(system.grid.volumes()).map(|(value, volume)| value * volume);
            let (total, size) =
                terms.fold((Complex64::ZERO, 0.0), |(a, b), term| (a + term, b + term.norm()));
            let warning = format!(
                "the equation of `{}` has a solution only if its other terms have the mean 0, and at \
                 the start they do not; their mean is left out",
                system.unknowns[field].name
            );
            if total.norm() > 1e-3 * size && !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        let rims =
            system.sides().into_iter().filter(|side| system.grid.axis_names()[side.axis()] == "r");
        let rims: Vec<_> = rims.collect();
        for Unknown { name, walls, .. } in &system.unknowns[..system.orders.len()] {
            if rims.iter().any(|&side| walls[side as usize].unbent) {
                warnings.push(format!(
                    "on a curved boundary a simple support holds laplace({name}) at 0, where that of a \
                     plate depends on Poisson's ratio; for a plate, give laplace({name}) a field of its own"
                ));
            }
        }
        Ok(warnings)
    }
}

//! A front that runs into an unstable state. Ahead of it the fields are flat, apart from round-off,
//! which grows like e^{λt} until it shows. λ is that of the equations without their derivatives in
//! space, and is followed at a few sites.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::grid_watch::parts;
use crate::Time;
use crate::archive::Archive;
use crate::error::rounded;
use crate::parallel::largest;
use crate::scheme::{Gauge, History, Semidiscrete};

/// Values that differ by less than this fraction of a field's size drown in round-off.
const DROWNED: f64 = 1e-14;

/// After growth by e to the first power round-off is still below `UNREACHED`, and after the second it shows.
const HIDDEN: f64 = 26.0;
const SHOWS: f64 = 30.0;

/// The front has not reached a value that has changed by less than this fraction of the field's size.
const UNREACHED: f64 = 2e-3;

/// λ is measured again once round-off has grown by e to this power.
const STRIDE: f64 = 2.0;

const SITES: usize = 16;

pub(super) struct Front {
    sites: Vec<Site>,
    /// The time of the last look, and the fields' sizes then.
    looked_at: f64,
    sizes: Vec<f64>,
    /// Whether λ at the start would let round-off show within the span, on a zero state.
    pub is_foreseen: bool,
    pub warning: String,
}

struct Site {
    /// One real of each field, at about the same place.
    reals: Vec<usize>,
    /// The fields that started flat here, and that the front has not reached.
    quiet: Vec<usize>,
    /// How L couples flat fields.
    linear: Array2<f64>,
    /// λ at the last look.
    rate: f64,
    /// The logarithm of the growth of round-off so far.
    growth: f64,
}

impl Front {
    /// `None` if nothing is flat, or the problem is linear.
    pub fn find(system: &Semidiscrete, time: Time) -> Option<Self> {
        let (initial, unit) = (&system.initial, system.space.reals_per_unknown());
        let fields = Vec::from_iter(system.fields.iter().map(|field| system.reals_of(field)));
        let sizes = Vec::from_iter(fields.iter().map(|reals| largest(&initial[reals.clone()])));
        let site = |k: usize| {
            let share = (0.97 + k as f64 * 0.618_034).fract();
            let real = |of: &Range<usize>| {
                of.start + unit * (share * (of.len() / unit - 1) as f64) as usize
            };
            let reals = Vec::from_iter(fields.iter().map(real));
            let is_flat = |&field: &usize| {
                let is_level =
                    |i: usize| (initial[i + unit] - initial[i]).abs() <= DROWNED * sizes[field];
                fields[field].len() > unit && (reals[field]..reals[field] + unit).all(is_level)
            };
            let (quiet, linear) =
                ((0..fields.len()).filter(is_flat).collect(), Array2::default((0, 0)));
            Site { reals, quiet, linear, rate: 0.0, growth: 0.0 }
        };
        let mut sites =
            Vec::from_iter((0..SITES).filter(|_| system.terms.is_nonlinear()).map(site));
        sites.retain(|site| !site.quiet.is_empty());
        sites.first()?;
        let linear = couplings(&sites, |field| system.terms.linear_sums(fields[field].clone()));
        sites.iter_mut().zip(linear).for_each(|(site, linear)| site.linear = linear);

        let (start, warning) = (time.start(), String::new());
        let mut front = Self { sites, looked_at: start, sizes, is_foreseen: false, warning };
        front.measure(system, start, initial);
        let shows = |site: &Site| site.rate * (time.end() - start) > SHOWS;
        let threatened =
            front.sites.iter().filter(|site| shows(site) && front.is_zero(system, site));
        front.is_foreseen = threatened.count() > 1;
        Some(front)
    }

    /// Whether a field that is quiet at the `site` is zero there.
    fn is_zero(&self, system: &Semidiscrete, site: &Site) -> bool {
        let is_zero =
            |&field: &usize| system.initial[site.reals[field]].abs() <= DROWNED * self.sizes[field];
        site.quiet.iter().any(is_zero)
    }

    /// Whether the back ends spread round-off over a zero state.
    pub fn is_seeded(&self, system: &Semidiscrete) -> bool {
        self.sites.iter().any(|site| site.is_spread_to(system))
    }

    /// Finds λ at each site, for the level `u` at time `t`.
    fn measure(&mut self, system: &Semidiscrete, t: f64, u: &[f64]) {
        let is_quiet = |field: &usize| self.sites.iter().any(|site| site.quiet.contains(field));
        let slopes = system.with_level(t, |level| {
            couplings(&self.sites, |field| {
                let (mut flat, mut image) = (vec![0.0; u.len()], vec![0.0; u.len()]);
                if is_quiet(&field) {
                    let reals = system.reals_of(&system.fields[field]);
                    reals.step_by(system.space.reals_per_unknown()).for_each(|i| flat[i] = 1.0);
                    system.terms.jacobian_action(level, u, &flat, &mut image);
                }
                image
            })
        });
        let mut known = (Array2::default((0, 0)), 0.0);
        for (site, slopes) in self.sites.iter_mut().zip(slopes) {
            let (all, quiet) = (slopes + &site.linear, &site.quiet);
            let own = Array2::from_shape_fn([quiet.len(); 2], |(i, j)| all[(quiet[i], quiet[j])]);
            if own != known.0 {
                let values = expm::eigenvalues(&own).unwrap_or_default();
                known = (own, values.iter().map(|value| value.re).reduce(f64::max).unwrap_or(0.0));
            }
            site.rate = known.1;
        }
    }

    /// Lets round-off grow up to the newest level, if a look is due. It has shown if a site stirs after
    /// it could have.
    pub fn look(&mut self, system: &Semidiscrete, time: Time, history: &History, gauge: &Gauge) {
        if !self.warning.is_empty() || self.sites.iter().all(|site| site.quiet.is_empty()) {
            return;
        }
        let (now, is_nodal) = (history.time(), !Arc::ptr_eq(&history.space, &system.space));
        let has_round_off = |site: &Site| {
            let is_clean = self.is_zero(system, site) && (is_nodal || !site.is_spread_to(system));
            let has_size = site.quiet.iter().any(|&field| gauge.latest(field).0 > 0.0);
            site.growth > 0.0 || has_size && !is_clean
        };
        let rates =
            Vec::from_iter(self.sites.iter().map(|site| has_round_off(site).then_some(site.rate)));
        let (lapse, sizes) = (now - self.looked_at, gauge.sizes());
        let is_growing = |(site, rate): (&Site, &Option<f64>)| {
            site.growth < SHOWS && rate.is_some_and(|rate| rate * lapse > STRIDE)
        };
        let is_due = parts(time, now) > parts(time, self.looked_at);
        if !is_due && !self.sites.iter().zip(&rates).any(is_growing) {
            return;
        }
        let u = history.values();
        self.measure(system, history.clock.sampled_at(history.step), &u);
        for (site, rate) in self.sites.iter_mut().zip(rates) {
            // The tail of the front itself may raise λ for a moment. And round-off is relative to a
            // field, so it gains nothing while that grows as well.
            let gain = rate.map_or(0.0, |rate| rate.min(site.rate) * lapse);
            let own = site.quiet.iter().map(|&field| (sizes[field] / self.sizes[field]).ln());
            site.growth = (site.growth + gain - own.fold(0.0, f64::max)).max(0.0);
        }
        (self.looked_at, self.sizes) = (now, sizes);
        self.note_stirring(system, now, &u);
    }

    fn note_stirring(&mut self, system: &Semidiscrete, now: f64, u: &[f64]) {
        for Site { reals, quiet, growth, .. } in &mut self.sites {
            let has_stirred = |&field: &usize| {
                let parts = reals[field]..reals[field] + system.space.reals_per_unknown();
                parts
                    .into_iter()
                    .any(|i| (u[i] - system.initial[i]).abs() > UNREACHED * self.sizes[field])
            };
            if let Some(field) =
                quiet.iter().copied().find(has_stirred).filter(|_| *growth > HIDDEN)
            {
                self.warning = format!(
                    "round-off seeds the unstable state of `{}` ahead of the front, and shows from about t = {}; \
                     end earlier, or write the equation so that this state is 0, and use differences with \
                     the exponential \"sparse\"",
                    system.fields[field].name,
                    rounded(now)
                );
            }
            quiet.retain(|field| !has_stirred(field));
        }
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        archive.real("front.looked_at", &mut self.looked_at);
        archive.text("front.warning", &mut self.warning);
        for (field, size) in self.sizes.iter_mut().enumerate() {
            archive.real(&format!("front.size.{field}"), size);
        }
        for (k, Site { quiet, rate, growth, .. }) in self.sites.iter_mut().enumerate() {
            archive.real(&format!("front.{k}.growth"), growth);
            archive.real(&format!("front.{k}.rate"), rate);
            let mut kept = Vec::from_iter(quiet.iter().map(|&field| field as f64));
            archive.list(&format!("front.{k}.quiet"), &mut kept);
            quiet.retain(|&field| kept.contains(&(field as f64)));
        }
    }
}

impl Site {
    /// Whether the back end of a quiet field spreads round-off.
    fn is_spread_to(&self, system: &Semidiscrete) -> bool {
        let parts = system.space.parts.iter().filter(|part| !part.keeps_small_values());
        { parts }
            .any(|part| self.quiet.iter().any(|&field| part.values.contains(&self.reals[field])))
    }
}

/// At each site, the matrix whose column for each field is read from the level `image(field)`.
fn couplings(sites: &[Site], image: impl Fn(usize) -> Vec<f64>) -> Vec<Array2<f64>> {
    let fields = sites[0].reals.len();
    let mut matrices = vec![Array2::zeros((fields, fields)); sites.len()];
    for column in 0..fields {
        let image = image(column);
        for (site, matrix) in sites.iter().zip(&mut matrices) {
            (0..fields).for_each(|row| matrix[(row, column)] = image[site.reals[row]]);
        }
    }
    matrices
}

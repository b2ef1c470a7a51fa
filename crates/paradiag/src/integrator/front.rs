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
use crate::parallel::{axpy, largest};
use crate::scheme::{Gauge, History, Semidiscrete};

/// Values that differ by less than this fraction of a field's size drown in round-off.
const DROWNED: f64 = 1e-14;

/// Round-off that has grown by e to this power is about to show.
const HIDDEN: f64 = 26.0;

/// The front has reached a value that has changed by the first fraction of the field's size, or by
/// more than the second would have grown to.
const REACHED: [f64; 2] = [2e-3, 1e-11];

/// λ is measured again once round-off has grown by e to this power.
const STRIDE: f64 = 2.0;

const SITES: usize = 16;

pub(super) struct Front {
    sites: Vec<Site>,
    /// The time of the last look, and the fields' sizes then.
    looked_at: f64,
    sizes: Vec<f64>,
    /// The highest λ that two sites have shown at once. One alone may lie on a wall, where a flow piles up.
    shared_rate: f64,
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
            let share = 0.97 - 0.94 * (k as f64 * 0.618_034).fract();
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
        let mut front =
            Self { sites, looked_at: start, sizes, shared_rate: 0.0, is_foreseen: false, warning };
        front.measure(system, start, initial);
        front.is_foreseen = front.foresee(system, time);
        Some(front)
    }

    /// Whether several sites rest on a zero state from which round-off would show within the span.
    fn foresee(&self, system: &Semidiscrete, time: Time) -> bool {
        let (initial, start) = (&system.initial, time.start());
        let threatened = self.sites.iter().filter(|site| site.rate * (time.end() - start) > HIDDEN);
        if threatened.clone().count() < 2 {
            return false;
        }
        let (mut forcing, mut source) = (initial.clone(), initial.clone());
        system.with_level(start, |level| system.terms.eval(level, initial, &mut forcing));
        system.terms.source(start, &mut source);
        axpy(1.0, &source, &mut forcing);
        let rests = |site: &Site, field: usize| {
            let linear = site.linear.row(field).into_iter().zip(&site.reals);
            let linear: f64 = linear.map(|(entry, &real)| entry * initial[real]).sum();
            let most = largest(&forcing[system.reals_of(&system.fields[field])]);
            (linear + forcing[site.reals[field]]).abs()
                <= DROWNED * most.max(site.rate * self.sizes[field])
        };
        threatened.filter(|site| self.zeros(system, site).any(|field| rests(site, field))).count()
            > 1
    }

    /// The fields that are quiet at the `site`, and zero there.
    fn zeros(&self, system: &Semidiscrete, site: &Site) -> impl Iterator<Item = usize> {
        let is_zero =
            |&field: &usize| system.initial[site.reals[field]].abs() <= DROWNED * self.sizes[field];
        site.quiet.iter().copied().filter(is_zero)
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
        let mut rates = Vec::from_iter(self.sites.iter().map(|site| site.rate));
        rates.sort_by(|a, b| b.total_cmp(a));
        self.shared_rate = rates.get(1).map_or(0.0, |rate| rate.max(self.shared_rate));
        self.sites.iter_mut().for_each(|site| site.rate = site.rate.min(self.shared_rate));
    }

    /// Lets round-off grow up to the newest level, if a look is due. It has shown if a site stirs after
    /// it could have.
    pub fn look(&mut self, system: &Semidiscrete, time: Time, history: &History, gauge: &Gauge) {
        if !self.warning.is_empty() || self.sites.iter().all(|site| site.quiet.is_empty()) {
            return;
        }
        let (now, is_nodal) = (history.time(), !Arc::ptr_eq(&history.space, &system.space));
        let has_round_off = |site: &Site| {
            let is_clean = self.zeros(system, site).next().is_some()
                && (is_nodal || !site.is_spread_to(system));
            let has_size = site.quiet.iter().any(|&field| gauge.latest(field).0 > 0.0);
            site.growth > 0.0 || has_size && !is_clean
        };
        let rates =
            Vec::from_iter(self.sites.iter().map(|site| has_round_off(site).then_some(site.rate)));
        let (lapse, sizes) = (now - self.looked_at, gauge.sizes());
        let is_growing = |(site, rate): (&Site, &Option<f64>)| {
            site.growth < HIDDEN && rate.is_some_and(|rate| rate * lapse > STRIDE)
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
            let own = site.quiet.iter().map(|&field| (sizes[field] / self.sizes[field]).ln());
            let gain =
                rate.map_or(0.0, |rate| rate.min(site.rate) * lapse) - own.fold(0.0, f64::max);
            // A site may have stirred early in a long window.
            let is_late = site.growth + gain.min(0.5 * site.growth) > HIDDEN;
            site.growth = (site.growth + gain).max(0.0);
            if let Some(field) = site.drop_stirred(system, &u, &sizes).filter(|_| is_late) {
                self.warning = format!(
                    "round-off seeds the unstable state of `{}` ahead of the front, and shows from about t = {}; \
                     end earlier, or write the equation so that this state is 0, and use differences with \
                     the exponential \"sparse\"",
                    system.fields[field].name,
                    rounded(now)
                );
            }
        }
        (self.looked_at, self.sizes) = (now, sizes);
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        archive.real("front.looked_at", &mut self.looked_at);
        archive.real("front.shared_rate", &mut self.shared_rate);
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
    /// Forgets the quiet fields that have stirred in the level `u`, and returns one of them.
    fn drop_stirred(&mut self, system: &Semidiscrete, u: &[f64], sizes: &[f64]) -> Option<usize> {
        let share = REACHED[0].min(REACHED[1] * self.growth.exp());
        let has_stirred = |&mut field: &mut usize| {
            let mut parts = self.reals[field]..self.reals[field] + system.space.reals_per_unknown();
            parts.any(|i| (u[i] - system.initial[i]).abs() > share * sizes[field])
        };
        self.quiet.extract_if(.., has_stirred).last()
    }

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

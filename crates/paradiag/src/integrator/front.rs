//! A front that runs into an unstable zero state. Transforms put round-off ahead of it, which
//! grows like e^{λt} until it shows.

use crate::Time;
use crate::archive::Archive;
use crate::error::rounded;
use crate::operator::Request;
use crate::parallel::largest;
use crate::scheme::{Gauge, History, Recent, Semidiscrete};

/// Values below this fraction of a field's size drown in the round-off of a transform.
const DROWNED: f64 = 1e-14;

/// After this many times 1/λ round-off is still below `UNREACHED`, and after that many it shows.
const HIDDEN: f64 = 26.0;
const SHOWS: f64 = 30.0;

/// The front has not reached values below this fraction of the field's size.
const UNREACHED: f64 = 2e-3;

pub(super) struct Front {
    field: usize,
    /// The reals that are drowned at the start.
    ahead: Vec<usize>,
    /// When to look whether the front has passed them, and when it would be too late.
    look_at: f64,
    shows_at: f64,
    /// Whether it had not.
    pub is_overtaken: bool,
}

impl Front {
    pub fn find(system: &Semidiscrete, time: Time, request: Request) -> Option<Self> {
        let Semidiscrete { space, terms, initial, .. } = system;
        let mut fields = system.fields.iter().enumerate().filter(|_| terms.is_nonlinear());
        fields.find_map(|(field, info)| {
            let reals = system.reals_of(info);
            let part = space.parts.iter().find(|part| part.values.contains(&reals.start))?;
            let (size, unit) = (largest(&initial[reals.clone()]), space.reals_per_unknown());
            let is_drowned =
                |&real: &usize| initial[real..real + unit].iter().all(|u| u.abs() < DROWNED * size);
            let ahead: Vec<_> = reals.clone().step_by(unit).filter(is_drowned).collect();
            if 10 * unit * ahead.len() < reals.len() {
                return None;
            }
            // λ is the growth of L, and of N along a uniform seed.
            let (mut seed, mut image) = (vec![0.0; initial.len()], vec![0.0; initial.len()]);
            ahead.iter().for_each(|&real| seed[real] = 1.0);
            system.with_level(time.start(), |level| {
                terms.jacobian_action(level, initial, &seed, &mut image)
            });
            let mut slopes: Vec<_> = ahead.iter().map(|&real| image[real]).collect();
            let median = *slopes.select_nth_unstable_by(ahead.len() / 2, f64::total_cmp).1;
            let tables = part.basis.clone().tables(Request { highest_phi: 0, ..request }).ok()?;
            let rate = median + tables.growth().ln() / request.step;
            let [look_at, shows_at] = [HIDDEN, SHOWS].map(|times| time.start() + times / rate);
            let look_at = if part.keeps_small_values() { f64::INFINITY } else { look_at };
            (rate > 0.0 && rate.is_finite() && shows_at < time.end()).then_some(Self {
                field,
                ahead,
                look_at,
                shows_at,
                is_overtaken: false,
            })
        })
    }

    /// Whether the back end spreads round-off ahead of the front.
    pub fn is_seeded(&self) -> bool {
        self.look_at.is_finite()
    }

    /// Looks at the newest level of `recent`, which is level `step` by the clock of `history`.
    pub fn look(&mut self, history: &History, gauge: &Gauge, step: usize, recent: Recent) {
        if history.clock.at(step) < self.look_at {
            return;
        }
        let (u, sizes) = (history.space.physical(recent.level(0)), gauge.sizes());
        let unreached =
            self.ahead.iter().filter(|&&real| u[real].abs() < UNREACHED * sizes[self.field]);
        self.is_overtaken |= unreached.count() > (self.ahead.len() / 50).max(2);
        self.look_at = f64::INFINITY;
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        archive.real("front.look_at", &mut self.look_at);
        archive.flag("front.is_overtaken", &mut self.is_overtaken);
    }

    pub fn warning(&self, system: &Semidiscrete) -> Option<String> {
        self.is_overtaken.then(|| {
            format!(
                "round-off seeds the unstable zero state of `{}` ahead of the front, and shows from about t = {}; \
                 end earlier, or use differences with the exponential \"auto\" or \"sparse\"",
                system.fields[self.field].name,
                rounded(self.shows_at)
            )
        })
    }
}

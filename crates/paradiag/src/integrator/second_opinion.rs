//! Measures an error in time that may matter, by a second solve whose steps adapt.
//!
//! Local errors cannot show data that fall between two steps, and say little of how the equation
//! amplifies them. So wherever 1% cannot be ruled out, the two solves are compared.

use std::time::Instant;

use super::engine::Engine;
use super::sink::Sink;
use super::snapshots::Snapshots;
use crate::scheme::{Band, Watched};
use crate::{Cause, Error, Progress, Report, Time};

/// An answer without a warning is right to about this.
const NOTICEABLE: f64 = 0.01;

/// An error that may be above this is measured.
const SUSPECT: f64 = 5e-3;

/// A front into an unstable state is pulled by its tail, where errors too small to see may grow this much.
const PULLED: f64 = 100.0;

/// The second solve is this much coarser than a fine first one, which makes it half as dear.
const COARSER: f64 = 100.0;

/// It is never asked for less than this accuracy, or its own error would hide 1%.
const COARSEST: f64 = 1e-4;

/// A difference above this has stopped growing in proportion to the errors.
const SATURATED: f64 = 0.1;

/// Equal steps that change a field by this share may pass over a peak that wakes a dormant N.
const COARSE_CHANGE: f64 = 0.1;

/// What the second solve showed.
#[derive(Default)]
struct Opinion {
    /// The largest difference, and the sum of the second solve's local errors, both relative.
    difference: f64,
    own_error: f64,
    /// The first time at which the first solve lay outside the second's range by its whole size.
    spurious_at: Option<f64>,
    /// What ended the second solve early.
    failure: Option<Error>,
}

impl Engine<'_> {
    pub(super) fn may_need_second_opinion(&self) -> bool {
        self.solver.second_opinion
            && (self.system.is_forced() || self.solver.approximant().is_some())
    }

    /// Completes the estimate in time of a finished solve, and warns if it is large.
    ///
    /// # Errors
    /// If the levels are no solution at all.
    pub(super) fn judge(
        &self,
        snapshots: Option<&Snapshots>,
        sink: &mut dyn Sink,
        report: &mut Report,
    ) -> Result<(), Error> {
        // A second solve would be seeded with round-off too, and that has its own warning.
        let is_unstable = !self.unstable.warning.is_empty();
        if self.is_front_overtaken() || is_unstable && self.time.target().is_some() {
            report.estimates.time = None;
            return Ok(());
        }
        let (began, sizes) = (Instant::now(), self.gauge.sizes());
        let (mut error, local) = (self.carried.estimate(&sizes), self.carried.unamplified(&sizes));
        let unseen = self.unseen_data();
        let has_crossed = snapshots.is_some_and(|snapshots| self.has_crossed_barrier(snapshots));
        let is_blind = unseen.is_some() || has_crossed || is_unstable || self.may_have_leapt();
        let mut is_known = unseen.is_none();
        let threshold =
            self.time.target().map_or(NOTICEABLE, |accuracy| NOTICEABLE.max(3.0 * accuracy));
        let is_pulled = self.front.as_ref().is_some_and(|front| front.is_foreseen);
        let pulled = if is_pulled { PULLED * local } else { 0.0 };
        let is_suspect =
            error.max(self.carried.pessimistic).max(pulled) > SUSPECT / NOTICEABLE * threshold;
        if let Some(snapshots) = snapshots.filter(|_| is_suspect || is_blind) {
            let coarse = COARSER * local;
            let is_cheap = coarse <= 10.0 * COARSEST && !is_blind;
            let fine = if is_blind { 0.1 * COARSEST } else { (local / 30.0).min(COARSEST) };
            let mut opinion =
                self.solve_again(if is_cheap { coarse } else { fine }, snapshots, sink);
            if is_cheap && (opinion.difference > SATURATED || opinion.failure.is_some()) {
                opinion = self.solve_again(fine, snapshots, sink);
            }
            report.seconds.second_opinion += began.elapsed().as_secs_f64();
            let Opinion { difference, own_error, spurious_at, failure } = opinion;
            // Only equal steps on a nonlinear problem can be unstable, or have another root.
            let may_be_spurious =
                self.time.target().is_none() && self.system.terms.is_nonlinear() && local > 1e-3;
            match (failure, spurious_at) {
                // The first solve has stepped across a blow-up.
                (Some(failure @ Error::Failed { cause: Cause::BlowUp(_), .. }), _) => {
                    return Err(failure);
                }
                (Some(failure @ Error::Failed { .. }), _) if has_crossed => return Err(failure),
                (Some(cancelled @ Error::Cancelled { .. }), _) => return Err(cancelled),
                (Some(_), _) => error = error.max(difference),
                (None, Some(time)) if may_be_spurious && report.warnings.is_empty() => {
                    let advice =
                        "Give an accuracy in place of the steps and the scheme, or take more steps";
                    return Err(Error::Failed {
                        time,
                        cause: Cause::Spurious,
                        place: None,
                        advice,
                    });
                }
                // The difference belongs to the two solves in proportion to their local errors.
                (None, _) => {
                    let is_all_ours = is_blind && difference > 10.0 * own_error;
                    error = if is_all_ours {
                        difference
                    } else {
                        difference * local / (local + own_error)
                    };
                    is_known = true;
                }
            }
        }
        let is_wrong = error > threshold || !is_known;
        report.estimates.time = (is_wrong || !is_unstable).then_some(error.max(f64::EPSILON));
        if is_wrong {
            // Shorter steps may leave the unstable state too.
            report.warnings.retain(|warning| *warning != self.unstable.warning);
            report.warnings.push(self.step_warning(error, local, unseen));
        }
        Ok(())
    }

    /// Whether equal steps have taken a field as far as a band that they could leap over, or could
    /// hide a threshold.
    fn may_have_leapt(&self) -> bool {
        let is_reached = |band: &Band| match band.watched {
            _ if band.is_barrier() => false,
            Watched::Field(field) => {
                let size = self.gauge.size(field);
                band.values.start < size && band.values.end > -size
            }
            Watched::Quantity(_) => true,
        };
        let is_coarse = self.system.may_lie_dormant
            && self.carried.largest_change(&self.gauge.sizes()) > COARSE_CHANGE;
        self.time.target().is_none() && (is_coarse || self.system.bands.iter().any(is_reached))
    }

    /// Whether some value of a saved level lies across a barrier from where it started.
    fn has_crossed_barrier(&self, snapshots: &Snapshots) -> bool {
        let system = &self.system;
        system.bands.iter().filter(|band| band.is_barrier()).any(|band| {
            let Watched::Field(field) = band.watched else { return false };
            let kept = snapshots.kept(system.reals_of(&system.fields[field]));
            let start = Vec::from_iter(kept.clone().map(|k| system.initial[k * snapshots.spacing]));
            snapshots.levels.iter().any(|(_, level)| band.leap(&start, &level[kept.clone()]) > 0.0)
        })
    }

    /// If equal steps may miss something in the data, the steps that would see it.
    fn unseen_data(&self) -> Option<f64> {
        let (span, step) = (self.time.start()..self.time.end(), self.time.step());
        let limits = self.system.step_limits.iter();
        let pulses = limits.filter(|(during, limit)| {
            *limit < step && during.start < span.end && during.end > span.start
        });
        let jumps =
            self.system.breaks.iter().filter(|&&time| time > span.start && time <= span.end);
        let shortest =
            pulses.map(|(_, limit)| *limit).chain(jumps.map(|_| step)).reduce(f64::min)?;
        self.time.target().is_none().then_some((span.end - span.start) / shortest)
    }

    fn step_warning(&self, error: f64, local: f64, unseen: Option<f64>) -> String {
        let size = if error < 1.0 {
            format!("about {:.1}%", 100.0 * error)
        } else {
            "100% or more".into()
        };
        let (steps, order) = (self.history.step as f64, self.journal.report.scheme.order());
        if self.time.target().is_some()
            || (error > 1e3 * local && unseen.is_none() && !self.may_have_leapt())
        {
            return format!(
                "the equation amplifies the errors of the steps, and round-off, to {size}, as an unstable \
                 state or chaos does; ask for a finer accuracy, or end earlier"
            );
        }
        // A jump in the data makes any scheme first order.
        let order = if unseen == Some(steps) { 1 } else { order };
        let enough =
            (steps * (error.min(1.0) / 1e-3).powf(1.0 / order as f64)).max(unseen.unwrap_or(0.0));
        let rounding = 10_f64.powf((enough.log10().floor() - 1.0).max(0.0));
        let what = match unseen {
            Some(_) if error <= NOTICEABLE => "the data change between two steps, unseen".into(),
            Some(_) => {
                format!("the data change between two steps, and the error in time is {size}")
            }
            None => format!("the steps are too long, and the error in time is {size}"),
        };
        format!(
            "{what}; take about {} steps, or give an accuracy in their place",
            (enough / rounding).ceil() * rounding
        )
    }

    /// Solves to `accuracy` on this rank alone, and compares.
    fn solve_again(&self, accuracy: f64, snapshots: &Snapshots, sink: &mut dyn Sink) -> Opinion {
        let system = &self.system;
        let time = Time::span(self.time.start()..self.time.end())
            .accuracy(accuracy.clamp(1e-13, 10.0 * COARSEST));
        let mut second = Engine::aside(system.clone(), time);
        let (steps, end) = (self.history.step, self.time.end());
        let progress = Progress {
            steps,
            window: steps + 1..steps + 1,
            iteration: 1,
            residual: 0.0,
            time: end,
        };
        let fields = system.fields.len();
        let (mut opinion, mut gaps, mut is_noise) =
            (Opinion::default(), Vec::new(), vec![false; fields]);
        let mut compare = || {
            for (t, first) in &snapshots.levels {
                while second.history.time() < *t {
                    second.advance(&mut ())?;
                    second.note_noise(&mut is_noise);
                    if sink.progress(&progress).is_break() {
                        return Err(Error::Cancelled { time: end });
                    } else if second.history.step > 100 * steps + 20_000 {
                        return Err(Error::Unsupported("the second solve is too slow".into()));
                    }
                }
                let values = second.values_at(*t)?;
                second.gauge.observe(&values);
                let thinned = |field| {
                    let kept = snapshots.kept(system.reals_of(field));
                    kept.map(|k| (first[k], values[k * snapshots.spacing]))
                };
                gaps.push((
                    *t,
                    system.fields.iter().map(|field| Gap::of(thinned(field))).collect::<Vec<_>>(),
                ));
            }
            Ok(())
        };
        opinion.failure = compare().err();

        let sizes = second.gauge.sizes();
        opinion.own_error = second.carried.unamplified(&sizes);
        for field in (0..fields).filter(|&field| !is_noise[field] && sizes[field] > 0.0) {
            let all = || gaps.iter().map(|(t, gaps)| (*t, &gaps[field]));
            let start = Gap::of(
                system.initial[system.reals_of(&system.fields[field])].iter().map(|&u| (u, u)),
            );
            let [least, most] = all().fold(start.second, |[a, b], (_, gap)| {
                [a.min(gap.second[0]), b.max(gap.second[1])]
            });
            let margin = sizes[field].max(most - least);
            let outside = all()
                .find(|(_, gap)| gap.first[0] < least - margin || gap.first[1] > most + margin);
            opinion.spurious_at =
                outside.map(|(t, _)| t).into_iter().chain(opinion.spurious_at).reduce(f64::min);
            opinion.difference =
                all().map(|(_, gap)| gap.largest / sizes[field]).fold(opinion.difference, f64::max);
        }
        opinion
    }

    /// Marks the fields that are little more than round-off, on which two solves need not agree.
    fn note_noise(&self, is_noise: &mut [bool]) {
        for (field, noise) in self.gauge.noise.iter().enumerate().filter(|(_, noise)| **noise > 0.0)
        {
            is_noise[field] = *noise > 1e-4 * self.gauge.size(field);
        }
    }
}

/// One field at one time: the ranges of the two solves, and their largest difference.
struct Gap {
    first: [f64; 2],
    second: [f64; 2],
    largest: f64,
}

impl Gap {
    fn of(pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        let widen = |[least, most]: [f64; 2], value: f64| [least.min(value), most.max(value)];
        let empty = [f64::INFINITY, f64::NEG_INFINITY];
        pairs.fold(Self { first: empty, second: empty, largest: 0.0 }, |gap, (a, b)| Self {
            first: widen(gap.first, a),
            second: widen(gap.second, b),
            largest: gap.largest.max((a - b).abs()),
        })
    }
}

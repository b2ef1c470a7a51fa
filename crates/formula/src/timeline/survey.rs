//! The search through one formula: which of its parts to watch, where, and which findings count.

use std::collections::BTreeSet;
use std::ops::Range;

use super::interval::Interval;
use super::probes::{self, Probe, extent};
use super::signal::Signal;
use super::switches::{Levels, around, is_stepped};
use super::{Timeline, pulses};
use crate::evaluate::{Dependence, INPUT, Op, TIME, dependences};
use crate::operation::{Binary, Unary};
use crate::{Id, Lookup, Result};

/// Past this many breaks of one operation, a limit on the step stands for the rest.
const MOST_BREAKS: usize = 100_000;

/// Once a front has given this many breaks, no further nodes are asked.
const FRONT_BREAKS: usize = 2048;

/// The operations that tracing one term may take: a few hundredths of a second.
const TERM_WORK: usize = 1 << 20;
const QUICK_TERM_WORK: usize = 1 << 14;

/// The nodes at which a quick search watches each part.
const QUICK_PROBES: usize = 3;

/// The search ends after this many operations, and asks for [`BLIND_STEPS`] steps instead.
const MOST_WORK: usize = 1 << 27;
const BLIND_STEPS: f64 = 1000.0;

/// A flank that lasts this share of the span needs no limit: no solver takes so few steps.
const SLOW: f64 = 0.2;

pub(super) struct Survey<'a> {
    ops: &'a [Op],
    results: &'a [Id],
    lookups: &'a [Lookup],
    dependences: Vec<Dependence>,
    axes: &'a [&'a [f64]],
    span: Interval,
    formula: Signal<'a>,
    most_breaks: usize,
    most_probes: usize,
    term_work: usize,
    checks_tables: bool,
    work: usize,
    breaks: Vec<f64>,
    limits: Vec<(Interval, f64)>,
}

impl<'a> Survey<'a> {
    pub fn new(
        ops: &'a [Op],
        results: &'a [Id],
        lookups: &'a [Lookup],
        axes: &'a [&'a [f64]],
        span: Interval,
    ) -> Self {
        let (dependences, formula) = (dependences(ops), Signal::whole(ops.to_vec(), lookups));
        let (breaks, limits) = Default::default();
        Self {
            ops,
            results,
            lookups,
            dependences,
            axes,
            span,
            formula,
            most_breaks: MOST_BREAKS,
            most_probes: usize::MAX,
            term_work: TERM_WORK,
            checks_tables: true,
            work: 0,
            breaks,
            limits,
        }
    }

    /// Its breaks are in no order.
    pub fn timeline(mut self) -> Result<Timeline> {
        (0..self.ops.len()).try_for_each(|id| self.find_breaks(id))?;
        self.terms().into_iter().for_each(|id| self.find_pulses(id));
        if self.work > MOST_WORK {
            self.limits.push((self.span, self.span.width() / BLIND_STEPS));
        }
        Ok(Timeline { breaks: self.breaks, longest_steps: merged(self.limits, self.span) })
    }

    /// The jumps, kinks and flanks in order, from a quick search. Tables may be read anywhere.
    pub fn features(mut self, most: usize) -> Vec<Interval> {
        (self.most_breaks, self.term_work, self.checks_tables) = (most, QUICK_TERM_WORK, false);
        self.most_probes = QUICK_PROBES;
        (0..self.ops.len()).for_each(|id| drop(self.find_breaks(id)));
        self.terms().into_iter().for_each(|id| self.find_pulses(id));
        let flanks = self.limits.iter().map(|limit| limit.0);
        let mut features =
            Vec::from_iter(flanks.chain(self.breaks.into_iter().map(Interval::from)));
        features.sort_by(|a, b| a.middle().total_cmp(&b.middle()));
        features
    }

    fn find_breaks(&mut self, id: Id) -> Result<()> {
        let Some((function, levels)) = Levels::of(self.ops[id], self.ops, self.lookups) else {
            return Ok(());
        };
        let arguments = function.arguments().iter().map(|&argument| self.dependences[argument]);
        let dependence = arguments.fold(0, |all, one| all | one);
        let is_signal = function == Op::Time || dependence & (TIME | INPUT) == TIME;
        if !is_signal || self.work > MOST_WORK {
            return Ok(());
        }
        let (mut signal, before) = (self.signal(function), self.breaks.len());
        for probe in self.probes(self.ops[id], &signal, probes::all_or_sample) {
            if self.breaks.len() > before + FRONT_BREAKS || self.work > MOST_WORK {
                break;
            }
            let mut times = Vec::new();
            signal.position.clone_from(&probe);
            if let Some(last) =
                levels.crossings(&mut signal, self.span, self.most_breaks, &mut times)
            {
                let (rest, gap) = (Interval::new(last, self.span.hi), last - times[0]);
                self.limit(id, &probe, rest, 0.5 * gap / self.most_breaks as f64);
            }
            self.work += std::mem::take(&mut signal.work);
            self.check_table(id, &mut signal, &times)?;
            times.retain(|&time| self.matters(id, &probe, around(time, self.span)));
            self.breaks.extend(times);
        }
        Ok(())
    }

    /// Refuses a lookup whose `argument` is outside the table at an end of the span, or between
    /// two of its `breaks`.
    fn check_table(&mut self, id: Id, argument: &mut Signal, breaks: &[f64]) -> Result<()> {
        let (Op::Lookup(index, _), true) = (self.ops[id], self.checks_tables) else {
            return Ok(());
        };
        let table = self.lookups[index].table();
        let middles = pieces(breaks, self.span).into_iter().map(Interval::middle);
        for time in [self.span.lo, self.span.hi].into_iter().chain(middles) {
            let value = argument.at(time);
            let outside = value.is_finite() && !table.covers(value);
            if outside && self.matters(id, &argument.position, time.into()) {
                return Err(table.outside(value));
            }
        }
        Ok(())
    }

    /// The parts that are functions of time and not of the unknowns. Sums are taken apart, so that
    /// a small pulse is not judged by the size of a large neighbour.
    fn terms(&self) -> Vec<Id> {
        use Binary::{Add, Divide, Multiply, Subtract, When};
        let timed = |id: Id| self.dependences[id] & TIME != 0;
        let is_sum = |id: &&Id| matches!(self.ops[**id], Op::Binary(Add | Subtract, _));
        let (mut seen, mut waiting, mut terms) = (BTreeSet::new(), self.results.to_vec(), vec![]);
        while let Some(id) = waiting.pop() {
            let (op, dependence) = (self.ops[id], self.dependences[id]);
            if !timed(id) || !seen.insert(id) {
                continue;
            }
            let separates = match op {
                Op::Unary(Unary::Negate, _) | Op::Binary(Add | Subtract, _) => true,
                Op::Binary(Multiply, [a, b]) if a != b => {
                    !timed(a) || !timed(b) || dependence != TIME
                }
                Op::Binary(Divide, [_, b]) | Op::Binary(When, [b, _]) => !timed(b),
                _ => false,
            };
            if separates || dependence & INPUT != 0 {
                waiting.extend(op.arguments());
            } else if !is_stepped(op) {
                terms.push(id);
                if let Op::Binary(Multiply | When, factors) = op {
                    waiting.extend(factors.iter().filter(is_sum));
                }
            }
        }
        terms
    }

    fn find_pulses(&mut self, id: Id) {
        if self.work > MOST_WORK {
            return;
        }
        let mut signal = self.signal(self.ops[id]);
        let probes = self.probes(self.ops[id], &signal, probes::sample);
        let (mut size, mut traces) = (0.0, Vec::new());
        for probe in &probes {
            signal.position.clone_from(probe);
            let pieces = self.smooth_pieces(&signal, self.most_breaks / probes.len());
            traces.push(pulses::trace(
                &mut signal,
                &pieces,
                &mut size,
                self.term_work / probes.len(),
            ));
        }
        self.work += signal.work;
        for (probe, polygons) in probes.iter().zip(traces) {
            for flank in polygons.iter().flat_map(|polygon| pulses::flanks(polygon, size)) {
                let instant = around(flank.middle(), self.span);
                if flank.width() <= instant.width() {
                    self.breaks.push(flank.middle());
                } else if flank.width() < SLOW * self.span.width() {
                    self.limit(id, probe, flank, flank.width());
                }
            }
        }
    }

    /// The span, cut at each jump and kink of `signal`, as far as `most` cuts reach.
    fn smooth_pieces(&mut self, signal: &Signal, most: usize) -> Vec<Interval> {
        let (mut cuts, mut span) = (Vec::new(), self.span);
        for &op in &signal.ops {
            let switch = Levels::of(op, &signal.ops, self.lookups);
            if let Some((function, levels)) = switch.filter(|_| self.work <= MOST_WORK) {
                let (mut inner, mut times) =
                    (Signal::new(&signal.ops, function, self.lookups), Vec::new());
                inner.position.clone_from(&signal.position);
                span.hi = levels.crossings(&mut inner, span, most, &mut times).unwrap_or(span.hi);
                self.work += inner.work;
                cuts.extend(times);
            }
        }
        cuts.retain(|&cut| cut <= span.hi);
        cuts.sort_by(f64::total_cmp);
        pieces(&cuts, span)
    }

    fn limit(&mut self, id: Id, probe: &Probe, during: Interval, step: f64) {
        if self.matters(id, probe, during) {
            self.limits.push((during, step));
        }
    }

    /// Whether operation `id` may reach the result `during` a time, and is not in a branch that is
    /// not taken, or multiplied by 0.
    fn matters(&mut self, id: Id, probe: &Probe, during: Interval) -> bool {
        self.work += self.ops.len();
        if self.work > MOST_WORK {
            return true;
        }
        self.formula.position.clone_from(probe);
        let bounds = self.formula.all_bounds(during);
        let vanishes = |id: Id| bounds[id].value == Interval::ZERO;
        let mut reaches = vec![false; self.ops.len()];
        self.results.iter().for_each(|&result| reaches[result] = true);
        for (user, op) in self.ops.iter().enumerate().skip(id + 1).rev() {
            match *op {
                _ if !reaches[user] => {}
                Op::Binary(Binary::When, [a, _]) if vanishes(a) => {}
                Op::Binary(Binary::Multiply, [a, b]) => {
                    reaches[a] |= !vanishes(b);
                    reaches[b] |= !vanishes(a);
                }
                _ => op.arguments().iter().for_each(|&argument| reaches[argument] = true),
            }
        }
        reaches[id]
    }

    fn signal(&self, op: Op) -> Signal<'a> {
        Signal::new(self.ops, op, self.lookups)
    }

    /// Where to watch `signal`, which belongs to `op`. Along the axes that it does not read, a
    /// probe spans the grid.
    fn probes(&self, op: Op, signal: &Signal, choose: fn(&[&[f64]]) -> Vec<Probe>) -> Vec<Probe> {
        let reads = |axis: usize| signal.ops.contains(&Op::Coordinate(axis));
        let axes = self.axes.iter().enumerate();
        let axes =
            Vec::from_iter(axes.map(|(k, &nodes)| if reads(k) { nodes } else { &nodes[..1] }));
        let mut probes = choose(&axes);
        if probes.len() > 1 {
            probes.insert(0, probes::liveliest(&mut self.signal(op), &axes, self.span));
        }
        probes.truncate(self.most_probes);
        for axis in (0..axes.len()).filter(|&axis| !reads(axis)) {
            probes.iter_mut().for_each(|probe| probe[axis] = extent(self.axes[axis]));
        }
        probes
    }
}

/// What is left of `span` around the sorted `cuts`.
fn pieces(cuts: &[f64], span: Interval) -> Vec<Interval> {
    let starts = [span.lo].into_iter().chain(cuts.iter().map(|&cut| around(cut, span).hi));
    let ends = cuts.iter().map(|&cut| around(cut, span).lo).chain([span.hi]);
    starts.zip(ends).filter(|(lo, hi)| lo < hi).map(|(lo, hi)| Interval::new(lo, hi)).collect()
}

/// The `limits` with a step's margin either side, and joined where they meet and are alike.
fn merged(mut limits: Vec<(Interval, f64)>, span: Interval) -> Vec<(Range<f64>, f64)> {
    let octave = |step: f64| step.log2().floor() as i32;
    limits.sort_by(|a, b| octave(a.1).cmp(&octave(b.1)).then(a.0.lo.total_cmp(&b.0.lo)));
    let mut merged: Vec<(Range<f64>, f64)> = Vec::new();
    for (during, step) in limits {
        let (start, end) = ((during.lo - step).max(span.lo), (during.hi + step).min(span.hi));
        match merged.last_mut() {
            Some((last, least)) if octave(*least) == octave(step) && start <= last.end => {
                (last.end, *least) = (last.end.max(end), least.min(step));
            }
            _ => merged.push((start..end, step)),
        }
    }
    merged.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
    merged
}

//! One part of a formula, as a function of time.

use super::bounds::{Bounds, binary};
use super::interval::Interval;
use crate::evaluate::Op;
use crate::graph::reachable;
use crate::operation::Binary;
use crate::{Id, Lookup};

pub(super) struct Signal<'a> {
    /// Each comes after its arguments, and the last is the value.
    pub ops: Vec<Op>,
    lookups: &'a [Lookup],
    /// A point, or a box.
    pub position: Vec<Interval>,
    bounds: Vec<Bounds>,
    /// The operations evaluated so far.
    pub work: usize,
}

impl<'a> Signal<'a> {
    /// The operation `last`, on some of the `ops`.
    pub fn new(ops: &[Op], last: Op, lookups: &'a [Lookup]) -> Self {
        let needed = reachable(last.arguments().to_vec(), |id| ops[id].arguments().iter().copied());
        let image = |argument: Id| needed.partition_point(|&id| id < argument);
        let kept = needed.iter().map(|&id| ops[id]).chain([last]);
        Self::whole(kept.map(|op| op.map(image)).collect(), lookups)
    }

    pub fn whole(ops: Vec<Op>, lookups: &'a [Lookup]) -> Self {
        Self { ops, lookups, position: Vec::new(), bounds: Vec::new(), work: 0 }
    }

    /// The bounds of every operation during `time`.
    pub fn all_bounds(&mut self, time: Interval) -> &[Bounds] {
        self.work += self.ops.len();
        self.bounds.clear();
        for &op in &self.ops {
            let known = op.map(|argument| self.bounds[argument]);
            self.bounds.push(match op {
                Op::Binary(Binary::Multiply, [a, b]) if a == b => {
                    let a = self.bounds[a];
                    Bounds { value: a.value.square(), ..binary(Binary::Multiply, a, a) }
                }
                _ => Bounds::of(known, time, &self.position, self.lookups),
            });
        }
        &self.bounds
    }

    pub fn bounds(&mut self, time: Interval) -> Bounds {
        *self.all_bounds(time).last().expect("a signal has an operation")
    }

    pub fn at(&mut self, time: f64) -> f64 {
        self.bounds(time.into()).value.lo
    }

    /// The bounds during `time`, sharpened by the values at its `ends` and the mean value theorem.
    /// Plain interval arithmetic overestimates whenever the time appears twice.
    pub fn sharp_bounds(&mut self, time: Interval, ends: [f64; 2]) -> Bounds {
        let Bounds { value, slope } = self.bounds(time);
        let steepest = slope.abs().hi;
        if !(ends[0] + ends[1]).is_finite() || !steepest.is_finite() {
            return Bounds { value, slope };
        }
        // To leave the range of its ends, a function has to go both up and down.
        let excursion = slope.hi.min(-slope.lo).max(0.0) * time.width();
        let Interval { lo, hi } = Interval::of(ends);
        Bounds {
            value: value.within(lo - excursion, hi + excursion).hull(Interval::of(ends)),
            slope,
        }
    }
}

//! Values at which N does something that a step could leap over, or at which its domain ends.

use std::ops::Range;
use std::sync::Arc;

/// A level in physical space, and its time.
pub(crate) type Timed<'a> = (f64, &'a [f64]);

/// Within `values`, nothing that is `watched` may change by more than `change` in one step.
#[derive(Clone)]
pub(crate) struct Band {
    pub watched: Watched,
    pub values: Range<f64>,
    pub change: f64,
}

#[derive(Clone)]
pub(crate) enum Watched {
    Field(usize),
    Quantity(Arc<dyn Fn(Timed) -> Vec<f64> + Send + Sync>),
}

impl Band {
    /// Whether it is one value that may not be crossed at all.
    pub fn is_barrier(&self) -> bool {
        self.change == 0.0
    }

    /// The largest change of a value that touches the band, as a multiple of what is allowed.
    pub fn leap(&self, before: &[f64], after: &[f64]) -> f64 {
        let Range { start, end } = self.values;
        let pairs = before.iter().zip(after);
        let touching = pairs.filter(|&(&a, &b)| (a < end || b < end) & (a > start || b > start));
        touching.map(|(a, b)| (a - b).abs() / self.change).fold(0.0, f64::max)
    }
}

/// A `value` of a field beyond which N has none. Its domain lies on the side of the sign `inward`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub field: usize,
    pub value: f64,
    pub inward: f64,
}

impl Edge {
    /// How far `u` lies inside.
    pub fn height(self, u: f64) -> f64 {
        self.inward * (u - self.value)
    }

    /// The value at this `height`.
    pub fn at(self, height: f64) -> f64 {
        self.value + self.inward * height
    }
}

//! What the controller knows of a problem and of the machine.

use std::ops::Range;

use crate::Scheme;

/// A step is tiny at this fraction of the problem's shortest known time scale.
const TINY: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    /// The reals of one level, and of the coefficients of N at one time.
    pub width: usize,
    pub coefficient_reals: usize,
    pub nonlinear: bool,
    pub has_source: bool,
    pub has_steady_source: bool,
    /// The entries of K for each unknown, as far as they are known.
    pub row_length: usize,
    /// Whether equal steps may leave the default scheme for one that is stable.
    pub chooses_scheme: bool,
    /// Whether functions of L are diagonal, and so cheap to make for a new step.
    pub modal: bool,
    /// Whether those functions are so dear that implicit steps are cheaper, however mild N is.
    pub prefers_implicit: bool,
    /// The most levels that a back end asks to be given at once.
    pub batch: usize,
    /// Whether a window can lie in the saved levels.
    pub in_place: bool,
    /// The threads of all ranks together.
    pub threads: usize,
    pub ranks: usize,
    /// The bytes of all ranks' machines.
    pub memory: f64,
    pub breaks: Vec<f64>,
    pub step_limits: Vec<(Range<f64>, f64)>,
    /// The time in which N + g would change some field by its size, at the start.
    pub time_scale: f64,
    /// Whether N may be about to raise a field from zero.
    pub has_unborn_field: bool,
    /// Whether N may show nothing at the levels, though it acts between them.
    pub may_lie_dormant: bool,
    /// Whether the fields differ so much in size that a norm over all would miss one.
    pub has_unequal_fields: bool,
}

impl Survey {
    pub fn is_forced(&self) -> bool {
        self.nonlinear || self.has_source
    }

    pub fn starts_implicit(&self, given: Option<Scheme>) -> bool {
        given.map_or(self.prefers_implicit, Scheme::is_implicit)
    }

    /// Whether steps of any length are exact, by the `given` scheme or else by ETD1.
    pub fn has_exact_steps(&self, given: Option<Scheme>) -> bool {
        match given {
            Some(scheme) => !(self.is_forced() || scheme.is_implicit()),
            None => !self.nonlinear && (!self.has_source || self.has_steady_source),
        }
    }

    /// The least that an implicit step can cost, in exponential ones. A stencil of more than three
    /// points on many nodes is most likely that of a plane, where factors fill in.
    pub fn least_implicit_price(&self) -> f64 {
        let by_fill = if self.row_length > 3 && self.width > 4000 { 3.5 } else { 1.5 };
        (self.row_length as f64 / 6.0).max(by_fill)
    }
}

/// A step in which nothing of note can happen.
pub(crate) fn tiny_step(span: f64, time_scale: f64) -> f64 {
    TINY * span.min(time_scale)
}

//! Local errors, carried forward in time to an estimate of the global one.
//!
//! A linear problem damps or amplifies them as its slowest mode does. A nonlinear one gets no credit
//! for damping, since a front that is misplaced stays so. There an error also acts as a shift in
//! time, which costs more wherever the solution moves faster.

use crate::archive::Archive;
use crate::scheme::Gauge;

/// A local error above this fraction of a field may be a jump to another root.
const JUMP: f64 = 0.02;

/// Chaos multiplies errors by about e^(this) while the solution changes by its own size.
const CHAOS: f64 = 0.5;

/// What one level tells, for each field, of the `steps` steps up to level `step`.
pub(super) struct Sample {
    pub step: usize,
    pub steps: usize,
    /// The error of one step.
    pub errors: Vec<f64>,
    /// The largest modulus, unless the gauge has seen it.
    pub moduli: Vec<f64>,
    /// The largest change in one step, if the problem is nonlinear.
    pub changes: Vec<f64>,
}

impl Sample {
    pub fn jumps(&self, gauge: &Gauge) -> bool {
        let size = |field: usize| gauge.size(field).max(self.moduli[field]);
        self.errors.iter().enumerate().any(|(field, error)| *error > JUMP * size(field))
    }
}

#[derive(Clone)]
pub(super) struct CarriedError {
    /// The last level that was sampled.
    pub step: usize,
    /// Each field's sum of local errors.
    sums: Vec<f64>,
    /// The depth in its trough at which each field was last seen; NaN outside one.
    depths: Vec<f64>,
    /// The sum as a shift in time.
    shift: f64,
    /// The rate of change of the fastest field, relative to its size.
    pub pace: f64,
    /// Each field's largest change in one step, and that in the last, if the problem is nonlinear.
    changes: Vec<f64>,
    last_changes: Vec<f64>,
    /// Each field's error: now, at its largest in the last window, and over the saved levels.
    now: Vec<f64>,
    in_window: Vec<f64>,
    saved: Vec<f64>,
    /// Whether levels are being saved. If not, every level counts.
    pub is_saving: bool,
    /// The relative error if every sign of amplification is taken at its worst, and the same without.
    pub pessimistic: f64,
    pub plain: f64,
}

impl CarriedError {
    pub fn new(fields: usize) -> Self {
        let zeros = || vec![0.0; fields];
        Self {
            step: 0,
            sums: zeros(),
            depths: vec![f64::NAN; fields],
            shift: 0.0,
            pace: 0.0,
            changes: zeros(),
            last_changes: Vec::new(),
            now: zeros(),
            in_window: zeros(),
            saved: zeros(),
            is_saving: false,
            pessimistic: 0.0,
            plain: 0.0,
        }
    }

    /// Adds steps of `length`. In each, a linear problem multiplies earlier errors by `growth`.
    pub fn add(&mut self, sample: &Sample, length: f64, growth: Option<f64>, gauge: &Gauge) {
        let (steps, factor) = (sample.steps as f64, growth.unwrap_or(1.0));
        let lasting = if factor < 1.0 { steps.min(1.0 / (1.0 - factor)) } else { steps };
        let factor = factor.powf(steps).min(f64::MAX);
        for (field, (sum, error)) in self.sums.iter_mut().zip(&sample.errors).enumerate() {
            // In a trough the errors fall and rise with the field. These steps' own lie halfway.
            let before =
                std::mem::replace(&mut self.depths[field], gauge.depth(field).unwrap_or(f64::NAN));
            let before = if before.is_nan() { 1.0 } else { before };
            let half = Some((self.depths[field] / before).sqrt()).filter(|half| half.is_finite());
            let half = half.unwrap_or(1.0);
            *sum = (half * (half * factor * *sum + lasting * error)).min(f64::MAX);
        }
        let error = lasting * gauge.relative(&sample.errors) + f64::EPSILON;
        let pace = gauge.relative(&sample.changes) / length;
        self.changes
            .iter_mut()
            .zip(&sample.changes)
            .for_each(|(most, change)| *most = most.max(*change));
        self.last_changes.clone_from(&sample.changes);
        if growth.is_none() {
            self.shift += (error / pace).min(steps * length);
        }

        // A pace that wavers may be that of chaos. A steady one is that of a wave, and one that only
        // falls is that of diffusion. So the half of the time in which it rises counts for both.
        let slowest = 1e3 * f64::EPSILON / length;
        let change =
            if self.step == 0 { 0.0 } else { (pace.max(slowest) / self.pace.max(slowest)).ln() };
        let exponent = 2.0 * (CHAOS * pace * steps * length).min(4.0 * change.max(0.0));
        self.pessimistic = self.pessimistic * exponent.exp() + error;
        (self.step, self.pace) = (sample.step, pace);

        for (field, sum) in self.sums.iter().enumerate() {
            let shifted =
                sample.changes.get(field).map_or(0.0, |change| self.shift * change / length);
            self.now[field] = sum.max(shifted);
            self.in_window[field] = self.in_window[field].max(self.now[field]);
        }
        self.plain = self.plain.max(gauge.relative(&self.sums));
        if !self.is_saving {
            self.note_saved(true);
        }
    }

    pub fn open_window(&mut self) {
        self.in_window.clone_from(&self.now);
    }

    /// Takes note that a level was saved `inside` the last window, or else at its end.
    pub fn note_saved(&mut self, inside: bool) {
        let errors = if inside { &self.in_window } else { &self.now };
        self.saved.iter_mut().zip(errors).for_each(|(saved, error)| *saved = saved.max(*error));
    }

    /// The largest error at the saved levels, relative to the fields' `sizes`.
    pub fn estimate(&self, sizes: &[f64]) -> f64 {
        relative(&self.saved, sizes).max(f64::EPSILON)
    }

    /// The largest change in one step, relative to the fields' `sizes`.
    pub fn largest_change(&self, sizes: &[f64]) -> f64 {
        relative(&self.changes, sizes)
    }

    /// A field's change in the last step that was sampled; NaN before the first.
    pub fn last_change(&self, field: usize) -> f64 {
        self.last_changes.get(field).copied().unwrap_or(f64::NAN)
    }

    /// The sum of the local errors, relative to the fields' `sizes`.
    pub fn unamplified(&self, sizes: &[f64]) -> f64 {
        relative(&self.sums, sizes).max(self.estimate(sizes).min(self.plain))
    }

    /// Returns whether the stored lists have an entry for each field.
    pub fn archive(&mut self, archive: &mut Archive) -> bool {
        let fields = self.sums.len();
        archive.count("error.step", &mut self.step);
        archive.real("error.shift", &mut self.shift);
        archive.real("error.pace", &mut self.pace);
        archive.real("error.pessimistic", &mut self.pessimistic);
        archive.real("error.plain", &mut self.plain);
        let lists = [
            ("error.sums", &mut self.sums),
            ("error.depths", &mut self.depths),
            ("error.changes", &mut self.changes),
            ("error.now", &mut self.now),
            ("error.saved", &mut self.saved),
        ];
        lists.into_iter().all(|(name, list)| {
            archive.list(name, list);
            list.len() == fields
        })
    }
}

fn relative(errors: &[f64], sizes: &[f64]) -> f64 {
    errors
        .iter()
        .zip(sizes)
        .map(|(error, size)| error / size.max(f64::MIN_POSITIVE))
        .fold(0.0, f64::max)
}

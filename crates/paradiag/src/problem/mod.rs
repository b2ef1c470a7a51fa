//! The problem u′ = L·u + g(t) + N(u, t), on vectors of unknowns.

mod real_form;
mod separation;
mod terms;
mod time;

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use expm::{SparseLu, SparseMatrix};
use nonlinear::Term;

use crate::scalar::is_complex;
use crate::scheme::{Band, Edge, Watched};
pub(crate) use crate::scheme::{FieldInfo, GridCheck, GridSample, ModalTerm};
use crate::{Error, LinearOperator, Scalar, Scheme};
pub(crate) use separation::Demand;
pub use time::Time;

/// Writes a vector that depends on time.
pub(crate) type Signal<T> = Box<dyn Fn(f64, &mut [T]) + Send + Sync>;

/// Finds what the user should know about the accuracy of a scheme on a problem.
pub(crate) type Warnings<T> = Box<dyn Fn(&Problem<T>, Scheme, Time) -> Vec<String> + Send + Sync>;

/// The problem u′ = L·u + g(t) + N(u, t).
///
/// The vector u holds the unknowns of one field after another. Each field has a linear operator of
/// its own, and only N couples them. Sizes and values are checked when the problem is solved.
pub struct Problem<T: Scalar = f64> {
    pub(crate) operators: Vec<Box<dyn LinearOperator<T>>>,
    pub(crate) initial: Vec<Vec<T>>,
    pub(crate) source: Option<Signal<T>>,
    pub(crate) inputs: Vec<Inputs<T>>,
    pub(crate) nonlinear: Option<Box<dyn Term<T>>>,
    /// The same term, faster, for when every operator is in its modes.
    pub(crate) modal_term: Option<Box<ModalTerm>>,
    pub(crate) guess: Option<Signal<T>>,
    pub(crate) warnings: Option<Warnings<T>>,
    /// At first one for each operator. An operator that couples fields spans several.
    pub(crate) fields: Vec<FieldInfo>,
    /// A setting, and the name that it was given for, which is that of no field.
    misnamed: Option<(&'static str, String)>,
    pub(crate) breaks: Vec<f64>,
    pub(crate) step_limits: Vec<(Range<f64>, f64)>,
    pub(crate) bands: Vec<Band>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) is_maybe_dormant: bool,
    pub(crate) has_steady_source: bool,
    pub(crate) grid_check: Option<GridChecker<T>>,
    pub(crate) locate: Option<Locator>,
    pub(crate) chooses_scheme: bool,
}

/// Judges the grid of a problem from one of its levels.
type GridChecker<T> = Box<dyn Fn(&Problem<T>, &GridSample) -> GridCheck + Send + Sync>;

/// Says where an unknown lies, as in "x = 0.25".
pub(crate) type Locator = Box<dyn Fn(usize) -> String + Send + Sync>;

/// The source M⁻¹·B·g(t) of one field.
pub(crate) struct Inputs<T> {
    unknowns: Range<usize>,
    matrix: SparseMatrix<T>,
    mass: Option<SparseLu<T>>,
    signals: Signal<T>,
}

impl<T: Scalar> Problem<T> {
    /// The problem u′ = L·u for one field, from these initial values.
    pub fn new(
        operator: impl LinearOperator<T> + 'static,
        initial: impl IntoIterator<Item = T>,
    ) -> Self {
        let empty = Self {
            operators: Vec::new(),
            initial: Vec::new(),
            source: None,
            inputs: Vec::new(),
            nonlinear: None,
            modal_term: None,
            guess: None,
            warnings: None,
            fields: Vec::new(),
            misnamed: None,
            breaks: Vec::new(),
            step_limits: Vec::new(),
            bands: Vec::new(),
            edges: Vec::new(),
            is_maybe_dormant: false,
            has_steady_source: false,
            grid_check: None,
            locate: None,
            chooses_scheme: false,
        };
        empty.field(operator, initial)
    }

    /// Adds a field, whose unknowns follow those already there.
    #[must_use]
    pub fn field(
        mut self,
        operator: impl LinearOperator<T> + 'static,
        initial: impl IntoIterator<Item = T>,
    ) -> Self {
        let first = self.unknowns();
        self.operators.push(Box::new(operator));
        let name = format!("field {}", self.fields.len() + 1);
        self.fields.push(FieldInfo { name, unknowns: first..self.unknowns(), scale: 0.0 });
        self.initial.push(initial.into_iter().collect());
        self
    }

    /// Sets the source: `source(t, out)` writes g(t) over the zeros in `out`. The problem stays linear.
    #[must_use]
    pub fn source(mut self, source: impl Fn(f64, &mut [T]) + Send + Sync + 'static) -> Self {
        self.source = Some(Box::new(source));
        self.has_steady_source = false;
        self
    }

    /// Gives the last field the inputs of M·u′ = K·u + B·g(t): `signals(t, out)` writes g(t), which
    /// has a value for each column of `matrix`.
    ///
    /// # Errors
    /// If `matrix` does not have a row for each of the field's unknowns, or M is singular.
    pub fn inputs(
        mut self,
        matrix: SparseMatrix<T>,
        signals: impl Fn(f64, &mut [T]) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let operator = &self.operators[self.operators.len() - 1];
        Error::expect_size("rows of the input matrix", operator.unknowns(), matrix.shape().0)?;
        let mass = operator.mass().map(SparseLu::new).transpose()?;
        let unknowns = self.unknowns() - operator.unknowns()..self.unknowns();
        self.has_steady_source = false;
        self.inputs.push(Inputs { unknowns, matrix, mass, signals: Box::new(signals) });
        Ok(self)
    }

    /// Sets the nonlinear term, which acts on the unknowns of all fields.
    #[must_use]
    pub fn nonlinear(mut self, term: impl Term<T> + 'static) -> Self {
        self.nonlinear = Some(Box::new(term));
        self.modal_term = None;
        self
    }

    /// Sets the first iterate: `guess(t, out)` writes it at time t.
    #[must_use]
    pub fn guess(mut self, guess: impl Fn(f64, &mut [T]) + Send + Sync + 'static) -> Self {
        self.guess = Some(Box::new(guess));
        self
    }

    /// Names the last field, for messages.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.fields.last_mut().expect("a problem has a field").name = name.into();
        self
    }

    /// Gives the fields with these names a size below which their error does not matter. Fields
    /// are named `field 1`, `field 2` and so on, unless they have been [`named`](Self::named).
    #[must_use]
    pub fn scales<'n>(mut self, scales: impl IntoIterator<Item = (&'n str, f64)>) -> Self {
        for (name, scale) in scales {
            match self.fields.iter_mut().find(|field| field.name == name) {
                Some(field) => field.scale = scale,
                None if scale != 0.0 => self.misnamed = Some(("scale", name.into())),
                None => {}
            }
        }
        self
    }

    /// Adds times at which the source or the nonlinear term has a jump or a kink. Steps that adapt
    /// land on each, and start afresh from it.
    #[must_use]
    pub fn breaks(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.breaks.extend(times);
        self
    }

    /// Keeps the steps that adapt at most `step` long during `span`, so that they see a short pulse.
    #[must_use]
    pub fn longest_step(mut self, span: Range<f64>, step: f64) -> Self {
        self.step_limits.push((span, step));
        self
    }

    /// Keeps the steps that adapt so short that the named real `field` changes by at most `change`
    /// wherever it passes through these `values`. They then see a narrow peak of N, such as a latent heat.
    #[must_use]
    pub fn largest_change(mut self, field: &str, values: Range<f64>, change: f64) -> Self {
        match self.fields.iter().position(|known| known.name == field) {
            Some(field) => self.bands.push(Band { watched: Watched::Field(field), values, change }),
            None => self.misnamed = Some(("largest change", field.into())),
        }
        self
    }

    /// As [`largest_change`](Self::largest_change), for a `quantity` that is computed from the time
    /// and all unknowns, such as the distance from a melting point that moves.
    #[must_use]
    pub fn largest_change_of(
        mut self,
        quantity: impl Fn(f64, &[T]) -> Vec<f64> + Send + Sync + 'static,
        values: Range<f64>,
        change: f64,
    ) -> Self {
        let watched =
            Watched::Quantity(Arc::new(move |(t, u)| quantity(t, bytemuck::cast_slice(u))));
        self.bands.push(Band { watched, values, change });
        self
    }

    /// Tells of a `value` of the named real `field` at which N has no bound. No step may cross it.
    #[must_use]
    pub fn pole(self, field: &str, value: f64) -> Self {
        let unknowns = self.fields.iter().find(|known| known.name == field);
        let unknowns = unknowns.map_or(0..0, |field| field.unknowns.clone());
        let mut initial = self.initial.iter().flatten().take(unknowns.end).skip(unknowns.start);
        // The floor at 0 guards such a field, and lets it undershoot within the accuracy.
        if value < 0.0 && !unknowns.is_empty() && initial.all(|u| u.re() >= 0.0) {
            return self;
        }
        self.largest_change(field, value..value, 0.0)
    }

    /// Tells that N has a value only for these `values` of the named real `field`, as √(1 − u) has up
    /// to 1. The field can then come to rest on an end of them. A lower end at 0 need not be told.
    #[must_use]
    pub fn domain(mut self, field: &str, values: RangeInclusive<f64>) -> Self {
        let Some(field) = self.fields.iter().position(|known| known.name == field) else {
            return Self { misnamed: Some(("domain", field.into())), ..self };
        };
        let ends = [(*values.start(), 1.0), (*values.end(), -1.0)].into_iter();
        let edges = ends.map(|(value, inward)| Edge { field, value, inward });
        self.edges.extend(edges.filter(|edge| edge.value.is_finite()));
        self
    }

    /// Tells that N may lie dormant until a field passes a threshold, as max(u − 1, 0) does. The steps
    /// then follow the fields even while N shows nothing, and L alone would allow any.
    #[must_use]
    pub fn maybe_dormant(self) -> Self {
        Self { is_maybe_dormant: true, ..self }
    }

    /// Promises that the source and the inputs given so far do not change with time. Any step is
    /// then exact for a linear problem, and an accuracy takes few.
    #[must_use]
    pub fn steady_source(mut self) -> Self {
        self.has_steady_source = true;
        self
    }

    /// Lets equal steps without a given scheme change from ETD4 to [`Scheme::ImplicitBdf`] where N is
    /// too stiff for it. Steps that adapt always may.
    #[must_use]
    pub fn maybe_stiff(mut self) -> Self {
        self.chooses_scheme = true;
        self
    }

    /// The unknowns of all fields.
    pub fn unknowns(&self) -> usize {
        self.operators.iter().map(|operator| operator.unknowns()).fold(0, usize::saturating_add)
    }

    /// Whether there is no nonlinear term.
    pub fn is_linear(&self) -> bool {
        self.nonlinear.is_none()
    }

    pub(crate) fn has_source(&self) -> bool {
        self.source.is_some() || !self.inputs.is_empty()
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (operator, initial) in self.operators.iter().zip(&self.initial) {
            if operator.unknowns() == 0 {
                return Err(Error::invalid("operator", "it has no unknowns"));
            }
            Error::expect_size("number of initial values", operator.unknowns(), initial.len())?;
            if let Some(index) = initial.iter().position(|value| !value.is_finite()) {
                return Err(Error::NonFinite(format!("the initial value of unknown {index}")));
            }
        }
        if self.breaks.iter().any(|time| time.is_nan()) {
            return Err(Error::NonFinite("a break".into()));
        }
        if !self.step_limits.iter().all(|(span, step)| span.start <= span.end && *step > 0.0) {
            return Err(Error::invalid("longest step", "it must be positive, over a span of time"));
        }
        if let Some(FieldInfo { name, scale, .. }) =
            self.fields.iter().find(|field| !(0.0..f64::INFINITY).contains(&field.scale))
        {
            let reason = format!("that of {name} must be finite and not negative, but is {scale}");
            return Err(Error::invalid("scale", reason));
        }
        let is_sound = |Band { values, change, .. }: &Band| {
            values.start < values.end && *change > 0.0
                || values.start == values.end && *change == 0.0
        };
        let is_real =
            |band: &Band| !is_complex::<T>() || matches!(band.watched, Watched::Quantity(_));
        if !self.bands.iter().all(|band| is_sound(band) && is_real(band)) {
            let reason = "it must be positive, over a range of the values of a real field";
            return Err(Error::invalid("largest change", reason));
        }
        if let Some((setting, name)) = &self.misnamed {
            return Err(Error::invalid(
                setting,
                format!("no field with unknowns is named `{name}`"),
            ));
        }
        let term_size = self.nonlinear.as_ref().and_then(|term| term.unknowns());
        term_size.map_or(Ok(()), |size| {
            Error::expect_size("unknowns of the nonlinear term", self.unknowns(), size)
        })
    }
}

impl<T: Scalar> Inputs<T> {
    /// Adds the source at time `t` to `out`. A signal that is not finite gives NaN.
    pub fn add_to(&self, t: f64, out: &mut [T]) {
        let mut signals = vec![T::zero(); self.matrix.shape().1];
        (self.signals)(t, &mut signals);
        self.add_signals(&signals, out);
    }

    /// Adds M⁻¹·B·`signals` to `out`.
    fn add_signals(&self, signals: &[T], out: &mut [T]) {
        let mut load = vec![T::zero(); self.matrix.shape().0];
        let solved = self
            .matrix
            .apply(signals, &mut load)
            .and_then(|()| self.mass.as_ref().map_or(Ok(()), |mass| mass.solve(&mut load)));
        if solved.is_err() {
            load.fill(f64::NAN.into());
        }
        out[self.unknowns.clone()].iter_mut().zip(load).for_each(|(out, value)| *out += value);
    }
}

impl<T: Scalar> fmt::Debug for Problem<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("fields", &self.operators.len())
            .field("unknowns", &self.unknowns())
            .field("linear", &self.is_linear())
            .finish_non_exhaustive()
    }
}

//! Problems on grids: one or more [`Field`]s, each with u_t = L·u + f(x, t) + N.
//!
//! ```
//! use paradiag::pde::{Axis, Field, Grid, Operator, Pde};
//! use paradiag::{Solver, Time};
//!
//! let grid = Grid::new([Axis::new(0.0, 1.0, 40), Axis::new(0.0, 1.0, 40)])?;
//! let heat = Field::new("u", Operator::new(&grid).diffusion(0.1))
//!     .initial(|[x, y, _]| 16.0 * x * (1.0 - x) * y * (1.0 - y));
//! let solution = Solver::new().solve(&Pde::new([heat])?, Time::new(0.0..1.0, 100))?;
//! assert_eq!(solution["u"].shape(), [101, 41, 41]);
//! assert!((0.14..0.15).contains(&solution["u"][[100, 20, 20]]));
//! # Ok::<(), paradiag::Error>(())
//! ```
//!
//! Each field has its own [`Operator`], whose [`Grid`] holds the kind of each boundary. Fields are
//! coupled by nonlinear terms, which are evaluated at the nodes and may read derivatives.

mod accuracy;
mod coupled;
mod data;
mod equation;
mod field;
mod resolution;
mod solution;
mod system;
mod workspace;

use std::fmt;
use std::ops::{Deref, Range, RangeInclusive};
use std::sync::Arc;

pub use coupled::{CoupledTerm, Input};
use data::FieldData;
pub use equation::{Condition, Discretisation, Equation, Expr, Split, parse_derivative};
pub use field::Field;
use field::Nonlinearity;
pub use solution::Solution;
pub use spatial::{Axis, Boundary, Coefficient, Coordinates, Grid, Operator, Orders, Point, Side};
use system::SystemTerm;

use crate::problem::Warnings;
use crate::{Error, Failure, Problem, Scalar, require_memory};

/// No solve needs fewer copies of a field than this: values, modes, eigenvalues and their functions.
const LEAST_COPIES: f64 = 8.0;

/// A system of fields on grids with the same axes, for [`Solver::solve`](crate::Solver::solve).
pub struct Pde<T: Scalar = f64> {
    fields: Arc<[FieldData<T>]>,
    problem: Problem<T>,
    splits: Vec<Split>,
}

impl<T: Scalar> Pde<T> {
    /// Checks the fields, and turns them into a [`Problem`] on their unknowns.
    ///
    /// # Errors
    /// If there is no field, two share a name or differ in their axes, or the grid cannot fit in
    /// memory; if an operator, an input or the values on a side are not supported; or if initial
    /// values are not finite or not of the grid's size.
    pub fn new(fields: impl IntoIterator<Item = Field<T>>) -> Result<Self, Error> {
        let fields: Vec<_> = fields.into_iter().collect();
        validate(&fields)?;
        let mut problem: Option<Problem<T>> = None;
        let (mut data, mut terms) = (Vec::new(), Vec::new());
        for field in fields {
            let initial = field.initial.unknowns(field.grid(), &field.name)?;
            let Field { name, operator, sides, sources, nonlinearities, .. } = field;
            let start = problem.as_ref().map_or(0, Problem::unknowns);
            data.push(FieldData::new(name.clone(), &operator, start, sides, sources)?);
            terms.push(nonlinearities);
            problem = Some(
                match problem {
                    None => Problem::new(operator, initial),
                    Some(problem) => problem.field(operator, initial),
                }
                .named(name),
            );
        }
        let mut problem = problem.ok_or(Error::invalid("fields", "there must be at least one"))?;

        let inputs = terms.iter().flatten().flat_map(|term| match term {
            Nonlinearity::Coupled(inputs, _) => &inputs[..],
            Nonlinearity::Own(_) => &[],
        });
        for input in inputs.filter(|input| input.orders != [0; 3]) {
            let differentiated = data.iter_mut().filter(|field| field.name == input.field);
            differentiated.for_each(|field| field.bandwidth = [1.0; 3]);
        }
        let fields: Arc<[FieldData<T>]> = data.into();
        if fields.iter().any(FieldData::is_forced) {
            let fields = Arc::clone(&fields);
            problem = problem.source(move |t, out| {
                for field in fields.iter().filter(|field| field.is_forced()) {
                    field.forcing(t, &mut out[field.range.clone()]);
                }
            });
        }
        if terms.iter().any(|terms| !terms.is_empty()) {
            problem = problem.nonlinear(SystemTerm::new(Arc::clone(&fields), terms)?);
        }
        Ok(Self::assemble(fields, problem))
    }

    /// Discretises equations as they are printed, and splits each into L and N.
    ///
    /// ```
    /// use paradiag::pde::{Axis, Condition, Discretisation, Equation, Expr, Grid, Pde};
    /// use paradiag::{Solver, Time};
    ///
    /// // A wall of two materials, which is insulated on both sides.
    /// let grid = Grid::new([Axis::new(0.0, 1.0, 50)])?;
    /// let k = Expr::of_position(|[x, _, _]| if x < 0.4 { 1.0 } else { 0.05 });
    /// let flux = k * Expr::named("u").grad();
    /// let wall = Equation::new("u", Expr::named("u_t"), flux.divergence())
    ///     .sides(Condition::no_flux())
    ///     .initial(|[x, _, _]| x);
    /// let pde = Pde::from_equations(&grid, [wall], Discretisation::new())?;
    /// let solution = Solver::new().solve(&pde, Time::new(0.0..200.0, 10))?;
    /// assert!((solution["u"][[10, 0]] - 0.5).abs() < 1e-8);
    /// # Ok::<(), paradiag::Error>(())
    /// ```
    ///
    /// The kinds of side that the `grid` holds are ignored, since each equation has its own.
    ///
    /// # Errors
    /// [`Error::Equation`] if an equation has no accepted form, is ill-posed, or has too few or too
    /// many conditions; otherwise as [`new`](Self::new).
    pub fn from_equations(
        grid: &Grid,
        equations: impl IntoIterator<Item = Equation<T>>,
        choices: Discretisation,
    ) -> Result<Self, Error> {
        let equations: Vec<_> = equations.into_iter().collect();
        let values = equations.len() as f64 * grid.nodes() as f64;
        require_memory("the grid", LEAST_COPIES * values * size_of::<T>() as f64)?;
        let compiled = equation::compile(grid, equations, choices)?;
        let pde = Self::assemble(compiled.fields.into(), compiled.problem.maybe_stiff());
        Ok(compiled.warnings.into_iter().fold(Self { splits: compiled.splits, ..pde }, Self::warn))
    }

    fn assemble(fields: Arc<[FieldData<T>]>, mut problem: Problem<T>) -> Self {
        let located = Arc::clone(&fields);
        problem.locate = Some(Box::new(move |unknown| locate(&located, unknown)));
        let judged = Arc::clone(&fields);
        problem.grid_check =
            Some(Box::new(move |problem, sample| resolution::check(&judged, problem, sample)));
        let watched = Arc::clone(&fields);
        Self { fields, problem, splits: Vec::new() }.also_warning(Box::new(
            move |problem, scheme, time| accuracy::warnings(&watched, problem, scheme, time),
        ))
    }

    /// Adds a warning to the report of every solve.
    #[must_use]
    pub fn warn(self, warning: String) -> Self {
        self.also_warning(Box::new(move |_, _, _| vec![warning.clone()]))
    }

    fn also_warning(mut self, more: Warnings<T>) -> Self {
        let earlier = self.problem.warnings.take();
        self.problem.warnings = Some(Box::new(move |problem, scheme, time| {
            earlier.iter().chain([&more]).flat_map(|find| find(problem, scheme, time)).collect()
        }));
        self
    }

    /// How each equation in time was split, if the problem came [`from_equations`](Self::from_equations).
    pub fn splits(&self) -> &[Split] {
        &self.splits
    }

    /// Which of a report's back ends serves a field. The rate of a wave has an entry there too, and
    /// a field that follows from the others has none.
    pub fn backend_of(&self, field: usize) -> Option<usize> {
        let name = &self.fields.get(field)?.name;
        self.problem.fields.iter().position(|field| field.name == *name)
    }

    /// Adds times at which the data jump, as [`Problem::breaks`] does.
    #[must_use]
    pub fn breaks(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { problem: self.problem.breaks(times), ..self }
    }

    /// Limits the steps during `span`, as [`Problem::longest_step`] does.
    #[must_use]
    pub fn longest_step(self, span: Range<f64>, step: f64) -> Self {
        Self { problem: self.problem.longest_step(span, step), ..self }
    }

    /// Gives fields a size below which their error does not matter, as [`Problem::scales`] does.
    #[must_use]
    pub fn scales<'n>(self, scales: impl IntoIterator<Item = (&'n str, f64)>) -> Self {
        let scales: Vec<_> = scales.into_iter().filter(|(name, _)| !self.follows(name)).collect();
        Self { problem: self.problem.scales(scales), ..self }
    }

    /// Limits the change of a field in one step, as [`Problem::largest_change`] does.
    #[must_use]
    pub fn largest_change(self, field: &str, values: Range<f64>, change: f64) -> Self {
        let follows = |own: &FieldData<T>| own.name == field && own.range.is_empty();
        let Some(index) = self.fields.iter().position(follows) else {
            return Self { problem: self.problem.largest_change(field, values, change), ..self };
        };
        let nodes = self.fields[index].grid.nodes();
        let own =
            move |_, all: &[T]| all[index * nodes..][..nodes].iter().map(|u| u.re()).collect();
        self.largest_change_of(own, values, change)
    }

    /// As [`Problem::largest_change_of`], but `quantity` is given one field after another on all nodes.
    #[must_use]
    pub fn largest_change_of(
        self,
        quantity: impl Fn(f64, &[T]) -> Vec<f64> + Send + Sync + 'static,
        values: Range<f64>,
        change: f64,
    ) -> Self {
        let fields = Arc::clone(&self.fields);
        let of_unknowns = move |t, level: &[T]| {
            let mut nodes = vec![T::zero(); fields.len() * fields[0].grid.nodes()];
            let mut each = fields.iter().zip(nodes.chunks_exact_mut(fields[0].grid.nodes()));
            let extended = each.try_for_each(|(field, nodes)| field.extend(t, level, nodes));
            extended.map_or(Vec::new(), |()| quantity(t, &nodes))
        };
        Self { problem: self.problem.largest_change_of(of_unknowns, values, change), ..self }
    }

    /// Keeps a field from crossing a pole of N, as [`Problem::pole`] does.
    #[must_use]
    pub fn pole(self, field: &str, value: f64) -> Self {
        self.of_field(field, |problem| problem.pole(field, value))
    }

    /// Tells of the values of a field for which N has one, as [`Problem::domain`] does.
    #[must_use]
    pub fn domain(self, field: &str, values: RangeInclusive<f64>) -> Self {
        self.of_field(field, |problem| problem.domain(field, values))
    }

    /// Tells that N may lie dormant below a threshold, as [`Problem::maybe_dormant`] does.
    #[must_use]
    pub fn maybe_dormant(self) -> Self {
        Self { problem: self.problem.maybe_dormant(), ..self }
    }

    /// Tells the problem of a field, unless that takes no steps.
    fn of_field(self, field: &str, tell: impl FnOnce(Problem<T>) -> Problem<T>) -> Self {
        if self.follows(field) { self } else { Self { problem: tell(self.problem), ..self } }
    }

    /// Promises that sources and sides do not change with time, as [`Problem::steady_source`] does.
    #[must_use]
    pub fn steady_source(self) -> Self {
        Self { problem: self.problem.steady_source(), ..self }
    }

    /// Whether a field follows from the others, and so takes no steps of its own.
    fn follows(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.name == name && field.range.is_empty())
    }

    /// Puts what was solved of the [`problem`](Self::problem) on all nodes.
    pub(crate) fn on_nodes(
        &self,
        solved: Result<crate::Solution<T>, Failure<crate::Solution<T>>>,
    ) -> Result<Solution<T>, Failure<Solution<T>>> {
        match solved {
            Ok(solution) => Ok(Solution::new(&self.fields, solution)?),
            Err(Failure { error, partial }) => {
                let partial = partial.and_then(|solved| Solution::new(&self.fields, *solved).ok());
                Err(Failure { error, partial: partial.map(Box::new) })
            }
        }
    }

    /// The problem on the unknowns of one field after another, for [`Solver::stream`](crate::Solver::stream).
    pub fn problem(&self) -> &Problem<T> {
        &self.problem
    }

    /// The name and the grid of each field, in order.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Grid)> {
        self.fields.iter().map(|field| (field.name.as_str(), &field.grid))
    }

    /// Fills all the `nodes` of field number `field` from a `level` of the [`problem`](Self::problem)
    /// and the Dirichlet values at time `t`.
    ///
    /// # Errors
    /// If there is no such field, a length is wrong, or a Dirichlet value is not finite.
    pub fn extend(&self, field: usize, t: f64, level: &[T], nodes: &mut [T]) -> Result<(), Error> {
        let missing = || Error::invalid("field", format!("there is no field number {field}"));
        let field = self.fields.get(field).ok_or_else(missing)?;
        Error::expect_size("the length of a level", self.problem.unknowns(), level.len())?;
        field.extend(t, level, nodes)
    }
}

/// A `Pde` serves wherever a [`Problem`] is borrowed, as in [`Solver::stream`](crate::Solver::stream).
impl<T: Scalar> Deref for Pde<T> {
    type Target = Problem<T>;

    fn deref(&self) -> &Problem<T> {
        &self.problem
    }
}

impl<T: Scalar> From<Pde<T>> for Problem<T> {
    fn from(pde: Pde<T>) -> Self {
        pde.problem
    }
}

impl<T: Scalar> fmt::Debug for Pde<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.fields()).finish()
    }
}

/// Where an unknown lies. The rate of a wave follows its field, on the same nodes.
fn locate<T>(fields: &[FieldData<T>], unknown: usize) -> String {
    let field =
        fields.iter().rfind(|field| !field.range.is_empty() && field.range.start <= unknown);
    let FieldData { grid, range, .. } = field.expect("the first unknown is of a field");
    let point = grid.unknown_points().nth((unknown - range.start) % range.len());
    data::describe(grid, point.unwrap_or_default())
}

fn validate<T: Scalar>(fields: &[Field<T>]) -> Result<(), Error> {
    for (index, field) in fields.iter().enumerate() {
        let name = &field.name;
        if fields[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(Error::invalid("fields", format!("two are named `{name}`")));
        }
        if !field.grid().has_same_axes(fields[0].grid()) {
            let reason = format!("`{name}` must have the same axes as `{}`", fields[0].name);
            return Err(Error::invalid("fields", reason));
        }
        field.operator.validate()?;
    }
    let nodes: f64 = fields.iter().map(|field| field.grid().nodes() as f64).sum();
    require_memory("the grid", LEAST_COPIES * nodes * size_of::<T>() as f64)
}

//! The systems (σM − K − M·J)·x = b, for any number of shifts σ.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use krylov::{Gmres, Solver};

use super::ordering::in_order;
use super::plan::{Plan, Storage};
use super::{Jacobian, LinearSolver, Matrix};
use crate::{Complex64, Error, Level, Pattern, Scalar, Term};

/// The iterations after which GMRES gives up. A larger shift, from a shorter step, needs fewer.
const MOST_ITERATIONS: usize = 300;

/// The type of a shift, and of the vectors that are solved for: `f64` or [`Complex64`].
pub trait Shift: Scalar {
    /// The number with these parts. `f64` drops the second.
    fn from_parts(re: f64, im: f64) -> Self;
}

impl Shift for f64 {
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }
}

impl Shift for Complex64 {
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
}

/// Why a shifted system has no answer. A larger shift cures the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsolved {
    /// A pivot is zero or not finite.
    #[error("the shifted matrix is singular")]
    Singular,
    /// GMRES did not reach the tolerance.
    #[error("GMRES did not converge on the shifted matrix")]
    NoConvergence,
    /// The factors are empty or of an earlier pattern, or a vector has the wrong size.
    #[error("the factors or the vector do not belong to this matrix")]
    Mismatch,
}

/// The equation M·u′ = K·u + M·N(u), linearised at one state, where N has the Jacobian J.
///
/// The pattern is analysed once. [`factorise`](Self::factorise) and [`solve`](Self::solve) may be
/// called from many threads, each with [`Factors`] of its own.
#[derive(Debug)]
pub struct Linearisation {
    linear: Matrix,
    mass: Matrix,
    jacobian: Jacobian,
    assembly: Assembly,
    most_entries: f64,
    /// The point of linearisation.
    t: f64,
    coefficients: Vec<f64>,
    u: Vec<f64>,
    scales: Vec<f64>,
    factorisations: AtomicUsize,
    iterations: AtomicUsize,
}

/// The pattern of σM − K − M·J, and where the entries of each of the three terms lie in it.
#[derive(Debug)]
struct Assembly {
    pattern: Pattern,
    of_mass: Vec<usize>,
    of_linear: Vec<usize>,
    /// In the order of [`products`].
    of_products: Vec<usize>,
    plan: Plan,
}

/// The terms M_ik·J_kj of the entries (i, j) of M·J.
fn products(mass: &Matrix, jacobian: &Matrix) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    mass.entries().flat_map(|(i, k, m)| jacobian.row(k).map(move |(j, value)| (i, j, m * value)))
}

impl Assembly {
    fn new(linear: &Matrix, mass: &Matrix, jacobian: &Matrix, most_entries: f64) -> Self {
        let all = linear.entries().chain(mass.entries()).chain(products(mass, jacobian));
        let pattern = Pattern::gather(mass.pattern.size(), all.map(|(i, j, _)| (i, j)));
        let position = |(i, j, _)| pattern.known_position(i, j);
        Self {
            of_mass: mass.entries().map(position).collect(),
            of_linear: linear.entries().map(position).collect(),
            of_products: products(mass, jacobian).map(position).collect(),
            plan: Plan::new(&pattern, most_entries),
            pattern,
        }
    }
}

/// The factors for one shift. They stay usable, as an approximation, when the state moves on.
#[derive(Clone, Debug, Default)]
pub struct Factors<T> {
    shift: Option<T>,
    /// The matrix itself, on the assembly's pattern.
    entries: Vec<T>,
    values: Vec<T>,
    exchanges: Vec<(usize, usize)>,
    /// Whether they solve the system by themselves.
    direct: bool,
    work: Vec<T>,
}

impl<T: Copy> Factors<T> {
    /// The shift σ, unless the factors are empty.
    pub fn shift(&self) -> Option<T> {
        self.shift
    }
}

impl Linearisation {
    /// Linearises at `u`, for K = `linear` and M = `mass`, which is the identity if `None`.
    ///
    /// `scales` holds a typical size of each unknown, which must be positive. Where real factors
    /// would take more than `bytes`, or cost more than they save, GMRES takes their place.
    ///
    /// # Errors
    /// If `u` is empty, or the sizes differ.
    pub fn new(
        (linear, mass): (Matrix, Option<Matrix>),
        term: &dyn Term<f64>,
        level: Level<'_, f64>,
        (u, scales): (&[f64], &[f64]),
        bytes: f64,
    ) -> Result<Self, Error> {
        let mass = mass.unwrap_or_else(|| Matrix::identity(u.len()));
        let sizes = [linear.pattern.size(), mass.pattern.size()];
        if let Some(expected) = sizes.into_iter().find(|&size| size != u.len()) {
            return Err(Error::Shape { expected, found: u.len() });
        }
        let jacobian = Jacobian::new(term, level, u, scales)?;
        let most_entries = bytes / (size_of::<f64>() + size_of::<u32>() / 2) as f64;
        Ok(Self {
            assembly: Assembly::new(&linear, &mass, jacobian.matrix(), most_entries),
            linear,
            mass,
            jacobian,
            most_entries,
            t: level.t,
            coefficients: level.coefficients.to_vec(),
            u: u.to_vec(),
            scales: scales.to_vec(),
            factorisations: 0.into(),
            iterations: 0.into(),
        })
    }

    /// Linearises the same term at another state of the same size. Factorise again afterwards.
    pub fn update(
        &mut self,
        term: &dyn Term<f64>,
        level: Level<'_, f64>,
        (u, scales): (&[f64], &[f64]),
    ) {
        if self.jacobian.update(term, level, u, scales) {
            let jacobian = self.jacobian.matrix();
            self.assembly = Assembly::new(&self.linear, &self.mass, jacobian, self.most_entries);
        }
        self.t = level.t;
        level.coefficients.clone_into(&mut self.coefficients);
        self.u.copy_from_slice(u);
        self.scales.copy_from_slice(scales);
    }

    /// J.
    pub fn jacobian(&self) -> &Jacobian {
        &self.jacobian
    }

    /// How the systems are solved.
    pub fn solver(&self) -> LinearSolver {
        match self.assembly.plan.storage {
            Storage::Band(_) if self.jacobian.is_exact() => LinearSolver::Banded,
            Storage::Complete(_) if self.jacobian.is_exact() => LinearSolver::Sparse,
            _ => LinearSolver::Krylov,
        }
    }

    /// The numbers that the [`Factors`] of one shift hold.
    pub fn factor_size(&self) -> usize {
        self.assembly.plan.len() + self.assembly.pattern.nonzeros()
    }

    /// The factorisations so far.
    pub fn factorisations(&self) -> usize {
        self.factorisations.load(Relaxed)
    }

    /// The iterations of GMRES so far.
    pub fn iterations(&self) -> usize {
        self.iterations.load(Relaxed)
    }

    /// Factorises σM − K − M·J for σ = `shift`, in the memory of `factors`.
    ///
    /// # Errors
    /// If the matrix is singular. `factors` is then empty.
    pub fn factorise<T: Shift>(&self, shift: T, factors: &mut Factors<T>) -> Result<(), Unsolved> {
        self.factorisations.fetch_add(1, Relaxed);
        let Assembly { pattern, of_mass, of_linear, of_products, plan } = &self.assembly;
        let Factors { entries, values, exchanges, .. } = factors;
        entries.clear();
        entries.resize(pattern.nonzeros(), T::zero());
        let (jacobian, mut positions) = (self.jacobian.matrix(), &of_products[..]);
        for (&k, m) in self.mass.pattern.columns.iter().zip(&self.mass.values) {
            let row = &jacobian.values[jacobian.pattern.span(k)];
            row.iter().zip(positions).for_each(|(value, &p)| entries[p] -= (m * value).into());
            positions = &positions[row.len()..];
        }
        of_linear.iter().zip(&self.linear.values).for_each(|(&p, &k)| entries[p] -= k.into());
        of_mass.iter().zip(&self.mass.values).for_each(|(&p, &m)| entries[p] += shift * m.into());

        values.clear();
        values.resize(plan.len(), T::zero());
        plan.slots.iter().zip(&*entries).for_each(|(&slot, &entry)| values[slot] = entry);
        let accurate = match &plan.storage {
            Storage::Band(band) => {
                // Pivots must not depend on the units of each field.
                let weight = |&row: &usize| {
                    let terms = pattern.row(row).iter().zip(&entries[pattern.span(row)]);
                    terms.map(|(&j, entry)| entry.l1_norm() * self.scales[j]).sum::<f64>().recip()
                };
                let mut weights: Vec<f64> = plan.order.iter().map(weight).collect();
                band.factorise(values, &mut weights, exchanges);
                true
            }
            Storage::Complete(lu) | Storage::Incomplete(lu) => lu.factorise(values),
        };
        let regular = !self.any_pivot(factors, |reciprocal| !reciprocal.is_finite());
        factors.direct = accurate && self.solver() != LinearSolver::Krylov;
        factors.shift = regular.then_some(shift);
        if regular { Ok(()) } else { Err(Unsolved::Singular) }
    }

    /// Whether `factors` that needed no exchange of rows have a negative pivot. For a positive M, some
    /// of the unknowns then have a mode that grows faster than the shift, if the others are held still.
    pub fn has_negative_pivot(&self, factors: &Factors<f64>) -> bool {
        self.owns(factors)
            && factors.exchanges.is_empty()
            && self.any_pivot(factors, |&reciprocal| reciprocal < 0.0)
    }

    fn any_pivot<T>(&self, factors: &Factors<T>, test: impl Fn(&T) -> bool) -> bool {
        match &self.assembly.plan.storage {
            Storage::Band(band) => band.pivots((&factors.values, &factors.exchanges)).any(test),
            Storage::Complete(lu) | Storage::Incomplete(lu) => {
                lu.pivots(&factors.values).iter().any(test)
            }
        }
    }

    fn owns<T>(&self, factors: &Factors<T>) -> bool {
        factors.shift.is_some() && factors.entries.len() == self.assembly.pattern.nonzeros()
    }

    /// `x` ← (σM − K − M·J)⁻¹·`x`, for the shift of `factors`.
    ///
    /// GMRES, if it runs, reduces the preconditioned residual by `tolerance`, with each unknown
    /// measured against its scale. It applies a dense Jacobian by the action of `term`.
    ///
    /// # Errors
    /// If GMRES does not converge, or the arguments do not belong together.
    pub fn solve<T: Shift>(
        &self,
        term: &dyn Term<f64>,
        factors: &mut Factors<T>,
        x: &mut [T],
        tolerance: f64,
    ) -> Result<(), Unsolved> {
        if !self.owns(factors) || x.len() != self.u.len() {
            return Err(Unsolved::Mismatch);
        }
        self.substitute(factors, x);
        if factors.direct {
            return Ok(());
        }

        // With D = diag(scales) and P the factors: D⁻¹P⁻¹A·D·y = D⁻¹P⁻¹b, and x = D·y.
        let rescale = |x: &mut [T], by: fn(f64) -> f64| {
            x.iter_mut().zip(&self.scales).for_each(|(x, &scale)| *x *= by(scale).into());
        };
        rescale(x, f64::recip);
        let (b, mut y) = (x.to_vec(), vec![T::zero(); x.len()]);
        let mut operator = |y: &Vec<T>, out: &mut Vec<T>| {
            x.copy_from_slice(y);
            rescale(x, |scale| scale);
            self.apply(term, factors, x, out);
            self.substitute(factors, out);
            rescale(out, f64::recip);
        };
        let mut gmres = Gmres::new();
        let options = &mut gmres.options;
        (options.tolerance, options.zero_guess) = (tolerance, true);
        options.max_iterations = MOST_ITERATIONS;
        let statistics =
            gmres.solve(&mut operator, None, &b, &mut y).or(Err(Unsolved::Mismatch))?;
        self.iterations.fetch_add(statistics.iterations, Relaxed);
        x.copy_from_slice(&y);
        rescale(x, |scale| scale);
        if statistics.converged() { Ok(()) } else { Err(Unsolved::NoConvergence) }
    }

    /// `x` ← U⁻¹·L⁻¹·`x`.
    fn substitute<T: Shift>(&self, factors: &mut Factors<T>, x: &mut [T]) {
        let (Plan { order, storage, .. }, work) = (&self.assembly.plan, &mut factors.work);
        work.resize(x.len(), T::zero());
        match storage {
            Storage::Band(band) => {
                band.solve((&factors.values, &factors.exchanges), order, x, work)
            }
            Storage::Complete(lu) | Storage::Incomplete(lu) => {
                in_order(order, x, work, |x| lu.solve(&factors.values, x))
            }
        }
    }

    /// `out` ← (σM − K − M·J)·`x`.
    fn apply<T: Shift>(&self, term: &dyn Term<f64>, factors: &Factors<T>, x: &[T], out: &mut [T]) {
        let pattern = &self.assembly.pattern;
        for (row, out) in out.iter_mut().enumerate() {
            let terms = pattern.row(row).iter().zip(&factors.entries[pattern.span(row)]);
            *out = terms.fold(T::zero(), |sum, (&j, &entry)| sum + entry * x[j]);
        }
        if self.jacobian.is_exact() {
            return;
        }
        // The matrix holds only a part of J, so the whole takes its place.
        let action = |part: fn(T) -> f64| {
            let (v, mut out): (Vec<f64>, _) =
                (x.iter().map(|&x| part(x)).collect(), vec![0.0; x.len()]);
            if v.iter().any(|&v| v != 0.0) {
                term.jacobian_action(Level::new(self.t, &self.coefficients), &self.u, &v, &mut out);
            }
            out
        };
        let parts = action(T::re).into_iter().zip(action(T::im));
        let mut excess: Vec<T> = parts.map(|(re, im)| -T::from_parts(re, im)).collect();
        self.jacobian.matrix().add_product(x, &mut excess);
        self.mass.add_product(&excess, out);
    }
}

//! One-sided Lipschitz constants.

use std::ops::RangeInclusive;

use crate::term::is_real;
use crate::{Error, Level, Scalar, Term, Vector};

/// The statement `Re⟨N(u) − N(w), u − w⟩ ≤ −M‖u − w‖²` for all states with values in a range.
///
/// Mind the sign: `M > 0` means that the term draws solutions together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OneSidedLipschitz {
    /// `M`.
    pub constant: f64,
    /// The values of the unknowns for which it holds.
    pub range: RangeInclusive<f64>,
}

/// The size of the subspace on which a Jacobian that is not diagonal is examined.
const SUBSPACE: usize = 48;

impl OneSidedLipschitz {
    /// Estimates the constant of a real term at time `t`, as the least [local](Self::local) one
    /// over 257 uniform states that span `range`. A term that couples unknowns is also tried on as
    /// many scattered states. Sampling can miss the worst state, so the true `M` may be lower.
    ///
    /// # Errors
    ///
    /// If the range is empty or not finite, and as [`local`](Self::local).
    pub fn estimate(
        term: &dyn Term<f64>,
        t: f64,
        unknowns: usize,
        range: RangeInclusive<f64>,
    ) -> Result<Self, Error> {
        const INTERVALS: u32 = 256;
        let (start, end) = (*range.start(), *range.end());
        if range.is_empty() || !start.is_finite() || !end.is_finite() {
            return Err(Error::Range { start, end });
        }
        let between = |share: f64| (1.0 - share) * start + share * end;
        let mut scatter = Scatter::default();
        let mut state = vec![0.0; unknowns];
        let mut constant = f64::INFINITY;
        for sample in 0..=INTERVALS {
            state.fill(between(f64::from(sample) / f64::from(INTERVALS)));
            constant = constant.min(Self::local(term, t, &state)?);
            if !term.is_diagonal() {
                state.fill_with(|| between(scatter.next()));
                constant = constant.min(Self::local(term, t, &state)?);
            }
        }
        Ok(Self { constant, range })
    }

    /// The constant near the state `u`: minus the largest eigenvalue of the symmetric part of the
    /// Jacobian. Its least value over a convex set of states is `M` for that set.
    ///
    /// It is exact for a diagonal term, and for up to 48 real or 24 complex unknowns. Beyond that
    /// it comes from a Krylov subspace, and errs on the high side.
    ///
    /// # Errors
    ///
    /// If `u` is empty or of the wrong size for the term, or the Jacobian is not finite there.
    pub fn local<T: Scalar>(term: &dyn Term<T>, t: f64, u: &[T]) -> Result<f64, Error> {
        if u.is_empty() {
            return Err(Error::Empty);
        }
        if let Some(expected) = term.unknowns().filter(|&expected| expected != u.len()) {
            return Err(Error::Shape { expected, found: u.len() });
        }
        let mut coefficients = vec![T::zero(); term.coefficient_count()];
        term.coefficients(t, &mut coefficients);
        let jacobian = |v: &[T]| {
            let mut out = vec![T::zero(); u.len()];
            term.jacobian_action(Level::new(t, &coefficients), u, v, &mut out);
            if out.norm().is_finite() { Ok(out) } else { Err(Error::NonFinite) }
        };
        if term.is_diagonal() {
            let diagonal = jacobian(&vec![T::one(); u.len()])?;
            return Ok(diagonal.iter().map(|d| -d.re()).fold(f64::INFINITY, f64::min));
        }
        Ok(-largest_eigenvalue(&projected_symmetric_part(u.len(), jacobian)?))
    }
}

/// `Vᵀ(J + Jᵀ)V / 2` for an orthonormal basis `V`, over the reals, of a Krylov subspace of `J`.
fn projected_symmetric_part<T: Scalar>(
    unknowns: usize,
    jacobian: impl Fn(&[T]) -> Result<Vec<T>, Error>,
) -> Result<Vec<Vec<f64>>, Error> {
    let dimension = if is_real::<T>() { unknowns } else { 2 * unknowns };
    let minus_one: T = (-1.0).into();
    let imaginary_unit = if is_real::<T>() { T::zero() } else { minus_one.sqrt() };
    let mut scatter = Scatter::default();
    let mut entry = || -> T { (scatter.next() - 0.5).into() };

    let (mut basis, mut images): (Vec<Vec<T>>, Vec<Vec<T>>) = (Vec::new(), Vec::new());
    let mut next = None;
    while basis.len() < dimension.min(SUBSPACE) {
        let fresh = || (0..unknowns).map(|_| entry() + imaginary_unit * entry()).collect();
        let mut v: Vec<T> = next.take().unwrap_or_else(fresh);
        let before = v.norm();
        for w in basis.iter().chain(&basis) {
            v.axpy((-w.dot(&v).re()).into(), w);
        }
        // Otherwise the subspace is invariant, and goes on from a fresh vector.
        if v.norm() > (1e-6 * before).max(f64::MIN_POSITIVE) {
            v.scale(v.norm().recip().into());
            images.push(jacobian(&v)?);
            basis.push(v);
            next = images.last().cloned();
        }
    }
    let half = |i: usize, j: usize| 0.5 * basis[i].dot(&images[j]).re();
    let indices = 0..basis.len();
    Ok(indices
        .clone()
        .map(|i| indices.clone().map(|j| half(i, j) + half(j, i)).collect())
        .collect())
}

/// Bisects for the least shift `σ` that makes `σI − S` positive definite.
fn largest_eigenvalue(symmetric: &[Vec<f64>]) -> f64 {
    let row_sum = |row: &Vec<f64>| row.iter().map(|entry| entry.abs()).sum();
    let radius = symmetric.iter().map(row_sum).fold(0.0, f64::max);
    let (mut below, mut above) = (-radius, radius);
    for _ in 0..f64::MANTISSA_DIGITS {
        let shift = below.midpoint(above);
        *(if all_below(symmetric, shift) { &mut above } else { &mut below }) = shift;
    }
    above
}

/// Whether every eigenvalue is below `shift`: then elimination on `S − σI` has negative pivots.
fn all_below(symmetric: &[Vec<f64>], shift: f64) -> bool {
    let mut rows = symmetric.to_vec();
    for k in 0..rows.len() {
        let (done, rest) = rows.split_at_mut(k + 1);
        let pivot = done[k][k] - shift;
        if pivot >= 0.0 {
            return false;
        }
        for row in rest {
            let multiplier = row[k] / pivot;
            row.axpy(-multiplier, &done[k]);
        }
    }
    true
}

/// A fixed sequence of well-scattered numbers in `[0, 1)`, from a linear congruential generator.
#[derive(Default)]
struct Scatter(u64);

impl Scatter {
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }
}

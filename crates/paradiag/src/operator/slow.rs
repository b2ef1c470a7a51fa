//! The modes that are so slow that round-off would decide their fate.
//!
//! Rounding moves each eigenvalue of L by about ε‖L‖. An insulated body has the eigenvalue 0, and in
//! SI units ε‖L‖T can pass 1: its temperature would drift. So each body's slowest mode is found apart,
//! from products K·x = Σⱼ Kᵢⱼ·(xⱼ − xᵢ) + sᵢ·xᵢ, in which the row sums s hold all that leaks away.

use expm::{SparseLu, SparseMatrix};
use ndarray::Array2;

use super::matrix::{FACTOR_BYTES, Matrices, row_rates};
use super::vectors::{add, dot, norm, remove_span};
use crate::scalar::reals_per;
use crate::{Error, Scalar, memory};

/// A row whose sum is this small beside its entries was meant to sum to zero.
const ROUNDING: f64 = 24.0 * f64::EPSILON;

/// Entries this small beside the diagonal join two bodies, and do not make them one.
const WEAK_LINK: f64 = 1e-7;

/// Each body costs a vector on either side.
const MAX_BODIES: usize = 64;

/// Vectors that inverse iteration leaves less certain than this are of no use.
const MAX_CHANGE: f64 = 1e-7;

type Vectors<T> = Vec<Vec<T>>;

/// An invariant subspace L·V = V·Λ, with the rows Wᵀ for which Wᵀ·V = I and Wᵀ·L = Λ·Wᵀ.
#[derive(Clone)]
pub(super) struct SlowModes<T> {
    /// The columns of V, which are orthonormal.
    pub right: Vectors<T>,
    /// The rows of Wᵀ.
    pub left: Vectors<T>,
    /// Λ.
    pub generator: Array2<T>,
}

impl<T: Scalar> SlowModes<T> {
    /// Takes the slow modes out of one level, and writes their `amplitudes`.
    pub fn extract(&self, level: &mut [T], amplitudes: &mut [T]) {
        amplitudes.iter_mut().zip(&self.left).for_each(|(out, left)| *out = dot(left, level));
        amplitudes.iter().zip(&self.right).for_each(|(&size, right)| add(level, -size, right));
    }

    /// Gives the slow modes of one level these `amplitudes`, whatever they were.
    pub fn restore(&self, level: &mut [T], amplitudes: &[T]) {
        for ((&amplitude, left), right) in amplitudes.iter().zip(&self.left).zip(&self.right) {
            add(level, amplitude - dot(left, level), right);
        }
    }
}

/// What round-off does to the slow modes of one operator.
pub(super) enum Drift<T> {
    Negligible,
    /// If the back end of the other modes could see these grow, it gets this K, which is moved within
    /// its rounding so that they surely decay.
    Avoided(SlowModes<T>, Option<SparseMatrix<T>>),
    /// The slow modes could not be told from the rest, and may drift by this much.
    Unavoidable(f64),
}

/// Examines M·u′ = K·u over a `span` of time, in which a relative drift of `tolerance` is harmless.
/// The operator may know its `row_sums` better than its entries do.
pub(super) fn examine<T: Scalar>(
    (k, m): Matrices<'_, T>,
    row_sums: impl FnOnce() -> Option<Vec<T>>,
    span: f64,
    tolerance: f64,
) -> Result<Drift<T>, Error> {
    let rates = row_rates(k, m);
    let drifts: Vec<f64> = rates.iter().map(|rate| f64::EPSILON * rate * span).collect();
    if !drifts.iter().any(|drift| (tolerance..f64::INFINITY).contains(drift)) {
        return Ok(Drift::Negligible);
    }
    let rows = Side::new(k.clone(), m.cloned(), row_sums());
    let mut bodies = bodies(k);
    // A row that is nearly all leak, as a penalty is, has no cancellation to fear.
    let cancels = |i: &&usize| rows.sums[**i].l1_norm() < 0.9 * rows.sizes[**i];
    let largest =
        |body: &[usize]| body.iter().filter(cancels).map(|&i| drifts[i]).fold(0.0, f64::max);
    bodies.retain(|body| largest(body) >= tolerance && !rows.is_held(body, tolerance));
    if bodies.is_empty() {
        return Ok(Drift::Negligible);
    }

    let columns = Side::new(k.transpose(), m.map(SparseMatrix::transpose), None);
    let defect = |i: usize| rows.defects[i].max(columns.defects[i]);
    let damped = |roundings: f64| {
        let damping =
            (0..rates.len()).map(|i| defect(i) + roundings * f64::EPSILON * rows.sizes[i]);
        // The equations may have been written with the other sign.
        let signs = diagonal(m.unwrap_or(k))
            .into_iter()
            .map(|d| m.map_or(T::one(), |_| d / d.abs().into()));
        let shifts = damping.zip(signs).enumerate().map(|(i, (d, sign))| (i, i, -sign * d.into()));
        SparseMatrix::from_triplets(rates.len(), rates.len(), k.triplets().chain(shifts))
    };
    let unexamined = |bodies: &[Vec<usize>]| {
        Drift::Unavoidable(bodies.iter().map(|body| largest(body)).fold(0.0, f64::max))
    };
    let Ok(solves) = factorise(&damped(16.0)?, m, span) else { return Ok(unexamined(&bodies)) };
    let (solve_rows, solve_columns) = (&solves[0], &solves[solves.len() - 1]);

    // One step of inverse iteration shows how long each body remembers its errors.
    let mut memory = rows.mass_times(&vec![T::one(); rates.len()]);
    if solve_rows.solve(&mut memory).is_err() {
        return Ok(unexamined(&bodies));
    }
    let drift = |body: &[usize]| {
        let lifetime = body.iter().map(|&i| memory[i].abs()).fold(0.0, f64::max);
        largest(body) * (lifetime / span).min(1.0)
    };
    bodies.retain(|body| drift(body) >= tolerance);
    let worst = bodies.iter().map(|body| drift(body)).fold(0.0, f64::max);
    if bodies.is_empty() {
        return Ok(Drift::Negligible);
    } else if bodies.len() > MAX_BODIES {
        return Ok(Drift::Unavoidable(worst));
    }
    let Some(modes) = iterate([(&rows, solve_rows), (&columns, solve_columns)], &bodies) else {
        return Ok(Drift::Unavoidable(worst));
    };
    Ok(Drift::Avoided(modes, (worst > 1e-3).then(|| damped(4.0)).transpose()?))
}

/// The factors of M/t − K for a time t far beyond the `span`, and of its transpose if that differs.
/// The shift serves unknowns that do not move, whose rows of K are empty.
fn factorise<T: Scalar>(
    k: &SparseMatrix<T>,
    m: Option<&SparseMatrix<T>>,
    span: f64,
) -> Result<Vec<SparseLu<T>>, Error> {
    let (n, shift): (_, T) = (k.shape().0, (1e-3 / span).into());
    let masses = m.map_or_else(|| vec![T::one(); n], diagonal);
    let shifts = masses.into_iter().enumerate().map(|(i, mass)| (i, i, shift * mass));
    let negated = k.triplets().map(|(i, j, value)| (i, j, -value));
    let matrix = SparseMatrix::from_triplets(n, n, negated.chain(shifts))?;
    let transposed = matrix.transpose();
    let distinct = [Some(&matrix), (transposed != matrix).then_some(&transposed)];
    let max_fill = memory::limit() / (2.0 * FACTOR_BYTES * reals_per::<T>() as f64);
    distinct.into_iter().flatten().map(|matrix| Ok(SparseLu::within(matrix, max_fill)?)).collect()
}

/// Inverse iteration on both sides, from a constant on each body. Its corrections are driven by
/// accurate residuals, so the rounding in the factors does not limit the result.
fn iterate<T: Scalar>(
    sides: [(&Side<T>, &SparseLu<T>); 2],
    bodies: &[Vec<usize>],
) -> Option<SlowModes<T>> {
    let n = sides[0].0.sums.len();
    let start = |(side, factors): (&Side<T>, &SparseLu<T>)| {
        let mut vectors = vec![vec![T::zero(); n]; bodies.len()];
        for (vector, body) in vectors.iter_mut().zip(bodies) {
            body.iter().for_each(|&i| vector[i] = T::one());
        }
        for _ in 0..2 {
            for vector in &mut vectors {
                *vector = side.mass_times(vector);
                factors.solve(vector).ok()?;
            }
            orthonormalise(&mut vectors);
        }
        Some(vectors)
    };
    let (mut right, mut left) = (start(sides[0])?, start(sides[1])?);
    let mut change = f64::INFINITY;
    for _ in 0..50 {
        let before = change;
        change = correct(sides[0], &mut right, &left)?.max(correct(sides[1], &mut left, &right)?);
        if change <= 4.0 * f64::EPSILON || change > 0.7 * before {
            break;
        }
    }
    if change > MAX_CHANGE {
        return None;
    }

    let [(rows, _), (columns, _)] = sides;
    let tests = rows.dual(&right, &left)?;
    // Λ = WᵀK·V follows from either side. The better one is that whose sums vanish, unless they only
    // seem to, since the entries have rounded away a weak loss that the known sums show.
    let entry = |(a, b): (usize, usize)| {
        let estimates = [rows.form(&tests[a], &right[b]), columns.form(&right[b], &tests[a])];
        let [by_rows, by_columns] =
            estimates.map(|(value, doubt)| (value.abs() > 4.0 * doubt).then_some(value));
        let better = if estimates[1].1 < estimates[0].1 { by_columns } else { by_rows };
        by_rows.filter(|_| rows.are_sums_known).or(better).unwrap_or(T::zero())
    };
    let generator = Array2::from_shape_fn((right.len(), right.len()), entry);
    let left = tests.iter().map(|test| columns.mass_times(test)).collect();
    Some(SlowModes { right, left, generator })
}

/// Improves the `vectors` of one side, given those of the `other`. Returns the largest change.
fn correct<T: Scalar>(
    (side, factors): (&Side<T>, &SparseLu<T>),
    vectors: &mut Vectors<T>,
    other: &Vectors<T>,
) -> Option<f64> {
    let tests = side.dual(vectors, other)?;
    let (before, mut change) = (vectors.clone(), 0.0_f64);
    let weighted: Vectors<T> = before.iter().map(|vector| side.mass_times(vector)).collect();
    for vector in vectors.iter_mut() {
        let mut step = side.product(vector).0;
        let rates: Vec<T> = tests.iter().map(|test| dot(test, &step)).collect();
        rates.iter().zip(&weighted).for_each(|(&rate, x)| add(&mut step, -rate, x));
        factors.solve(&mut step).ok()?;
        let load = side.mass_times(&step);
        tests.iter().zip(&before).for_each(|(test, x)| add(&mut step, -dot(test, &load), x));
        add(vector, T::one(), &step);
        change = change.max(norm(&step));
    }
    orthonormalise(vectors);
    (change.is_finite() && vectors.iter().all(|vector| norm(vector).is_finite())).then_some(change)
}

/// K and M, or their transposes.
struct Side<T> {
    k: SparseMatrix<T>,
    m: Option<SparseMatrix<T>>,
    /// The sum of each row, as it was meant.
    sums: Vec<T>,
    are_sums_known: bool,
    /// How far that is from the sum of the entries, and how uncertain it is, in units of ε.
    defects: Vec<f64>,
    doubts: Vec<f64>,
    /// The sum of the magnitudes in each row.
    sizes: Vec<f64>,
}

impl<T: Scalar> Side<T> {
    fn new(k: SparseMatrix<T>, m: Option<SparseMatrix<T>>, known_sums: Option<Vec<T>>) -> Self {
        let (mut found, mut sizes) = (vec![T::zero(); k.shape().0], vec![0.0; k.shape().0]);
        for (i, _, value) in k.triplets() {
            found[i] += value;
            sizes[i] += value.l1_norm();
        }
        let are_sums_known = known_sums.is_some();
        let (sums, doubts): (Vec<T>, _) =
            match known_sums {
                Some(sums) => sums.into_iter().map(|sum| (sum, sum.l1_norm())).unzip(),
                None => (found.iter().zip(&sizes))
                    .map(|(&sum, &size)| {
                        if sum.l1_norm() <= ROUNDING * size {
                            (T::zero(), 0.0)
                        } else {
                            (sum, size)
                        }
                    })
                    .unzip(),
            };
        let defects = sums.iter().zip(found).map(|(&sum, found)| (sum - found).l1_norm()).collect();
        Self { k, m, sums, are_sums_known, defects, doubts, sizes }
    }

    /// Whether a body leaks so freely that errors leave it in time. Its slowest rate over its
    /// fastest is then well above the square of the share that leaks.
    fn is_held(&self, body: &[usize], tolerance: f64) -> bool {
        let total = |of: &dyn Fn(usize) -> f64| body.iter().map(|&i| of(i)).sum::<f64>();
        let share = total(&|i| self.sums[i].re()) / total(&|i| self.sizes[i]);
        let only_leaks = body.iter().all(|&i| self.sums[i].re() <= 0.0);
        only_leaks && 100.0 * share * share * tolerance >= f64::EPSILON
    }

    /// K·x, and the rounding error that each of its entries may have.
    fn product(&self, x: &[T]) -> (Vec<T>, Vec<f64>) {
        let mut image: Vec<T> = self.sums.iter().zip(x).map(|(&sum, &x)| sum * x).collect();
        let mut doubts: Vec<f64> =
            self.doubts.iter().zip(x).map(|(doubt, x)| f64::EPSILON * doubt * x.abs()).collect();
        for (i, j, value) in self.k.triplets() {
            let flux = value * (x[j] - x[i]);
            image[i] += flux;
            doubts[i] += f64::EPSILON * flux.l1_norm();
        }
        (image, doubts)
    }

    /// yᵀK·x, and its uncertainty.
    fn form(&self, y: &[T], x: &[T]) -> (T, f64) {
        let (image, doubts) = self.product(x);
        (dot(y, &image), y.iter().zip(doubts).map(|(y, doubt)| y.abs() * doubt).sum())
    }

    fn mass_times(&self, x: &[T]) -> Vec<T> {
        let mut image = x.to_vec();
        self.m.iter().for_each(|m| m.apply(x, &mut image).expect("the sizes were checked"));
        image
    }

    /// The combinations Y of the `others` for which YᵀM·`vectors` = I.
    fn dual(&self, vectors: &Vectors<T>, others: &Vectors<T>) -> Option<Vectors<T>> {
        let weighted: Vectors<T> = vectors.iter().map(|vector| self.mass_times(vector)).collect();
        let count = vectors.len();
        let gram = Array2::from_shape_fn((count, count), |(a, b)| dot(&weighted[a], &others[b]));
        let factors = SparseLu::new(&SparseMatrix::from_dense(&gram).ok()?).ok()?;
        let combine = |a: usize| {
            let mut weights: Vec<T> = (0..count).map(|b| f64::from(a == b).into()).collect();
            factors.solve(&mut weights).ok()?;
            let mut sum = vec![T::zero(); self.sums.len()];
            weights.iter().zip(others).for_each(|(&weight, other)| add(&mut sum, weight, other));
            Some(sum)
        };
        (0..count).map(combine).collect()
    }
}

/// The sets of two or more unknowns that strong links join.
fn bodies<T: Scalar>(k: &SparseMatrix<T>) -> Vec<Vec<usize>> {
    fn root(parents: &mut [usize], mut i: usize) -> usize {
        while parents[i] != i {
            parents[i] = parents[parents[i]];
            i = parents[i];
        }
        i
    }
    let (n, diagonal) = (k.shape().0, diagonal(k));
    let mut parents: Vec<usize> = (0..n).collect();
    for (i, j, value) in k.triplets() {
        if value.l1_norm() >= WEAK_LINK * diagonal[i].l1_norm().min(diagonal[j].l1_norm()) {
            let (first, second) = (root(&mut parents, i), root(&mut parents, j));
            parents[first.max(second)] = first.min(second);
        }
    }
    let mut members: Vec<(usize, usize)> = (0..n).map(|i| (root(&mut parents, i), i)).collect();
    members.sort_unstable();
    let sets = members.chunk_by(|a, b| a.0 == b.0).filter(|set| set.len() > 1);
    sets.map(|set| set.iter().map(|member| member.1).collect()).collect()
}

fn diagonal<T: Scalar>(matrix: &SparseMatrix<T>) -> Vec<T> {
    (0..matrix.shape().0).map(|i| matrix.get(i, i)).collect()
}

fn orthonormalise<T: Scalar>(vectors: &mut [Vec<T>]) {
    for index in 0..vectors.len() {
        let (done, rest) = vectors.split_at_mut(index);
        remove_span(done, &mut rest[0]);
        let scale: T = norm(&rest[0]).recip().into();
        rest[0].iter_mut().for_each(|x| *x *= scale);
    }
}

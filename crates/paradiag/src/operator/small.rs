//! Functions of the small matrix of one mode. Matrices are flat, row by row.

use ndarray::Array2;
use num_complex::Complex64;

use super::MAX_DEGREE;
use crate::parallel::vectorised;
use crate::scalar::{narrow, widen};
use crate::{Error, Scalar};

/// The terms of the Taylor series, which reach round-off for a matrix of norm ½.
const TERMS: usize = 14;

/// The eigenvalues of a 2 × 2 matrix, the smaller without cancellation.
fn eigenvalues([a, b, c, d]: [Complex64; 4]) -> [Complex64; 2] {
    if b * c == Complex64::ZERO {
        return [a, d];
    }
    let (mean, root) = ((a + d) / 2.0, ((a - d) * (a - d) / 4.0 + b * c).sqrt());
    let large = if (mean.conj() * root).re >= 0.0 { mean + root } else { mean - root };
    [large, if large == Complex64::ZERO { large } else { (a * d - b * c) / large }]
}

/// The largest real part of an eigenvalue.
pub(super) fn abscissa<E: Scalar>(size: usize, entries: impl Iterator<Item = E>) -> f64 {
    let entries: Vec<_> = entries.map(widen).collect();
    let values = match entries[..] {
        [a, b, c, d] => Ok(eigenvalues([a, b, c, d]).into()),
        _ => expm::eigenvalues(
            Array2::from_shape_fn((size, size), |(i, j)| entries[i * size + j]).view(),
        ),
    };
    values.map_or(0.0, |values| values.iter().map(|value| value.re).fold(f64::MIN, f64::max))
}

/// x ← `matrix`⁻¹·x, by elimination with pivoting. The matrix is overwritten.
pub(super) fn solve_in_place(matrix: &mut [Complex64], x: &mut [Complex64]) -> Result<(), Error> {
    let size = x.len();
    for k in 0..size {
        let by_size = |&i: &usize, &j: &usize| {
            matrix[i * size + k].l1_norm().total_cmp(&matrix[j * size + k].l1_norm())
        };
        let pivot = (k..size).max_by(by_size).unwrap_or(k);
        (k..size).for_each(|j| matrix.swap(k * size + j, pivot * size + j));
        x.swap(k, pivot);
        let inverse = matrix[k * size + k].inv();
        if !inverse.is_finite() {
            return Err(Error::Singular);
        }
        (k + 1..size).for_each(|j| matrix[k * size + j] *= inverse);
        x[k] *= inverse;
        for i in (0..size).filter(|&i| i != k) {
            let factor = matrix[i * size + k];
            (k + 1..size).for_each(|j| matrix[i * size + j] -= factor * matrix[k * size + j]);
            x[i] -= factor * x[k];
        }
    }
    Ok(())
}

/// The modes that are taken side by side, so that their arithmetic vectorises.
pub(super) const LANES: usize = 8;

/// One entry of the matrices of that many modes.
type Lanes<E> = [E; LANES];

/// Finds exp(Z), φ_1(Z), … for one group of matrices after another.
pub(super) struct Phis<E> {
    size: usize,
    z: Vec<Lanes<E>>,
    /// One matrix for each function.
    values: Vec<Lanes<E>>,
    product: Vec<Lanes<E>>,
    /// The largest modulus of each entry of Z, and the units of the fields.
    bounds: Vec<f64>,
    scales: Vec<f64>,
    reciprocal_factorials: [f64; MAX_DEGREE + TERMS + 1],
}

impl<E: Scalar> Phis<E> {
    pub fn new(size: usize, highest: usize) -> Self {
        let matrices = |count: usize| vec![[E::zero(); LANES]; count * size * size];
        // The exponential is found from φ_1.
        Self {
            size,
            z: matrices(1),
            values: matrices(highest.max(1) + 1),
            product: matrices(1),
            bounds: vec![0.0; size * size],
            scales: vec![1.0; size],
            reciprocal_factorials: std::array::from_fn(|k| (1..=k).fold(1.0, |c, j| c / j as f64)),
        }
    }

    pub fn of(&mut self, z: impl Iterator<Item = Lanes<E>>) -> &[Lanes<E>] {
        self.z.iter_mut().zip(z).for_each(|(entry, value)| *entry = value);
        let pairs: [_; LANES] = std::array::from_fn(|lane| self.take_if_apart(lane));
        if pairs.iter().any(Option::is_none) {
            vectorised(
                #[inline(always)]
                // Loops over a size that is known unroll.
                || match self.size {
                    2 => self.by_doubling(2),
                    3 => self.by_doubling(3),
                    size => self.by_doubling(size),
                },
            );
        }
        for (lane, pair) in pairs.into_iter().enumerate() {
            pair.into_iter().for_each(|(z, eigenvalues)| self.by_eigenvalues(lane, z, eigenvalues));
        }
        &self.values
    }

    /// Takes a 2 × 2 matrix out of its lane, with its eigenvalues, if they lie well apart.
    fn take_if_apart(&mut self, lane: usize) -> Option<([Complex64; 4], [Complex64; 2])> {
        let entries = <&mut [Lanes<E>; 4]>::try_from(&mut self.z[..]).ok()?;
        let z = entries.each_ref().map(|entry| widen(entry[lane]));
        let [lambda, mu] = eigenvalues(z);
        ((lambda - mu).l1_norm() > 0.25_f64.max(0.01 * lambda.l1_norm())).then_some(())?;
        entries.iter_mut().for_each(|entry| entry[lane] = E::zero());
        Some((z, [lambda, mu]))
    }

    /// f(Z) = (f(λ)·(Z − μ) − f(μ)·(Z − λ))/(λ − μ)
    fn by_eigenvalues(&mut self, lane: usize, z: [Complex64; 4], [lambda, mu]: [Complex64; 2]) {
        let (count, inverse) = (self.values.len() / 4, (lambda - mu).inv());
        let [at_lambda, at_mu] = [lambda, mu].map(|eigenvalue| {
            let mut phis = [Complex64::ZERO; MAX_DEGREE + 1];
            expm::phis(eigenvalue, &mut phis[..count]);
            phis.map(|phi| phi * inverse)
        });
        for ((values, f), g) in self.values.chunks_exact_mut(4).zip(at_lambda).zip(at_mu) {
            let diagonal = |entry: Complex64| f * (entry - mu) - g * (entry - lambda);
            let found = [diagonal(z[0]), (f - g) * z[1], (f - g) * z[2], diagonal(z[3])];
            values.iter_mut().zip(found).for_each(|(entry, value)| entry[lane] = narrow(value));
        }
    }

    /// A Taylor series for Z/2^s, and then s times
    /// φ_k(2Z) = (exp(Z)·φ_k(Z) + Σ_{j=1..k} φ_j(Z)/(k − j)!)/2^k.
    /// It carries exp(Z) − I, which keeps the slow modes of a stiff matrix accurate.
    #[inline(always)]
    fn by_doubling(&mut self, size: usize) {
        let (norm, area) = (self.balanced_norm(), size * size);
        let doublings = if norm <= 0.5 { 0.0 } else { (2.0 * norm).log2().ceil().min(1100.0) };
        let Self { z, values, product, reciprocal_factorials, .. } = self;
        let (z, product, highest) = (&mut z[..area], &mut product[..area], values.len() / area - 1);
        if doublings > 0.0 {
            scale(z, (-doublings).exp2());
        }
        // An entry may be 0 in all powers below the size.
        let is_negligible =
            |&k: &usize| norm.powi(k as i32) * reciprocal_factorials[k] < f64::EPSILON;
        let terms =
            [2, 4, 8].into_iter().find(is_negligible).map_or(TERMS, |k| TERMS.min(k + size - 1));

        // φ_k = I/k! + Z·φ_{k+1}, downwards from a φ so small that it counts as 0.
        values.fill([E::zero(); LANES]);
        for k in (0..=highest + terms).rev() {
            multiply(size, z, &values[(k + 1).min(highest) * area..][..area], product);
            add_to_diagonal(size, if k == 0 { 0.0 } else { reciprocal_factorials[k] }, product);
            values[k.min(highest) * area..][..area].copy_from_slice(product);
        }
        for _ in 0..doublings as usize {
            for k in (0..=highest).rev() {
                multiply(size, &values[..area], &values[k * area..][..area], product);
                for j in k.min(1)..=k {
                    let weight = if j == k { 2.0 } else { reciprocal_factorials[k - j] };
                    let terms = values[j * area..][..area].as_flattened();
                    for (sum, &value) in product.as_flattened_mut().iter_mut().zip(terms) {
                        *sum += value * weight.into();
                    }
                }
                scale(product, 1.0 / f64::from(1 << k));
                values[k * area..][..area].copy_from_slice(product);
            }
        }
        add_to_diagonal(size, 1.0, values);
    }

    /// A bound on the norm of each Z once its fields are in like units. Products do not depend on
    /// the units, so it is this norm that decides how far to scale.
    fn balanced_norm(&mut self) -> f64 {
        let Self { size, z, bounds, scales, .. } = self;
        for (bound, entry) in bounds.iter_mut().zip(z) {
            *bound = entry.iter().map(|value| value.l1_norm()).fold(0.0, f64::max);
        }
        let entry =
            |scales: &[f64], i: usize, j: usize| bounds[i * *size + j] * scales[j] / scales[i];
        scales.fill(1.0);
        for i in (0..*size).cycle().take(2 * *size) {
            let others = (0..*size).filter(|&j| j != i);
            let (row, column) = others.fold((0.0, 0.0), |sums, j| {
                (sums.0 + entry(scales, i, j), sums.1 + entry(scales, j, i))
            });
            scales[i] *= (f64::max(row, 0.1) / f64::max(column, 0.1)).sqrt();
        }
        (0..*size).map(|i| (0..*size).map(|j| entry(scales, i, j)).sum()).fold(0.0, f64::max)
    }
}

#[inline(always)]
fn scale<E: Scalar>(matrix: &mut [Lanes<E>], factor: f64) {
    matrix.as_flattened_mut().iter_mut().for_each(|entry| *entry *= factor.into());
}

#[inline(always)]
fn add_to_diagonal<E: Scalar>(size: usize, constant: f64, matrix: &mut [Lanes<E>]) {
    for i in 0..size {
        matrix[i * (size + 1)].iter_mut().for_each(|entry| *entry += constant.into());
    }
}

#[inline(always)]
fn multiply<E: Scalar>(size: usize, a: &[Lanes<E>], b: &[Lanes<E>], product: &mut [Lanes<E>]) {
    let (a, b) = (&a[..size * size], &b[..size * size]);
    for i in 0..size {
        for j in 0..size {
            let mut sum = [E::zero(); LANES];
            for k in 0..size {
                let terms = a[i * size + k].iter().zip(&b[k * size + j]);
                sum.iter_mut().zip(terms).for_each(|(sum, (&a, &b))| *sum += a * b);
            }
            product[i * size + j] = sum;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_are_those_of_the_dense_back_end() {
        let matrices: [&[f64]; 7] = [
            &[0.0, 3.0, 0.0, 0.0],
            &[0.0, 1.0, -1.0, -2.0],
            &[0.0, 1e-3, -4e5, -0.1],
            &[-50.0, 0.01, 0.02, -50.1],
            &[-200.0, 3.0, 200.0, -3.0],
            &[-2.0, 1.0, 0.0, 0.0, -2.0, 1.0, 0.0, 0.0, -2.0],
            &[0.0, 0.1, 0.0, -900.0, 0.0, 2.0, 0.0, -1.0, -30.0],
        ];
        for z in matrices {
            let size = z.len().isqrt();
            // The lanes share one scaling, which must serve the small matrices too.
            let factors: [f64; LANES] = [1.0, 0.0, 1e-9, 1e-3, 0.1, 0.5, 0.99, 2.0];
            let mut phis = Phis::new(size, 6);
            let found = phis.of(z.iter().map(|entry| factors.map(|factor| factor * entry)));
            for (lane, factor) in factors.into_iter().enumerate() {
                let matrix = factor * Array2::from_shape_vec((size, size), z.to_vec()).unwrap();
                let expected = expm::phi_matrices(&matrix, 6).unwrap();
                for (found, expected) in found.iter().zip(expected.iter().flatten()) {
                    let error = (found[lane] - expected).abs() / expected.abs().max(1.0);
                    assert!(error < 1e-10, "{factor} times {z:?}");
                }
            }
        }
    }
}

//! Padé approximants of the exponential, without scaling.

use ndarray::{Array2, ArrayView2, AsArray, Ix2};
use num_complex::Complex64;

use crate::kernels::Sealed;
use crate::matrix::{checked_copy, product, tidy};
use crate::scalar::{narrow, real, widen};
use crate::{Error, Scalar, eigenvalues};

/// Coefficients from the constant term up, padded with zeros.
type Polynomial = [f64; Pade::MAX_DEGREE + 1];

/// The (m, n) Padé approximant r = p/q of the exponential: r(z) = eᶻ + O(zᵐ⁺ⁿ⁺¹).
///
/// | (m, n) | r(z) | stability |
/// | --- | --- | --- |
/// | (1, 1) | (1 + z/2) / (1 − z/2) | A-stable |
/// | (2, 1) | (1 + 2z/3 + z²/6) / (1 − z/3) | amplifies z < −6 |
/// | (1, 2) | (1 + z/3) / (1 − 2z/3 + z²/6) | L-stable |
///
/// ```
/// let trapezoidal = expm::Pade::new(1, 1)?;
/// assert_eq!(trapezoidal.eval(1.0), 3.0);
/// assert!(trapezoidal.is_a_stable() && !trapezoidal.is_l_stable());
/// # Ok::<(), expm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pade {
    numerator: usize,
    denominator: usize,
}

impl Pade {
    /// The highest degree of either polynomial.
    pub const MAX_DEGREE: usize = 13;

    /// The approximant with these degrees.
    ///
    /// # Errors
    ///
    /// [`Error::PadeDegrees`] if both are zero, or one exceeds [`Self::MAX_DEGREE`].
    pub fn new(numerator: usize, denominator: usize) -> Result<Self, Error> {
        match numerator.max(denominator) {
            1..=Self::MAX_DEGREE => Ok(Self { numerator, denominator }),
            _ => Err(Error::PadeDegrees { numerator, denominator }),
        }
    }

    /// The degrees (m, n) of the numerator and the denominator.
    pub fn degrees(self) -> (usize, usize) {
        (self.numerator, self.denominator)
    }

    /// Whether |r(z)| ≤ 1 in the whole left half-plane, which is so for n − 2 ≤ m ≤ n.
    pub fn is_a_stable(self) -> bool {
        (self.numerator..=self.numerator + 2).contains(&self.denominator)
    }

    /// Whether r is A-stable and also vanishes at infinity, so that it damps stiff modes.
    pub fn is_l_stable(self) -> bool {
        self.is_a_stable() && self.numerator < self.denominator
    }

    /// r(z). It is not finite at a pole.
    pub fn eval<T: Scalar>(self, z: T) -> T {
        quotient(&self.p(), &self.q(), z)
    }

    /// (r(z) − 1)/z, which stands to r as φ₁ does to exp. Free of cancellation near zero.
    pub fn phi1<T: Scalar>(self, z: T) -> T {
        quotient(&self.phi1_numerator(), &self.q(), z)
    }

    /// r(A), as a product of linear factors: no power of A is formed, which would cost a stiff
    /// matrix its slow modes.
    ///
    /// # Errors
    ///
    /// [`Error::Singular`] if an eigenvalue is a pole of r; otherwise as for [`expm`](crate::expm).
    pub fn matrix<'a, T: Scalar>(self, a: impl AsArray<'a, T, Ix2>) -> Result<Array2<T>, Error> {
        let a: ArrayView2<T> = a.into();
        matrix_quotient(&self.p(), &self.q(), a)
    }

    /// [`Self::phi1`] of a matrix, which may be singular.
    ///
    /// # Errors
    ///
    /// As for [`Self::matrix`].
    pub fn phi1_matrix<'a, T: Scalar>(
        self,
        a: impl AsArray<'a, T, Ix2>,
    ) -> Result<Array2<T>, Error> {
        let a: ArrayView2<T> = a.into();
        matrix_quotient(&self.phi1_numerator(), &self.q(), a)
    }

    fn p(self) -> Polynomial {
        coefficients(self.numerator, self.denominator)
    }

    /// q of (m, n) at z is p of (n, m) at −z.
    fn q(self) -> Polynomial {
        let mut q = coefficients(self.denominator, self.numerator);
        q.iter_mut().skip(1).step_by(2).for_each(|c| *c = -*c);
        q
    }

    /// (p − q)/z.
    fn phi1_numerator(self) -> Polynomial {
        let (p, q) = (self.p(), self.q());
        std::array::from_fn(|j| if j < Self::MAX_DEGREE { p[j + 1] - q[j + 1] } else { 0.0 })
    }
}

impl std::fmt::Display for Pade {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Padé ({}, {})", self.numerator, self.denominator)
    }
}

/// The numerator of the (m, n) approximant: pⱼ = (m + n − j)!·m! / ((m + n)!·j!·(m − j)!).
pub(crate) fn coefficients(m: usize, n: usize) -> Polynomial {
    let mut p = Polynomial::default();
    p[0] = 1.0;
    for j in 0..m {
        p[j + 1] = p[j] * (m - j) as f64 / ((m + n - j) * (j + 1)) as f64;
    }
    p
}

fn trimmed(p: &Polynomial) -> &[f64] {
    &p[..=p.iter().rposition(|&c| c != 0.0).unwrap_or(0)]
}

fn quotient<T: Scalar>(p: &Polynomial, q: &Polynomial, z: T) -> T {
    let (p, q) = (trimmed(p), trimmed(q));
    let horner = |x: T| move |sum: T, &c: &f64| sum * x + real(c);
    if z.l1_norm() <= 1e3 {
        return p.iter().rfold(T::zero(), horner(z)) / q.iter().rfold(T::zero(), horner(z));
    }
    // In powers of 1/z, neither polynomial can overflow.
    let w = z.recip();
    let ratio = p.iter().fold(T::zero(), horner(w)) / q.iter().fold(T::zero(), horner(w));
    ratio * (if p.len() > q.len() { z } else { w }).powi(p.len().abs_diff(q.len()) as i32)
}

/// The numbers cᵢ with p(z) = Π(1 − cᵢz), largest first: the eigenvalues of a companion matrix.
fn reciprocal_roots(p: &Polynomial) -> Result<Vec<Complex64>, Error> {
    let degree = trimmed(p).len() - 1;
    if degree <= 1 {
        return Ok(vec![real(-p[1]); degree]);
    }
    // Scaled so that their geometric mean is 1, which balances the companion matrix.
    let scale = p[degree].abs().powf(1.0 / degree as f64);
    let companion = Array2::from_shape_fn((degree, degree), |(i, j)| match i {
        0 => -p[j + 1] / scale.powi(j as i32 + 1),
        _ => f64::from(i == j + 1),
    });
    let mut roots = eigenvalues(companion.view())?;
    roots.sort_by(|x, y| y.norm().total_cmp(&x.norm()));
    Ok(roots.into_iter().map(|c| c * scale).collect())
}

fn matrix_quotient<T: Scalar>(
    p: &Polynomial,
    q: &Polynomial,
    a: ArrayView2<T>,
) -> Result<Array2<T>, Error> {
    let a = checked_copy(a, 9)?;
    if a.is_empty() {
        return Ok(a);
    }
    let identity = Array2::<Complex64>::eye(a.nrows());
    let factor = |c: Complex64| a.mapv(|x| -c * widen(x)) + &identity;
    let (zeros, poles) = (reciprocal_roots(p)?, reciprocal_roots(q)?);
    let mut result = identity.clone();
    // Zeros and poles alternate, so that the partial products stay moderate.
    for k in 0..zeros.len().max(poles.len()) {
        if let Some(&c) = poles.get(k) {
            Complex64::expm_kernels().divide(&mut result, &mut factor(c))?;
        }
        if let Some(&c) = zeros.get(k) {
            result = product(&result, &factor(c));
        }
        tidy(&mut result)?;
    }
    Ok(result.mapv(narrow))
}

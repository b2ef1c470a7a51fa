//! Eigendecompositions that are safe to compute with.

use ndarray::{Array1, Array2, ArrayView2, AsArray, Ix2, Zip, s};
use num_complex::Complex64;

use crate::matrix::{
    adjoint, all_finite, checked_copy, inverse, normalise, one_norm, product, rescale, tidy,
};
use crate::scalar::{is_complex, narrow, times};
use crate::{Error, Scalar};

/// The decomposition A = V·Λ·V⁻¹ with a well-conditioned V.
///
/// Hermitian and complex skew-Hermitian matrices, to rounding, take a faster path and get a unitary
/// V. Any other matrix is refused if V would lose more than four digits: use [`expm`](crate::expm)
/// for those. Every eigenvalue, however small, may be off by ε‖A‖ times the condition number of V.
///
/// # Real matrices
///
/// A real matrix has a real V. A conjugate pair of eigenvalues takes two adjacent places j and
/// j + 1, and columns j and j + 1 of V span its plane. If c = V⁻¹u, then A multiplies the complex
/// number `c[j] + i·c[j + 1]` by `eigenvalues()[j]`.
///
/// ```
/// use expm::{Eigen, Error};
/// use ndarray::array;
///
/// let spiral = Eigen::new(array![[-1.0, -2.0], [2.0, -1.0]].view())?;
/// assert!((spiral.exp(0.5)?[(0, 0)] - f64::exp(-0.5) * f64::cos(1.0)).abs() < 1e-15);
///
/// let defective = Eigen::new(array![[-1.0, 1.0], [0.0, -1.0]].view());
/// assert!(matches!(defective, Err(Error::IllConditioned { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Eigen<T> {
    values: Vec<Complex64>,
    vectors: Array2<T>,
    inverse: Array2<T>,
    condition: f64,
}

/// The largest condition number of V that is accepted.
const MAX_CONDITION: f64 = 1e4;

impl<T: Scalar> Eigen<T> {
    /// Decomposes `a`.
    ///
    /// # Errors
    ///
    /// [`Error::IllConditioned`] if the eigenbasis has a condition number above 10⁴; also
    /// [`Error::NotSquare`], [`Error::NonFinite`], [`Error::TooLarge`], [`Error::Overflow`] and
    /// [`Error::EigenvaluesNotFound`].
    pub fn new<'a>(a: impl AsArray<'a, T, Ix2>) -> Result<Self, Error> {
        let a: ArrayView2<T> = a.into();
        let mut a = checked_copy(a, 8)?;
        if a.is_empty() {
            return Ok(Self { values: Vec::new(), vectors: a.clone(), inverse: a, condition: 1.0 });
        }
        let exponent = normalise(&mut a);
        match hermitian_multiple(&a) {
            Some((phase, hermitian)) => Self::hermitian(&hermitian, phase),
            None => Self::general(&a),
        }?
        .rescaled(exponent)
    }

    /// Decomposes M⁻¹K, for the equation M·u′ = K·u.
    ///
    /// If M is Hermitian positive definite and K is Hermitian or complex skew-Hermitian, M⁻¹K is
    /// not formed and VᴴMV = I.
    ///
    /// # Errors
    ///
    /// As for [`Self::new`], and [`Error::Shape`] or [`Error::Singular`] for an unfit M.
    pub fn pencil<'a>(
        k: impl AsArray<'a, T, Ix2>,
        m: impl AsArray<'a, T, Ix2>,
    ) -> Result<Self, Error> {
        let k: ArrayView2<T> = k.into();
        let m: ArrayView2<T> = m.into();
        let (mut k, m) = (checked_copy(k, 12)?, checked_copy(m, 1)?);
        if k.dim() != m.dim() {
            return Err(Error::Shape { expected: k.nrows(), found: m.nrows() });
        }
        if k.is_empty() {
            return Self::new(k.view());
        }
        if let Some((phase, hermitian)) = hermitian_multiple(&k)
            && let Some((lower, lower_inverse)) =
                hermitian_part(&m).and_then(|m| T::expm_kernels().cholesky(&m))
        {
            // With M = LLᴴ and L⁻¹KL⁻ᴴ = UΛUᴴ, the basis is V = L⁻ᴴU.
            let upper_inverse = adjoint(&lower_inverse);
            let mut reduced = product(&product(&lower_inverse, &hermitian), &upper_inverse);
            tidy(&mut reduced)?;
            let exponent = normalise(&mut reduced);
            let unitary = Self::hermitian(&reduced, phase)?.rescaled(exponent)?;
            let vectors = product(&upper_inverse, &unitary.vectors);
            return Ok(Self {
                vectors,
                inverse: product(&unitary.inverse, &adjoint(&lower)),
                ..unitary
            });
        }
        k = product(&inverse(&m)?, &k);
        tidy(&mut k)?;
        Self::new(k.view())
    }

    /// The eigenvalues. Those of a Hermitian matrix or pencil ascend.
    pub fn eigenvalues(&self) -> &[Complex64] {
        &self.values
    }

    /// V, whose columns are the eigenvectors.
    pub fn vectors(&self) -> ArrayView2<'_, T> {
        self.vectors.view()
    }

    /// V⁻¹.
    pub fn inverse(&self) -> ArrayView2<'_, T> {
        self.inverse.view()
    }

    /// An estimate of ‖V‖₂·‖V⁻¹‖₂, the factor by which the basis can magnify rounding errors. It is
    /// 1 for a Hermitian matrix, and for a Hermitian pencil, whose natural norm is that of M.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    /// exp(t·A).
    ///
    /// # Errors
    ///
    /// [`Error::NonFinite`] for such a `t`, and [`Error::Overflow`].
    pub fn exp(&self, t: f64) -> Result<Array2<T>, Error> {
        if t.is_finite() { self.function(|z| (z * t).exp()) } else { Err(Error::NonFinite) }
    }

    /// f(A) = V·f(Λ)·V⁻¹. For a real matrix, `f` must map conjugates to conjugates, as every power
    /// series with real coefficients does.
    ///
    /// # Errors
    ///
    /// [`Error::Overflow`] if the result is not finite.
    pub fn function(&self, f: impl Fn(Complex64) -> Complex64) -> Result<Array2<T>, Error> {
        let mut result = product(&self.vectors, &apply_to_rows(&self.values, f, &self.inverse));
        tidy(&mut result).map(|()| result)
    }

    /// The decomposition of `phase`·`a`.
    fn hermitian(a: &Array2<T>, phase: Complex64) -> Result<Self, Error> {
        let (values, vectors) = T::expm_kernels().hermitian_eigen(a)?;
        if !all_finite(&vectors) {
            return Err(Error::EigenvaluesNotFound);
        }
        let values = values.iter().map(|value| phase * value.re()).collect();
        Ok(Self { values, inverse: adjoint(&vectors), vectors, condition: 1.0 })
    }

    fn general(a: &Array2<T>) -> Result<Self, Error> {
        let (values, mut vectors) = T::expm_general_eigen(a, true)?;
        // Unit columns come within √n of the best scaling, and make V unitary for distinct
        // eigenvalues of a normal matrix.
        for (j, width) in blocks::<T>(&values) {
            let mut block = vectors.slice_mut(s![.., j..j + width]);
            let length = (block.fold(0.0, |sum, x| sum + x.abs().powi(2)) / width as f64).sqrt();
            block.mapv_inplace(|x| times(x, length.recip()));
            if width == 2 {
                block.column_mut(1).mapv_inplace(|x| -x);
            }
        }
        let inverse =
            inverse(&vectors).map_err(|_| Error::IllConditioned { condition: f64::INFINITY })?;
        let condition = two_norm(&vectors) * two_norm(&inverse);
        if condition > MAX_CONDITION {
            return Err(Error::IllConditioned { condition });
        }
        let residual = product(&vectors, &apply_to_rows(&values, |z| z, &inverse)) - a;
        if one_norm(&residual) > 100.0 * a.nrows() as f64 * f64::EPSILON * condition * one_norm(a) {
            return Err(Error::EigenvaluesNotFound);
        }
        Ok(Self { values, vectors, inverse, condition: condition.max(1.0) })
    }

    fn rescaled(mut self, exponent: i32) -> Result<Self, Error> {
        self.values = rescaled(self.values, exponent)?;
        Ok(self)
    }
}

/// The eigenvalues of any square matrix, defective or not, in no particular order. They are exact
/// for a matrix within a few ε‖A‖ of `a`.
///
/// # Errors
///
/// As for [`Eigen::new`], but never [`Error::IllConditioned`].
pub fn eigenvalues<'a, T: Scalar>(a: impl AsArray<'a, T, Ix2>) -> Result<Vec<Complex64>, Error> {
    let a: ArrayView2<T> = a.into();
    let mut a = checked_copy(a, 4)?;
    if a.is_empty() {
        return Ok(Vec::new());
    }
    let exponent = normalise(&mut a);
    rescaled(T::expm_general_eigen(&a, false)?.0, exponent)
}

fn rescaled(mut values: Vec<Complex64>, exponent: i32) -> Result<Vec<Complex64>, Error> {
    values.iter_mut().for_each(|value| *value *= 2.0_f64.powi(exponent));
    if values.iter().all(|value| value.is_finite()) { Ok(values) } else { Err(Error::Overflow) }
}

/// The start and the width of each diagonal block of Λ.
fn blocks<T: Scalar>(values: &[Complex64]) -> impl Iterator<Item = (usize, usize)> {
    let block = move |j: usize| {
        values.get(j).map(|z| (j, if is_complex::<T>() || z.im == 0.0 { 1 } else { 2 }))
    };
    std::iter::successors(block(0), move |(j, width)| block(j + width))
}

/// f(Λ)·`rows`.
fn apply_to_rows<T: Scalar>(
    values: &[Complex64],
    f: impl Fn(Complex64) -> Complex64,
    rows: &Array2<T>,
) -> Array2<T> {
    let mut rows = rows.clone();
    for (j, width) in blocks::<T>(values) {
        let factor = f(values[j]);
        if width == 1 {
            rows.row_mut(j).mapv_inplace(|x| x * narrow(factor));
        } else {
            let (first, second) = rows.multi_slice_mut((s![j, ..], s![j + 1, ..]));
            Zip::from(first).and(second).for_each(|x, y| {
                let z = factor * Complex64::new(x.re(), y.re());
                (*x, *y) = (z.re.into(), z.im.into());
            });
        }
    }
    rows
}

/// (c, H) with `a` = c·H, where H is Hermitian and c is 1 or i.
fn hermitian_multiple<T: Scalar>(a: &Array2<T>) -> Option<(Complex64, Array2<T>)> {
    let skew =
        || is_complex::<T>().then(|| hermitian_part(&a.mapv(|x| x * narrow(-Complex64::I))))?;
    hermitian_part(a).map(|h| (Complex64::ONE, h)).or_else(|| skew().map(|h| (Complex64::I, h)))
}

/// (A + Aᴴ)/2, if that differs from A only by rounding. Each entry is judged against its own
/// neighbours, so that one huge entry does not excuse the rest.
fn hermitian_part<T: Scalar>(a: &Array2<T>) -> Option<Array2<T>> {
    let close = |((i, j), &x): ((usize, usize), &T)| {
        let size = x.l1_norm().max(a[(i, i)].l1_norm().min(a[(j, j)].l1_norm()));
        (x - a[(j, i)].conj()).l1_norm() <= 16.0 * f64::EPSILON * size
    };
    a.indexed_iter().all(close).then(|| {
        let mut half = a.clone();
        rescale(&mut half, -1);
        adjoint(&half) + half
    })
}

/// A lower estimate of ‖a‖₂ by power iteration; infinite if that overflows.
fn two_norm<T: Scalar>(a: &Array2<T>) -> f64 {
    let length = |x: &Array1<T>| x.fold(0.0_f64, |sum, x| sum.hypot(x.abs()));
    // A chirp has a part along smooth and oscillating vectors alike.
    let mut x = Array1::from_shape_fn(a.nrows(), |i| ((i * i) as f64 + 0.5).cos().into());
    let (both, mut estimate) = ([a, &adjoint(a)], length(&x));
    for matrix in both.iter().cycle().take(12) {
        let unit = x.mapv(|x| times(x, estimate.recip()));
        x = matrix
            .rows()
            .into_iter()
            .map(|row| row.iter().zip(&unit).fold(T::zero(), |s, (&a, &x)| s + a * x))
            .collect();
        estimate = length(&x);
    }
    if estimate.is_nan() { f64::INFINITY } else { estimate }
}

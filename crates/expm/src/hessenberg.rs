//! Hessenberg reduction, for many shifted solves with one matrix.

use ndarray::{Array2, ArrayView2, AsArray, Ix2};
use num_complex::Complex64;

use crate::matrix::{all_finite, checked_copy, normalise, rescale, vectorised};
use crate::scalar::{is_complex, widen};
use crate::{Error, Scalar};

/// The reduction A = Q·H·Qᴴ, with Q unitary and H zero below its subdiagonal.
///
/// It costs O(n³) once. Then (I − cA)⁻¹ = Q·(I − cH)⁻¹·Qᴴ costs O(n²) for each shift c, with no
/// factorisation kept. Unlike an eigenbasis, Q is perfectly conditioned for every matrix.
///
/// ```
/// use num_complex::Complex64;
///
/// let reduced = expm::Hessenberg::new(ndarray::array![[1.0, 2.0], [0.0, 1.0]].view())?;
/// let mut x = [Complex64::ZERO, Complex64::ONE];
/// reduced.solve(Complex64::from(0.5), &mut x, &mut Default::default())?;
/// assert_eq!(x, [4.0.into(), 2.0.into()]);
/// # Ok::<(), expm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Hessenberg<T> {
    q: Array2<T>,
    /// Stored by columns.
    h: Array2<T>,
    largest_entry: f64,
}

/// O(n) work space for [`Hessenberg::solve`]. It grows on first use, and then allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct HessenbergScratch {
    /// Real and imaginary parts of the working column, then of the right-hand side.
    parts: Vec<f64>,
    /// The multiplier of each elimination, and whether it swapped the two columns.
    eliminations: Vec<(Complex64, bool)>,
}

impl<T: Scalar> Hessenberg<T> {
    /// Reduces `a` by Householder reflections.
    ///
    /// # Errors
    ///
    /// [`Error::NotSquare`], [`Error::NonFinite`], [`Error::TooLarge`] and [`Error::Overflow`].
    pub fn new<'a>(a: impl AsArray<'a, T, Ix2>) -> Result<Self, Error> {
        let a: ArrayView2<T> = a.into();
        let mut a = checked_copy(a, 4)?;
        let exponent = normalise(&mut a);
        let (q, mut h) = T::expm_kernels().hessenberg(&a);
        rescale(&mut h, exponent);
        if !(all_finite(&q) && all_finite(&h)) {
            return Err(Error::Overflow);
        }
        let largest_entry = h.fold(0.0_f64, |most, x| most.max(x.l1_norm()));
        Ok(Self { q, h, largest_entry })
    }

    /// The unitary Q.
    pub fn q(&self) -> ArrayView2<'_, T> {
        self.q.view()
    }

    /// The upper Hessenberg H.
    pub fn h(&self) -> ArrayView2<'_, T> {
        self.h.view()
    }

    /// Replaces `x` by (I − c·H)⁻¹·`x`, by Gaussian elimination with partial pivoting.
    ///
    /// # Errors
    ///
    /// [`Error::Singular`] if a pivot is lost in the rounding errors of I − c·H,
    /// [`Error::Shape`], [`Error::NonFinite`] for such a `c` or `x`, and [`Error::Overflow`].
    /// After an error, `x` is unspecified.
    pub fn solve(
        &self,
        c: Complex64,
        x: &mut [Complex64],
        scratch: &mut HessenbergScratch,
    ) -> Result<(), Error> {
        let n = self.h.nrows();
        if x.len() != n {
            return Err(Error::Shape { expected: n, found: x.len() });
        }
        let finite = |x: &[Complex64]| x.iter().all(|x| x.is_finite());
        if !(c.is_finite() && finite(x)) {
            return Err(Error::NonFinite);
        }
        scratch.parts.resize(4 * n, 0.0);
        scratch.eliminations.resize(n, (Complex64::ZERO, false));
        if n > 0 {
            vectorised(
                #[inline(always)]
                || self.eliminate(c, x, scratch),
            )?;
        }
        // The column operations, undone in reverse.
        for (k, &(multiplier, swapped)) in scratch.eliminations.iter().enumerate().skip(1) {
            x[k] -= multiplier * x[k - 1];
            if swapped {
                x.swap(k - 1, k);
            }
        }
        if finite(x) { Ok(()) } else { Err(Error::Overflow) }
    }

    /// Clears the subdiagonal from the last column to the first. Each step completes one column of
    /// the triangular factor, which back substitution uses at once, so that none is stored.
    #[inline(always)]
    fn eliminate(
        &self,
        c: Complex64,
        x: &mut [Complex64],
        scratch: &mut HessenbergScratch,
    ) -> Result<(), Error> {
        let n = x.len();
        let h = self.h.as_slice_memory_order().expect("H is contiguous");
        let negligible = 4.0 * f64::EPSILON * (1.0 + c.l1_norm() * self.largest_entry);
        let reciprocal = |pivot: Complex64| match pivot.l1_norm() {
            size if size <= negligible => Err(Error::Singular),
            size if size < 1e150 => Ok(pivot.inv()),
            _ => Ok(pivot.finv()),
        };
        let (work, rhs) = scratch.parts.split_at_mut(2 * n);
        let (mut work, mut rhs) = (Split::new(work), Split::new(rhs));
        for (i, (&entry, &b)) in h[(n - 1) * n..].iter().zip(&*x).enumerate() {
            work.set(i, f64::from(i == n - 1) - scaled(c, entry));
            rhs.set(i, b);
        }
        for k in (1..n).rev() {
            let (column, below) = (&h[(k - 1) * n..][..k], -scaled(c, h[(k - 1) * n + k]));
            let swapped = below.l1_norm() > work.get(k).l1_norm();
            let (pivot, other) = if swapped { (below, work.get(k)) } else { (work.get(k), below) };
            let inverse = reciprocal(pivot)?;
            let (y, multiplier) = (rhs.get(k) * inverse, other * inverse);
            // The loops take in −c·H; the identity's entry in row k − 1 follows.
            if swapped {
                rhs.add(y * c, column);
                work.add(multiplier * c, column);
                rhs.set(k - 1, rhs.get(k - 1) - y);
                work.set(k - 1, work.get(k - 1) - multiplier);
            } else {
                pivot_on_work([work.re, work.im, rhs.re, rhs.im], column, [c, y, multiplier]);
                work.set(k - 1, work.get(k - 1) + 1.0);
            }
            x[k] = y;
            scratch.eliminations[k] = (multiplier, swapped);
        }
        x[0] = rhs.get(0) * reciprocal(work.get(0))?;
        Ok(())
    }
}

/// rhs ← rhs − y·work and work ← −c·column − multiplier·work, in the rows of `column`.
#[inline(always)]
fn pivot_on_work<T: Scalar>(
    parts: [&mut [f64]; 4],
    column: &[T],
    [c, y, multiplier]: [Complex64; 3],
) {
    let [work_re, work_im, rhs_re, rhs_im] = parts;
    let (work, rhs) = (work_re.iter_mut().zip(work_im), rhs_re.iter_mut().zip(rhs_im));
    for (((work_re, work_im), (rhs_re, rhs_im)), &entry) in work.zip(rhs).zip(column) {
        let old = Complex64::new(*work_re, *work_im);
        let (new, step) = (scaled(-c, entry) - multiplier * old, y * old);
        (*work_re, *work_im) = (new.re, new.im);
        (*rhs_re, *rhs_im) = (*rhs_re - step.re, *rhs_im - step.im);
    }
}

#[inline(always)]
fn scaled<T: Scalar>(c: Complex64, entry: T) -> Complex64 {
    if is_complex::<T>() { c * widen(entry) } else { c * entry.re() }
}

/// A complex vector with its real and imaginary parts apart, so that loops over it vectorise.
struct Split<'a> {
    re: &'a mut [f64],
    im: &'a mut [f64],
}

impl<'a> Split<'a> {
    #[inline(always)]
    fn new(parts: &'a mut [f64]) -> Self {
        let (re, im) = parts.split_at_mut(parts.len() / 2);
        Self { re, im }
    }

    #[inline(always)]
    fn get(&self, i: usize) -> Complex64 {
        Complex64::new(self.re[i], self.im[i])
    }

    #[inline(always)]
    fn set(&mut self, i: usize, z: Complex64) {
        (self.re[i], self.im[i]) = (z.re, z.im);
    }

    #[inline(always)]
    fn add<T: Scalar>(&mut self, factor: Complex64, column: &[T]) {
        for ((re, im), &entry) in self.re.iter_mut().zip(&mut *self.im).zip(column) {
            let step = scaled(factor, entry);
            (*re, *im) = (*re + step.re, *im + step.im);
        }
    }
}

//! The matrix exponential by scaling and squaring.

mod scaling;
mod squaring;
mod structure;

use ndarray::{Array2, ArrayView2, AsArray, Ix2};

use crate::matrix::{checked_copy, combine, one_norm, rescale, tidy};
use crate::pade::coefficients;
use crate::{Error, Scalar};
use scaling::Scaled;
pub(crate) use squaring::Excess;
use structure::Band;
pub(crate) use structure::Structure;

/// The exponential of a square matrix.
///
/// This is scaling and squaring with Al-Mohy and Higham's choice of Padé degree and scaling
/// (2009), which has a backward error of one rounding unit in exact arithmetic. It needs no
/// eigenbasis, so defective and far-from-normal matrices are as welcome as any. The relative
/// condition number of the exponential is at least ‖A‖, so expect errors near ε‖A‖. Stiffness that
/// sits in a few huge diagonal entries, as with a penalty method, costs no accuracy.
///
/// The exponential of a triangular matrix has its diagonal and first off-diagonal to full relative
/// accuracy. That of a Hermitian matrix is exactly Hermitian, and costs fewer operations. Entries
/// that underflow are zero.
///
/// ```
/// let rotation = expm::expm(ndarray::array![[0.0, -1.0], [1.0, 0.0]].view())?;
/// assert!((rotation[(1, 0)] - 1.0_f64.sin()).abs() < 1e-15);
/// # Ok::<(), expm::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NotSquare`], [`Error::NonFinite`], [`Error::TooLarge`], and [`Error::Overflow`] if the
/// norm of `a` or the result is out of range.
pub fn expm<'a, T: Scalar>(a: impl AsArray<'a, T, Ix2>) -> Result<Array2<T>, Error> {
    let a: ArrayView2<T> = a.into();
    let mut a = checked_copy(a, 8)?;
    if a.nrows() <= 1 {
        a.mapv_inplace(T::exp);
        return tidy(&mut a).map(|()| a);
    }
    match Structure::of(&a) {
        // exp(Aᵀ) = exp(A)ᵀ
        Structure::Upper => {
            let transposed =
                scale_and_square(a.t().as_standard_layout().into_owned(), Structure::Lower)?;
            a.assign(&transposed.t());
            Ok(a)
        }
        structure => scale_and_square(a, structure),
    }
}

fn scale_and_square<T: Scalar>(a: Array2<T>, structure: Structure) -> Result<Array2<T>, Error> {
    if !one_norm(&a).is_finite() {
        return Err(Error::Overflow);
    }
    let band = (structure == Structure::Lower).then(|| Band::of(&a));
    let scaled = Scaled::choose(a, structure);
    let squarings = scaled.squarings;
    let (mut power, mut spare) = approximant(scaled, structure)?;
    let mut excess = Excess::add_identity(&mut power);
    tidy(&mut power)?;
    for remaining in (0..=squarings).rev() {
        if let Some(band) = &band {
            band.write_exponential(&mut power, remaining);
            tidy(&mut power)?;
        }
        if remaining > 0 {
            excess.square(&mut power, &mut spare, structure)?;
        }
    }
    Ok(power)
}

/// r − I = 2U/(V − U) for the diagonal Padé approximant r, whose numerator has the odd part U and the
/// even part V; and a spent array for the caller to reuse.
fn approximant<T: Scalar>(
    scaled: Scaled<T>,
    structure: Structure,
) -> Result<(Array2<T>, Array2<T>), Error> {
    let Scaled { a, mut even_powers, degree, .. } = scaled;
    let b = coefficients(degree, degree);
    let (mut odd, mut even) = (Array2::zeros(a.dim()), Array2::zeros(a.dim()));
    let terms = |first: usize| -> Vec<_> {
        b[first..=degree].iter().copied().step_by(2).zip(&even_powers).collect()
    };
    let mut keep = 0.0;
    if degree == 13 {
        // The terms beyond A⁶ are A⁶ times a polynomial in the same three powers.
        let mut high = Array2::zeros(a.dim());
        for (part, first) in [(&mut odd, 9), (&mut even, 8)] {
            combine(&mut high, 0.0, 0.0, &terms(first));
            structure.multiply(part, &even_powers[2], &high);
        }
        keep = 1.0;
    }
    combine(&mut odd, keep, b[1], &terms(3));
    combine(&mut even, keep, b[0], &terms(2));

    let mut result = even_powers.swap_remove(0);
    structure.multiply(&mut result, &a, &odd);
    combine(&mut even, 1.0, 0.0, &[(-1.0, &result)]);
    T::expm_kernels().divide(&mut result, &mut even)?;
    rescale(&mut result, 1);
    structure.restore(&mut result);
    Ok((result, odd))
}

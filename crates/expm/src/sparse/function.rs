//! The functions that [`SparseExponential`](super::SparseExponential) applies.

use std::ops::{Add, Mul};

use num_complex::Complex64;

use crate::phis;

/// The highest power of exp, and the highest φ.
pub(super) const MAX_ORDER: usize = 12;

/// A real linear combination of the powers exp(z)ʲ and of the φₖ(z), for j and k up to 12.
///
/// ```
/// # use expm::Function;
/// let trapezoidal_weight = Function::phi(1) + Function::phi(2) * -1.0;
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Function {
    pub(super) powers: [f64; MAX_ORDER + 1],
    /// φ₀ is kept among the powers.
    pub(super) phis: [f64; MAX_ORDER + 1],
    /// An order was past the limit. That is reported when the function is used.
    pub(super) is_too_high: bool,
}

impl Function {
    /// exp(z)ʲ.
    pub fn power(j: usize) -> Self {
        let mut function = Self::default();
        match function.powers.get_mut(j) {
            Some(weight) => *weight = 1.0,
            None => function.is_too_high = true,
        }
        function
    }

    /// φₖ(z) = Σₘ zᵐ/(m + k)!, so that φ₀ is exp.
    pub fn phi(k: usize) -> Self {
        let mut function = Self::power(k.max(1));
        if k > 0 {
            std::mem::swap(&mut function.powers, &mut function.phis);
        }
        function
    }

    pub(super) fn highest_power(&self) -> usize {
        self.powers.iter().rposition(|&weight| weight != 0.0).unwrap_or(0)
    }

    pub(super) fn highest_phi(&self) -> usize {
        self.phis.iter().rposition(|&weight| weight != 0.0).unwrap_or(0)
    }

    pub(super) fn at(&self, z: Complex64) -> Complex64 {
        let mut values = [Complex64::ZERO; MAX_ORDER + 1];
        phis(z, &mut values[..=self.highest_phi()]);
        let of_phis: Complex64 = (1..=self.highest_phi()).map(|k| self.phis[k] * values[k]).sum();
        of_phis + polynomial(&self.powers[..=self.highest_power()], values[0])
    }
}

impl Add for Function {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            powers: std::array::from_fn(|j| self.powers[j] + other.powers[j]),
            phis: std::array::from_fn(|k| self.phis[k] + other.phis[k]),
            is_too_high: self.is_too_high || other.is_too_high,
        }
    }
}

impl Mul<f64> for Function {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            powers: self.powers.map(|w| w * factor),
            phis: self.phis.map(|w| w * factor),
            ..self
        }
    }
}

/// Σⱼ `coefficients[j]`·xʲ.
pub(super) fn polynomial(coefficients: &[f64], x: Complex64) -> Complex64 {
    coefficients.iter().rev().fold(Complex64::ZERO, |sum, c| sum * x + c)
}

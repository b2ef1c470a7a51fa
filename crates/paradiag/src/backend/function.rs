//! The functions of Z that the schemes use.

use crate::scheme::MAX_ORDER;

/// Σ_j `powers[j]`·A^j + Σ_k `phis[k]`·φ_{k+1}(Z).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Function {
    pub powers: [f64; MAX_ORDER + 1],
    pub phis: [f64; MAX_ORDER],
}

impl Function {
    /// `weight`·A^j.
    pub fn power(j: usize, weight: f64) -> Self {
        let mut function = Self::default();
        function.powers[j] = weight;
        function
    }

    /// `scale`·Σ_k `weights[k]`·φ_{k+1}.
    pub fn phis(weights: &[f64; MAX_ORDER], scale: f64) -> Self {
        Self { phis: weights.map(|weight| scale * weight), ..Self::default() }
    }

    /// The factor, if this is a multiple of the identity.
    pub fn as_scalar(&self) -> Option<f64> {
        self.powers[1..]
            .iter()
            .chain(&self.phis)
            .all(|&weight| weight == 0.0)
            .then_some(self.powers[0])
    }
}

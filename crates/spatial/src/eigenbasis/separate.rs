//! Splits an operator into what each axis must diagonalise.

use num_complex::Complex64;

use crate::grid::{Block, Grid};
use crate::operator::Sampled;
use crate::{Error, Orders};

/// A term along one axis: its order, and its coefficient at each unknown of that axis.
pub(super) type AxisTerm = (usize, Vec<Complex64>);

/// An operator as a sum of parts that commute.
pub(super) struct Separated {
    /// Terms with a constant coefficient, whose every factor is diagonal in the basis of its axis.
    pub products: Vec<(Orders, Complex64)>,
    /// The terms of each axis that needs the eigenbasis of their sum. No product touches such an axis.
    pub own_terms: [Vec<AxisTerm>; 3],
}

pub(super) fn separate(
    grid: &Grid,
    terms: Vec<(Orders, Sampled<Complex64>)>,
) -> Result<Separated, Error> {
    let shape = grid.unknown_block().shape();
    let mut own_terms: [Vec<AxisTerm>; 3] = Default::default();
    let mut constants = Vec::new();
    for (orders, coefficient) in terms {
        let values = match coefficient {
            Sampled::Constant(value) => {
                constants.push((orders, value));
                continue;
            }
            Sampled::Varying(values) => values,
        };
        let profiles = additive_profiles(&values, shape).ok_or(Error::NotSeparable {
            reason: "a coefficient is not a sum of functions of one coordinate each",
        })?;
        if orders == [0; 3] || profiles.is_empty() {
            // Each profile holds the value at the first unknown, which must count only once.
            constants.push((orders, values[0] * (1.0 - profiles.len() as f64)));
        }
        for (axis, profile) in profiles {
            if !is_along(orders, axis) {
                let reason = "the coefficient of a derivative varies along another axis";
                return Err(Error::NotSeparable { reason });
            }
            own_terms[axis].push((orders[axis], profile));
        }
    }

    let needs_own_basis: [bool; 3] = std::array::from_fn(|axis| {
        let has_odd_order = constants.iter().any(|(orders, _)| orders[axis] % 2 == 1);
        !own_terms[axis].is_empty() || has_odd_order && !grid.lines[axis].axis.is_periodic()
    });
    let mut products = Vec::new();
    for (orders, value) in constants {
        match (0..3).find(|&axis| needs_own_basis[axis] && orders[axis] > 0) {
            None => products.push((orders, value)),
            Some(axis) if is_along(orders, axis) => {
                own_terms[axis].push((orders[axis], vec![value; shape[axis]]));
            }
            Some(_) => {
                let reason = "a mixed derivative meets a varying coefficient or an odd derivative \
                              between walls";
                return Err(Error::NotSeparable { reason });
            }
        }
    }
    Ok(Separated { products, own_terms })
}

fn is_along(orders: Orders, axis: usize) -> bool {
    (0..3).all(|other| other == axis || orders[other] == 0)
}

/// If the values are f(x) + g(y) + h(z) up to round-off: those along each axis that they vary on,
/// through the first unknown.
fn additive_profiles(
    values: &[Complex64],
    shape: [usize; 3],
) -> Option<Vec<(usize, Vec<Complex64>)>> {
    let first = values[0];
    // Values are compared by their own size, so that a huge one elsewhere hides nothing.
    let is_round_off = |error: Complex64, size: f64| error.l1_norm() <= 16.0 * f64::EPSILON * size;
    let profiles = [0, 1, 2].map(|axis| {
        let stride = shape[axis + 1..].iter().product();
        values.iter().copied().step_by(stride).take(shape[axis]).collect::<Vec<_>>()
    });
    let is_additive = Block(shape.map(|size| 0..size)).nodes().zip(values).all(|(node, value)| {
        let parts = [0, 1, 2].map(|axis| profiles[axis][node[axis]]);
        let sum = parts.iter().fold(first, |sum, part| sum + (part - first));
        is_round_off(
            sum - value,
            parts.iter().map(Complex64::l1_norm).sum::<f64>() + first.l1_norm(),
        )
    });
    let varies = |profile: &[Complex64]| {
        profile.iter().any(|value| !is_round_off(value - first, first.l1_norm()))
    };
    is_additive.then(|| profiles.into_iter().enumerate().filter(|(_, p)| varies(p)).collect())
}

//! The Krylov back end: one small space for the whole trajectory of a large linear problem.
//!
//! The space grows in rounds. After each, the small problem is run through the trajectory by a crude
//! and cheap scheme, and compared with the round before: the scheme's own error cancels in the gap.

mod basis;
mod trajectory;

use std::sync::Arc;

use expm::KrylovSpace;

use super::cost::Costs;
use super::matrix::{Matrices, row_rates, slowest_rate};
use super::slow::SlowModes;
use super::{Basis, Projection, Request, Workload};
use crate::{Error, Scalar, require_memory};
use basis::Reduced;
use trajectory::Rehearsal;
pub(crate) use trajectory::{Sampler, Trajectory};

/// Beyond this the small problem is no longer small.
const MAX_DIMENSION: usize = 1200;

/// Each round enlarges the space by this factor, which is enough to shrink the error several times.
const ENLARGEMENT: f64 = 1.3;

/// The longest time scale, as a share of the span, and the ratio that one more scale bridges.
const LONGEST_SCALE: f64 = 0.01;
const SCALE_RATIO: f64 = 40.0;
const MAX_SCALES: f64 = 4.0;

/// The estimate may pass the tolerance by this factor: errors fall faster than it assumes.
const SLACK: f64 = 3.0;

/// An attempt may cost this share of the next best back end, which serves if it fails.
const STAKE: f64 = 0.6;

/// The back end for M·u′ = K·u + M·g(t), less its `slow` modes. With `costs`, it is given up once it
/// would not pay.
pub(super) fn build<T: Scalar>(
    (k, m): Matrices<'_, T>,
    slow: Option<&SlowModes<T>>,
    sampler: Sampler<'_, T>,
    (request, workload): (Request, Workload),
    costs: Option<&Costs>,
) -> Result<Arc<dyn Basis>, Error> {
    let rates = row_rates(k, m);
    let fastest = rates.iter().copied().fold(0.0, f64::max);
    let slowest = slowest_rate(&rates);
    // Projection mixes the rows, so the rounding of the largest reaches all.
    if f64::EPSILON * fastest * workload.span.min(slowest.recip()) > workload.tolerance.max(1e-13) {
        return Err(refusal("the rows of the operator differ too much in size"));
    }
    let trajectory = sampler(fastest.recip()).map_err(refusal)?;
    let scales = time_scales(workload.span, trajectory.shortest_lag.max(fastest.recip()));
    let mut space = KrylovSpace::new(k, m)?;
    let (order, factor_size) = (k.shape().0, space.factor_cost());
    let is_hermitian = space.is_hermitian();
    let require_room = |dimension: usize| {
        let cost = |costs: &Costs| costs.krylov(factor_size, is_hermitian, scales.len(), dimension);
        if dimension > MAX_DIMENSION
            || costs.is_some_and(|costs| cost(costs) > STAKE * costs.least(factor_size))
        {
            return Err(refusal(&format!("{dimension} vectors do not reach the accuracy")));
        }
        let factors = scales.len() as f64 * factor_size.0 * if is_hermitian { 1.5 } else { 6.0 };
        require_memory(
            "the Krylov space",
            (factors + (order * dimension) as f64) * size_of::<T>() as f64,
        )
    };

    let (mut initial, mut shapes) = (trajectory.initial.clone(), trajectory.shapes.clone());
    if let Some(slow) = slow {
        let mut amplitudes = vec![T::zero(); slow.right.len()];
        let vectors = initial.chunks_mut(order).chain(shapes.chunks_mut(order));
        vectors.for_each(|vector| slow.extract(vector, &mut amplitudes));
    }
    let is_zero = |values: &[T]| values.iter().all(|value| value.is_zero());
    // A space needs at least one vector, even if nothing happens in it.
    if is_zero(&initial) && is_zero(&shapes) {
        initial[0] = T::one();
    }
    let round = scales.len() * (shapes.len() / order + usize::from(!is_zero(&initial)));
    let mut target = (5 * round).max(10);
    require_room(2 * target)?;
    space.start(&initial, &shapes, &scales)?;

    let (mut earlier, mut earlier_gap): (Option<Rehearsal<T>>, _) = (None, f64::INFINITY);
    loop {
        let mut can_grow = true;
        while can_grow && space.dimension() < target {
            can_grow = space.grow()?;
        }
        let reduced = Reduced::new(space, slow, request, workload)?;
        let rehearsal = trajectory.rehearse(&reduced);
        let gap = match (&earlier, &rehearsal) {
            (_, Some(_)) if !can_grow => 0.0,
            (Some(earlier), Some(rehearsal)) => trajectory.gap(earlier, rehearsal, &reduced),
            _ => f64::INFINITY,
        };
        // The gap is the error of the round before, less ours. Errors fall about geometrically.
        let ratio =
            if earlier_gap.is_finite() { (gap / earlier_gap).clamp(0.05, 0.9) } else { 0.5 };
        let (error, vectors) = (gap * ratio / (1.0 - ratio), reduced.space.dimension());
        if error <= SLACK * workload.tolerance {
            return Ok(reduced.finish(Projection { vectors, error }));
        } else if !can_grow {
            return Err(refusal("the solution overflows"));
        }
        target = ((ENLARGEMENT * vectors as f64) as usize).max(vectors + 2 * round.max(2));
        require_room(target)?;
        (space, earlier, earlier_gap) = (reduced.space, rehearsal, gap);
    }
}

fn refusal(reason: &str) -> Error {
    Error::Unsupported(format!("no Krylov space serves, as {reason}; use the exponential \"auto\""))
}

/// The γ of the solves with M − γK, from a share of the `span` down to about the `shortest_lag`.
fn time_scales(span: f64, shortest_lag: f64) -> Vec<f64> {
    let longest = LONGEST_SCALE * span;
    let range = longest / (2.0 * shortest_lag);
    if range <= 2.0 {
        return vec![longest / range.max(1.0)];
    }
    let gaps = range.log(SCALE_RATIO).ceil().min(MAX_SCALES - 1.0);
    (0..=gaps as u32).map(|index| longest / range.powf(f64::from(index) / gaps)).collect()
}

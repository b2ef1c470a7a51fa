//! The choice of back end.

use std::sync::Arc;

use expm::SparseMatrix;

use super::cost::{Costs, FactorSize};
use super::matrix::{FACTOR_BYTES, Matrices, are_hermitian};
use super::slow::{self, Drift, SlowModes};
use super::sparse::{self, SparseBasis};
use super::{Basis, Request, Sampler, Workload, blocks, deflated, dense, eigen, krylov, modal};
use crate::scalar::reals_per;
use crate::{BackendKind, Error, Exponential, LinearOperator, Scalar, require_memory};

/// Up to this order the matrix of a closure is worth a product for each column.
const MAX_PROBED: usize = 3000;

/// The orders up to which an O(n³) set-up is bearable: in general, and for a Hermitian matrix.
const SMALL: usize = 1200;
const SMALL_HERMITIAN: usize = 2000;

/// The bound on a drift is seldom reached, so a smaller one is not worth a warning.
const NOTICEABLE_DRIFT: f64 = 1e-4;

/// The memory of the sparse back end for each unknown, apart from its factors.
const ROW_BYTES: f64 = 1280.0;

pub(super) fn choose<T: Scalar>(
    operator: &dyn LinearOperator<T>,
    exponential: Exponential,
    (request, workload): (Request, Workload),
    sampler: Option<Sampler<'_, T>>,
    warnings: &mut Vec<String>,
) -> Result<Arc<dyn Basis>, Error> {
    if !matches!(exponential, Exponential::Pade | Exponential::Sparse | Exponential::Krylov)
        && let Some(modes) = operator.modes()?
    {
        return Ok(modal::build(modes));
    }
    if matches!(exponential, Exponential::Auto | Exponential::Eigen)
        && let Some(coupled) = operator.coupled_modes()
    {
        return blocks::build(coupled);
    }
    if matches!(exponential, Exponential::Auto | Exponential::Sparse)
        && operator.unknowns() > MAX_PROBED
        && let Some(product) = operator.product()
    {
        return sparse::from_product(operator.unknowns(), product);
    }
    let (k, m) = (&operator.matrix()?, operator.mass());
    for (name, (rows, columns)) in [("matrix", k.shape()), ("mass matrix", m.unwrap_or(k).shape())]
    {
        Error::expect_size(&format!("rows of the {name}"), operator.unknowns(), rows)?;
        Error::expect_size(&format!("columns of the {name}"), operator.unknowns(), columns)?;
    }
    let (slow, damped) = match slow::examine(
        (k, m),
        || operator.row_sums(),
        workload.span,
        workload.tolerance,
    )? {
        Drift::Avoided(modes, damped) => (Some(modes), damped),
        Drift::Unavoidable(drift) if drift > NOTICEABLE_DRIFT.max(10.0 * workload.tolerance) => {
            warnings.push(format!(
                "round-off may move a steady state or a conserved total by {drift:.0e} of its size, \
                 as the operator's rates span too many decades; use a coarser grid or a shorter time"
            ));
            (None, None)
        }
        _ => (None, None),
    };

    let choice = Choice {
        matrices: (k, m),
        slow: slow.as_ref(),
        rest: (damped.as_ref().unwrap_or(k), m),
        costs: Costs::new((k, m), request, workload),
        request,
        workload,
    };
    let basis = match exponential {
        Exponential::Eigen => eigen::build((k, m), choice.slow, request)?,
        Exponential::Pade => choice.dense()?,
        Exponential::Krylov => choice.krylov(sampler, None)?,
        Exponential::Auto | Exponential::Approximant(_)
            if (request.approximant.is_some() || workload.has_large_alpha) && suits_dense(k, m) =>
        {
            choice.eigen_or_dense()?
        }
        Exponential::Auto => choice.cheapest(sampler)?,
        _ => choice.with_room(sparse::build(choice.rest, request)?)?,
    };
    match (slow, basis.kind()) {
        (Some(slow), BackendKind::Dense | BackendKind::Sparse) => {
            deflated::build(basis, slow, request)
        }
        _ => Ok(basis),
    }
}

/// What the back ends for a matrix are built from.
struct Choice<'a, T> {
    matrices: Matrices<'a, T>,
    slow: Option<&'a SlowModes<T>>,
    /// The matrices for a back end that leaves the slow modes to another.
    rest: Matrices<'a, T>,
    costs: Costs,
    request: Request,
    workload: Workload,
}

impl<T: Scalar> Choice<'_, T> {
    fn eigen(&self) -> Option<Arc<dyn Basis>> {
        eigen::build_if_accurate(self.matrices, self.slow, self.request)
    }

    fn dense(&self) -> Result<Arc<dyn Basis>, Error> {
        dense::build(self.rest.0, self.rest.1, self.request)
    }

    fn eigen_or_dense(&self) -> Result<Arc<dyn Basis>, Error> {
        self.eigen().map_or_else(|| self.dense(), Ok)
    }

    fn krylov(
        &self,
        sampler: Option<Sampler<'_, T>>,
        costs: Option<&Costs>,
    ) -> Result<Arc<dyn Basis>, Error> {
        let sampler = sampler.ok_or_else(|| {
            let reason = "a Krylov space serves only a linear problem with one operator; use the exponential \"auto\"";
            Error::Unsupported(reason.into())
        })?;
        krylov::build(self.rest, self.slow, sampler, (self.request, self.workload), costs)
    }

    /// Refuses a sparse back end whose factors would not fit.
    fn with_room(&self, sparse: Arc<SparseBasis<T>>) -> Result<Arc<dyn Basis>, Error> {
        let size = sparse.factor_size();
        let factors = f64::from(self.costs.series(size).1) * FACTOR_BYTES * size.0;
        let bytes = factors + ROW_BYTES * self.rest.0.shape().0 as f64;
        require_memory("the sparse factors", bytes * reals_per::<T>() as f64)?;
        Ok(sparse)
    }

    /// Tries the back ends from the cheapest up. A Krylov space may not converge, an eigenbasis be
    /// ill-conditioned, a series out of reach, and dense matrices too large.
    fn cheapest(&self, sampler: Option<Sampler<'_, T>>) -> Result<Arc<dyn Basis>, Error> {
        const NO_FILL: FactorSize = (0.0, 0.0);
        let ((k, m), costs) = (self.matrices, &self.costs);
        if is_full(k) {
            return self.eigen_or_dense();
        }
        if k.shape().0 >= costs.least_for_krylov()
            && !costs.oscillates()
            && let Ok(basis) = self.krylov(sampler, Some(costs))
        {
            return Ok(basis);
        }
        // The sparse analysis is not worth its time if no fill at all would be too dear.
        let implicit = |size| costs.implicit(size).filter(|_| self.workload.may_be_implicit);
        let by_sparse = |size| implicit(size).unwrap_or_else(|| costs.sparse(size));
        let is_eigen_first = costs.eigen() < by_sparse(NO_FILL);
        if is_eigen_first && let Some(basis) = self.eigen() {
            return Ok(basis);
        }
        let sparse = sparse::build(self.rest, self.request)?;
        let mut sparse_cost = by_sparse(sparse.factor_size());
        if !is_eigen_first
            && costs.eigen() < sparse_cost
            && let Some(basis) = self.eigen()
        {
            return Ok(basis);
        }
        if sparse_cost < costs.dense() && implicit(NO_FILL).is_some() {
            return self.with_room(sparse.for_implicit_steps());
        }
        if sparse_cost < costs.dense() && suits_dense(k, m) && !sparse.reaches(self.request.step) {
            sparse_cost = f64::INFINITY;
        }
        let dense = (costs.dense() < sparse_cost).then(|| self.dense());
        dense.and_then(Result::ok).map_or_else(|| self.with_room(sparse), Ok)
    }
}

/// Whether sparse factors would be dense anyway.
fn is_full<T: Scalar>(k: &SparseMatrix<T>) -> bool {
    k.nonzeros() / k.shape().0 > k.shape().0 / 8
}

fn suits_dense<T: Scalar>(k: &SparseMatrix<T>, m: Option<&SparseMatrix<T>>) -> bool {
    let order = k.shape().0;
    order <= SMALL || is_full(k) || (order <= SMALL_HERMITIAN && are_hermitian((k, m)))
}

//! What a solve costs on each back end for a matrix.
//!
//! Costs are seconds on one core of the machine that the docs describe; only their ratios matter. They
//! do not depend on the threads, so that every rank and every restart makes the same choice.

use expm::SparseMatrix;
use num_complex::Complex64;

use super::matrix::{Matrices, are_hermitian};
use super::{Request, Workload};
use crate::Scalar;
use crate::scalar::{is_complex, widen};

/// Steps that adapt: about how many there are, and how many tables they need.
const ADAPTIVE_STEPS: f64 = 200.0;
const ADAPTIVE_TABLES: f64 = 25.0;

/// Implicit steps: the same, and their factorisations. They are given more than they take, since a
/// fine accuracy costs them more.
const IMPLICIT_STEPS: f64 = 600.0;
const IMPLICIT_FACTORS: f64 = 30.0;

/// What they must save. N may hold transport, which they take badly and these costs cannot see.
const IMPLICIT_GAIN: f64 = 0.01;

/// The numbers that decide the costs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Costs {
    order: f64,
    /// The entries of K and M.
    entries: f64,
    has_mass: bool,
    is_hermitian: bool,
    /// Δt times about the fastest rate of decay, and the fastest frequency.
    decay: f64,
    frequency: f64,
    /// The real multiplications in one of the problem's.
    arithmetic: f64,
    steps: f64,
    tables: f64,
    phis: f64,
    /// How often the functions of Z are applied for each step, in units of a nonlinear window's.
    passes: f64,
    is_nonlinear: bool,
}

/// The entries of one sparse triangular factor, and the multiplications that find them.
pub(super) type FactorSize = (f64, f64);

impl Costs {
    pub fn new<T: Scalar>((k, m): Matrices<'_, T>, request: Request, workload: Workload) -> Self {
        let steps = workload.steps.map_or(ADAPTIVE_STEPS, |steps| steps as f64);
        let is_hermitian = are_hermitian((k, m));
        let [decay, frequency] = rates(k, m, is_hermitian).map(|rate| rate * workload.span / steps);
        Self {
            order: k.shape().0 as f64,
            entries: (k.nonzeros() + m.map_or(0, SparseMatrix::nonzeros)) as f64,
            has_mass: m.is_some_and(|m| m.nonzeros() > m.shape().0),
            is_hermitian,
            decay,
            frequency,
            arithmetic: if is_complex::<T>() { 3.0 } else { 1.0 },
            steps,
            tables: if workload.steps.is_some() { 1.0 } else { ADAPTIVE_TABLES },
            phis: request.highest_phi as f64,
            passes: if workload.is_nonlinear || workload.steps.is_none() { 1.0 } else { 0.45 },
            is_nonlinear: workload.is_nonlinear,
        }
    }

    /// A dense eigenbasis. Only a nonlinear term needs its transforms at every iteration.
    pub fn eigen(&self) -> f64 {
        let transforms = if self.is_nonlinear { 9e-10 } else { 1e-10 } * self.order.powi(2);
        // The work is lost if the basis turns out ill-conditioned.
        let risk = if self.is_hermitian { 1.0 } else { 1.3 };
        risk * self.decomposition(self.order) + self.arithmetic * self.steps * transforms
    }

    /// Dense functions of Z, by scaling and squaring.
    pub fn dense(&self) -> f64 {
        let squarings = (1.0 + self.decay + self.frequency).log2();
        let table = 4e-11 * (8.0 + (1.0 + self.phis) * (2.0 + squarings)) * self.order.powi(3);
        let reduction = 7e-10 * (self.order + 450.0) * self.order.powi(2);
        let steps = 4.5e-9 * self.passes * self.steps * self.order.powi(2);
        self.arithmetic * (self.tables * table + reduction + steps)
    }

    /// The entries that one series visits, and whether it needs sparse factors. It is a series in Z or
    /// in one resolvent, whichever is cheaper.
    pub fn series(&self, (fill, multiplications): FactorSize) -> (f64, bool) {
        let pass = self.entries + 24.0 * self.order;
        let degree = (30.0 * self.decay + self.frequency.powi(2)).sqrt() + 10.0;
        // The blocks of modes that oscillate cost several steps each.
        let blocks = if self.oscillates() { 3.0 } else { 1.0 };
        let direct = blocks * degree * (pass + f64::from(self.has_mass) * 2.0 * fill);
        let inverted = if self.is_hermitian { 38.0 } else { 60.0 } * (pass + 2.0 * fill);
        let is_inverted = inverted + multiplications / 200.0 < direct && !self.oscillates();
        (if is_inverted { inverted } else { direct }, is_inverted || self.has_mass)
    }

    pub fn sparse(&self, (fill, multiplications): FactorSize) -> f64 {
        let (series, has_factors) = self.series((fill, multiplications));
        let factors = f64::from(has_factors) * (2e-9 * multiplications + 1e-7 * fill);
        let probes = f64::from(!self.is_hermitian) * (1.5e-3 + 4e-9 * series);
        let table = 5e-4 + 2e-7 * self.entries + factors + probes;
        let step = 6e-5 + 1.1e-9 * self.passes * series;
        self.arithmetic * (self.tables * table + self.steps * step)
    }

    /// Implicit steps, of one or two solves each where a series takes dozens. `None` for modes that
    /// turn faster than they decay, on which the BDF schemes are unstable.
    pub fn implicit(&self, (fill, multiplications): FactorSize) -> Option<f64> {
        let step = 5e-6 + 3e-8 * self.order + 3e-9 * fill;
        let cost =
            IMPLICIT_GAIN + IMPLICIT_STEPS * step + IMPLICIT_FACTORS * 1e-9 * multiplications;
        (self.frequency <= self.decay).then_some(self.arithmetic * cost)
    }

    /// The cheapest way to the functions of Z.
    pub fn least(&self, factor_size: FactorSize) -> f64 {
        self.eigen().min(self.dense()).min(self.sparse(factor_size))
    }

    /// A Krylov space of this `dimension`, with its tests. It may find a symmetry that K hides.
    pub fn krylov(
        &self,
        (fill, multiplications): FactorSize,
        is_hermitian: bool,
        factors: usize,
        dimension: usize,
    ) -> f64 {
        let (size, pivoting) = (dimension as f64, if is_hermitian { 1.0 } else { 3.0 });
        let factor = 1e-10 * multiplications + 2e-8 * fill + 1e-7 * self.entries;
        let solves = size * (2e-9 * pivoting * fill + 3e-9 * self.entries);
        let gram_schmidt = 6e-10 * self.order * size * size;
        self.arithmetic * (pivoting * factors as f64 * factor + solves + gram_schmidt)
            + 2.5 * Self { is_hermitian, ..*self }.decomposition(size)
    }

    /// The least order for which a Krylov space is worth its tests. Below it an eigenbasis costs no
    /// more, unless that may fail and leave many dense tables to be made.
    pub fn least_for_krylov(&self) -> usize {
        if self.is_hermitian || self.tables == 1.0 { 250 } else { 80 }
    }

    /// Whether some modes turn many times before they decay.
    pub fn oscillates(&self) -> bool {
        self.frequency > 2.0 * self.decay
    }

    fn decomposition(&self, order: f64) -> f64 {
        let kind =
            if self.is_hermitian { 1.0 } else { 3.8 } + if self.has_mass { 0.6 } else { 0.0 };
        2.3e-10 * self.arithmetic * kind * (order + 450.0) * order * order
    }
}

/// About the largest real and imaginary parts of the eigenvalues. Each pair of mirrored entries
/// counts as √(KᵢⱼKⱼᵢ), which no scaling of the unknowns changes.
fn rates<T: Scalar>(
    k: &SparseMatrix<T>,
    m: Option<&SparseMatrix<T>>,
    is_hermitian: bool,
) -> [f64; 2] {
    let mut masses = vec![Complex64::ONE; k.shape().0];
    for (i, _, mass) in m.iter().flat_map(|m| m.triplets()).filter(|(i, j, _)| i == j) {
        masses[i] = widen(mass);
    }
    let mut rows = vec![[0.0; 2]; masses.len()];
    for (i, j, value) in k.triplets() {
        let mirror = if is_hermitian { value.conj() } else { k.get(j, i) };
        let square = widen(value * mirror) / (masses[i] * masses[j]);
        // The real and imaginary parts of its root.
        let parts = [square.re, -square.re].map(|re| (0.5 * (square.l1_norm() + re)).sqrt());
        rows[i] = [0, 1].map(|part| rows[i][part] + parts[part]);
    }
    [0, 1].map(|part| rows.iter().map(|row| row[part]).fold(0.0, f64::max))
}

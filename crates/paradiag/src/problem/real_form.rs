//! A problem's matrices and patterns, with each complex value as a pair of reals.

use std::ops::Range;

use bytemuck::cast_slice;
use expm::SparseMatrix;
use nonlinear::{Pattern, Sparsity};

use crate::scalar::{is_complex, reals_per};
use crate::scheme::Entries;
use crate::{Error, Problem, Scalar};

/// K and M of all fields together. M has no entries if it is the identity.
pub(super) fn matrices<T: Scalar>(problem: &Problem<T>) -> Result<[Entries; 2], Error> {
    let (mut linear, mut mass, mut first) = (Entries::new(), Entries::new(), 0);
    let has_mass = problem.operators.iter().any(|operator| operator.mass().is_some());
    for operator in &problem.operators {
        let reals = first..first + reals_per::<T>() * operator.unknowns();
        append(&operator.matrix()?, first, &mut linear);
        match operator.mass() {
            Some(matrix) => append(matrix, first, &mut mass),
            None if has_mass => mass.extend(reals.clone().map(|i| (i, i, 1.0))),
            None => {}
        }
        first = reals.end;
    }
    Ok([linear, mass])
}

/// L times the vector that is 1 on the `unknowns` of one field. What cannot be found counts as 0.
pub(super) fn linear_sums<T: Scalar>(problem: &Problem<T>, unknowns: Range<usize>) -> Vec<f64> {
    let mut all = Vec::new();
    for operator in &problem.operators {
        let (first, size) = (all.len(), operator.unknowns());
        let is_own = (first..first + size).contains(&unknowns.start);
        let sums = is_own.then(|| operator.sums_over(unknowns.start - first..unknowns.end - first));
        let mut masses = vec![if operator.mass().is_some() { T::zero() } else { T::one() }; size];
        operator
            .mass()
            .iter()
            .flat_map(|mass| mass.triplets())
            .for_each(|(i, _, mass)| masses[i] += mass);
        all.extend(sums.flatten().into_iter().flatten().zip(masses).map(|(sum, mass)| sum / mass));
        all.resize(first + size, T::zero());
    }
    cast_slice(&all).to_vec()
}

/// Appends `block`, from row and column `first` on.
fn append<T: Scalar>(block: &SparseMatrix<T>, first: usize, entries: &mut Entries) {
    for (i, j, value) in block.triplets() {
        let (i, j, value) = (first + reals_per::<T>() * i, first + reals_per::<T>() * j, [value]);
        let parts: &[f64] = cast_slice(&value);
        let (re, im) = (parts[0], parts.get(1).copied().unwrap_or(0.0));
        let all = [(i, j, re), (i, j + 1, -im), (i + 1, j, im), (i + 1, j + 1, re)];
        entries.extend(all[..parts.len().pow(2)].iter().filter(|entry| entry.2 != 0.0));
    }
}

pub(super) fn sparsity<T: Scalar>(problem: &Problem<T>) -> Sparsity {
    let on_reals = |pattern: Pattern| {
        if !is_complex::<T>() {
            return pattern;
        }
        let block = |(i, j)| [0, 1, 2, 3].map(|k| (2 * i + k / 2, 2 * j + k % 2));
        Pattern::new(2 * pattern.size(), pattern.entries().flat_map(block)).unwrap_or(pattern)
    };
    match problem.nonlinear.as_ref().map(|term| term.sparsity(problem.unknowns())) {
        None => Sparsity::Exact(on_reals(Pattern::diagonal(problem.unknowns()))),
        Some(Sparsity::Exact(pattern)) => Sparsity::Exact(on_reals(pattern)),
        Some(Sparsity::Approximate(pattern)) => Sparsity::Approximate(on_reals(pattern)),
        Some(_) => Sparsity::Unknown,
    }
}

//! faer's sparse factorisations, kept in faer's form: the quickest way to a few dozen solves.
//!
//! Each vector is on one thread, so that its rounding does not depend on the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::SymbolicCholeskyRaw::Supernodal;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{self, LltRef, SymmetricOrdering};
use faer::sparse::linalg::{LuError, lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::traits::math_utils::{conj, mul_real, real};
use faer::{Conj, MatMut, Par, Side};
use rayon::prelude::*;

use crate::Error;
use crate::sparse::inverse_permutation;

/// For up to this many vectors, the products that faer calls for each supernode cost more than they save.
const FEW: usize = 3;

/// Replaces each of some whole vectors by the inverse of a matrix times it. A singular matrix gives
/// values that are not finite.
pub type Solve<T> = Box<dyn Fn(&mut [T]) + Send + Sync>;

/// The entries of a square matrix, in compressed columns.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    pub starts: &'a [usize],
    pub rows: &'a [usize],
}

/// By Cholesky if a Hermitian matrix comes with its order of elimination and is definite; else by LU.
pub(crate) fn factorise<T: ComplexField<Real = f64> + Copy + 'static>(
    Pattern { starts, rows }: Pattern<'_>,
    values: &[T],
    hermitian_order: Option<&[usize]>,
) -> Result<Solve<T>, Error> {
    let n = starts.len() - 1;
    let a = SparseColMatRef::new(
        SymbolicSparseColMatRef::new_checked(n, n, starts, None, rows),
        values,
    );
    match hermitian_order.map(|order| by_cholesky(a, order)).transpose()?.flatten() {
        Some(solve) => Ok(solve),
        None => by_lu(a),
    }
}

fn by_cholesky<T: ComplexField<Real = f64> + Copy + 'static>(
    a: SparseColMatRef<'_, usize, T>,
    order: &[usize],
) -> Result<Option<Solve<T>>, Error> {
    let n = a.nrows();
    let position = inverse_permutation(order);
    let order = SymmetricOrdering::Custom(PermRef::new_checked(order, &position, n));
    let symbolic =
        cholesky::factorize_symbolic_cholesky(a.symbolic(), Side::Lower, order, <_>::default())
            .map_err(|_| Error::TooLarge { order: n })?;
    let mut factor = Vec::new();
    factor.try_reserve_exact(symbolic.len_val()).map_err(|_| Error::TooLarge { order: n })?;
    factor.resize(symbolic.len_val(), T::zero_impl());
    let mut memory =
        scratch(symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, <_>::default()), n)?;
    let stack = MemStack::new(&mut memory);
    let outcome = symbolic.factorize_numeric_llt(
        &mut factor,
        a,
        Side::Lower,
        <_>::default(),
        Par::Seq,
        stack,
        <_>::default(),
    );
    if outcome.is_err() {
        return Ok(None);
    }
    Ok(Some(Box::new(move |vectors| {
        let count = vectors.len() / n;
        if let (Supernodal(pattern), Some(order), ..=FEW) = (symbolic.raw(), symbolic.perm(), count)
        {
            let (factor, order) = (SupernodalLltRef::new(pattern, &factor), order.arrays().0);
            return vectors.par_chunks_mut(n).for_each(|vector| substitute(factor, order, vector));
        }
        let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<T>(count, Par::Seq));
        let vectors = MatMut::from_column_major_slice_mut(vectors, n, count);
        let stack = MemStack::new(&mut memory);
        LltRef::new(&symbolic, &factor).solve_in_place_with_conj(
            Conj::No,
            vectors,
            Par::Seq,
            stack,
        );
    })))
}

/// `vector` ← (L·Lᴴ)⁻¹·`vector`, where L is the `factor` of the unknowns in this `order`.
fn substitute<T: ComplexField<Real = f64> + Copy>(
    factor: SupernodalLltRef<'_, usize, T>,
    order: &[usize],
    vector: &mut [T],
) {
    let (mut x, mut near) =
        (Vec::from_iter(order.iter().map(|&unknown| vector[unknown])), Vec::new());
    let supernodes = 0..factor.symbolic().n_supernodes();
    let forward = supernodes.clone().map(|index| (index, true));
    for (index, is_forward) in forward.chain(supernodes.rev().map(|index| (index, false))) {
        // A supernode is a run of columns with one pattern below their triangle.
        let supernode = factor.supernode(index);
        let block = supernode.val().try_as_col_major().expect("faer stores whole columns");
        let (own, below) =
            (supernode.start()..supernode.start() + block.ncols(), supernode.pattern());
        near.clear();
        near.extend_from_slice(&x[own.clone()]);
        near.extend(below.iter().map(|&row| x[row]));
        for k in 0..own.len() {
            let j = if is_forward { k } else { own.len() - 1 - k };
            let (column, (value, later)) = (block.col(j).as_slice(), near[j..].split_at_mut(1));
            let (pivot, column) = (real(&column[j]).recip(), &column[j + 1..]);
            if is_forward {
                let known = mul_real(&value[0], &pivot);
                later.iter_mut().zip(column).for_each(|(x, &entry)| *x -= entry * known);
                value[0] = known;
            } else {
                value[0] = mul_real(&(value[0] - dot(column, later)), &pivot);
            }
        }
        x[own.clone()].copy_from_slice(&near[..own.len()]);
        if is_forward {
            below.iter().zip(&near[own.len()..]).for_each(|(&row, &value)| x[row] = value);
        }
    }
    order.iter().zip(x).for_each(|(&unknown, value)| vector[unknown] = value);
}

/// Σ conj(a)·b, in partial sums that do not wait for each other.
fn dot<T: ComplexField + Copy>(a: &[T], b: &[T]) -> T {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a.iter().zip(b).fold([T::zero_impl(); 4], |sums, (a, b)| {
        std::array::from_fn(|k| sums[k] + conj(&a[k]) * b[k])
    });
    let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    a_rest.iter().zip(b_rest).fold(sum, |sum, (a, &b)| sum + conj(a) * b)
}

fn by_lu<T: ComplexField<Real = f64> + Copy + 'static>(
    a: SparseColMatRef<'_, usize, T>,
) -> Result<Solve<T>, Error> {
    let n = a.nrows();
    let symbolic = lu::factorize_symbolic_lu(a.symbolic(), <_>::default())
        .map_err(|_| Error::TooLarge { order: n })?;
    let mut factors = lu::NumericLu::new();
    let mut memory =
        scratch(symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, <_>::default()), n)?;
    let stack = MemStack::new(&mut memory);
    symbolic.factorize_numeric_lu(&mut factors, a, Par::Seq, stack, <_>::default()).map_err(
        |error| match error {
            LuError::SymbolicSingular { .. } => Error::Singular,
            LuError::Generic(_) => Error::TooLarge { order: n },
        },
    )?;
    Ok(Box::new(move |vectors| {
        let count = vectors.len() / n;
        let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<T>(count, Par::Seq));
        let vectors = MatMut::from_column_major_slice_mut(vectors, n, count);
        let stack = MemStack::new(&mut memory);
        lu::LuRef::new_unchecked(&symbolic, &factors).solve_in_place_with_conj(
            Conj::No,
            vectors,
            Par::Seq,
            stack,
        );
    }))
}

fn scratch(needed: StackReq, order: usize) -> Result<MemBuffer, Error> {
    MemBuffer::try_new(needed).map_err(|_| Error::TooLarge { order })
}

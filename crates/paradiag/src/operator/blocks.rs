//! The modal back end for coupled fields: in a basis that they share, every function of Z is a small
//! matrix for each mode. The matrices may be defective, so they are not diagonalised.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use spatial::Eigenvalues;

use super::small::{LANES, Phis, abscissa, solve_in_place};
use super::{
    Basis, Blocks, Combination, CoupledBlocks, CoupledModes, Function, Levels, Request, Tables,
    reciprocal_roots,
};
use crate::parallel::{Pool, all_finite, axpy, first_reals, vectorised};
use crate::scalar::{is_complex, reals_per, widen};
use crate::{BackendKind, Error, Modes, Scalar, require_memory};

/// Modes whose functions one task evaluates.
const MODES: usize = 512;

pub(super) fn build<T: Scalar>(coupled: CoupledModes<T>) -> Result<Arc<dyn Basis>, Error> {
    let real =
        |block: &Eigenvalues| if let Eigenvalues::Real(v) = block { Some(v.clone()) } else { None };
    let complex = |block: &Eigenvalues| {
        if let Eigenvalues::Complex(v) = block { Some(v.clone()) } else { None }
    };
    match coupled.modes.eigenvalues() {
        Eigenvalues::Real(own) => {
            BlockModal::build(own.len(), coupled.blocks.iter().map(real).collect(), coupled.modes)
        }
        Eigenvalues::Complex(own) => BlockModal::build(
            own.len(),
            coupled.blocks.iter().map(complex).collect(),
            coupled.modes,
        ),
    }
}

/// A matrix of size `size` for each of `count` modes: entry (0, 0) of all modes, then entry (0, 1), …
#[derive(Clone)]
struct Matrices<E> {
    size: usize,
    count: usize,
    entries: Vec<E>,
}

impl<E: Scalar> Matrices<E> {
    fn zeros(size: usize, count: usize) -> Self {
        Self { size, count, entries: vec![E::zero(); size * size * count] }
    }

    fn entry(&self, row: usize, column: usize) -> &[E] {
        &self.entries[(row * self.size + column) * self.count..][..self.count]
    }

    fn entry_mut(&mut self, row: usize, column: usize) -> &mut [E] {
        &mut self.entries[(row * self.size + column) * self.count..][..self.count]
    }

    /// The entries of one mode, row by row.
    fn of(&self, mode: usize) -> impl Iterator<Item = E> {
        self.entries[mode..].iter().step_by(self.count).copied()
    }

    /// `sums` += these matrices times `vectors`, which hold one field after another.
    fn add_product(&self, vectors: &[E], sums: &mut [E]) {
        vectorised(
            #[inline(always)]
            || {
                for (row, sums) in sums.chunks_exact_mut(self.count).enumerate() {
                    for (column, values) in vectors.chunks_exact(self.count).enumerate() {
                        let terms = self.entry(row, column).iter().zip(values);
                        sums.iter_mut().zip(terms).for_each(|(sum, (&a, &b))| *sum += a * b);
                    }
                }
            },
        );
    }
}

struct BlockModal<T, E> {
    modes: Box<dyn Modes<T>>,
    blocks: Matrices<E>,
    /// The largest real part of an eigenvalue.
    abscissa: f64,
    scratch: Pool<Vec<f64>>,
}

impl<T: Scalar, E: Scalar> BlockModal<T, E> {
    fn build(
        count: usize,
        blocks: Option<Vec<Vec<E>>>,
        modes: Box<dyn Modes<T>>,
    ) -> Result<Arc<dyn Basis>, Error> {
        let blocks = blocks.unwrap_or_default();
        let size = blocks.len().isqrt();
        if size == 0
            || size * size != blocks.len()
            || blocks.iter().any(|block| block.len() != count)
        {
            return Err(Error::invalid(
                "coupled modes",
                "they need a square of blocks like the eigenvalues",
            ));
        }
        let blocks = Matrices { size, count, entries: blocks.concat() };
        let each = (0..count).into_par_iter().with_min_len(MODES);
        let abscissa =
            each.map(|mode| abscissa(size, blocks.of(mode))).reduce(|| f64::MIN, f64::max);
        Ok(Arc::new(Self { modes, blocks, abscissa, scratch: Pool::default() }))
    }

    /// Runs `transform` on the levels of one field at a time. An FFT takes two real lines at once, and
    /// would put the round-off of a large field into a small one.
    fn by_field(
        &self,
        (source, target): (&[f64], &mut [f64]),
        levels: usize,
        transform: &dyn Fn(&[f64], &mut [f64]),
    ) {
        let size = self.blocks.size;
        let [from, to] = [source.len(), target.len()].map(|reals| reals / (levels * size).max(1));
        if levels <= 1 {
            let fields = source.chunks(from.max(1)).zip(target.chunks_mut(to.max(1)));
            return fields.for_each(|(source, target)| transform(source, target));
        }
        self.scratch.lend(|buffer| {
            let (gathered, image) =
                first_reals(buffer, levels * (from + to)).split_at_mut(levels * from);
            for field in 0..size {
                let sources = source.chunks(from).skip(field).step_by(size);
                gathered.chunks_mut(from).zip(sources).for_each(|(a, b)| a.copy_from_slice(b));
                transform(gathered, image);
                let targets = target.chunks_mut(to).skip(field).step_by(size);
                targets.zip(image.chunks(to)).for_each(|(a, b)| a.copy_from_slice(b));
            }
        });
    }
}

impl<T: Scalar, E: Scalar> Basis for BlockModal<T, E> {
    fn kind(&self) -> BackendKind {
        BackendKind::Modal
    }

    fn is_diagonal(&self) -> bool {
        false
    }

    fn width(&self) -> usize {
        self.blocks.size * self.blocks.count * reals_per::<E>()
    }

    fn batch(&self) -> usize {
        self.modes.batch()
    }

    fn forward(&self, values: &[f64], own: &mut [f64]) {
        let levels = own.len() / self.width();
        self.by_field((values, own), levels, &|values, own| {
            self.modes.forward(cast_slice(values), own)
        });
    }

    fn inverse(&self, own: &[f64], values: &mut [f64]) {
        self.by_field((own, values), own.len() / self.width(), &|own, values| {
            self.modes.inverse(own, cast_slice_mut(values))
        });
    }

    fn project(&self, own: &mut [f64]) {
        self.modes.project(own);
    }

    fn tables(self: Arc<Self>, request: Request) -> Result<Arc<dyn Tables>, Error> {
        let Matrices { size, count, .. } = self.blocks;
        // A scheme keeps about two weights for each of these tables.
        let tables = 3 * (request.highest_phi + 1) * size_of::<E>();
        require_memory("the coupled modes", tables as f64 * self.blocks.entries.len() as f64)?;
        let mut phis = vec![Matrices::<E>::zeros(size, count); request.highest_phi + 1];
        let entries = phis.iter_mut().flat_map(|phi| phi.entries.chunks_mut(count));
        let mut parts: Vec<_> = entries.map(|entry| entry.chunks_mut(MODES)).collect();
        let tasks = (0..count)
            .step_by(MODES)
            .map(|first| (first, parts.iter_mut().flat_map(Iterator::next).collect()));
        let tasks: Vec<(usize, Vec<_>)> = tasks.collect();
        tasks.into_par_iter().for_each(|(first, mut tables)| {
            let mut phis = Phis::new(size, request.highest_phi);
            for mode in (0..tables[0].len()).step_by(LANES) {
                let lanes = LANES.min(tables[0].len() - mode);
                let z = self.blocks.entries.chunks(count).map(|entry| {
                    let at = |lane: usize| entry[first + mode + lane.min(lanes - 1)];
                    std::array::from_fn(|lane| at(lane) * request.step.into())
                });
                for (table, values) in tables.iter_mut().zip(phis.of(z)) {
                    table[mode..].iter_mut().zip(values).for_each(|(entry, &value)| *entry = value);
                }
            }
        });
        if !phis.iter().all(|phi| all_finite(cast_slice(&phi.entries))) {
            return Err(super::step_overflow());
        }
        let (growth, is_pair) =
            ((request.step * self.abscissa).exp(), is_complex::<E>() && !is_complex::<T>());
        Ok(Arc::new(BlockSymbols { phis, growth, is_pair }))
    }
}

struct BlockSymbols<E> {
    /// A, φ_1, φ_2, …
    phis: Vec<Matrices<E>>,
    growth: f64,
    /// Whether a mode is two coordinates: the parts of a complex wave in a real problem.
    is_pair: bool,
}

impl<E: Scalar> BlockSymbols<E> {
    fn weight(&self, function: &Function) -> Weight<E> {
        if let Some(factor) = function.as_scalar() {
            return Weight::Scalar(factor);
        }
        let Matrices { size, count, .. } = self.phis[0];
        let mut sum = Matrices::<E>::zeros(size, count);
        // Horner's rule in A.
        let degree = function.degree().map_or(0, |last| last + 1);
        for (index, &weight) in function.powers[..degree].iter().rev().enumerate() {
            if index > 0 {
                let mut product = Matrices::zeros(size, count);
                for (i, j, k) in ndarray::indices((size, size, size)) {
                    let terms = self.phis[0].entry(i, k).iter().zip(sum.entry(k, j));
                    product
                        .entry_mut(i, j)
                        .iter_mut()
                        .zip(terms)
                        .for_each(|(sum, (&a, &b))| *sum += a * b);
                }
                sum = product;
            }
            (0..size).for_each(|i| {
                sum.entry_mut(i, i).iter_mut().for_each(|entry| *entry += weight.into())
            });
        }
        for (&weight, phi) in
            function.phis.iter().zip(&self.phis[1..]).filter(|(weight, _)| **weight != 0.0)
        {
            axpy(weight, cast_slice(&phi.entries), cast_slice_mut(&mut sum.entries));
        }
        Weight::Blocks(sum)
    }
}

impl<E: Scalar> Tables for BlockSymbols<E> {
    fn growth(&self) -> f64 {
        self.growth
    }

    fn prepare(&self, functions: &[Function]) -> Result<Box<dyn Combination>, Error> {
        Ok(Box::new(Weights(functions.iter().map(|function| self.weight(function)).collect())))
    }

    fn blocks(&self) -> Blocks<'_> {
        Blocks::Coupled(self)
    }
}

impl<E: Scalar> CoupledBlocks for BlockSymbols<E> {
    fn solve(
        &self,
        rho: &[f64],
        shifts: &[Complex64],
        _: f64,
        mut blocks: ArrayViewMut2<'_, Complex64>,
    ) -> Result<(), Error> {
        let (roots, a) = (reciprocal_roots(rho)?, &self.phis[0]);
        let rows: Vec<_> = blocks.axis_iter_mut(Axis(0)).zip(shifts).collect();
        rows.into_par_iter().with_min_len(4 * MODES / a.count + 1).try_for_each(|(row, shift)| {
            let row = row.into_slice().unwrap_or_default();
            let (mut matrix, mut x) =
                (vec![Complex64::ZERO; a.size * a.size], vec![Complex64::ZERO; 2 * a.size]);
            // ρ(s·A) = Π(1 − r·s·A)
            let mut solve = |mode, conjugate: bool, x: &mut [Complex64]| {
                roots.iter().try_for_each(|root| {
                    let factor = -root * shift;
                    for (entry, value) in matrix.iter_mut().zip(a.of(mode)) {
                        *entry = factor * widen(if conjugate { value.conj() } else { value });
                    }
                    matrix.iter_mut().step_by(a.size + 1).for_each(|entry| *entry += 1.0);
                    solve_in_place(&mut matrix, x)
                })
            };
            let (plus, minus) = x.split_at_mut(a.size);
            for mode in 0..a.count {
                let places = (mode..a.size * a.count).step_by(a.count).enumerate();
                if !self.is_pair {
                    places.clone().for_each(|(field, at)| plus[field] = row[at]);
                    solve(mode, false, plus)?;
                    places.for_each(|(field, at)| row[at] = plus[field]);
                    continue;
                }
                // Of the two parts p and q, A acts on p + iq and its conjugate on p − iq.
                for (field, at) in places.clone() {
                    let (p, iq) = (row[2 * at], Complex64::I * row[2 * at + 1]);
                    (plus[field], minus[field]) = (p + iq, p - iq);
                }
                solve(mode, false, plus).and(solve(mode, true, minus))?;
                for (field, at) in places {
                    row[2 * at] = (plus[field] + minus[field]) / 2.0;
                    row[2 * at + 1] = (minus[field] - plus[field]) * Complex64::I / 2.0;
                }
            }
            Ok(())
        })
    }
}

enum Weight<E> {
    Scalar(f64),
    Blocks(Matrices<E>),
}

struct Weights<E>(Vec<Weight<E>>);

impl<E: Scalar> Combination for Weights<E> {
    fn apply(
        &self,
        inputs: &[Levels<'_>],
        _: usize,
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error> {
        for (n, row) in out.outer_iter_mut().enumerate() {
            let row = row.into_slice().unwrap_or_default();
            row.fill(0.0);
            for (weight, input) in self.0.iter().zip(inputs) {
                match (weight, input.level(n)) {
                    (_, None) => {}
                    (Weight::Scalar(factor), Some(level)) => axpy(*factor, level, row),
                    (Weight::Blocks(blocks), Some(level)) => {
                        blocks.add_product(cast_slice(level), cast_slice_mut(row))
                    }
                }
            }
        }
        Ok(())
    }
}

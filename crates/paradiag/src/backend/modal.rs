//! The modal back end: in an eigenbasis every function of Z is a diagonal matrix.

use std::sync::Arc;

use alpha_circulant::Factors;
use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};
use ndarray::ArrayViewMut2;
use num_complex::Complex64;
use rayon::prelude::*;
use spatial::Eigenvalues;

use super::{Backend, Blocks, Combination, Function, Levels, MAX_INPUTS, Request};
use crate::parallel::vectorised;
use crate::scalar::{is_complex, words_per};
use crate::scheme::MAX_ORDER;
use crate::space_time::{all_finite, mix};
use crate::{BackendKind, Error, Modes, Scalar};

/// Words of each operand that stay in cache together.
const STRIP: usize = 2048;

/// Modes whose functions one task evaluates.
const MODES: usize = 1024;

/// Words that are summed in registers.
const BLOCK: usize = 32;

/// The back end for an operator with these modes.
pub(super) fn build<T: Scalar>(
    modes: Box<dyn Modes<T>>,
    request: Request,
) -> Result<Arc<dyn Backend>, Error> {
    Ok(match modes.eigenvalues() {
        Eigenvalues::Real(eigenvalues) => {
            let symbols = Symbols::new(eigenvalues, request)?;
            Arc::new(Modal { modes, symbols })
        }
        Eigenvalues::Complex(eigenvalues) => {
            let symbols = Symbols::<Complex64>::new(eigenvalues, request)?;
            Arc::new(Modal { modes, symbols })
        }
    })
}

struct Modal<T, E> {
    modes: Box<dyn Modes<T>>,
    symbols: Symbols<E>,
}

/// A and the φ-functions at each eigenvalue.
struct Symbols<E> {
    factors: Vec<E>,
    /// φ_1 of all modes, then φ_2, …
    phis: Vec<Vec<E>>,
    growth: f64,
}

impl<E: Scalar> Symbols<E> {
    fn new(eigenvalues: &[E], request: Request) -> Result<Self, Error> {
        let count = request.highest_phi + 1;
        let mut tables: Vec<Vec<E>> = (0..count).map(|_| zeroed_vec(eigenvalues.len())).collect();
        let mut parts: Vec<_> = tables.iter_mut().map(|table| table.chunks_mut(MODES)).collect();
        let tasks: Vec<(_, Vec<_>)> = eigenvalues
            .chunks(MODES)
            .map(|modes| (modes, parts.iter_mut().filter_map(Iterator::next).collect()))
            .collect();
        tasks.into_par_iter().for_each(|(eigenvalues, mut tables)| {
            let phis = &mut [E::zero(); MAX_ORDER + 1][..count];
            for (mode, &eigenvalue) in eigenvalues.iter().enumerate() {
                let z = eigenvalue * request.step.into();
                expm::phis(z, phis);
                if let Some(pade) = request.approximant {
                    phis.iter_mut()
                        .zip([pade.eval(z), pade.phi1(z)])
                        .for_each(|(phi, value)| *phi = value);
                }
                tables.iter_mut().zip(&*phis).for_each(|(table, &phi)| table[mode] = phi);
            }
        });

        if !tables.iter().all(|table| all_finite(cast_slice(table))) {
            return Err(Error::NonFinite("the growth of the fastest mode in one step".into()));
        }
        let factors = tables.remove(0);
        let largest = |keep: fn(f64) -> bool| {
            let kept =
                factors.iter().zip(eigenvalues).filter(|(_, eigenvalue)| keep(eigenvalue.re()));
            kept.map(|(factor, _)| factor.abs()).fold(0.0, f64::max)
        };
        let (decaying, growing) = (largest(|re| re <= 0.0), largest(|re| re > 0.0));
        if decaying > 1.0 + 1e-12 {
            return Err(Error::Unstable(decaying));
        }
        Ok(Self { factors, phis: tables, growth: decaying.max(growing) })
    }

    fn weight(&self, function: &Function) -> Weight<E> {
        if let Some(factor) = function.as_scalar() {
            return Weight::Scalar(factor);
        }
        let degree = function.powers.iter().rposition(|&weight| weight != 0.0);
        let mut entries: Vec<E> = zeroed_vec(self.factors.len());
        let phis = self.phis.iter().map(|phi| cast_slice(phi));
        mix(
            function.phis.into_iter().zip(phis).filter(|&(weight, _)| weight != 0.0),
            cast_slice_mut(&mut entries),
        );
        if let Some(degree) = degree {
            for (entry, &factor) in entries.iter_mut().zip(&self.factors) {
                let powers = function.powers[..=degree].iter().rev();
                *entry += powers.fold(E::zero(), |sum, &weight| sum * factor + weight.into());
            }
        }
        Weight::Diagonal(entries)
    }
}

impl<T: Scalar, E: Scalar> Backend for Modal<T, E> {
    fn kind(&self) -> BackendKind {
        BackendKind::Modal
    }

    fn width(&self) -> usize {
        self.symbols.factors.len() * words_per::<E>()
    }

    fn growth(&self) -> f64 {
        self.symbols.growth
    }

    fn batch(&self) -> usize {
        self.modes.batch()
    }

    fn forward(&self, values: &[f64], own: &mut [f64]) {
        self.modes.forward(cast_slice(values), own);
    }

    fn inverse(&self, own: &[f64], values: &mut [f64]) {
        self.modes.inverse(own, cast_slice_mut(values));
    }

    fn project(&self, own: &mut [f64]) {
        self.modes.project(own);
    }

    fn prepare(self: Arc<Self>, functions: &[Function]) -> Result<Box<dyn Combination>, Error> {
        Ok(Box::new(Weights(
            functions
                .par_iter()
                .with_min_len(if self.width() < 4 * MODES { usize::MAX } else { 1 })
                .map(|function| self.symbols.weight(function))
                .collect(),
        )))
    }

    fn blocks(&self) -> Blocks<'_> {
        let factors = &self.symbols.factors;
        Blocks::Diagonal(if is_complex::<E>() {
            Factors::Complex(cast_slice(factors))
        } else {
            Factors::Real(cast_slice(factors))
        })
    }
}

enum Weight<E> {
    Scalar(f64),
    Diagonal(Vec<E>),
}

struct Weights<E>(Vec<Weight<E>>);

/// An input that is present at one level, with its weight: both as words of one strip.
#[derive(Clone, Copy, Default)]
struct Product<'a> {
    level: &'a [f64],
    /// Empty for a multiple of the identity.
    diagonal: &'a [f64],
    factor: f64,
}

impl<E: Scalar> Combination for Weights<E> {
    fn apply(
        &self,
        inputs: &[Levels<'_>],
        first: usize,
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error> {
        // A strip's weights and lagged levels stay in cache from one level to the next.
        for start in (0..out.ncols()).step_by(STRIP) {
            let words = start..out.ncols().min(start + STRIP);
            for (n, row) in out.outer_iter_mut().enumerate() {
                let (mut products, mut count) = ([Product::default(); MAX_INPUTS], 0);
                for (weight, input) in self.0.iter().zip(inputs) {
                    input.prefetch(n + 2);
                    let Some(level) = input.level(n).map(|level| &level[words.clone()]) else {
                        continue;
                    };
                    products[count] = match weight {
                        Weight::Scalar(factor) => Product { level, diagonal: &[], factor: *factor },
                        Weight::Diagonal(entries) => Product {
                            level,
                            diagonal: &cast_slice(entries)[first..][words.clone()],
                            factor: 1.0,
                        },
                    };
                    count += 1;
                }
                sum_products::<E>(
                    &products[..count],
                    &mut row.into_slice().unwrap_or_default()[words.clone()],
                );
            }
        }
        Ok(())
    }
}

fn sum_products<E: Scalar>(products: &[Product], out: &mut [f64]) {
    let (blocks, rest) = out.as_chunks_mut::<BLOCK>();
    vectorised(
        #[inline(always)]
        || {
            for (index, out) in blocks.iter_mut().enumerate() {
                // A sum of fixed length stays in registers.
                let mut sum = [0.0; BLOCK];
                accumulate::<E>(products, index * BLOCK, &mut sum);
                *out = sum;
            }
            rest.fill(0.0);
            accumulate::<E>(products, blocks.len() * BLOCK, rest);
        },
    );
}

/// Adds the products, from word `first` on, to `sum`.
#[inline(always)]
fn accumulate<E: Scalar>(products: &[Product], first: usize, sum: &mut [f64]) {
    for Product { level, diagonal, factor } in products {
        let level = &level[first..][..sum.len()];
        if diagonal.is_empty() {
            for (sum, x) in sum.iter_mut().zip(level) {
                *sum += factor * x;
            }
        } else {
            let operands = cast_slice::<_, E>(level)
                .iter()
                .zip(cast_slice::<_, E>(&diagonal[first..][..sum.len()]));
            for (sum, (&x, &entry)) in cast_slice_mut::<_, E>(sum).iter_mut().zip(operands) {
                *sum += entry * x;
            }
        }
    }
}

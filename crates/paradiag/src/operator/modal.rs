//! The modal back end: in an eigenbasis every function of Z is a diagonal matrix.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use alpha_circulant::Factors;
use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};
use ndarray::ArrayViewMut2;
use num_complex::Complex64;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use spatial::Eigenvalues;

use super::{Basis, Blocks, Combination, Function, Levels, Request, Tables};
use crate::parallel::{MAX_TERMS, Product, all_finite, mix, sum_products};
use crate::scalar::{is_complex, reals_per};
use crate::{BackendKind, Error, Modes, Scalar};

/// Reals of each operand that stay in cache together.
const STRIP: usize = 2048;

/// Modes whose functions one task evaluates.
const MODES: usize = 4096;

/// Finding the distinct eigenvalues costs about as much as tabulating this many functions.
const SEARCH_COST: usize = 4;

/// The back end for an operator with these modes.
pub(super) fn build<T: Scalar>(modes: Box<dyn Modes<T>>) -> Arc<dyn Basis> {
    Arc::new(Modal { modes, served: 0.into(), distinct: OnceLock::new() })
}

struct Modal<T> {
    modes: Box<dyn Modes<T>>,
    /// The functions that have been tabulated.
    served: AtomicUsize,
    distinct: OnceLock<Option<Distinct>>,
}

/// The eigenvalues without their repeats. A periodic square has most of them eight times.
struct Distinct {
    reals: Vec<f64>,
    /// The place of each mode's eigenvalue.
    places: Arc<[u32]>,
}

impl Distinct {
    /// `None` unless the repeats save more than it costs to spread the results.
    fn find<E: Scalar>(eigenvalues: &[E]) -> Option<Self> {
        let most = (eigenvalues.len() / 3).min(u32::MAX as usize);
        let mut seen = FxHashMap::with_capacity_and_hasher(most, FxBuildHasher);
        let mut values = Vec::new();
        let places = eigenvalues.iter().map(|&value| {
            let place =
                *seen.entry([value.re(), value.im()].map(f64::to_bits)).or_insert_with(|| {
                    values.push(value);
                    values.len() - 1
                });
            (place < most).then_some(place as u32)
        });
        Some(Self { places: places.collect::<Option<_>>()?, reals: cast_slice(&values).to_vec() })
    }
}

impl<T> Modal<T> {
    fn symbols<E: Scalar>(&self, all: &[E], request: Request) -> Result<Arc<dyn Tables>, Error> {
        let served = self.served.fetch_add(request.highest_phi + 1, Relaxed);
        let is_worth_it = all.len() >= MODES && served >= SEARCH_COST;
        let distinct = is_worth_it.then(|| self.distinct.get_or_init(|| Distinct::find(all)));
        Ok(Arc::new(match distinct {
            Some(Some(Distinct { reals, places })) => {
                Symbols::<E>::new(cast_slice(reals), Some(places.clone()), request)?
            }
            _ => Symbols::new(all, None, request)?,
        }))
    }
}

impl<T: Scalar> Basis for Modal<T> {
    fn kind(&self) -> BackendKind {
        BackendKind::Modal
    }

    fn width(&self) -> usize {
        match self.modes.eigenvalues() {
            Eigenvalues::Real(eigenvalues) => eigenvalues.len(),
            Eigenvalues::Complex(eigenvalues) => 2 * eigenvalues.len(),
        }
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

    fn tables(self: Arc<Self>, request: Request) -> Result<Arc<dyn Tables>, Error> {
        match self.modes.eigenvalues() {
            Eigenvalues::Real(eigenvalues) => self.symbols(eigenvalues, request),
            Eigenvalues::Complex(eigenvalues) => self.symbols::<Complex64>(eigenvalues, request),
        }
    }
}

/// A and the φ-functions at each eigenvalue.
struct Symbols<E> {
    factors: Vec<E>,
    /// φ_1 of all eigenvalues, then φ_2, …
    phis: Vec<Vec<E>>,
    growth: f64,
    /// Each mode's entry in the tables, if modes share entries.
    places: Option<Arc<[u32]>>,
    /// Then the factors by mode, which only windows need.
    spread_factors: OnceLock<Vec<E>>,
}

impl<E: Scalar> Symbols<E> {
    fn new(eigenvalues: &[E], places: Option<Arc<[u32]>>, request: Request) -> Result<Self, Error> {
        let count = request.highest_phi + 1;
        let mut tables: Vec<Vec<E>> = (0..count).map(|_| zeroed_vec(eigenvalues.len())).collect();
        let mut parts: Vec<_> = tables.iter_mut().map(|table| table.chunks_mut(MODES)).collect();
        let tasks: Vec<(_, Vec<_>)> = eigenvalues
            .chunks(MODES)
            .map(|modes| (modes, parts.iter_mut().filter_map(Iterator::next).collect()))
            .collect();
        tasks.into_par_iter().try_for_each(|(eigenvalues, mut tables)| {
            expm::phi_tables(eigenvalues, request.step, &mut tables)?;
            if let Some(pade) = request.approximant {
                for (mode, &eigenvalue) in eigenvalues.iter().enumerate() {
                    let z = eigenvalue * request.step.into();
                    let values = tables.iter_mut().zip([pade.eval(z), pade.phi1(z)]);
                    values.for_each(|(table, value)| table[mode] = value);
                }
            }
            Ok::<_, expm::Error>(())
        })?;

        if !tables.iter().all(|table| all_finite(cast_slice(table))) {
            return Err(super::step_overflow());
        }
        let factors = tables.remove(0);
        let growth = match request.approximant {
            None => {
                let rates = eigenvalues.iter().map(|eigenvalue| eigenvalue.re());
                (request.step * rates.fold(f64::NEG_INFINITY, f64::max)).exp()
            }
            Some(_) => approximant_growth(eigenvalues, &factors)?,
        };
        Ok(Self { factors, phis: tables, growth, places, spread_factors: OnceLock::new() })
    }

    fn weight(&self, function: &Function) -> Weight<E> {
        if let Some(factor) = function.as_scalar() {
            return Weight::Scalar(factor);
        }
        let degree = function.degree();
        let mut entries: Vec<E> = zeroed_vec(self.factors.len());
        let phis = self.phis.iter().map(|phi| cast_slice(phi));
        mix(
            function.phis.into_iter().zip(phis).filter(|&(weight, _)| weight != 0.0),
            cast_slice_mut(&mut entries),
        );
        if let Some(degree) = degree {
            let pairs = entries.iter_mut().zip(&self.factors);
            match function.powers[..=degree] {
                // The usual case, which vectorises.
                [a, b] => pairs.for_each(|(entry, &factor)| *entry += factor * b.into() + a.into()),
                ref powers => pairs.for_each(|(entry, &factor)| {
                    let horner = |sum: E, &weight: &f64| sum * factor + weight.into();
                    *entry += powers.iter().rev().fold(E::zero(), horner);
                }),
            }
        }
        Weight::Diagonal(match &self.places {
            Some(places) => spread(&entries, places),
            None => entries,
        })
    }
}

fn spread<E: Copy>(entries: &[E], places: &[u32]) -> Vec<E> {
    places.iter().map(|&place| entries[place as usize]).collect()
}

/// The largest of an approximant's factors, or an error if it amplifies a mode that should decay.
fn approximant_growth<E: Scalar>(eigenvalues: &[E], factors: &[E]) -> Result<f64, Error> {
    let largest = |keep: fn(f64) -> bool| {
        let kept = factors.iter().zip(eigenvalues).filter(|(_, eigenvalue)| keep(eigenvalue.re()));
        kept.map(|(factor, _)| factor.abs()).fold(0.0, f64::max)
    };
    let (decaying, growing) = (largest(|re| re <= 0.0), largest(|re| re > 0.0));
    if decaying > 1.0 + 1e-12 { Err(Error::Unstable(decaying)) } else { Ok(decaying.max(growing)) }
}

impl<E: Scalar> Tables for Symbols<E> {
    fn growth(&self) -> f64 {
        self.growth
    }

    fn prepare(&self, functions: &[Function]) -> Result<Box<dyn Combination>, Error> {
        let weight = |function| self.weight(function);
        Ok(Box::new(Weights(if self.factors.len() * reals_per::<E>() < 4 * MODES {
            functions.iter().map(weight).collect()
        } else {
            functions.par_iter().map(weight).collect()
        })))
    }

    fn blocks(&self) -> Blocks<'_> {
        let factors = match &self.places {
            Some(places) => self.spread_factors.get_or_init(|| spread(&self.factors, places)),
            None => &self.factors,
        };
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

impl<E: Scalar> Combination for Weights<E> {
    fn apply(
        &self,
        inputs: &[Levels<'_>],
        first: usize,
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<(), Error> {
        // A strip's weights and lagged levels stay in cache from one level to the next.
        for start in (0..out.ncols()).step_by(STRIP) {
            let reals = start..out.ncols().min(start + STRIP);
            for (n, row) in out.outer_iter_mut().enumerate() {
                let (mut products, mut count) = ([Product::default(); MAX_TERMS], 0);
                for (weight, input) in self.0.iter().zip(inputs) {
                    input.prefetch(n + 2);
                    let Some(level) = input.level(n).map(|level| &level[reals.clone()]) else {
                        continue;
                    };
                    products[count] = match weight {
                        Weight::Scalar(factor) => Product { level, diagonal: &[], factor: *factor },
                        Weight::Diagonal(entries) => Product {
                            level,
                            diagonal: &cast_slice(entries)[first..][reals.clone()],
                            factor: 1.0,
                        },
                    };
                    count += 1;
                }
                sum_products::<E>(
                    &products[..count],
                    &mut row.into_slice().unwrap_or_default()[reals.clone()],
                );
            }
        }
        Ok(())
    }
}

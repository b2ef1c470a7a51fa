//! Random sparse matrices against dense matrix functions.

use expm::{Scalar, SparseMatrix};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::operators::{check, real, tridiagonal};

/// Random couplings, with a diagonal that is minus `damping` times each row's sum of magnitudes.
fn matrix<T: Scalar>(n: usize, entries: Vec<(usize, usize, T)>, damping: f64) -> SparseMatrix<T> {
    let with_diagonal = |(i, j, value): (usize, usize, T)| {
        [(i % n, j % n, value), (i % n, i % n, real(-damping * value.abs()))]
    };
    SparseMatrix::from_triplets(n, n, entries.into_iter().flat_map(with_diagonal)).unwrap()
}

fn entries() -> impl Strategy<Value = Vec<(usize, usize, Complex64)>> {
    let value = (-1.0..1.0, -1.0..1.0).prop_map(|(re, im)| Complex64::new(re, im));
    prop::collection::vec((0..997_usize, 0..997_usize, value), 1..60)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn general_real(n in 1..24_usize, entries in entries(), t in -2.0..2.0, has_mass: bool) {
        let k = matrix(n, entries.iter().map(|&(i, j, v)| (i, j, v.re)).collect(), 0.3);
        let mass = tridiagonal(n, |_| [1.0, 4.0, 1.0]);
        check(&k, has_mass.then_some(&mass), t);
    }

    #[test]
    fn general_complex(n in 1..24_usize, entries in entries(), t in -2.0..2.0) {
        check(&matrix(n, entries, 0.3), None, t);
    }

    #[test]
    fn stiff(n in 1..24_usize, entries in entries(), digits in 1.0..4.0_f64, symmetric: bool) {
        let mut entries: Vec<_> = entries.iter().map(|&(i, j, v)| (i, j, v.re)).collect();
        if symmetric {
            entries.extend(entries.clone().into_iter().map(|(i, j, v)| (j, i, v)));
        }
        check(&matrix(n, entries, 1.0), None, 10_f64.powf(digits));
    }
}

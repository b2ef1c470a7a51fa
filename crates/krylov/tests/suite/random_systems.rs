//! Every method and side, on random systems, against elimination.

use krylov::{Scalar, Side, Vector};
use num_complex::c64;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::dense::{METHODS, Matrix, Method, assert_close};

const SIDES: [Side; 3] = [Side::Left, Side::Right, Side::Flexible];

/// Entries for an `n × n` matrix and a right-hand side, as complex pairs.
fn entries() -> impl Strategy<Value = (usize, Vec<(f64, f64)>)> {
    select(vec![1, 2, 3, 7, 12, 17, 23])
        .prop_flat_map(|n| (Just(n), vec((-1.0..1.0, -1.0..1.0), n * n + n)))
}

fn check_dominant<T: Scalar>(n: usize, entries: &[T], side: Side, restart: usize) {
    let diagonal = |i: usize| -> T { (2.0 * n as f64 + i as f64).into() };
    let a = Matrix::from_fn(n, |i, j| if i == j { diagonal(i) } else { entries[i * n + j] });
    let b = &entries[n * n..];
    for method in METHODS {
        let m = Matrix::diagonal(n, |i| diagonal(i).recip());
        let (x, report) = method.solve(&a, Some(m), b, |o| (o.side, o.restart) = (side, restart));
        assert!(report.converged(), "{method:?}: {report:?}");
        assert_eq!(report.residuals.len(), report.iterations + 1);
        assert_close(&x, &a.eliminate(b), 1e-9);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1986),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn dominant_systems_match_elimination(
        (n, pairs) in entries(), side in select(&SIDES[..]), restart in 1..9usize,
    ) {
        check_dominant(n, &pairs.iter().map(|pair| pair.0).collect::<Vec<_>>(), side, restart);
        check_dominant(n, &pairs.iter().map(|&(re, im)| c64(re, im)).collect::<Vec<_>>(), side, restart);
    }

    #[test]
    fn full_gmres_solves_any_system_within_its_dimension((n, pairs) in entries()) {
        let entries: Vec<_> = pairs.iter().map(|&(re, im)| c64(re, im)).collect();
        let (a, b) = (Matrix::from_fn(n, |i, j| entries[i * n + j]), &entries[n * n..]);
        let (x, report) = Method::Gmres.solve(&a, None, b, |_| ());
        prop_assert!(report.converged() && report.iterations <= n);
        prop_assert!(report.residuals.is_sorted_by(|earlier, later| later <= earlier));
        assert_close(&x, &a.eliminate(b), 1e-8);
    }

    #[test]
    fn convergence_is_never_false_on_singular_or_indefinite_systems(
        (n, pairs) in entries(), side in select(&SIDES[..]), singular: bool,
    ) {
        let row = |i: usize| if singular && i == n - 1 { 0 } else { i };
        let a = Matrix::from_fn(n, |i, j| pairs[row(i) * n + j].0);
        let m = Matrix::diagonal(n, |i| 1e4f64.powf(pairs[i].1));
        let b: Vec<_> = pairs[n * n..].iter().map(|pair| pair.0).collect();
        for method in METHODS {
            let set = |o: &mut krylov::Options| (o.side, o.max_iterations) = (side, 100);
            let (x, report) = method.solve(&a, Some(m.clone()), &b, set);
            let residual = a.residual(&b, &x);
            prop_assert!(residual.is_finite());
            prop_assert!(!report.converged() || residual <= 1e-10 * b.norm());
            if method == Method::Gmres && side != Side::Left {
                prop_assert!(residual <= b.norm() * (1.0 + 1e-12), "{report:?}");
            }
        }
    }
}

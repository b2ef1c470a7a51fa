//! One-sided Lipschitz constants.

use std::f64::consts::PI;

use nonlinear::{Error, Level, Located, OneSidedLipschitz, Pointwise, Reaction, Slicewise, Term};
use num_complex::{Complex64, c64};
use proptest::prelude::*;

const REACTIONS: [Reaction; 7] = [
    Reaction::AllenCahn,
    Reaction::Power(0),
    Reaction::Power(1),
    Reaction::Power(3),
    Reaction::Power(4),
    Reaction::Exponential,
    Reaction::Fisher,
];

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_stated_constants_hold_on_their_ranges(u in -3.0..3.0, w in -3.0..3.0) {
        for reaction in REACTIONS {
            let bound = reaction.one_sided_lipschitz();
            let [u, w] = [u, w].map(|x: f64| if bound.range.contains(&x) { x } else { -x });
            let mut n = [0.0; 2];
            reaction.eval(Level::at(0.0), &[u, w], &mut n);
            prop_assert!((n[0] - n[1]) * (u - w) <= -bound.constant * (u - w).powi(2) + 1e-14);
        }
    }
}

#[test]
fn the_stated_constants_are_sharp() {
    for reaction in REACTIONS {
        let stated = reaction.one_sided_lipschitz();
        let range = stated.range.start().max(-32.0)..=32.0;
        let estimate = OneSidedLipschitz::estimate(&reaction, 0.0, 3, range).unwrap();
        assert!((estimate.constant - stated.constant).abs() < 1e-12, "{reaction:?}");
    }
}

#[test]
fn a_coupled_term_is_judged_by_its_symmetric_part() {
    // J = 2·shift − 3I has only the eigenvalue −3, but its symmetric part reaches −3 + 2cos(π/(n+1)).
    let term = Slicewise::new(|_, u: &[f64], out: &mut [f64]| {
        for (i, out) in out.iter_mut().enumerate() {
            *out = 2.0 * u.get(i + 1).unwrap_or(&0.0) - 3.0 * u[i];
        }
    });
    let exact = |n: usize| 3.0 - 2.0 * (PI / (n + 1) as f64).cos();
    for n in [1, 2, 7] {
        let estimate = OneSidedLipschitz::estimate(&term, 0.0, n, -1.0..=1.0).unwrap();
        assert!((estimate.constant - exact(n)).abs() < 1e-7);
    }
    let excess = OneSidedLipschitz::local(&term, 0.0, &[1.0; 301]).unwrap() - exact(301);
    assert!((0.0..0.05).contains(&excess), "{excess}");
}

#[test]
fn the_focusing_term_stretches_by_the_squared_modulus() {
    let term = Pointwise::new(|u: Complex64| Complex64::I * u.norm_sqr() * u);
    let constant = OneSidedLipschitz::local(&term, 0.0, &[c64(1.0, 0.0), c64(1.0, 2.0)]).unwrap();
    assert!((constant + 5.0).abs() < 1e-7);
}

#[test]
fn bad_arguments_are_errors() {
    let term = Located::new([0.0, 1.0], |u: f64, _, _| u.ln());
    let error = |n, range| OneSidedLipschitz::estimate(&term, 0.0, n, range).unwrap_err();
    assert!(matches!(error(2, 1.0..=f64::INFINITY), Error::Range { .. }));
    assert!(matches!(error(2, 2.0..=1.0), Error::Range { .. }));
    assert_eq!(error(0, 1.0..=2.0), Error::Empty);
    assert_eq!(error(3, 1.0..=2.0), Error::Shape { expected: 2, found: 3 });
    assert_eq!(error(2, -1.0..=2.0), Error::NonFinite);
}

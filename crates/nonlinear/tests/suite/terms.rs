//! Values and derivatives of terms.

use nonlinear::{Level, Located, Pointwise, Reaction, Scalar, Slicewise, Term, Vector};
use num_complex::{Complex64, c64};
use proptest::collection::vec;
use proptest::prelude::*;

type Formula = fn(f64) -> f64;

fn value<T: Scalar>(term: &dyn Term<T>, u: &[T]) -> Vec<T> {
    let mut out = vec![f64::NAN.into(); u.len()];
    term.eval(Level::at(0.5), u, &mut out);
    out
}

fn action<T: Scalar>(term: &dyn Term<T>, u: &[T], v: &[T]) -> Vec<T> {
    let mut out = vec![f64::NAN.into(); u.len()];
    term.jacobian_action(Level::at(0.5), u, v, &mut out);
    out
}

#[track_caller]
fn assert_near<T: Scalar>(mut found: Vec<T>, expected: Vec<T>, tolerance: f64) {
    found.axpy(-T::one(), &expected);
    assert!(found.norm() <= tolerance * expected.norm(), "{expected:?} is missed by {found:?}");
}

/// `f` as a pointwise term and as a term on slices, which are differenced differently.
fn differenced<T: Scalar>(
    f: impl Fn(T) -> T + Copy + Send + Sync + 'static,
) -> [Box<dyn Term<T>>; 2] {
    let on_slices = move |_, u: &[T], out: &mut [T]| {
        out.iter_mut().zip(u).for_each(|(out, &u)| *out = f(u));
    };
    [Box::new(Pointwise::new(f)), Box::new(Slicewise::new(on_slices))]
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn reactions_match_their_formulas(pairs in vec((-2.0..2.0, -1.0..1.0), 5..18)) {
        let (u, v): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let formulas: [(_, Formula); 6] = [
            (Reaction::AllenCahn, |u| u * (1.0 - u) * (1.0 + u)),
            (Reaction::Power(0), |_| -1.0),
            (Reaction::Power(2), |u| -u * u),
            (Reaction::Power(5), |u| -u * u * u * u * u),
            (Reaction::Exponential, |u| -u.exp()),
            (Reaction::Fisher, |u| u * (1.0 - u)),
        ];
        for (reaction, formula) in formulas {
            for term in differenced(formula) {
                assert_near(value(&*term, &u), value(&reaction, &u), 1e-14);
                assert_near(action(&*term, &u, &v), action(&reaction, &u, &v), 1e-7);
            }
        }
    }

    #[test]
    fn a_term_that_is_not_holomorphic_is_differenced_at_any_scale(
        parts in vec([-1.0..1.0, -1.0..1.0, -1.0..1.0, -1.0..1.0], 1..12),
        u_exponent in -60..60,
        v_exponent in -150..150,
    ) {
        let u: Vec<_> = parts.iter().map(|p: &[f64; 4]| c64(p[0], p[1]) * 10f64.powi(u_exponent)).collect();
        let v: Vec<_> = parts.iter().map(|p| c64(p[2], p[3]) * 10f64.powi(v_exponent)).collect();
        let cubic = |u: Complex64| u * u.norm_sqr();
        let exact = Pointwise::new(cubic).with_action(|u, v| 2.0 * u.norm_sqr() * v + u * u * v.conj());
        prop_assert!(!exact.is_diagonal());
        for term in differenced(cubic) {
            prop_assert!(!term.is_diagonal());
            assert_near(action(&*term, &u, &v), action(&exact, &u, &v), 1e-8);
        }
    }
}

#[test]
fn a_tiny_state_does_not_lose_the_derivative() {
    for term in differenced(f64::exp) {
        for u in [0.0, 1e-320, 1e-200, 1e-20, 1e-7] {
            assert_near(action(&*term, &[u, -u], &[1.0, 2.0]), vec![1.0, 2.0], 1e-6);
        }
        assert_eq!(action(&*term, &[1.0], &[0.0]), [0.0]);
        assert!(action(&*term, &[1.0], &[f64::NAN])[0].is_nan());
    }
}

#[test]
fn the_edge_of_the_domain_is_differenced_from_inside() {
    for term in differenced(|u: f64| u + u.powf(2.5)) {
        for sign in [1.0, -1.0] {
            assert_near(action(&*term, &[0.0, 1.0], &[sign; 2]), vec![sign, 3.5 * sign], 1e-7);
        }
        assert!(action(&*term, &[-1.0], &[1.0])[0].is_nan());
    }
}

#[test]
fn a_located_term_sees_its_points_and_the_time() {
    let term = || Located::new([[1.0, 2.0], [3.0, 4.0]], |u: f64, [x, y], t| x * u * u + y * t);
    assert_eq!(value(&term(), &[1.0, 2.0]), [2.0, 14.0]);
    let exact = term().with_derivative(|u, [x, _], _| 2.0 * x * u);
    let by_action = term().with_action(|u, v, [x, _], _| 2.0 * x * u * v);
    for term in [term(), exact, by_action] {
        assert!(term.is_diagonal());
        assert_near(action(&term, &[1.0, 2.0], &[1.0, -1.0]), vec![2.0, -12.0], 1e-9);
        assert_eq!(term.unknowns(), Some(2));
        assert!(value(&term, &[1.0; 3])[0].is_nan());
    }
}

/// `N(u)ᵢ = c(t)·uᵢ·uᵢ₊₁`, cyclically.
struct Coupled;

impl Term<f64> for Coupled {
    fn eval(&self, level: Level<'_, f64>, u: &[f64], out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = level.coefficients[0] * u[i] * u[(i + 1) % u.len()];
        }
    }
}

#[test]
fn the_default_derivative_keeps_the_level_and_allocates_only_once() {
    let level = Level::new(0.0, &[2.0]);
    let mut out = vec![0.0; 3];
    let mut apply = || Coupled.jacobian_action(level, &[1.0, 2.0, 3.0], &[1.0, 0.0, 0.0], &mut out);
    apply();
    assert_eq!(allocation_counter::measure(apply).count_total, 0);
    assert_near(out, vec![4.0, 0.0, 6.0], 1e-9);
}

use num_complex::{Complex64, ComplexFloat, c64};
use paradiag_formula::Scalar;
use proptest::prelude::*;

use crate::naive::{Tree, scattered, scattered_complex, trees};
use crate::{close, parse, seeded, value_at};

/// Compares the Jacobian action with central differences, whose own error is estimated by halving.
fn agrees<T>(tree: &Tree, numbers: &[T], i: T)
where
    T: Scalar + ComplexFloat<Real = f64> + From<f64> + std::fmt::Debug,
{
    let action = parse(&tree.to_string()).jacobian_action(&[("u", "du"), ("v", "dv")]);
    let real = <T as From<f64>>::from;
    for &[u, v, du, dv] in numbers.as_chunks().0 {
        let shifted = |step: f64| {
            tree.value(&|name| match name {
                "u" => u + real(step) * du,
                "v" => v + real(step) * dv,
                "x" => real(3.0),
                _ => i,
            })
        };
        let quotient = |step: f64| Some((shifted(step)? - shifted(-step)?) / real(2.0 * step));
        if let (Some(coarse), Some(fine)) = (quotient(2e-6), quotient(1e-6)) {
            let found = value_at(&action, &[("u", u), ("v", v), ("du", du), ("dv", dv)]);
            let allowed = 1e-6 * (1.0 + fine.abs()) + (coarse - fine).abs();
            assert!((found - fine).abs() <= allowed, "{tree}: {found:?}, {fine:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(800))]

    #[test]
    fn real_actions_agree_with_differences(tree in trees(&["u", "v", "x"])) {
        agrees(&tree, &scattered(3, 24), f64::NAN);
    }

    #[test]
    fn complex_actions_agree_with_differences(tree in trees(&["u", "v", "x", "i"])) {
        agrees(&tree, &scattered_complex(3, 24), Complex64::I);
    }
}

#[test]
fn the_cubic_schrodinger_term_has_its_textbook_jacobian() {
    let action = parse("abs(u)^2*u").jacobian_action(&[("u", "v")]);
    let (u, v) = (c64(0.3, -1.1), c64(0.7, 0.2));
    let expected = 2.0 * u.norm_sqr() * v + u * u * v.conj();
    assert!(close(value_at(&action, &[("u", u), ("v", v)]), expected));
}

#[test]
fn terms_that_are_flat_at_zero_have_a_zero_jacobian_there() {
    let flat = ["abs(u)^2*u", "abs(u)*u", "abs(u)^0.5*u", "u*sqrt(u)", "sign(u)*abs(u)^1.5", "u^x"];
    for text in flat {
        let action = parse(text).jacobian_action(&[("u", "v")]);
        assert_eq!(value_at(&action, &[("u", 0.0), ("v", 1.0)]), 0.0, "{text}");
        let complex = value_at(&action, &[("u", Complex64::ZERO), ("v", c64(1.0, 2.0))]);
        assert_eq!(complex, Complex64::ZERO, "{text}");
    }
}

#[test]
fn derivatives_can_be_repeated() {
    let second = parse("x^2.5 + sin(t*x)").derivative("x").derivative("x");
    assert!(close(value_at::<f64>(&second, &[]), 3.75 * 3f64.sqrt() - 4.0 * 6f64.sin()));
    assert!(parse("sin(x)").derivative("t").is_zero());
}

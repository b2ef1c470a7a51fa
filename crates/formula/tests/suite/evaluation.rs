use std::f64::consts::PI;

use num_complex::{Complex64, ComplexFloat, c64};
use paradiag_formula::{Error, Evaluator, Scalar, Variables};
use proptest::prelude::*;
use proptest::sample::select;

use crate::naive::{Tree, scattered, scattered_complex, trees};
use crate::{close, parse, seeded, value_at};

/// Compares at two times, so that nothing that depends on time can have been kept.
fn agrees<T>(tree: &Tree, u: &[T], v: &[T], i: T)
where
    T: Scalar + ComplexFloat<Real = f64> + From<f64> + std::fmt::Debug,
{
    let x = scattered(0, u.len());
    let variables = Variables::points(x.len()).time("t").coordinate("x", &x).inputs(["u", "v"]);
    let evaluator = Evaluator::new(&parse(&tree.to_string()), &variables).unwrap();
    for time in [0.4, 1.3] {
        let mut out = vec![f64::NAN.into(); x.len()];
        evaluator.eval(time, &[u, v], &mut out);
        for (k, &found) in out.iter().enumerate() {
            let lookup = |name: &str| match name {
                "x" => x[k].into(),
                "t" => time.into(),
                "u" => u[k],
                "v" => v[k],
                _ => i,
            };
            if let Some(expected) = tree.value(&lookup) {
                let gap = (found - expected).abs();
                assert!(gap <= 1e-10 * (1.0 + expected.abs()), "{tree}: {found:?}, {expected:?}");
            }
        }
    }
}

const SIZES: &[usize] = &[0, 1, 7, 31, 64, 513, 1031];

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn real_values_agree_with_recursion(tree in trees(&["x", "t", "u", "v"]), n in select(SIZES)) {
        agrees(&tree, &scattered(1, n), &scattered(2, n), f64::NAN);
    }

    #[test]
    fn complex_values_agree_with_recursion(
        tree in trees(&["x", "t", "u", "v", "i"]),
        n in select(SIZES),
    ) {
        agrees(&tree, &scattered_complex(1, n), &scattered_complex(2, n), Complex64::I);
    }
}

#[test]
fn real_arithmetic_stays_real_and_hides_no_nan() {
    for text in ["sqrt(-1)", "log(-x)", "(-8)^(1/3)", "max(sqrt(-x), 0)", "min(0, asin(x))", "0/0"]
    {
        assert!(value_at::<f64>(&parse(text), &[]).is_nan(), "{text}");
    }
    assert_eq!(value_at(&parse("u^3"), &[("u", -2.0)]), -8.0);
    assert_eq!(value_at(&parse("sign(u)"), &[("u", 0.0)]), 0.0);
}

#[test]
fn complex_arithmetic_takes_principal_values() {
    let at_four = |text| value_at(&parse(text), &[("u", c64(4.0, 0.0))]);
    assert!(close(at_four("sqrt(-u)"), c64(0.0, 2.0)));
    assert!(close(at_four("sqrt(-4)"), c64(0.0, 2.0)));
    assert!(close(at_four("(-u)^0.5"), c64(0.0, 2.0)));
    assert!(close(at_four("log(-u/4)"), c64(0.0, PI)));
    assert!(close(at_four("sin(asin(u))"), 4.0));
    assert!(close(at_four("cos(acos(-u))"), -4.0));
    assert_eq!(at_four("(u - 4)^(1 + i)"), Complex64::ZERO);
}

#[test]
fn complex_functions_hold_at_any_scale() {
    let (tiny, huge) = (c64(3e-200, 4e-200), c64(3e200, 4e200));
    for u in [tiny, huge] {
        assert!(close(value_at(&parse("u/conj(u)"), &[("u", u)]), c64(-0.28, 0.96)));
        assert!(close(value_at(&parse("u/abs(u)"), &[("u", u)]), c64(0.6, 0.8)));
    }
    for function in ["sin", "tan", "asin", "atan", "sinh", "tanh"] {
        let found = value_at(&parse(&format!("{function}(u)")), &[("u", tiny)]);
        assert!(close(found, tiny), "{function}");
    }
    assert_eq!(value_at(&parse("tanh(u) + sech(u)"), &[("u", c64(-900.0, 1.0))]), c64(-1.0, 0.0));
}

#[test]
fn compiling_names_the_cause_of_a_refusal() {
    let refusal = |text, variables| Evaluator::<f64>::new(&parse(text), &variables).unwrap_err();
    assert_eq!(refusal("i*i", Variables::points(1)), Error::Complex);
    assert_eq!(
        refusal("2*tiem", Variables::points(1).time("time")).to_string(),
        "unknown name `tiem`; did you mean `time`?"
    );
    let short = Variables::points(2).coordinate("x", &[0.0]);
    assert_eq!(refusal("x", short), Error::Shape { name: "x".into(), found: 1, points: 2 });
}

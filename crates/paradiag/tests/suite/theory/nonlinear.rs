//! The nonlinear waveform iteration under a one-sided Lipschitz condition.

use ndarray::{Array1, Array2, array, s};
use paradiag::nonlinear::Pointwise;
use paradiag::{Every, Method, Problem};
use proptest::prelude::*;

use super::case::{Case, assert_near, cases, largest_level, last_level, length, seeded};

/// N(u) = −M·u − c·u³, which has the one-sided Lipschitz constant M for c ≥ 0.
#[derive(Clone, Copy, Debug)]
struct Reaction {
    constant: f64,
    cubic: f64,
}

impl Reaction {
    fn problem(self, case: &Case, initial: &Array1<f64>) -> Problem {
        let term = Pointwise::new(move |u: f64| -self.constant * u - self.cubic * u.powi(3));
        Problem::new(case.function(|mode| mode), initial.to_vec()).nonlinear(term)
    }

    /// The scheme's unknown levels from `initial`, by the time-parallel solver.
    fn trajectory(self, case: &Case, initial: &Array1<f64>) -> Array2<f64> {
        let solver = case.solver().alpha(1e-4).tolerance(1e-12).every(Every::Steps(1));
        solver
            .solve(&self.problem(case, initial), case.time())
            .unwrap()
            .values
            .slice_move(s![1.., ..])
    }

    /// One iteration as the paper defines it: the scheme, from u(0) = α·u(T) − α·`last`(T) + u_0.
    fn waveform(self, case: &Case, last: &Array2<f64>) -> Array2<f64> {
        let mut iterate = last.clone();
        for _ in 0..60 {
            let next = self.trajectory(
                case,
                &((&last_level(&iterate) - &last_level(last)) * case.alpha + case.initial()),
            );
            if length(&(&next - &iterate)) < 1e-10 {
                return next;
            }
            iterate = next;
        }
        panic!("the periodic problem has no solution within reach");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_waveform_iteration_contracts(case in cases(1..=1, -0.5..0.0), exponent in -0.4..1.0, cubic in 0.0..0.3) {
        let reaction = Reaction { constant: exponent / case.levels as f64, cubic: cubic / case.levels as f64 };
        let bounds = case.bounds().with_one_sided_lipschitz(reaction.constant, 1.0).unwrap();
        let (exact, guess_error) = (reaction.trajectory(&case, &case.initial()), case.noise(case.levels));
        let mut iterate = &exact + &guess_error;
        for k in 1..=2 {
            iterate = reaction.waveform(&case, &iterate);
            let bound = bounds.error(case.alpha, k) * length(last_level(&guess_error));
            prop_assert!(largest_level(&(&iterate - &exact)) <= bound + 1e-9, "iteration {k}");
        }
    }
}

#[test]
fn printed_rate_has_lost_a_square_root() {
    // N(u) = −u and L = 0 over T = 1, in units of the step.
    let (case, reaction) =
        (Case::scalar(1, 1.0, 100, 0.1), Reaction { constant: 0.01, cubic: 0.0 });
    let q = case.bounds().with_one_sided_lipschitz(0.01, 1.0).unwrap().contraction(0.1);
    let printed_growth = f64::exp(-2.0 / 1.02);
    assert_near(q, 0.0384, 5e-5);
    assert_near(0.1 * printed_growth / (1.0 - 0.1 * printed_growth), 0.0143, 5e-5);

    let exact =
        Array2::from_shape_fn((100, 1), |(n, _)| case.initial()[0] / 1.01_f64.powi(n as i32 + 1));
    assert_near(
        length(&(reaction.waveform(&case, &(&exact * 0.0)) - &exact)) / length(&exact),
        q,
        1e-8,
    );

    // The Jacobian is constant, so the solver's simplified Newton steps are waveform iterations.
    for method in [Method::AveragedJacobian, Method::InitialJacobian] {
        let errors =
            case.errors_of(reaction.problem(&case, &case.initial()), &exact, method, &-&exact, 2);
        assert_near(length(&errors[2]) / length(&errors[1]), q, 1e-4);
    }
}

#[test]
fn printed_inner_product_lemma_fails_for_orthogonal_vectors() {
    let a = expm::expm(array![[-2.0, 1.0], [1.0, -2.0]].view()).unwrap();
    let (x, y) = (array![1.0, 0.0], array![0.0, 1.0]);
    let product: f64 = a.dot(&x).dot(&y);
    assert!(product > 0.15 && x.dot(&y) == 0.0);
    assert!(product <= f64::exp(-1.0) * length(&x) * length(&y));
}

#[test]
fn printed_newton_step_has_a_wrong_fixed_point() {
    let (case, reaction) = (Case::scalar(1, 0.9, 8, 0.1), Reaction { constant: 0.0, cubic: 0.5 });
    let exact = reaction.trajectory(&case, &case.initial());
    // At the solution, the printed step leaves the residual Δt·(N′(u_n) − mean N′)·u_n.
    let slopes = exact.mapv(|u| -3.0 * reaction.cubic * u * u);
    assert!(length(&((&slopes - slopes.mean().unwrap()) * &exact)) > 0.05 * length(&exact));
    // The solver's step corrects the residual, and so converges to the solution.
    let errors = case.errors_of(
        reaction.problem(&case, &case.initial()),
        &exact,
        Method::AveragedJacobian,
        &-&exact,
        30,
    );
    assert!(length(&errors[errors.len() - 1]) < 1e-10);
}

//! Figures 17 to 22: nonlinear problems.

use paradiag::Method::{AveragedJacobian, InitialJacobian, Lagged};

use crate::experiments::Experiment;
use crate::experiments::case::{Case, Vary};
use crate::experiments::model::Model;
use crate::experiments::runners::convergence::{Expect::*, errors};
use crate::experiments::runners::field::{Show, field};

const POWERS: Vary = Vary::Power(&[2, 3, 4, 5]);
const WINDOWS: Vary = Vary::End(&[0.5, 1.0, 2.0, 4.0]);
const DIFFUSIONS: Vary = Vary::Diffusion(&[1.0, 0.1, 0.01, 1e-3]);
const ALPHAS: Vary = Vary::Alpha(&[0.05, 5e-3, 5e-4, 5e-5]);

pub fn figures() -> Vec<Experiment> {
    let case =
        |model, a, end, alpha| Case::new(model, a).method(Lagged).step(1e-3).end(end).alpha(alpha);
    let allen_cahn = case(Model::AllenCahn { dimension: 1 }, 1e-4, 0.1, 5e-3);
    let power = case(Model::Power(2), 1.0, 0.5, 5e-3);
    let exponential = |a| case(Model::Exponential, a, 1.0, 5e-5).mesh(256);
    let fisher = |a| case(Model::Fisher, a, 1.0, 5e-4);
    let plane = case(Model::AllenCahn { dimension: 2 }, 1e-4, 0.5, 5e-3).mesh(30);
    let newton_panels = |case: Case, reference| {
        vec![
            field(case, reference),
            field(case.method(AveragedJacobian), Show::Solution),
            field(case.method(AveragedJacobian), Show::ErrorAfter(1)),
            field(case.method(InitialJacobian), Show::ErrorAfter(2)),
        ]
    };
    vec![
        Experiment {
            name: "fig17",
            title: "Figure 17: the Allen–Cahn equation with a source",
            claim: "The solution is close after one iteration with the averaged Jacobian, or two with \
                the initial Jacobian.",
            remarks: "The source makes 0.5·exp(−t)·cos(2πx) the solution on (0, 1) with Neumann \
                conditions. As printed, the paper's Newton step has the averaged Jacobian on one side \
                and the exact one on the other, so its fixed point does not solve the scheme. We \
                correct the residual instead, and count each correction as an iteration.",
            panels: newton_panels(allen_cahn, Show::Exact),
        },
        Experiment {
            name: "fig18",
            title: "Figure 18: three nonlinear iterations on a power law",
            claim: "All three iterations converge well, and better as p grows.",
            remarks: "The equation is u_t = u_xx − u^p on (0, 1) with Neumann conditions, from \
                0.1·cos(2πx).",
            panels: [AveragedJacobian, InitialJacobian, Lagged]
                .map(|method| errors(power.method(method), POWERS, &[Within(5), NeverSlower]))
                .into(),
        },
        Experiment {
            name: "fig19",
            title: "Figure 19: the lagged iteration on an exponential term",
            claim: "Convergence is robust in T, and does not depend on a or α.",
            remarks: "The data are those of Figure 18. The count hardly depends on a, but it grows \
                with T and with α. Even as α → 0 the lagged iteration is Picard's, whose error falls \
                like (KT)ᵏ/k! for a term with Lipschitz constant K.",
            panels: vec![
                errors(exponential(1.0), WINDOWS, &[Within(20)]),
                errors(exponential(1.0), DIFFUSIONS, &[Within(12), Spread(1)]),
                errors(exponential(0.01), ALPHAS, &[NeverSlower]),
            ],
        },
        Experiment {
            name: "fig20",
            title: "Figure 20: the Fisher equation",
            claim: "The solution is close to that of Newton's method after one or two iterations.",
            remarks: "The equation is u_t = a·u_xx + u − u² on (−1, 1) with zero Dirichlet values, from \
                sech²(10x). The paper's caption and text disagree on which error follows one \
                iteration and which two; we follow the caption.",
            panels: newton_panels(fisher(0.1).end(0.1), Show::Sequential),
        },
        Experiment {
            name: "fig21",
            title: "Figure 21: the lagged iteration on the Fisher equation",
            claim: "Convergence is robust in T, and does not depend on a or α.",
            remarks: "The count grows with T and α, as in Figure 19, and over longer spans the iteration \
                fails: see [windows](#windows-against-a-single-window).",
            panels: vec![
                errors(fisher(0.01), WINDOWS, &[Within(30), Slower(2)]),
                errors(fisher(0.1), DIFFUSIONS, &[Within(14), Spread(3)]),
                errors(fisher(0.1), ALPHAS, &[NeverSlower]),
            ],
        },
        Experiment {
            name: "fig22",
            title: "Figure 22: the Allen–Cahn equation in 2D",
            claim: "The lagged iteration reproduces Newton's solution, and converges for each ε.",
            remarks: "The equation is u_t = ε²·Δu + u − u³ with zero Dirichlet values, from \
                0.1·sin(2πx)·sin(2πy).",
            panels: vec![
                field(plane, Show::Sequential),
                field(plane, Show::Solution),
                field(plane, Show::Error),
                errors(plane, Vary::Epsilon(&[0.01, 0.05, 0.1, 0.5]), &[Within(11)]),
            ],
        },
    ]
}

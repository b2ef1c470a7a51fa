//! Figures 6 to 8, 15 and 16: BDF2 to BDF6 in one dimension.

use super::{ALPHAS, WINDOWS};
use crate::experiments::Experiment;
use crate::experiments::case::{Case, Vary};
use crate::experiments::model::Model;
use crate::experiments::runners::convergence::residuals;
use crate::experiments::runners::convergence::{Expect::*, errors};
use crate::experiments::runners::field::{Show, field};
use crate::experiments::runners::spectrum::spectrum;

pub fn bdf2_figures() -> Vec<Experiment> {
    let [strong, weak, undamped] =
        [(0.1, 0.1), (1e-5, 0.1), (1e-5, 0.0)].map(|(a, c)| Case::heat(a, c).bdf(2));
    let coarse = |case: Case| case.gmres().mesh(32).step(1.0 / 32.0);
    let biharmonic = Case::new(Model::Biharmonic, 1e-5).bdf(2);
    vec![
        Experiment {
            name: "fig06",
            title: "Figure 6: BDF2 as a fixed-point iteration, and its spectrum",
            claim: "Smaller α converges faster, the length of the window does not matter, and the \
                spectrum lies within (α + α²)/(1 − α − α²) of 1.",
            remarks: "The spectra use the sizes of Figure 3. Their radius is q, as for BDF1, which is \
                less than the paper's bound.",
            panels: vec![
                errors(undamped.step(0.01).end(2.0), ALPHAS, &[NeverSlower]),
                errors(undamped.step(0.01), WINDOWS, &[Within(3), Spread(0)]),
                spectrum(strong, 64),
                spectrum(weak, 64),
            ],
        },
        Experiment {
            name: "fig07",
            title: "Figure 7: GMRES on BDF2",
            claim: "Convergence is very fast, whatever the window and the mesh.",
            remarks: "",
            panels: vec![
                errors(strong.gmres().step(0.01), WINDOWS, &[Within(2)]),
                errors(weak.gmres().step(0.01), WINDOWS, &[Within(2)]),
                errors(coarse(strong), Vary::Mesh, &[Within(2), Spread(0)]),
                errors(coarse(weak), Vary::Mesh, &[Within(2), Spread(0)]),
            ],
        },
        Experiment {
            name: "fig08",
            title: "Figure 8: GMRES residuals on BDF2, and the biharmonic equation",
            claim: "GMRES is faster for smaller α. On the biharmonic heat equation convergence is \
                fast, whatever the window.",
            remarks: "That equation is u_t = −a·Δ²u with u = Δu = 0 on the boundary, from \
                sin(2πx)·exp(−15x²).",
            panels: vec![
                residuals(strong.gmres(), ALPHAS, &[Within(6), NeverSlower]),
                residuals(weak.gmres(), ALPHAS, &[Within(6), NeverSlower]),
                errors(biharmonic.step(0.05), WINDOWS, &[Within(3), Spread(0)]),
                field(biharmonic, Show::Solution),
            ],
        },
    ]
}

pub fn bdf3_to_bdf6_figures() -> Vec<Experiment> {
    let figure = |name, title, orders: [usize; 2]| {
        let case = |order, a| Case::heat(a, 0.0).bdf(order).gmres().step(0.05);
        let cases = orders.into_iter().flat_map(|order| [case(order, 0.1), case(order, 1e-5)]);
        Experiment {
            name,
            title,
            claim: "Convergence is rapid for every window and diffusion coefficient.",
            remarks: "The paper's text names no method here, and we use GMRES.",
            panels: cases.map(|case| errors(case, WINDOWS, &[Within(3)])).collect(),
        }
    };
    vec![
        figure("fig15", "Figure 15: BDF3 and BDF4", [3, 4]),
        figure("fig16", "Figure 16: BDF5 and BDF6", [5, 6]),
    ]
}

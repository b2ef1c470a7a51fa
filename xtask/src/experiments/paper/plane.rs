//! Figures 9 to 12: linear problems in two dimensions.

use super::{ALPHAS, WINDOWS};
use crate::experiments::Experiment;
use crate::experiments::case::{Case, Vary};
use crate::experiments::model::Model;
use crate::experiments::runners::convergence::{Expect::*, errors};
use crate::experiments::runners::field::{Show, field};

pub fn figures() -> Vec<Experiment> {
    let [strong, weak, undamped] =
        [(0.1, 0.1), (1e-5, 0.1), (1e-5, 0.0)].map(|(a, c)| Case::heat_2d(a, c));
    let gmres_figure = |name, title, order| {
        let gmres = |case: Case| case.gmres().bdf(order);
        Experiment {
            name,
            title,
            claim: "Convergence is rapid whatever the window, and faster for smaller α.",
            remarks: "The paper gives Δt = 0.5 for the first two panels and 0.05 for the third, and \
                we follow it.",
            panels: vec![
                errors(gmres(strong).step(0.5), WINDOWS, &[Within(2)]),
                errors(gmres(undamped).step(0.5), WINDOWS, &[Within(3)]),
                errors(gmres(weak), ALPHAS, &[Within(6), NeverSlower]),
            ],
        }
    };
    let schrodinger = Case::new(Model::Schrodinger { dimension: 2 }, 1.0).bdf(2).gmres();
    vec![
        Experiment {
            name: "fig09",
            title: "Figure 9: the fixed-point iteration in 2D",
            claim: "Convergence is rapid, does not depend on the window or the mesh, and is faster \
                for smaller α.",
            remarks: "",
            panels: vec![
                errors(strong, WINDOWS, &[Within(2), NeverSlower]),
                errors(undamped, WINDOWS, &[Within(3), Spread(0)]),
                errors(weak, ALPHAS, &[NeverSlower]),
                errors(weak.mesh(10).step(0.1), Vary::Mesh, &[Within(3), Spread(0)]),
            ],
        },
        gmres_figure("fig10", "Figure 10: GMRES on BDF1 in 2D", 1),
        gmres_figure("fig11", "Figure 11: GMRES on BDF2 in 2D", 2),
        Experiment {
            name: "fig12",
            title: "Figure 12: the Schrödinger equation in 2D",
            claim: "GMRES takes three iterations for every window, and fewer for smaller α.",
            remarks: "The equation is u_t = i·Δu − 200i·u, from a Gaussian of width 0.05 with \
                wavenumber −5 along x. We take T = 4 for the second panel.",
            panels: vec![
                errors(schrodinger, WINDOWS, &[Within(3), Spread(0)]),
                errors(schrodinger, ALPHAS, &[NeverSlower]),
                field(schrodinger.end(1.0), Show::Solution),
                field(schrodinger, Show::Solution),
            ],
        },
    ]
}

//! Figures 13 and 14: advection and diffusion on a periodic interval.

use super::WINDOWS;
use crate::experiments::Experiment;
use crate::experiments::case::Case;
use crate::experiments::model::Model;
use crate::experiments::runners::convergence::{Expect::*, errors};
use crate::experiments::runners::field::{Show, field};
use crate::experiments::runners::spectrum::spectrum;

pub fn figures() -> Vec<Experiment> {
    let [strong, weak] = [0.1, 1e-5].map(|a| Case::new(Model::Advection, a));
    vec![
        Experiment {
            name: "fig13",
            title: "Figure 13: advection and diffusion",
            claim: "Convergence is rapid even when advection dominates, and α/(1 − α) bounds the \
                spectrum.",
            remarks: "The equation is u_t = a·u_xx − 2u_x, periodic, by central differences. The \
                spectra have the paper's 65 unknowns and 30 steps, and we take T = 0.3. The constant \
                mode does not decay, so that bound is attained.",
            panels: vec![
                errors(strong, WINDOWS, &[Within(3)]),
                errors(weak, WINDOWS, &[Within(3), Spread(0)]),
                field(weak.end(3.0), Show::Solution),
                spectrum(strong, 65),
            ],
        },
        Experiment {
            name: "fig14",
            title: "Figure 14: GMRES with advection",
            claim: "The spectrum stays within α/(1 − α) of 1, and GMRES is fast whatever the window.",
            remarks: "",
            panels: vec![
                spectrum(weak, 65),
                errors(strong.gmres().step(0.01), WINDOWS, &[Within(3)]),
                errors(weak.gmres().step(0.01), WINDOWS, &[Within(3)]),
            ],
        },
    ]
}

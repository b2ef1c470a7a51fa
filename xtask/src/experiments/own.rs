//! Two experiments that are not in the paper.

use paradiag::Scheme::{Bdf, Etd};
use paradiag::Window;

use super::Experiment;
use super::case::Case;
use super::model::Model;
use super::runners::order::{Order, orders};
use super::runners::windows::work;

pub fn experiments() -> [Experiment; 2] {
    let [parabola, sine] = [Model::HochbruckOstermann, Model::ForcedSine]
        .map(|model| Case::new(model, 1.0).mesh(200).end(1.0));
    let spans: [(Case, &[f64]); 2] = [
        (Case::new(Model::Fisher, 0.01).mesh(64).step(0.05), &[1.0, 2.0, 4.0, 8.0, 16.0]),
        (Case::new(Model::StiffAllenCahn, 1e-4).mesh(64).step(0.01), &[0.25, 0.5, 1.0, 2.0, 4.0]),
    ];
    let both = |(case, ends)| [Window::All, Window::Auto].map(|window| work(case, ends, window));
    [
        Experiment {
            name: "order",
            title: "Observed order of BDF and ETD",
            claim: "",
            remarks: "The equation is u_t = u_xx + 1/(1 + u²) + f on (0, 1) with zero Dirichlet \
                values, and f makes the solution the one named. The first is Hochbruck and \
                Ostermann's problem. Its term 1/(1 + u²) + f does not vanish at the boundary, and the \
                paper's integrating-factor BDF schemes all fall to first order. Exponential time \
                differencing keeps its order on both. The solver computes its own starting values, \
                and each order is read from the two finest steps with errors above 1e-12.",
            panels: vec![
                orders(parabola, Bdf, &[10, 20, 40, 80], Order::First),
                orders(parabola, Etd, &[10, 20, 40, 80], Order::Full),
                orders(sine, Bdf, &[20, 40, 80, 160, 320], Order::Full),
                orders(sine, Etd, &[10, 20, 40, 80], Order::Full),
            ],
        },
        Experiment {
            name: "windows",
            title: "Windows against a single window",
            claim: "",
            remarks: "The paper solves the whole span at once. Here each method runs with the solver's \
                defaults for α, the guess and the stopping test, and a curve ends where its method \
                first fails. The work leaves out windows that failed and were tried again. The first \
                problem is that of Figure 21, and the second starts from \
                0.1(1 − x²)·sin(5x + 1) on the same domain.",
            panels: spans.into_iter().flat_map(both).collect(),
        },
    ]
}

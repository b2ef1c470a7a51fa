//! The paper's two tables.

use paradiag::Method;

use crate::experiments::Experiment;
use crate::experiments::case::Case;
use crate::experiments::runners::alpha::{table, trade_off};
use crate::experiments::runners::timing::{Printed, column};

/// The scheme's order and the diffusion coefficient, for each column of the table of times.
const COLUMNS: [(usize, f64); 4] = [(1, 0.1), (1, 1e-5), (2, 0.1), (2, 1e-5)];

#[rustfmt::skip]
const PRINTED: [Printed; 4] = [
    [
        [[0.78, 0.55], [0.90, 0.51], [1.61, 0.86], [3.02, 1.52], [5.82, 2.96], [11.41, 5.87]],
        [[30.01, 18.96], [40.31, 20.61], [86.53, 40.00], [173.74, 88.67], [352.91, 173.26], [706.38, 352.36]],
    ],
    [
        [[0.77, 0.55], [1.32, 0.91], [2.37, 1.63], [4.47, 3.03], [8.69, 5.86], [23.19, 17.37]],
        [[30.06, 20.24], [61.73, 40.01], [130.30, 84.65], [266.68, 175.75], [534.92, 357.87], [1428.76, 1054.26]],
    ],
    [
        [[0.83, 0.59], [1.01, 0.54], [1.76, 0.91], [3.24, 1.66], [6.29, 3.32], [12.92, 7.09]],
        [[32.58, 20.31], [42.85, 22.36], [88.57, 42.74], [182.89, 89.77], [369.05, 184.30], [747.21, 374.03]],
    ],
    [
        [[0.85, 0.58], [1.43, 0.96], [2.59, 1.71], [4.96, 3.22], [9.65, 6.34], [26.06, 20.35]],
        [[32.80, 24.41], [67.18, 44.13], [141.52, 90.69], [279.31, 187.02], [563.47, 377.44], [1510.21, 1126.19]],
    ],
];

pub fn alpha() -> Experiment {
    let case = Case::heat(0.1, 0.0).end(1.0);
    Experiment {
        name: "alpha",
        title: "Table 1: the choice of α",
        claim: "Minimising the worst contraction factor gives α_opt = 0.0001953125, whatever a, c, \
            N_x and T are.",
        remarks: "The factor falls with α all the way to 0, so it has no minimiser: the printed \
            value is where the search meets its tolerance. What limits α is round-off of about ε/α. \
            The waveform iteration stalls at that level. Richardson iteration corrects a residual, so \
            its round-off shrinks with the correction, and a far smaller α saves an iteration.",
        panels: vec![table(), trade_off(case.method(Method::Waveform)), trade_off(case)],
    }
}

pub fn cpu_time() -> Experiment {
    let cases = COLUMNS.map(|(order, a)| Case::heat_2d(a, 0.0).bdf(order).step(0.01));
    Experiment {
        name: "cpu-time",
        title: "Table 2: CPU times",
        claim: "GMRES and BiCGStab are equally accurate, and BiCGStab takes less time.",
        remarks: "Times are in seconds. **The paper's are from other hardware and software**: MATLAB \
            2025 on a 4.2 GHz desktop. Ours are wall-clock times from the call to the whole trajectory \
            in physical space, with the solver's own stopping test at a relative tolerance of 1e-10. \
            They owe much to fast sine transforms, which make each block solve a division. The \
            α-circulant solves are counted for GMRES, then BiCGStab. Sequential stepping does less \
            arithmetic than either, and is shown for scale.",
        panels: cases
            .into_iter()
            .zip(PRINTED)
            .map(|(case, printed)| column(case, printed))
            .collect(),
    }
}

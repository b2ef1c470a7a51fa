//! Wall-clock times, beside those that the paper prints.

use std::fs;
use std::time::Instant;

use paradiag::Method;

use crate::Result;
use crate::experiments::case::Case;
use crate::experiments::measure::TARGET;
use crate::experiments::record::{Check, Content, Curve, Panel, Scale, Style};
use crate::experiments::{Plan, Size};

const CELLS: [usize; 2] = [20, 40];
const STEPS: [usize; 6] = [400, 800, 1600, 3200, 6400, 12800];
const REPEATS: usize = 3;
const METHODS: [Method; 3] = [Method::Gmres, Method::BiCgStab, Method::Sequential];
const HEADING: [&str; 9] = [
    "N_x",
    "N_t",
    "unknowns",
    "GMRES",
    "BiCGStab",
    "sequential",
    "α-circulant solves",
    "paper's GMRES (other hardware)",
    "paper's BiCGStab (other hardware)",
];

/// The paper's seconds for GMRES and BiCGStab, for each of [`CELLS`] and [`STEPS`].
pub type Printed = [[[f64; 2]; 6]; 2];

#[derive(Clone, Copy, Default)]
struct Timing {
    seconds: f64,
    solves: usize,
    error: f64,
}

/// The best time of each method, from the call until the whole trajectory is returned.
fn time(case: Case, repeats: usize) -> Result<[Timing; 3]> {
    let problem = case.real_problem()?;
    let reference = case.reference(&problem)?;
    let mut timings = [Timing { seconds: f64::INFINITY, ..Timing::default() }; 3];
    for _ in 0..repeats {
        for (timing, method) in timings.iter_mut().zip(METHODS) {
            let start = Instant::now();
            let solution = case.method(method).solver().solve(&problem, case.time())?;
            timing.seconds = timing.seconds.min(start.elapsed().as_secs_f64());
            timing.solves = solution.report.windows.iter().map(|window| window.solves).sum();
            timing.error = case.distance(solution.values.view(), reference.view());
        }
    }
    Ok(timings)
}

/// One column of the paper's table, as a plot and a table.
pub fn column(base: Case, printed: Printed) -> Plan {
    Box::new(move |size| {
        let (sizes, repeats) = if size == Size::Full { (STEPS.len(), REPEATS) } else { (2, 1) };
        let mut rows = vec![HEADING.map(String::from).to_vec()];
        let (mut worst, mut bicgstab_wins, mut finest) = (0.0, 0, Vec::new());
        for (cells, printed) in CELLS.into_iter().zip(printed) {
            finest.clear();
            for (steps, paper) in STEPS.into_iter().zip(printed).take(sizes) {
                let [gmres, bicgstab, sequential] =
                    time(base.mesh(cells).end(steps as f64 * base.step), repeats)?;
                worst = std::cmp::max_by(worst, gmres.error, f64::total_cmp);
                worst = std::cmp::max_by(worst, bicgstab.error, f64::total_cmp);

                bicgstab_wins += usize::from(bicgstab.seconds < gmres.seconds);

                let in_space = (cells - 1).pow(2);
                let ours = [gmres, bicgstab, sequential].map(|timing| timing.seconds);
                let mut row = [in_space, steps, in_space * steps].map(|n| n.to_string()).to_vec();
                row.extend(ours.map(|seconds| format!("{seconds:.4}")));
                row.push(format!("{}, {}", gmres.solves, bicgstab.solves));
                row.extend(paper.map(|seconds| format!("{seconds:.2}")));
                rows.push(row);
                finest.push(((in_space * steps) as f64, [&ours[..], &paper].concat()));
            }
        }

        let labels = HEADING[3..6].iter().chain(&HEADING[7..]);
        let curves = labels.enumerate().map(|(index, &label)| {
            let style = if index < METHODS.len() { Style::Measured } else { Style::Bound };
            Curve::new(label, style, finest.iter().map(|(n, seconds)| (*n, seconds[index])))
        });
        let (x, y) = (Scale::log("unknowns, with N_x = 1521"), Scale::log("seconds"));
        Ok(Panel {
            title: base.heading(&["method"]),
            setting: base.setting(&["method", "h", "T"]),
            result: format!(
                "Best of {repeats} on {}. BiCGStab is faster than GMRES at {bicgstab_wins} of {} \
                 sizes. The largest error is {worst:.1e}.",
                machine(),
                CELLS.len() * sizes
            ),
            checks: vec![Check::new("every error is below 1e-10", worst < TARGET)],
            content: Content::Tabulated {
                plot: Box::new(Content::plot(x, y, curves.collect())),
                rows,
            },
        })
    })
}

fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let processor = model.map_or(std::env::consts::ARCH, |(_, name)| name);
    let build = if cfg!(debug_assertions) { ", in a debug build" } else { "" };
    format!("{} threads of {processor}{build}", rayon::current_num_threads())
}

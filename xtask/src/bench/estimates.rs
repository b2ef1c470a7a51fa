//! What the estimates of error, and the further solves that measure them, cost on the built-in examples.

use benches::Result;
use paradiag_problem::EXAMPLES;

use super::page::{duration, verdict};

const RUNS: usize = 7;

/// The share of the time that the estimates may take.
const ALLOWED: f64 = 0.1;

pub fn measure() -> Result<String> {
    let mut table = "| example | set-up and solve | estimates | under 10% | second solves |\n\
                     | --- | --- | --- | --- | --- |\n"
        .to_owned();
    for example in EXAMPLES {
        let mut runs = Vec::new();
        for _ in 0..RUNS {
            let seconds = paradiag_problem::load(example.name, &[])?.solve()?.report.seconds;
            let all = seconds.setup + seconds.solve;
            runs.push([all, seconds.estimates / all, seconds.second_opinion / all]);
        }
        let [all, estimates, second] = [0, 1, 2].map(|column| {
            runs.sort_by(|a, b| a[column].total_cmp(&b[column]));
            runs[RUNS / 2][column]
        });
        table += &format!(
            "| {} | {} | {:.1}% | {} | {:.0}% |\n",
            example.name,
            duration(all),
            100.0 * estimates,
            verdict(estimates < ALLOWED),
            100.0 * second
        );
    }
    Ok(table)
}

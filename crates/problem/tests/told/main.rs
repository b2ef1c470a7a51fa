//! Problems whose errors do not show in the steps or in the solution are still right, or told.

mod events;
mod grid;
mod states;
mod stiff;

use paradiag_problem::{Array, Failed, Solution, load};

/// Solves the `fields` on `cells` cells of [0, 1] up to `end`, with further lines of the file.
fn solve(cells: usize, fields: &[&str], end: f64, more: &str) -> Solution {
    try_to_solve(cells, fields, end, more).unwrap()
}

fn try_to_solve(cells: usize, fields: &[&str], end: f64, more: &str) -> Result<Solution, Failed> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let fields: String = fields.iter().map(|field| format!("fields.{field}\n")).collect();
    let text =
        format!("grid.x = {{ range = [0, 1], cells = {cells} }}\n{fields}time.end = {end}\n{more}");
    std::fs::write(&file, text).unwrap();
    load(file.path().to_str().unwrap(), &[]).unwrap().solve()
}

/// The saved values of the field `u` at a node.
fn at(solution: &Solution, node: usize) -> Vec<f64> {
    let Array::Real(values) = &solution["u"] else { panic!("the field is complex") };
    values.outer_iter().map(|level| level[node]).collect()
}

fn insulated(name: &str, equation: &str, initial: &str) -> String {
    format!("{name} = {{ equation = '{equation}', initial = '{initial}', boundary = 'no-flux' }}")
}

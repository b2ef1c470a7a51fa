//! The sparse back end on large problems.
//!
//! `cargo bench -p benches --bench sparse -- [meshes] [large] [rail FOLDER]`
//!
//! With no argument it runs `meshes` and `large`. `FOLDER` holds `rail-5177-K.mtx`, `-M.mtx` and
//! `-B.mtx`. These solves take seconds, so they are timed directly and not sampled by criterion.

mod grid;
mod rail;

use benches::Result;

fn main() -> Result {
    let mut names: Vec<_> = std::env::args().skip(1).filter(|name| name != "--bench").collect();
    if names.is_empty() {
        // The peak memory is that of the process, so `large` goes first.
        names = vec!["large".into(), "meshes".into()];
    }
    let mut names = names.iter();
    while let Some(name) = names.next() {
        match name.as_str() {
            "meshes" => grid::meshes()?,
            "large" => grid::large()?,
            "rail" => rail::run(names.next().ok_or("`rail` needs a folder")?.as_ref())?,
            // Cargo hands a filter to every benchmark of the package.
            _ => eprintln!("no sparse benchmark is called `{name}`"),
        }
    }
    Ok(())
}

fn iterations(report: &paradiag::Report) -> usize {
    report.windows.iter().map(|window| window.iterations).max().unwrap_or(0)
}

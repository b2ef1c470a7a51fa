//! The cooling of a steel rail, M·u′ = K·u + B·g(t), from the Oberwolfach collection.

use std::path::Path;

use paradiag::{Every, Exponential, Method, Pencil, Problem, Solver, SparseMatrix, Time};
use paradiag_formats::{Entries, read_matrix};

use crate::{Result, iterations, timed};

fn read(folder: &Path, name: &str) -> Result<SparseMatrix<f64>> {
    let file = read_matrix(&folder.join(format!("rail-5177-{name}.mtx")))?;
    let Entries::Real(entries) = file.entries else { return Err("the rail is real".into()) };
    Ok(SparseMatrix::from_triplets(file.rows, file.columns, entries)?)
}

/// Exp-ParaDiag on 2 threads should take at most 1.5 times as long as sequential stepping.
pub fn run(folder: &Path) -> Result {
    let (k, m, b) = (read(folder, "K")?, read(folder, "M")?, read(folder, "B")?);
    let initial = vec![0.0; k.shape().0];
    let problem = Problem::new(Pencil::new(k, m), initial).inputs(b, |t, signals| {
        for (port, signal) in (1..).map(f64::from).zip(signals) {
            *signal = 1000.0 * (t / (40.0 * port) + port).sin();
        }
    })?;
    let time = Time::new(0.0..4500.0, 900);
    let solver = Solver::new().exponential(Exponential::Sparse).every(Every::Last);
    let measure = |method, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let solve = || solver.method(method).solve(&problem, time);
        timed(3, || Ok(pool.install(solve)?))
    };

    let (one, stepped) = measure(Method::Sequential, 1)?;
    let (two, _) = measure(Method::Sequential, 2)?;
    let (parallel, solution) = measure(Method::Auto, 2)?;
    let size = |values: ndarray::ArrayView1<f64>| values.dot(&values).sqrt();
    let difference = size((&solution.last() - &stepped.last()).view()) / size(stepped.last());
    println!("rail, sequential: {one:.2} s on 1 thread, {two:.2} s on 2");
    println!(
        "rail, Exp-ParaDiag: {parallel:.2} s on 2 threads, {} iterations; {:.2} times the best \
         sequential time; relative difference {difference:.1e}",
        iterations(&solution.report),
        parallel / one.min(two),
    );
    if difference < 1e-8 { Ok(()) } else { Err("the answers disagree".into()) }
}

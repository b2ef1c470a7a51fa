//! The solver and its hottest stage, sampled by criterion.

use benches::stages;
use benches::workloads::{AllenCahn, Heat};
use criterion::{Criterion, Throughput};
use paradiag::{Method, Scheme, Solver};

fn linear(criterion: &mut Criterion) {
    for heat in [Heat::LARGEST, Heat { side: 255, steps: 256 }] {
        let mut group = criterion.benchmark_group(format!("heat {}x{}", heat.side, heat.steps));
        group.sample_size(10).throughput(Throughput::Elements(heat.unknowns() as u64));
        for (method, order) in [
            (Method::Richardson, 1),
            (Method::Richardson, 2),
            (Method::Gmres, 1),
            (Method::Sequential, 1),
        ] {
            let solver = Solver::new().method(method).scheme(Scheme::Bdf(order));
            group.bench_function(format!("{method} bdf{order}"), |bencher| {
                bencher.iter(|| heat.solve(solver).unwrap())
            });
        }
        let (mut sweep, mut transforms) =
            (stages::sweep(heat).unwrap(), stages::bare_transforms(heat));
        group.bench_function("one sweep", |bencher| bencher.iter(|| sweep().unwrap()));
        group.bench_function("bare transforms", |bencher| bencher.iter(|| transforms().unwrap()));
    }
}

fn nonlinear(criterion: &mut Criterion) {
    for (name, problem) in
        [("allen-cahn line", AllenCahn::Line), ("allen-cahn square", AllenCahn::Square(1e-3))]
    {
        let mut group = criterion.benchmark_group(name);
        group.sample_size(10);
        for method in [Method::NewtonKrylov, Method::Lagged, Method::Sequential] {
            let solver = Solver::new().method(method);
            group.bench_function(method.to_string(), |bencher| {
                bencher.iter(|| problem.solve(solver, 128).unwrap())
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    linear(&mut criterion);
    nonlinear(&mut criterion);
    criterion.final_summary();
}

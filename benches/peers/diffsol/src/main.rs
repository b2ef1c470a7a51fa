//! Solves M·u′ = F(u) + B·g(t) with diffsol: `diffsol-peer FOLDER END TERM`, where TERM names F.
//!
//! The folder holds `start`, and `K`, `M` and `B` as (row, column, value), all raw doubles; an empty `M`
//! is the identity. Each line `METHOD RTOL ATOL` on standard input is answered with u(END) on standard
//! output, so that finding the Jacobian's pattern, which is done once, is not timed.

use std::error::Error;
use std::io::{Write, stdin, stdout};
use std::path::Path;

use diffsol::{
    DenseMatrix, FaerSparseLU, FaerSparseMat, FaerVec, OdeBuilder, OdeEquationsImplicit,
    OdeSolverMethod, OdeSolverProblem, Vector,
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// The (column, value) entries of each row.
struct Rows {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

fn doubles(path: &Path) -> Result<Vec<f64>> {
    Ok(std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect())
}

impl Rows {
    /// The entries come sorted by row.
    fn read(path: &Path, rows: usize) -> Result<Self> {
        let numbers = doubles(path)?;
        let triplets = numbers.as_chunks::<3>().0;
        let starts =
            (0..=rows).map(|i| triplets.partition_point(|entry| entry[0] < i as f64)).collect();
        Ok(Self {
            starts,
            entries: triplets.iter().map(|&[_, j, value]| (j as u32, value)).collect(),
        })
    }

    fn dot(&self, i: usize, x: &[f64]) -> f64 {
        self.entries[self.starts[i]..self.starts[i + 1]]
            .iter()
            .map(|&(j, value)| value * x[j as usize])
            .sum()
    }
}

fn fill(out: &mut [f64], entry: impl Fn(usize, f64) -> f64) {
    out.iter_mut().enumerate().for_each(|(i, out)| *out = entry(i, *out));
}

/// The right-hand side F.
#[derive(Clone, Copy)]
enum Term {
    /// K·u − c·u³.
    Cubic(f64),
    /// K·u and Robertson's reactions, on three fields.
    Robertson,
    /// K·(u + 3u³).
    Diffusion,
}

impl Term {
    fn named(name: &str) -> Result<Self> {
        match name {
            "none" => Ok(Self::Cubic(0.0)),
            "cubic" => Ok(Self::Cubic(1.0)),
            "robertson" => Ok(Self::Robertson),
            "diffusion" => Ok(Self::Diffusion),
            _ => Err(format!("no term is named {name}").into()),
        }
    }

    fn eval(self, k: &Rows, u: &[f64], out: &mut [f64]) {
        match self {
            Self::Cubic(c) => fill(out, |i, _| k.dot(i, u) - c * u[i] * u[i] * u[i]),
            Self::Robertson => {
                react(k, u, out, |[a, b, c]| (1e4 * u[b] * u[c] - 0.04 * u[a], 3e7 * u[b] * u[b]))
            }
            Self::Diffusion => {
                let potential: Vec<_> = u.iter().map(|u| u + 3.0 * u * u * u).collect();
                fill(out, |i, _| k.dot(i, &potential));
            }
        }
    }

    fn jacobian_action(self, k: &Rows, u: &[f64], v: &[f64], out: &mut [f64]) {
        match self {
            Self::Cubic(c) => fill(out, |i, _| k.dot(i, v) - 3.0 * c * u[i] * u[i] * v[i]),
            Self::Robertson => react(k, v, out, |[a, b, c]| {
                (1e4 * (v[b] * u[c] + u[b] * v[c]) - 0.04 * v[a], 6e7 * u[b] * v[b])
            }),
            Self::Diffusion => {
                let change: Vec<_> =
                    u.iter().zip(v).map(|(u, v)| (1.0 + 9.0 * u * u) * v).collect();
                fill(out, |i, _| k.dot(i, &change));
            }
        }
    }
}

/// `out` ← K·`x` + the reactions, where `rates` gives those of the first and last field at a node.
fn react(k: &Rows, x: &[f64], out: &mut [f64], rates: impl Fn([usize; 3]) -> (f64, f64)) {
    let nodes = x.len() / 3;
    for node in 0..nodes {
        let unknowns = [node, nodes + node, 2 * nodes + node];
        let (first, last) = rates(unknowns);
        for (i, rate) in unknowns.into_iter().zip([first, -first - last, last]) {
            out[i] = k.dot(i, x) + rate;
        }
    }
}

fn main() -> Result {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, folder, end, term] = &arguments[..] else {
        return Err("expected FOLDER END TERM".into());
    };
    let (folder, end, term) = (Path::new(folder), end.parse()?, Term::named(term)?);
    let start = doubles(&folder.join("start"))?;
    let [k, m, b] = ["K", "M", "B"].map(|name| Rows::read(&folder.join(name), start.len()));
    let (k, m, b) = (k?, m?, b?);

    let rhs = |u: &[f64], _: &[f64], t: f64, out: &mut [f64]| {
        let signals: [f64; 7] = std::array::from_fn(|port| (port + 1) as f64)
            .map(|p| 1000.0 * (t / (40.0 * p) + p).sin());
        term.eval(&k, u, out);
        if !b.entries.is_empty() {
            fill(out, |i, sum| sum + b.dot(i, &signals));
        }
    };
    let jacobian = |u: &[f64], _: &[f64], _: f64, v: &[f64], out: &mut [f64]| {
        term.jacobian_action(&k, u, v, out);
    };
    let builder = OdeBuilder::<FaerSparseMat<f64>>::new()
        .use_coloring(true)
        .rhs_implicit(rhs, jacobian)
        .init(|_: &[f64], _: f64, out: &mut [f64]| fill(out, |i, _| start[i]), start.len());
    if m.entries.is_empty() {
        return serve(builder.build()?, end);
    }
    let mass = |v: &[f64], _: &[f64], _: f64, beta: f64, out: &mut [f64]| {
        fill(out, |i, old| m.dot(i, v) + beta * old)
    };
    serve(builder.mass(mass).build()?, end)
}

fn serve(
    mut problem: OdeSolverProblem<
        impl OdeEquationsImplicit<
            T = f64,
            V = FaerVec<f64>,
            M = FaerSparseMat<f64>,
            C = diffsol::FaerContext,
        >,
    >,
    end: f64,
) -> Result {
    for line in stdin().lines() {
        let line = line?;
        let [method, relative, absolute] = line.split(' ').collect::<Vec<_>>()[..] else {
            return Err("expected METHOD RTOL ATOL".into());
        };
        problem.rtol = relative.parse()?;
        problem.atol.fill(absolute.parse()?);
        let levels = match method {
            "bdf" => problem.bdf::<FaerSparseLU<f64>>()?.solve_dense(&[end]),
            _ => problem.esdirk34::<FaerSparseLU<f64>>()?.solve_dense(&[end]),
        };
        // A tolerance may be too loose to reach the end, and the next one is then tried.
        let value = |i| levels.as_ref().map_or(f64::NAN, |levels| levels.0.get_index(i, 0));
        let bytes: Vec<_> =
            (0..problem.eqn.nstates()).flat_map(|i| value(i).to_ne_bytes()).collect();
        stdout().write_all(&bytes)?;
        stdout().flush()?;
    }
    Ok(())
}

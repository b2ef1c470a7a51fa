//! Peak memory and growth. Each case runs in a process of its own.

use std::process::Command;

use benches::Result;
use benches::timing::{median, peak_bytes};
use benches::workloads::Heat;
use paradiag::{Method, Solver};

use super::output;
use super::page::{duration, figure, verdict};

const CASES: [(Method, Heat); 7] = [
    (Method::Richardson, Heat::LARGEST),
    (Method::Waveform, Heat::LARGEST),
    (Method::Gmres, Heat::LARGEST),
    (Method::BiCgStab, Heat::LARGEST),
    (Method::Sequential, Heat::LARGEST),
    (Method::Richardson, Heat { side: 39, steps: 128_000 }),
    (Method::Richardson, Heat { side: 123, steps: 12_800 }),
];

pub fn run_case(case: usize) -> Result {
    let (method, heat) = CASES.get(case).ok_or("no such case")?;
    let (seconds, _) = median(|| heat.solve(Solver::new().method(*method)))?;
    println!("[{seconds}, {}]", peak_bytes()?);
    Ok(())
}

pub fn measure() -> Result<String> {
    let mut methods =
        "| method | time | peak memory | copies of the trajectory |\n| --- | --- | --- | --- |\n"
            .to_owned();
    let mut growth = "| workload | size | time | memory | within 13× and 11× |\n| --- | --- | --- | --- | --- |\n".to_owned();
    let mut base = None;
    for (case, (method, heat)) in CASES.into_iter().enumerate() {
        let printed = output(Command::new(std::env::current_exe()?).args([
            "bench",
            "--case",
            &case.to_string(),
        ]))?;
        let [seconds, bytes]: [f64; 2] = serde_json::from_str(&printed)?;
        let (base_seconds, base_bytes) = *base.get_or_insert((seconds, bytes));
        let size = heat.unknowns() as f64 / Heat::LARGEST.unknowns() as f64;
        if size == 1.0 {
            let copies = bytes / (8.0 * heat.unknowns() as f64);
            methods += &format!(
                "| {method} | {} | {:.0} MB | {copies:.2} |\n",
                duration(seconds),
                bytes / 1e6
            );
        } else {
            let (time, memory) = (seconds / base_seconds, bytes / base_bytes);
            let met = verdict(time <= 13.0 && memory <= 11.0);
            growth += &format!(
                "| {heat} | {}× | {}× | {}× | {met} |\n",
                figure(size),
                figure(time),
                figure(memory)
            );
        }
    }
    Ok(format!("{methods}\n{growth}"))
}

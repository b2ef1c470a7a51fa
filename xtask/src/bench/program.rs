//! The `paradiag` command, and its reports.

use std::path::{Path, PathBuf};
use std::process::Command;

use benches::Result;
use serde_json::Value;

use super::{Arguments, output};

pub struct Program {
    binary: PathBuf,
    scratch: PathBuf,
}

impl Program {
    pub fn new(arguments: &Arguments, scratch: &Path) -> Result<Self> {
        let root = crate::workspace_root();
        if arguments.paradiag.is_none() {
            let mut build = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
            build
                .current_dir(root)
                .args("build --release -p paradiag-cli --target-dir target".split(' '));
            output(build.args(arguments.launcher.iter().map(|_| "--features=mpi")))?;
        }
        let binary = arguments.paradiag.clone().unwrap_or(root.join("target/release/paradiag"));
        Ok(Self { binary, scratch: scratch.into() })
    }

    /// The report of a solve of the problem file `problem`, after the words of `launcher`.
    pub fn solve(&self, launcher: &str, problem: &str, threads: usize) -> Result<Value> {
        let folder = tempfile::tempdir_in(&self.scratch)?;
        let file = folder.path().join("problem.toml");
        std::fs::write(&file, problem)?;
        let mut words = launcher.split_whitespace().map(Path::new).chain([self.binary.as_path()]);
        let mut command = Command::new(words.next().unwrap_or(&self.binary));
        command.args(words).arg("solve").arg(file).arg("--out").arg(folder.path().join("out"));
        command.args(["--json", "--threads", &threads.to_string()]);
        Ok(serde_json::from_str(&output(&mut command)?)?)
    }

    /// The report of the median of `runs` solves, without a launcher.
    pub fn median(&self, runs: usize, problem: &str, threads: usize) -> Result<Value> {
        Ok(median_report(
            (0..runs).map(|_| self.solve("", problem, threads)).collect::<Result<_>>()?,
        ))
    }
}

pub fn median_report(mut reports: Vec<Value>) -> Value {
    reports.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    reports.swap_remove(reports.len() / 2)
}

/// The set-up and solve of a report.
pub fn seconds(report: &Value) -> f64 {
    number(&report["seconds"]["setup"]) + number(&report["seconds"]["solve"])
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

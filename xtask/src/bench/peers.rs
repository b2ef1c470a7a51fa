//! The Python environment of the peers, and what they report.

use std::path::{Path, PathBuf};
use std::process::Command;

use benches::Result;
use serde::Deserialize;

use super::{THREADS, output};

/// One setting of one method.
#[derive(Clone, Deserialize)]
pub struct Run {
    pub label: String,
    pub seconds: f64,
    /// Relative to the reference answer.
    pub error: f64,
    /// Whether this is a median that counts, and not a point of the search for one.
    pub best: bool,
}

/// The fastest run that counts.
pub fn fastest(runs: &[Run]) -> Result<&Run> {
    Ok(runs
        .iter()
        .filter(|run| run.best)
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .ok_or("no run met the target")?)
}

pub struct Peers {
    python: PathBuf,
    scratch: PathBuf,
}

fn scripts() -> PathBuf {
    crate::workspace_root().join("benches/peers")
}

impl Peers {
    pub fn new(python: Option<&Path>, scratch: &Path) -> Result<Self> {
        let environment = scratch.join("peers");
        let installed = environment.join("installed");
        if python.is_none() && !installed.exists() {
            eprintln!("installing the peers into {}", environment.display());
            output(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
            output(
                Command::new(environment.join("bin/pip"))
                    .args(["install", "-r"])
                    .arg(scripts().join("requirements.txt")),
            )?;
            std::fs::write(installed, "")?;
        }
        Ok(Self {
            python: python.map_or(environment.join("bin/python"), Path::to_owned),
            scratch: scratch.into(),
        })
    }

    /// Writes raw doubles to a scratch file, and returns its path.
    pub fn share(&self, name: &str, values: impl IntoIterator<Item = f64>) -> Result<String> {
        let path = self.scratch.join(name);
        std::fs::write(&path, values.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<_>>())?;
        Ok(path.display().to_string())
    }

    /// Runs `peer.py` with these arguments, against `reference`.
    pub fn run(
        &self,
        reference: impl IntoIterator<Item = f64>,
        arguments: &[&str],
    ) -> Result<Vec<Run>> {
        let mut command = Command::new(&self.python);
        command
            .arg(scripts().join("peer.py"))
            .arg(self.share("reference", reference)?)
            .args(arguments);
        // These two would hold OpenBLAS to an older processor's kernels.
        command
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .env("OPENBLAS_NUM_THREADS", THREADS.to_string());
        output(&mut command)?
            .lines()
            .filter(|line| line.starts_with('{'))
            .map(|line| Ok(serde_json::from_str(line)?))
            .collect()
    }

    /// The hardware, and the versions of the compiler and the peers.
    pub fn machine(&self) -> Result<String> {
        let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let field = |name: &str| {
            processors
                .lines()
                .find(|line| line.starts_with(name))
                .and_then(|line| line.split_once(": "))
                .map_or("unknown", |(_, value)| value)
        };
        let vectors = ["avx512f", "avx2"]
            .into_iter()
            .find(|flag| field("flags").contains(flag))
            .unwrap_or("no AVX2");
        let cores = std::thread::available_parallelism()?;
        let names = std::fs::read_to_string(scripts().join("requirements.txt"))?;
        let script = "import sys, importlib.metadata as m; print(', '.join(f'{n} {m.version(n)}' for n in sys.argv[1:]), end='')";
        let versions = output(Command::new(&self.python).args(["-c", script]).args(names.lines()))?;
        let rust = output(Command::new("rustc").arg("--version"))?;
        let rust = rust.split(" (").next().unwrap_or_default();
        Ok(format!(
            "Measured on {cores} cores of an {} (family {}, {vectors}), with {rust}, {versions}.\n",
            field("model name"),
            field("cpu family")
        ))
    }
}

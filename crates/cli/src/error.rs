//! Why the command ends without a result, and the exit status that says so.

use std::io;
use std::path::{Path, PathBuf};

use crate::problem::Refusal;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Problem(#[from] Refusal),
    #[error(transparent)]
    Solver(#[from] paradiag::Error),
    #[error("cannot start the threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("cannot write to {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot write to standard output: {0}")]
    Print(io::Error),
    #[error("another run is writing to {}; wait for it, or choose another --out", .0.display())]
    Busy(PathBuf),
    #[error(
        "{} is in the way: paradiag did not write it, or it has changed since; move it, or choose \
         another --out",
        .0.display()
    )]
    InTheWay(PathBuf),
}

impl Error {
    pub fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.to_owned(), cause }
    }

    /// 2 if the input was refused, and 1 if the solve or its output failed.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Problem(_) => 2,
            _ => 1,
        }
    }
}

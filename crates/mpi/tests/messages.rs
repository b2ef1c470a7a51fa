//! Real ranks, whose messages must be split. The test starts copies of itself under the launcher in
//! `PARADIAG_LAUNCHER`, which defaults to `mpiexec`.

use std::env;
use std::process::Command;

use paradiag::Communicator;
use paradiag_mpi::{Ranks, mpi};

/// What rank `from` sends to rank `to`: from nothing to several pieces.
fn message(from: usize, to: usize) -> Vec<f64> {
    (0..5 * from * (to + 1)).map(|word| (1000 * from + 100 * to + word) as f64).collect()
}

#[test]
fn long_messages_are_split_and_arrive_whole() {
    if env::var_os("PARADIAG_IS_RANK").is_none() {
        let launcher = env::var("PARADIAG_LAUNCHER").unwrap_or("mpiexec".into());
        let mut words = launcher.split_whitespace();
        let mut job = Command::new(words.next().unwrap());
        job.args(words)
            .args(["-n", "3"])
            .arg(env::current_exe().unwrap())
            .env("PARADIAG_IS_RANK", "1");
        let output = job.output().unwrap();
        return assert!(output.status.success(), "{output:?}");
    }
    let universe = mpi::initialize().unwrap();
    let ranks = Ranks::new(&universe.world()).longest_message(7);
    let me = ranks.rank();
    assert_eq!((ranks.size(), ranks.max(me as f64)), (3, 2.0));

    let mut values: Vec<_> = (0..20).map(|k| (k * me) as f64).collect();
    ranks.sum(&mut values);
    assert!(values.iter().zip(0..).all(|(&sum, k)| sum == f64::from(3 * k)));

    let send = [0, 1, 2].map(|to| message(me, to));
    let mut receive = [0, 1, 2].map(|from| vec![f64::NAN; message(from, me).len()]);
    ranks.exchange(
        &send.each_ref().map(Vec::as_slice),
        &mut receive.each_mut().map(Vec::as_mut_slice),
    );
    assert_eq!(receive, [0, 1, 2].map(|from| message(from, me)));
}

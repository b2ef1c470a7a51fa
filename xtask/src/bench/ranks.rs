//! One and two single-threaded ranks, and a cost model for more.

use std::hint::black_box;

use benches::Result;
use benches::timing::median;

use super::page::{duration, figure, verdict};
use super::{Program, number, seconds};

const SIDE: usize = 64;
const STEPS: usize = 4096;
const ORDER: f64 = 4.0;

/// The network that the predictions assume: bytes a second for each core, and seconds a message.
const BANDWIDTH: f64 = 1e9;
const LATENCY: f64 = 2e-6;

/// The stages of the one-rank solve, in seconds, and its counts.
struct Model {
    /// Work on whole levels, which ranks share by slabs.
    levels: f64,
    /// The α-circulant solves, which they share by pairs of modes.
    circulant: f64,
    /// The set-up, starting values and history, which each rank repeats.
    repeated: f64,
    solves: f64,
    iterations: f64,
    /// Seconds to copy a byte within a rank.
    copy: f64,
}

impl Model {
    /// The bytes of a rank's slab of one vector.
    fn slab(ranks: f64) -> f64 {
        8.0 * (SIDE * SIDE * STEPS) as f64 / ranks
    }

    /// Two transpositions a solve.
    fn bytes_sent(&self, ranks: f64) -> f64 {
        2.0 * self.solves * Self::slab(ranks) * (ranks - 1.0) / ranks
    }

    /// Each solve comes with two transpositions, two halos and about 5 reductions; each Newton
    /// step with two more halos and about 6 reductions.
    fn predict(&self, ranks: f64, per_byte: f64, latency: f64) -> f64 {
        let compute = self.repeated
            + self.levels / ranks
            + self.circulant / ranks.min((SIDE * SIDE / 2) as f64);
        if ranks == 1.0 {
            return compute;
        }
        let packing = 2.0 * self.solves * Self::slab(ranks) * self.copy;
        let halos = (self.solves + self.iterations) * ORDER * 8.0 * (SIDE * SIDE) as f64;
        let messages = 2.0 * self.solves * (ranks - 1.0)
            + (5.0 * self.solves + 6.0 * self.iterations) * ranks.log2();
        compute + packing + (self.bytes_sent(ranks) + halos) * per_byte + messages * latency
    }
}

pub fn measure(program: &Program, launcher: &str) -> Result<String> {
    let problem = |method: &str| {
        format!(
            "[grid]\nx = {{ range = [0, 1], cells = {SIDE}, periodic = true }}\ny = {{ range = [0, 1], cells = {SIDE}, periodic = true }}\n\
             [fields.u]\nlinear = \"1e-3*(u_xx + u_yy)\"\nnonlinear = \"u - u^3\"\ninitial = \"0.5*sin(2*pi*x)*sin(2*pi*y)\"\n\
             [time]\nend = 1\nsteps = {STEPS}\n[solver]\nwindow = \"all\"\nmethod = \"{method}\"\n[output]\nevery = \"last\"\nformats = [\"npy\"]\n"
        )
    };
    let on_ranks = |ranks: usize| {
        program.median(3, &format!("{launcher} -n {ranks}"), &problem("newton-krylov"), 1)
    };
    let (one, two, stepping) =
        (on_ranks(1)?, on_ranks(2)?, program.median(3, "", &problem("sequential"), 1)?);
    let window = &one["windows"][0];
    if window["iterations"] != two["windows"][0]["iterations"] {
        return Err("two ranks take other iterations than one".into());
    }

    let (source, mut target) = (vec![1u8; 1 << 26], vec![0u8; 1 << 26]);
    let copy_all = || {
        black_box(&mut target).copy_from_slice(&source);
        Ok(())
    };
    let copy = median(copy_all)?.0 / source.len() as f64;
    // The starting values take about 10 evaluations of each of their levels, and the history one.
    let evaluation = seconds(&stepping) / number(&stepping["windows"][0]["iterations"]);
    let repeated = number(&one["seconds"]["setup"]) + (10.0 * (ORDER - 1.0) + ORDER) * evaluation;
    let circulant = number(&one["seconds"]["circulant"]);
    let (solves, iterations) = (number(&window["solves"]), number(&window["iterations"]));
    let model = Model {
        levels: seconds(&one) - circulant - repeated,
        circulant,
        repeated,
        solves,
        iterations,
        copy,
    };

    let (speed_up, share) =
        (seconds(&one) / seconds(&two), number(&two["peak_bytes"]) / number(&one["peak_bytes"]));
    let mut text = format!(
        "Measured on one rank: {iterations} Newton steps and {solves} α-circulant solves, with T_levels = {}, T_circulant = {} and \
         T_repeated = {}. A copy runs at {} GB/s. Sequential stepping takes {}.\n\n\
         | ranks | measured | model | in messages and waiting | sent by each rank | peak memory of a rank |\n| --- | --- | --- | --- | --- | --- |\n",
        duration(model.levels),
        duration(circulant),
        duration(repeated),
        figure(1e-9 / copy),
        duration(seconds(&stepping)),
    );
    for (ranks, report) in [(1.0, &one), (2.0, &two)] {
        // Within a machine a message is two copies, through shared memory.
        text += &format!(
            "| {ranks} | {} | {} | {} | {:.2} GB | {:.2} GB |\n",
            duration(seconds(report)),
            duration(model.predict(ranks, 2.0 * copy, 0.0)),
            duration(number(&report["seconds"]["communication"])),
            model.bytes_sent(ranks) / 1e9,
            number(&report["peak_bytes"]) / 1e9,
        );
    }
    text += &format!(
        "\nTwo ranks are {speed_up:.2} times as fast as one (at least 1.6: {}), and each holds {:.0}% of its memory (at most 60%: {}).\n\n",
        verdict(speed_up >= 1.6),
        100.0 * share,
        verdict(share <= 0.6),
    );

    let predict = |cores: usize| model.predict(cores as f64, 1.0 / BANDWIDTH, LATENCY);
    text += &match (1..=STEPS).find(|&cores| predict(cores) < seconds(&stepping)) {
        Some(cores) => format!(
            "**Predicted**, not measured: Exp-ParaDiag overtakes sequential stepping on one core from {cores} cores on.\n\n"
        ),
        None => {
            "**Predicted**, not measured: Exp-ParaDiag does not overtake sequential stepping.\n\n"
                .into()
        }
    };
    text += "| cores | predicted time | predicted speed-up on one rank | predicted speed-up on sequential stepping |\n| --- | --- | --- | --- |\n";
    for cores in [64, 128, 256, 512, 1024, 2048, 4096] {
        let time = predict(cores);
        text += &format!(
            "| {cores} | {} | {} | {} |\n",
            duration(time),
            figure(seconds(&one) / time),
            figure(seconds(&stepping) / time)
        );
    }
    Ok(text)
}

//! The cost of one window of the lagged iteration, by ETD4 on modes, on single-threaded ranks.

/// The stages of the solve on one rank, in seconds, and its counts.
pub struct CostModel {
    pub unknowns: f64,
    pub steps: f64,
    pub solves: f64,
    /// Work on whole levels, which ranks share by slabs.
    pub levels: f64,
    /// The α-circulant solves, which they share by pairs of modes.
    pub circulant: f64,
    /// The set-up and the starting values, which each rank repeats.
    pub repeated: f64,
}

/// The seconds that a rank spends on each byte that it sends, and on each message.
#[derive(Clone, Copy)]
pub struct Network {
    pub per_byte: f64,
    pub latency: f64,
}

impl Network {
    /// What the predictions assume.
    pub const CLUSTER: Self = Self { per_byte: 1e-9, latency: 2e-6 };
}

impl CostModel {
    /// Each solve has two transpositions of a slab, and a halo of one level of u and three of N.
    pub fn bytes_sent(&self, ranks: f64) -> f64 {
        let levels = 2.0 * self.steps / ranks * (ranks - 1.0) / ranks + 4.0;
        if ranks == 1.0 { 0.0 } else { self.solves * 8.0 * self.unknowns * levels }
    }

    pub fn seconds(&self, ranks: f64, network: Network) -> f64 {
        // Each solve also has two reductions: of the norms, and of the wish to stop.
        let messages = self.solves * 2.0 * (ranks - 1.0 + ranks.log2());
        self.repeated
            + self.levels / ranks
            + self.circulant / ranks.min(self.unknowns / 2.0)
            + self.bytes_sent(ranks) * network.per_byte
            + messages * network.latency
    }
}

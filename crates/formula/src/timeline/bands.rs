//! What a formula does as an unknown changes, that a solver could step over.

use std::collections::BTreeSet;
use std::ops::Range;

use super::interval::Interval;
use crate::{Binary, Formula, Graph, Id, Node, Unary};

/// Nothing tells which values the unknown will take, so ever wider spans about 0 are searched, each
/// this many times the one before. Their ends are no round numbers, where features would lie.
pub(super) const WIDENING: f64 = 1e4;
const NARROWEST: f64 = 1.37e-8;

/// A span with more features than this is that of an oscillation, and one band stands for the rest.
const MOST_FEATURES: usize = 2000;

/// The most sums and products of an unknown with other variables that are searched.
const MOST_MIXTURES: usize = 16;

pub(super) fn radii() -> impl Iterator<Item = f64> {
    std::iter::successors(Some(NARROWEST), |radius| Some(radius * WIDENING))
}

impl Formula {
    /// Finds the bands of values of the real `unknown` in which the formula changes and may change
    /// back: a peak, or the gap between two switches. Each comes with the largest change of the
    /// unknown that cannot miss it. What other variables move about is left to
    /// [`moving_bands`](Self::moving_bands).
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let capacity = Formula::parse("2000 + where(27.5 < T < 28.5, 2e5, 0)")?;
    /// let [(values, change)] = &capacity.bands("T")[..] else { panic!() };
    /// assert!(values.contains(&28.0) && (change - 0.5).abs() < 1e-9);
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn bands(&self, unknown: &str) -> Vec<(Range<f64>, f64)> {
        if self.complex || !self.peaking_nodes(unknown).contains(&true) {
            return Vec::new();
        }
        let sizes = self.nodes.iter().filter_map(|node| match node {
            Node::Lookup(lookup, _) => {
                Some(Interval::of(lookup.table().columns().0.iter().copied()).abs().hi)
            }
            _ => node.value().map(|value| value.re.abs()),
        });
        let sizes = sizes.filter(|size| size.is_normal());
        let farthest = sizes.fold(1.0, |far: f64, size| far.max(size).max(size.recip()));
        self.survey(unknown, &[], |survey| {
            let mut bands = Vec::new();
            for radius in
                radii().take_while(|&radius| radius < 10.0 * WIDENING * farthest.min(1e30))
            {
                let features = survey(Interval::new(-radius, radius)).features(MOST_FEATURES);
                if features.len() >= MOST_FEATURES {
                    let gaps = features.windows(2).map(|pair| pair[1].middle() - pair[0].middle());
                    let mut gaps = Vec::from_iter(gaps.filter(|&gap| gap > 1e-9 * radius));
                    gaps.sort_by(f64::total_cmp);
                    let typical =
                        gaps.get(gaps.len() / 4).filter(|_| 8 * gaps.len() > MOST_FEATURES);
                    bands.extend(typical.map(|gap| (f64::MIN..f64::MAX, 0.5 * gap)));
                    break;
                }
                let between = |pair: &[Interval]| {
                    let (band, change) =
                        (pair[0].hull(pair[1]), 0.5 * (pair[1].middle() - pair[0].middle()));
                    let is_new = radius == NARROWEST || band.abs().hi > 0.5 * radius / WIDENING;
                    // Two terms that change together are one feature.
                    let is_apart = change > 0.1 * band.width() && change > 1e-9 * band.abs().hi;
                    (is_new && is_apart).then_some((band.lo..band.hi, change))
                };
                bands.extend(features.windows(2).filter_map(between));
            }
            bands
        })
    }

    /// Finds the [`bands`](Self::bands) that other variables move about, each as a band of the
    /// quantity that comes with it. `samples` gives two likely values of each variable that may
    /// stand in such a quantity.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let capacity = Formula::parse("1 + where(-0.25 < T - 5*c < 0.25, 20, 0)")?;
    /// let (quantity, values, _) = &capacity.moving_bands("T", |_| Some([0.8, 1.3]))[0];
    /// assert!(quantity.to_string() == "T - 5*c" && values.contains(&0.0));
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn moving_bands(
        &self,
        unknown: &str,
        samples: impl Fn(&str) -> Option<[f64; 2]>,
    ) -> Vec<(Self, Range<f64>, f64)> {
        let mixtures = self.mixtures(unknown, |name| samples(name).is_some());
        let fixed = if mixtures.is_empty() { Vec::new() } else { self.bands(unknown) };
        let mut found = Vec::new();
        for quantity in mixtures.into_iter().take(MOST_MIXTURES) {
            let [first, second] = [0, 1].map(|k| {
                let frozen = |name: &str| {
                    let moves = name != unknown && quantity.variables().any(|other| other == name);
                    samples(name).filter(|_| moves).map(|values| values[k].into())
                };
                let of_unknown = quantity.substitute(frozen);
                let at = |u: f64| Some(of_unknown.substitute(|_| Some(u.into())).constant()?.re);
                let mapped = |(values, change): (Range<f64>, f64)| {
                    let image = Interval::of([at(values.start)?, at(values.end)?]);
                    Some((image, change * image.width() / (values.end - values.start)))
                };
                let bands = self.substitute(frozen).bands(unknown).into_iter();
                Vec::from_iter(bands.filter(|band| !fixed.contains(band)).filter_map(mapped))
            });
            // A band of this very quantity is the same for both samples.
            let stays = |(band, change): &(Interval, f64)| {
                *change > 0.0 && second.iter().any(|(other, _)| other.contains(band.middle()))
            };
            let kept = first.into_iter().filter(stays);
            found.extend(kept.map(|(band, change)| (quantity.clone(), band.lo..band.hi, change)));
        }
        found
    }

    /// The sums, products and differences in which `unknown` meets a new variable on its way to a
    /// peak. They hold no variables but those that are `allowed`.
    fn mixtures(&self, unknown: &str, allowed: impl Fn(&str) -> bool) -> Vec<Self> {
        use Binary::{Add, Divide, Less, LessOrEqual, Multiply, Subtract};
        let peaks = self.peaking_nodes(unknown);
        if self.complex || !peaks.contains(&true) {
            return Vec::new();
        }
        let mut feeds_peak = vec![false; peaks.len()];
        for (id, node) in self.nodes.iter().enumerate().rev() {
            node.arguments().for_each(|of| feeds_peak[of] |= peaks[id] || feeds_peak[id]);
        }
        let mut graph = Graph::new();
        let (images, mut mixtures) = (self.copy_into(&mut graph), BTreeSet::<Id>::new());
        // The variables of each node; `None` past a peak, or past anything that is not allowed.
        let mut reads: Vec<Option<BTreeSet<&str>>> = Vec::new();
        for (id, node) in self.nodes.iter().enumerate() {
            let own = match node {
                Node::Variable(name) => allowed(name).then(|| BTreeSet::from([name.as_str()])),
                Node::Calculus(..) | Node::Random(_) => None,
                _ => node
                    .arguments()
                    .try_fold(BTreeSet::new(), |all, of| Some(&all | reads[of].as_ref()?)),
            };
            let is_new = own.as_ref().is_some_and(|names| names.contains(unknown))
                && node.arguments().all(|of| reads[of] != own);
            match *node {
                Node::Binary(Less | LessOrEqual, a, b) if is_new => {
                    mixtures.insert(graph.subtract(images[a], images[b]));
                }
                Node::Binary(Add | Subtract | Multiply | Divide, ..)
                    if is_new && feeds_peak[id] =>
                {
                    mixtures.insert(images[id]);
                }
                _ => {}
            }
            reads.push(own.filter(|_| !peaks[id]));
        }
        mixtures.into_iter().map(|id| graph.formula(id)).collect()
    }

    /// Finds the jumps, kinks and flanks along one of the named `axes`, in order. It finds none
    /// unless the formula can make a peak of that coordinate.
    ///
    /// ```
    /// use paradiag_formula::Formula;
    ///
    /// let glue = Formula::parse("where(0.5 < x < 0.50001, 0.03, 200)")?;
    /// let features = glue.features("x", &[("x", &[0.0, 1.0])]);
    /// let is_found = |x: f64| features.iter().any(|feature| (feature.start - x).abs() < 1e-12);
    /// assert!(is_found(0.5) && is_found(0.50001));
    /// # Ok::<(), paradiag_formula::Error>(())
    /// ```
    pub fn features(&self, along: &str, axes: &[(&str, &[f64])]) -> Vec<Range<f64>> {
        let (own, others): (Vec<_>, Vec<_>) = axes.iter().partition(|axis| axis.0 == along);
        let span = own.first().map(|(_, nodes)| Interval::of(nodes.iter().copied()));
        let Some(span) = span.filter(|span| span.width() > 0.0) else { return Vec::new() };
        if !self.peaking_nodes(along).contains(&true) {
            return Vec::new();
        }
        let mut found = self.survey(along, &others, |survey| survey(span).features(MOST_FEATURES));
        found.dedup();
        found.into_iter().map(|feature| feature.lo..feature.hi).collect()
    }

    /// Whether each node is a function of `unknown` from which a peak can be made. A search for none
    /// would take longer than many a solve.
    fn peaking_nodes(&self, unknown: &str) -> Vec<bool> {
        use Binary::{Add, Atan2, Divide, Multiply, Power, Subtract};
        use Unary::{Cos, Exp, Log, Log10, Negate, Sin, Sqrt};
        // The degree of each node in the unknown, as far as 2.
        let mut degrees: Vec<u8> = Vec::new();
        let peaks = self.nodes.iter().map(|node| {
            let highest = node.arguments().map(|id| degrees[id]).max().unwrap_or(0);
            let (degree, peaks) = match *node {
                Node::Variable(ref name) => (u8::from(name == unknown), false),
                _ if highest == 0 => (0, false),
                Node::Binary(Multiply, a, b) => (degrees[a] + degrees[b], false),
                Node::Binary(Divide, _, b) => (highest, degrees[b] > 1),
                Node::Binary(Power, a, _) => (2, degrees[a] > 1),
                Node::Unary(Exp, _) => (1, highest > 1),
                Node::Binary(Add | Subtract | Atan2, ..)
                | Node::Unary(Negate | Sin | Cos | Log | Log10 | Sqrt, _)
                | Node::Calculus(..) => (highest, false),
                _ => (highest, true),
            };
            degrees.push(degree.min(2));
            peaks
        });
        peaks.collect()
    }
}
